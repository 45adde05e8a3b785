"""A Prefect server that ends when its standard input closes, so it cannot outlive its parent."""

import os
import sys
import threading

from warehouse.cores import tune_process


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def serve(port: int) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    tune_process()
    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.run(create_app(final=True), host="127.0.0.1", port=port, log_level="error")


if __name__ == "__main__":
    serve(int(sys.argv[1]))
