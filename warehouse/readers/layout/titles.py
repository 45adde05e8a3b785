"""What the rows above a header say, as pairs of a name and a value."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from warehouse.readers.cells.words import Name, name_of

LONGEST_ROW = 80


class Fact(NamedTuple):
    """A name and its value in a table's title rows, such as `Unit` and `kWh`."""

    name: Name
    value: str


def facts_in(rows: Sequence[Sequence[str]]) -> list[Fact]:
    """The facts in title rows, written as `Unit: kWh`, side by side, or in a small table."""
    filled = [row for row in rows if any(row) and len(row) <= LONGEST_ROW]
    pairs: list[tuple[str, str]] = []
    for row in filled:
        cells = [cell for cell in row if cell]
        pairs += [(m[1], m[2]) for c in cells if (m := re.fullmatch(r"([^:=\d]+)[:=] *(.+)", c))]
        pairs += [(cells[0], cells[1])] if len(cells) == 2 else []
    for number, (names, values) in enumerate(pairwise(filled), 2):
        # Two names, each with its value beside it, are not a table.
        if sum(map(bool, names)) > 2 or any(map(str.isdigit, values[0])):
            pairs += zip(names, values, strict=False)
            below = filled[number] if number < len(filled) else ()
            if len(below) == len(names) and not re.search(r"\d", "".join(values)):  # Of units.
                pairs += zip(names, below, strict=True)
    return [Fact(name_of(name), value) for name, value in pairs if name and value]
