"""The terminal: results on standard output, progress and messages on standard error."""

import re
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

_messages = Console(stderr=True, markup=False, emoji=False, highlight=False)
GAP = "  "


def printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def say(message: str) -> None:
    _messages.print(printable(message), soft_wrap=True)


def show(result: str = "") -> None:
    print(printable(result), flush=True)


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields the call that reports (done, total): a bar on a terminal, one line in a log."""
    if not _messages.is_terminal:
        say(f"{label}...")
        yield lambda done, total: None
        return
    columns = TextColumn(f"{label:<20}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=_messages, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _padded(name: str, cells: list[str], is_number: bool) -> list[str]:
    texts = [printable(text).replace("\n", " ") for text in (name, *cells)]
    width = max(map(cell_len, texts))
    texts.insert(1, "-" * width)
    spaces = (" " * (width - cell_len(text)) for text in texts)
    return [s + t if is_number else t + s for t, s in zip(texts, spaces, strict=True)]


def show_table(
    names: Sequence[str], rows: Sequence[Sequence[str]], is_number: Sequence[bool]
) -> None:
    """A table too wide for the terminal continues below, repeating its first column."""
    limit = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    first, *others = (
        _padded(name, [row[place] for row in rows], is_number[place])
        for place, name in enumerate(names)
    )
    blocks = [[first]]
    for column in others:
        if len(blocks[-1]) > 1 and len(GAP.join(c[1] for c in (*blocks[-1], column))) > limit:
            blocks.append([first])
        blocks[-1].append(column)
    lines = ([GAP.join(cells).rstrip() for cells in zip(*block, strict=True)] for block in blocks)
    show("\n\n".join("\n".join(block) for block in lines))
