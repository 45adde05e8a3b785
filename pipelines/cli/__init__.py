"""The `draudit` command. Each command imports what it needs, so that the others start quickly."""

import errno
import io
import os
import sys

from pipelines.cli.signals import handle_signals
from warehouse.cores import tune_process
from warehouse.errors import InputError


def _explain(error: OSError) -> str:
    if isinstance(error, ChildProcessError):
        return str(error)
    if error.errno == errno.ENOSPC or "space left" in str(error) or "disk is full" in str(error):
        return f"The disk is full ({error}). Free some space and run again: nothing is lost."
    return f"{error}. Check the path, its permissions and the free space, and run again."


def main() -> None:
    """Run the command line. Bad input and faults of the system end in a message and exit code 1."""
    handle_signals()
    tune_process()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    from pipelines.cli.app import app
    from pipelines.cli.console import ConsoleHandler, say
    from pipelines.text.messages import send_messages_to

    send_messages_to(ConsoleHandler())
    try:
        app(prog_name="draudit")
    except BrokenPipeError:
        os._exit(1)
    except (InputError, OSError) as error:
        say(f"Error: {_explain(error) if isinstance(error, OSError) else error}")
        sys.exit(1)
