"""The process of a Prefect server that Bestimate starts. It ends with its parent, however that ends."""

import gc
import os
import sys
import threading
import time
from typing import Any

from tasks.background import when_parent_ends

_GRACE_SECONDS = 5


def main(port: int) -> None:
    servers: list[Any] = []

    def stop() -> None:
        for server in servers:
            server.should_exit = True
            time.sleep(_GRACE_SECONDS)
        os._exit(0)

    when_parent_ends(stop)
    gc.disable()  # importing makes many objects and no garbage
    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        def handle_exit(self, *_: Any) -> None:
            """A service manager signals every process at once, and the parent still has a run to put back."""
            timer = threading.Timer(_GRACE_SECONDS, stop)
            timer.daemon = True
            timer.start()

    app = create_app()
    gc.freeze()
    gc.enable()
    servers.append(Server(uvicorn.Config(app, host="127.0.0.1", port=port, log_level="error", lifespan="on")))
    servers[0].run()


if __name__ == "__main__":
    main(int(sys.argv[1]))
