"""The Prefect flows. Prefect reads its settings on import, so ours are made here first."""

import os
from importlib.metadata import version

DEFAULTS = {
    # Meter data is private: nothing reports on its use.
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    # Prefect's temporary server would outlive a killed run.
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "false",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
}


def _set_environment() -> None:
    for name, value in DEFAULTS.items():
        os.environ.setdefault(name, value)
    # A proxy cannot reach a server on this machine's loopback.
    listed = f"{os.environ.get('NO_PROXY', '')},{os.environ.get('no_proxy', '')}"
    hosts = dict.fromkeys([*filter(None, listed.split(",")), "127.0.0.1", "localhost"])
    os.environ.update(
        dict.fromkeys(("NO_PROXY", "no_proxy"), "*" if "*" in hosts else ",".join(hosts))
    )


def installed_release() -> str:
    """What must match between machines that share an audit."""
    from pipelines.audit.solving import MODEL_VERSION

    return f"{version('draudit')} (model {MODEL_VERSION})"


_set_environment()
