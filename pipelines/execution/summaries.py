"""What a shard returns of its households, in a form that adds to the other shards'."""

from dataclasses import fields
from typing import Any, Self


def _added(ours: Any, theirs: Any) -> Any:
    if isinstance(ours, dict):
        shared = {key: _added(ours[key], theirs[key]) for key in ours if key in theirs}
        return ours | theirs | shared
    if isinstance(ours, set | frozenset):
        return ours | theirs
    if isinstance(ours, tuple):
        return type(ours)(*map(_added, ours, theirs))
    return ours + theirs


class Addable:
    """A base for dataclasses that `+` adds field by field.

    Numbers and arrays are summed, lists are joined and sets are united. Dictionaries are added key
    by key, and named tuples field by field.
    """

    def __add__(self, other: Self) -> Self:
        names = [field.name for field in fields(self)]  # type: ignore[arg-type]
        return type(self)(*(_added(getattr(self, name), getattr(other, name)) for name in names))
