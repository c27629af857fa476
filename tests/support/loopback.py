"""An HTTP server on loopback, for whatever plays a data service or receives alerts."""

import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


@dataclass
class Fault:
    """One reply in place of the true one. With `hang`, none comes; `missing` bytes never do."""

    status: int = 200
    body: bytes = b""
    headers: dict = field(default_factory=dict)
    hang: bool = False
    missing: int = 0


class QuietHandler(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@contextmanager
def listening(handler):
    """Gives the port."""
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server.server_port
        finally:
            server.shutdown()
            thread.join()


@contextmanager
def serving(player):
    """Set the player's `url`, and send what its `answer(path, query, headers)` returns."""
    closing = threading.Event()

    class Handler(QuietHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            reply = player.answer(address.path, dict(parse_qsl(address.query)), self.headers)
            if reply.hang:
                closing.wait()
                return
            self.send_response(reply.status)
            self.send_header("Content-Length", str(len(reply.body) + reply.missing))
            for name, value in reply.headers.items():
                self.send_header(name.replace("_", "-"), value)
            self.end_headers()
            self.wfile.write(reply.body)

    with listening(Handler) as port:
        player.url = f"http://127.0.0.1:{port}"
        try:
            yield player
        finally:
            closing.set()
