"""Why a file is not read, and the limits that one can exceed."""

from collections.abc import Sequence

from warehouse.errors import InputError

MAX_LINE_BYTES = 8 << 20
MAX_COLUMNS = 100_000
MAX_UNPACKED_BYTES = 200 << 30
MAX_WORKBOOK_BYTES = 2 << 30
MAX_WORKBOOK_CELLS = 50_000_000
MAX_MEMBERS = 200_000
MAX_NESTING = 3
MAX_PACKING_RATIO = 200
ALWAYS_UNPACKED_BYTES = 64 << 20


class Refusal(InputError):
    """One file cannot be read. The message leaves naming the file to its report."""


class OtherContent(Refusal):
    """The file holds something else, which is no fault if it merely lay in a folder."""


class NoTable(Refusal):
    """No rows with dates were found."""


class TooCoarse(Refusal):
    """The readings are longer than an hour."""


def setting(*choices: str) -> str:
    """The sentence that tells a user which override settles a question."""
    return f"Set {' or '.join(choices)} in a [[sources]] entry for this file."


def shown(text: object) -> str:
    """Text from a file, short and harmless enough for a message."""
    text = str(text)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def listed(names: Sequence[object]) -> str:
    more = f" and {len(names) - 8:,} more" if len(names) > 8 else ""
    return ", ".join(map(shown, names[:8])) + more


def check_unpacked(unpacked: int, packed: int) -> None:
    if unpacked > min(MAX_UNPACKED_BYTES, max(ALWAYS_UNPACKED_BYTES, MAX_PACKING_RATIO * packed)):
        raise Refusal(
            f"It unpacks to more than the limit of {MAX_PACKING_RATIO} times its size or "
            f"{MAX_UNPACKED_BYTES >> 30} GB. If it is real data, unpack it first."
        )


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise Refusal(
            f"It has {count:,} columns, over the limit of {MAX_COLUMNS:,}. Split it, or export "
            "a row per reading."
        )
