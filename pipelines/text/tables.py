"""A table as plain text."""

import re
import sys
from collections.abc import Sequence

from rich.cells import cell_len

GAP = "  "


def printable(text: str) -> str:
    """The text with its control characters escaped, so that a file cannot steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def _padded(name: str, cells: list[str], is_number: bool) -> list[str]:
    """A column's lines, all of one width: its name, a rule, and its cells."""
    texts = [printable(text).replace("\n", " ") for text in (name, *cells)]
    width = max(map(cell_len, texts))
    texts.insert(1, "-" * width)
    pad = str.rjust if is_number else str.ljust
    # A wide character, as in Chinese, takes two cells of the terminal.
    return [pad(text, width - cell_len(text) + len(text)) for text in texts]


def format_table(
    names: Sequence[str],
    rows: Sequence[Sequence[str]],
    is_number: Sequence[bool],
    width: int = sys.maxsize,
) -> str:
    """Lay out rows of text in aligned columns, under their `names`.

    Args:
        is_number: For each column, whether it is aligned to the right.
        width: In characters. A wider table continues below, repeating its first column.
    """
    first, *others = (
        _padded(name, [row[place] for row in rows], is_number[place])
        for place, name in enumerate(names)
    )
    blocks = [[first]]
    for column in others:
        needed = cell_len(GAP.join(heading for heading, *_ in (*blocks[-1], column)))
        if len(blocks[-1]) > 1 and needed > width:
            blocks.append([first])
        blocks[-1].append(column)
    lines = ([GAP.join(cells).rstrip() for cells in zip(*block, strict=True)] for block in blocks)
    return "\n\n".join("\n".join(block) for block in lines)
