"""The process around a flow. Nothing here imports Prefect, which reads its settings on import."""

import atexit
import os
import shutil
import tempfile
from importlib.util import find_spec
from pathlib import Path

from warehouse.errors import InputError

# Meter data is private: nothing reports on its use.
NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
COMMAND_DEFAULTS = {
    # Prefect's temporary server would outlive a killed run.
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "false",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
}


def use_private_defaults() -> None:
    """Set this process's environment for Prefect: no telemetry, and no proxy for loopback.

    Only draudit's own commands call this. A program that imports the flow keeps its settings.
    """
    for name, value in (NO_TELEMETRY | COMMAND_DEFAULTS).items():
        os.environ.setdefault(name, value)
    # A proxy cannot reach a server on this machine's loopback.
    listed = f"{os.environ.get('NO_PROXY', '')},{os.environ.get('no_proxy', '')}"
    hosts = dict.fromkeys([*filter(None, listed.split(",")), "127.0.0.1", "localhost"])
    os.environ["NO_PROXY"] = os.environ["no_proxy"] = "*" if "*" in hosts else ",".join(hosts)
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 - `Path.home` fails for a user with none.
    if not (os.access(home, os.W_OK) or os.access(home / ".prefect", os.R_OK)):
        folder = tempfile.mkdtemp()
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ.setdefault("PREFECT_HOME", folder)


def require_dask_extra() -> None:
    """Raise an `InputError` that says what to install, unless Dask's packages are installed."""
    if not find_spec("prefect_dask"):
        raise InputError(
            '--dask needs the dask extra. In a checkout of draudit, run: pip install ".[dask]" '
            "(or, anywhere: pip install prefect-dask)"
        )
