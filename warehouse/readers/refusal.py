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
    """Why one file cannot be read. The message does not name the file, as its report does."""


class OtherContent(Refusal):
    """The file holds another kind of data. It is skipped if it only lay in a given folder."""


class NoTable(Refusal):
    """No rows with dates were found."""


class TooCoarse(Refusal):
    """The readings are longer than an hour."""


def setting(*choices: str) -> str:
    """The sentence that tells a user to put one of these settings in a `[[sources]]` entry."""
    return f"Set {' or '.join(choices)} in a [[sources]] entry for this file."


def shown(text: object) -> str:
    """A file's text in quotes, shortened and escaped for a message."""
    text = str(text)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def joined(texts: Sequence[str], most: int = 8) -> str:
    """The first few texts, and how many more there are, for a message."""
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def listed(names: Sequence[object], most: int = 8) -> str:
    """The first few names in quotes, and how many more there are, for a message."""
    return joined(list(map(shown, names)), most)


def numbered_rows(numbers: Sequence[int]) -> str:
    """Rows by their numbers, for a message: "row 3" or "rows 3, 5"."""
    return f"{'row' if len(numbers) == 1 else 'rows'} {joined(list(map(str, numbers)))}"


def none_fits(columns: Sequence[object], role: str, option: str, lead: str = "") -> Refusal:
    """The refusal for a table in which no column plays a role that `option` can assign."""
    return Refusal(f"None of {lead}{listed(columns)} is plainly {role}. {setting(option)}")


def several_fit(columns: Sequence[object], role: str, *choices: str) -> Refusal:
    """The refusal for a table in which several columns could play one role."""
    return Refusal(f"Any of {listed(columns)} may be {role}. {setting(*choices)}")


def too_coarse(interval_s: int) -> TooCoarse:
    """The refusal for readings that are this many seconds long."""
    hours = interval_s / 3600
    length = f"{hours:g} hours long"
    if hours > 745:
        length = f"{hours / 24:,.0f} days apart"
    elif hours > 600:
        length = "monthly"
    elif 23 <= hours <= 25:
        length = "daily"
    return TooCoarse(
        f"Its readings are {length}, which is too coarse to show use in an event's window. No "
        "setting can mend that: export hourly or finer interval data."
    )


def check_unpacked(unpacked: int, packed: int) -> None:
    """Refuse a file that unpacks to too many bytes for its packed size."""
    if unpacked > min(MAX_UNPACKED_BYTES, max(ALWAYS_UNPACKED_BYTES, MAX_PACKING_RATIO * packed)):
        raise Refusal(
            f"It unpacks to more than the limit of {MAX_PACKING_RATIO} times its size or "
            f"{MAX_UNPACKED_BYTES >> 30} GB. If it is real data, unpack it first."
        )


def check_columns(count: int) -> None:
    """Refuse a table with more than MAX_COLUMNS columns."""
    if count > MAX_COLUMNS:
        raise Refusal(
            f"It has {count:,} columns, over the limit of {MAX_COLUMNS:,}. Split it, or export "
            "a row per reading."
        )
