"""Lists of household ids, written as ranges of one shared list.

Each night's file names nearly the whole fleet. Written out, a year of such lists would make the
store's state slower to read than the night's readings.
"""

from collections.abc import Iterable, Sequence
from typing import Self


class IdList:
    """Every id, in order.

    >>> ids = IdList.of("abcde")
    >>> ids.as_ranges(["a", "b", "c", "e"])
    [[0, 3], [4, 5]]
    >>> ids.in_ranges([[0, 3], [4, 5]])
    ['a', 'b', 'c', 'e']
    """

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self._places = {name: place for place, name in enumerate(names)}

    @classmethod
    def of(cls, *groups: Iterable[str]) -> Self:
        return cls(sorted(set[str]().union(*groups)))

    def as_ranges(self, names: list[str]) -> list[list[int]]:
        """The first place and the stop of each run of these ids."""
        if not names:
            return []
        first = self._places[names[0]]
        stop = first + len(names)
        if self.names[first:stop] == names:
            return [[first, stop]]
        left = self.as_ranges(names[: len(names) // 2])
        right = self.as_ranges(names[len(names) // 2 :])
        if left[-1][1] == right[0][0]:
            left[-1][1] = right.pop(0)[1]
        return left + right

    def in_ranges(self, ranges: Iterable[Sequence[int]]) -> list[str]:
        """The ids that `as_ranges` stood for."""
        names = []
        for first, stop in ranges:
            names += self.names[first:stop]
        return names
