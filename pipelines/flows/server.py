"""The Prefect server for one command: the user's own, or ours on loopback until it ends.

Most of Prefect is imported only where it is needed, so that our server can start meanwhile.
"""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path

import httpx
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_URL,
    get_current_settings,
    temporary_settings,
)

from pipelines.flows.cleanups import on_stop
from pipelines.flows.environment import NO_TELEMETRY
from pipelines.text.messages import Progress
from warehouse.errors import InputError

START_SECONDS = 300
FLUSH_SECONDS = 10


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Server:
    """A Prefect server of our own on loopback, which starts when this object is made.

    Its history and log are kept in `folder`. Only a schedule needs the services and the UI.

    Any web page, and any user of this machine, can reach a port on loopback, and a deployment
    names code to run. So the server asks for `login`, and answers no other origin.
    """

    def __init__(self, folder: Path, is_for_schedule: bool) -> None:
        self.folder = folder.resolve()
        self._port = free_port()
        self.address = f"http://127.0.0.1:{self._port}"
        self.url = f"{self.address}/api"
        self.login = f"draudit:{secrets.token_urlsafe()}"
        self.log = folder / "server.log"
        self.login_file = folder / "login.txt"
        settings = {
            "PREFECT_HOME": str(self.folder),
            "PREFECT_API_URL": self.url,
            "PREFECT_SERVER_API_AUTH_STRING": self.login,
            "PREFECT_API_AUTH_STRING": self.login,
            "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": self.address,
            "PREFECT_UI_ENABLED": str(is_for_schedule),
            "PREFECT_UI_STATIC_DIRECTORY": str(self.folder / "ui"),
            "PREFECT__SERVER_EPHEMERAL": "" if is_for_schedule else "1",
            "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
            "PREFECT_API_SERVICES_SCHEDULER_LOOP_SECONDS": "5",
            "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
        }
        # The user's settings could name their own database, which this server would migrate.
        inherited = {k: v for k, v in os.environ.items() if not k.upper().startswith("PREFECT_")}
        self._environment = inherited | NO_TELEMETRY | settings
        self.start()

    def start(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        self.login_file.unlink(missing_ok=True)
        with open(self.login_file, "x", opener=partial(os.open, mode=0o600)) as file:
            file.write(self.login)
        with self.log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "pipelines.flows.server_process", str(self._port)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=self._environment,
                cwd=self.folder,  # Prefect also reads settings from the working folder.
                start_new_session=True,  # Ctrl-C is ours to handle.
            )

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def answers(self) -> bool:
        """Wait until the server is up. False if it ends first, or takes too long."""
        deadline = time.monotonic() + START_SECONDS
        with httpx.Client(trust_env=False) as client:
            while not self.has_ended and time.monotonic() < deadline:
                with suppress(httpx.TransportError):
                    if client.get(f"{self.url}/health").is_success:
                        return True
                time.sleep(0.2)
        return False

    def stop(self) -> None:
        self._process.kill()
        self._process.communicate()


@contextmanager
def _own_server(
    folder: Path, progress: Progress, is_for_schedule: bool, preload: str | None
) -> Iterator[Server]:
    for is_retry in (False, True):
        if is_retry:  # A kill during its first start can leave the history unreadable.
            shutil.rmtree(folder, ignore_errors=True)
        server = Server(folder, is_for_schedule)
        try:
            with on_stop(server.stop):
                with progress("Starting Prefect") as advance:
                    if preload:
                        import_module(preload)
                    is_up = server.answers()
                    advance(1, 1)
                if is_up:
                    yield server
                    return
        finally:
            server.stop()
    raise InputError(f"Prefect's server did not start: see {server.log}. --direct runs without it.")


def server_fault() -> str | None:
    """The error from greeting the Prefect server that is in use, or None if it answers."""
    from prefect.client.orchestration import get_client

    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except (httpx.HTTPError, httpx.InvalidURL, RuntimeError) as error:
        return str(error) or type(error).__name__
    return None


@contextmanager
def prefect_server(
    folder: Path,
    progress: Progress,
    is_for_schedule: bool = False,
    preload: str | None = None,
) -> Iterator[Server | None]:
    """Point Prefect at a server that answers. Yields our own server, or None for the user's.

    Args:
        folder: Where our own server keeps its history and log.
        is_for_schedule: Whether our own server needs its scheduler and UI.
        preload: The name of a module to import while our own server starts, to save time.
    """
    if url := get_current_settings().api.url:
        if fault := server_fault():
            raise InputError(
                f"Your Prefect server at {url} does not answer ({fault}). Start it, unset "
                "PREFECT_API_URL to let draudit start its own, or use --direct."
            )
        yield None
        return
    with (
        _own_server(folder, progress, is_for_schedule, preload) as server,
        temporary_settings({PREFECT_API_URL: server.url, PREFECT_API_AUTH_STRING: server.login}),
    ):
        try:
            yield server
        finally:
            from prefect.events.worker import EventsWorker
            from prefect.logging.handlers import APILogWorker

            for worker in (EventsWorker, APILogWorker):
                worker.drain_all(timeout=FLUSH_SECONDS)
