"""A Prefect server that ends when its standard input closes, so it cannot outlive its parent."""

import os
import sys
import threading
from typing import IO

from pipelines.execution.processes import take_standard_input
from warehouse.cores import tune_process


def _exit_with_parent(pipe: IO[bytes]) -> None:
    os.read(pipe.fileno(), 1)
    os._exit(0)


def serve(port: int) -> None:
    threading.Thread(target=_exit_with_parent, args=[take_standard_input()], daemon=True).start()
    tune_process()
    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.run(create_app(final=True), host="127.0.0.1", port=port, log_level="error")


if __name__ == "__main__":
    serve(int(sys.argv[1]))
