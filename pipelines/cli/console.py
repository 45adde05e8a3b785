"""The terminal: results on standard output, progress and messages on standard error."""

import logging
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from pipelines.text.messages import Advance, logged_progress
from pipelines.text.tables import format_table, printable

_messages = Console(stderr=True, markup=False, emoji=False, highlight=False)


def say(message: str) -> None:
    """Print a message on standard error."""
    _messages.print(printable(message), soft_wrap=True)


def show(result: str = "") -> None:
    """Print a result on standard output."""
    print(printable(result), flush=True)


class ConsoleHandler(logging.Handler):
    """Prints the log's messages on standard error, above any progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def _bar(label: str) -> Iterator[Advance]:
    columns = TextColumn(f"{label:<20}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=_messages, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


progress = _bar if _messages.is_terminal else logged_progress


def width() -> int:
    """The terminal's width in characters. Output to a file or a pipe has no limit."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize


def show_table(
    names: Sequence[str], rows: Sequence[Sequence[str]], is_number: Sequence[bool]
) -> None:
    """Print a table that fits the terminal. Columns that `is_number` marks are aligned right."""
    show(format_table(names, rows, is_number, width()))
