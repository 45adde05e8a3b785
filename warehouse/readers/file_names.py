"""What a file's name says: whose readings it holds, and whether it is from UMass."""

import re
from collections.abc import Iterable, Sequence, Set
from datetime import UTC, datetime
from pathlib import PurePath
from typing import NamedTuple

from warehouse.addresses import without_query
from warehouse.readers.cells import words
from warehouse.readers.cells.dates import DAY
from warehouse.readers.cells.text import clean_id

EXTENSIONS = re.compile(
    r"(\.(csv|tsv|txt|dat|tab|xml|xlsx?|xlsm|ods|parquet|pq|gz|bz2|xz))+$", re.I
)
DATES = re.compile(
    r"[ _.-]+(?:(?:19|20)\d\d[-_.][01]\d(?:[-_.][0-3]\d)?|20\d\d[01]\d[0-3]\d"
    r"|[01]?\d-[0-3]?\d-(?:20)?\d\d(?=[ _-]+to|_|$))(?:[ _-]+to)?(?![0-9])"
)
EXPORT_IN_NAME = re.compile(rf"(?<![a-z])(feed[ _-]in|{'|'.join(sorted(words.EXPORT))})(?![a-z])")
YEAR = re.compile(r"(.+?)[ _.-]+(\d{4})")


def stem(path: str) -> str:
    """A file's name without its folder and its data extensions, such as .csv.gz."""
    name = PurePath(without_query(path)).name
    return EXTENSIONS.sub("", name) or name


def umass_apartment(path: str) -> str | None:
    """The id, such as Apt21, if the file is named as the UMass apartments' are; else None."""
    match = re.match(r"(?i)apt(\d+)(?:$|[ _.-]+(?:19|20)\d\d(?!\d))", stem(path))
    return f"Apt{match[1]}" if match else None


def is_umass_home(path: str) -> bool:
    """Whether the file is named as those of the UMass homes A to H are."""
    return re.match(r"Home[A-H](?![a-z])", stem(path)) is not None


class Neighbours(NamedTuple):
    """What the names of the files beside a file show.

    Attributes:
        series: The prefixes of numbered names, such as `meter` in meter_0417.
        stems: The files' stems, in lower case.
    """

    series: frozenset[str] = frozenset()
    stems: frozenset[str] = frozenset()

    @classmethod
    def among(cls, paths: Sequence[str], earlier: Iterable[str] = ()) -> "Neighbours":
        """What these paths show. The `earlier` paths, of stored files, add only their stems."""
        stems = frozenset(stem(path).lower() for path in (*paths, *earlier))
        return cls(_numbered_series(paths), stems)

    def concerning(self, paths: Iterable[str]) -> "Neighbours":
        """A copy with only the stems that the readers of these files can ask about."""
        partners = (name for path in paths for name in _import_names(stem(path)))
        return self._replace(stems=frozenset(name for name in partners if name in self.stems))


def _import_names(name: str) -> list[str]:
    name = name.lower()
    word = EXPORT_IN_NAME.search(name)
    uses = words.IMPORT | words.USE
    return [name[: word.start()] + use + name[word.end() :] for use in uses] if word else []


def is_export_of_pair(name: str, others: Set[str]) -> bool:
    """Whether a name says export, and `others` has the same name with import in its place."""
    return any(partner in others for partner in _import_names(name))


def _numbered_series(paths: Iterable[str]) -> frozenset[str]:
    """Prefixes such as `meter` in meter_0417, after which 2015 is a number and not a year."""
    matches = (YEAR.fullmatch(stem(path)) for path in paths)
    return frozenset(m[1] for m in matches if m and not 1990 <= int(m[2]) <= 2050)


def household_from(
    path: str, first_s: int, last_s: int, series: frozenset[str], account: str
) -> str:
    """A household's id from its file's name, less any dates, so that its downloads join up.

    Args:
        path: The file.
        first_s: The start of its readings, in Unix seconds.
        last_s: Their end. Digits count as a date only if they fit this span.
        series: Prefixes after which four digits are a meter's number, not a year.
        account: A hash of the account number in the file's title rows, or "".
    """
    if apartment := umass_apartment(path):
        return apartment
    first = datetime.fromtimestamp(first_s + 2 * DAY, UTC).year
    last = datetime.fromtimestamp(last_s - 2 * DAY, UTC).year
    years = range(min(first, last) - 1, max(first, last) + 2)

    def without(match: re.Match[str]) -> str:
        numbers = re.findall(r"\d+", match[0])
        year = max(numbers, key=len)[:4] if max(map(len, numbers)) > 2 else f"20{numbers[-1]}"
        return "" if int(year) in years else match[0]

    name = DATES.sub(without, stem(path))
    if account and name != stem(path):  # What is left may be the same for every customer.
        name = f"{name}-{account}"
    match = YEAR.fullmatch(name)
    if match and match[1] not in series and last <= int(match[2]) <= first:
        name = match[1]
    return clean_id(name) or "household"


def fill_template(template: str, path: str) -> str:
    """A `household_id` setting with {file} and {folder} replaced by those of the path."""
    filled = template.replace("{file}", stem(path)).replace("{folder}", PurePath(path).parent.name)
    return clean_id(filled)
