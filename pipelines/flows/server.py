"""The Prefect server for one command: the user's own, or ours on loopback until it ends."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from pipelines.console import progress
from pipelines.stopping import on_stop
from warehouse.errors import InputError

START_SECONDS = 300
FLUSH_SECONDS = 10


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Server:
    """Its history and log are kept in `folder`. Only a schedule needs the services and the UI."""

    def __init__(self, folder: Path, is_for_schedule: bool) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        port = free_port()
        self.url, self.log = f"http://127.0.0.1:{port}/api", folder / "server.log"
        settings = {
            "PREFECT_HOME": str(folder.resolve()),
            "PREFECT_API_URL": self.url,
            "PREFECT_UI_ENABLED": str(is_for_schedule),
            "PREFECT_UI_STATIC_DIRECTORY": str(folder.resolve() / "ui"),
            "PREFECT__SERVER_EPHEMERAL": "" if is_for_schedule else "1",
            "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
            "PREFECT_API_SERVICES_SCHEDULER_LOOP_SECONDS": "5",
            "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
        }
        with self.log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "pipelines.flows.server_process", str(port)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=os.environ | settings,
                start_new_session=True,  # Ctrl-C is ours to handle.
            )

    def answers(self) -> bool:
        deadline = time.monotonic() + START_SECONDS
        with httpx.Client(trust_env=False) as client:
            while self._process.poll() is None and time.monotonic() < deadline:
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
    folder: Path, is_for_schedule: bool, meanwhile: Callable[[], None]
) -> Iterator[str]:
    for is_retry in (False, True):
        if is_retry:  # A kill during its first start can leave the history unreadable.
            shutil.rmtree(folder, ignore_errors=True)
        server = Server(folder, is_for_schedule)
        try:
            with on_stop(server.stop):
                with progress("Starting Prefect") as advance:
                    meanwhile()
                    is_up = server.answers()
                    advance(1, 1)
                if is_up:
                    yield server.url
                    return
        finally:
            server.stop()
    raise InputError(f"Prefect's server did not start: see {server.log}. --direct runs without it.")


def _require_answer(url: str) -> None:
    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except (httpx.HTTPError, httpx.InvalidURL, RuntimeError) as error:
        raise InputError(
            f"Your Prefect server at {url} does not answer ({error}). Start it, unset "
            "PREFECT_API_URL to let draudit start its own, or use --direct."
        ) from None


@contextmanager
def prefect_server(
    folder: Path, is_for_schedule: bool = False, meanwhile: Callable[[], None] = lambda: None
) -> Iterator[str]:
    """Yields the address of the server's UI."""
    settings = get_current_settings()
    if settings.api.url:
        _require_answer(settings.api.url)
        yield settings.ui_url or settings.api.url
        return
    own = _own_server(folder, is_for_schedule, meanwhile)
    with own as url, temporary_settings({PREFECT_API_URL: url}):
        try:
            yield url.removesuffix("/api")
        finally:
            for worker in (EventsWorker, APILogWorker):
                worker.drain_all(timeout=FLUSH_SECONDS)
