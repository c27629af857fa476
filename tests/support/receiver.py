"""A webhook on loopback that keeps the alerts it is sent."""

import json
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, HTTPServer

SECRET = "s3cret-t0ken"


@dataclass
class Receiver:
    """`messages` are those that it accepted: it answers with `status`."""

    address: str = ""
    status: int = 200
    messages: list = field(default_factory=list)

    @property
    def subjects(self):
        return [message["title"].rpartition(": ")[2] for message in self.messages]


@contextmanager
def alert_receiver():
    receiver = Receiver()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            status = receiver.status if self.path == f"/hook/{SECRET}" else 404
            if status == 200:
                receiver.messages.append(message)
            self.send_response(status)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        receiver.address = f"json://desk:{SECRET}@127.0.0.1:{server.server_port}/hook/{SECRET}"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield receiver
        finally:
            server.shutdown()
            thread.join()
