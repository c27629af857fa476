"""A webhook on loopback that keeps the alerts it is sent."""

import json
from contextlib import contextmanager
from dataclasses import dataclass, field

from support.loopback import QuietHandler, listening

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

    class Handler(QuietHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            status = receiver.status if self.path == f"/hook/{SECRET}" else 404
            if status == 200:
                receiver.messages.append(message)
            self.send_response(status)
            self.end_headers()

    with listening(Handler) as port:
        receiver.address = f"json://desk:{SECRET}@127.0.0.1:{port}/hook/{SECRET}"
        yield receiver
