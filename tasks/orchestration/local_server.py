"""A Prefect API on loopback that lives only as long as the process that started it.

Run as `python -m ordervar.tasks.orchestration.local_server`. It prints its port at once, and stops
when its standard input closes, which the system does even if the parent is killed outright.
"""

import asyncio
import os
import signal
import socket
import sys
import threading
import time
from pathlib import Path

_GRACE_SECONDS = 3.0


def main() -> None:
    listener = socket.socket()
    listener.bind(("127.0.0.1", 0))
    port = listener.getsockname()[1]
    print(port, flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{port}/api"
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    asyncio.run(_serve(listener))


def _stop_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os._exit(1)


async def _serve(listener: socket.socket) -> None:
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app
    from prefect.server.database import provide_database_interface

    # Two commands may share a home, and must not both create its tables.
    with FileLock(Path(os.environ["PREFECT_HOME"]) / "migration.lock"):
        await provide_database_interface().create_db()
    app = create_app(ephemeral="--scheduling" not in sys.argv, final=True)
    config = uvicorn.Config(app, log_level="error", lifespan="on", timeout_keep_alive=600)
    await uvicorn.Server(config).serve([listener])


if __name__ == "__main__":
    main()
