"""The paths that a run is asked to read."""

from typing import NamedTuple


class InputPaths(NamedTuple):
    """The files, folders, patterns or addresses that were given for each kind of input."""

    meters: tuple[str, ...] = ()
    weather: tuple[str, ...] = ()
    events: tuple[str, ...] = ()
    participants: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
