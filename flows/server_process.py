"""The process of a Prefect server that Bestimate starts. It ends with its parent, however that ends."""

import gc
import os
import sys
import threading


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # the parent holds the other end of this pipe, and writes nothing
    os._exit(0)


def main(port: int) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    gc.disable()  # importing makes many objects and no garbage
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app()
    gc.freeze()
    gc.enable()
    uvicorn.run(app, host="127.0.0.1", port=port, log_level="error", lifespan="on")


if __name__ == "__main__":
    main(int(sys.argv[1]))
