"""Columns that say what a row holds: import or export, its register, its unit, an estimate."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from warehouse.options import SourceOptions, Unit
from warehouse.readers.cells import words
from warehouse.readers.cells.words import OBIS, Name, name_of
from warehouse.readers.layout.grid import CellGrid, FileColumn
from warehouse.readers.layout.id_columns import id_rank
from warehouse.readers.rows import Mark, Stream

STREAM_CODES = {
    Stream.EXPORT: r"b\d|gg|a-|-a|out|2\.8\.\d",
    Stream.CONTROLLED: r"e[2-9]|cl\d?",
}
ESTIMATE_CODES = re.compile(r"[esf]\d{0,2}|est\.?")
ESTIMATE_WORDS = re.compile(
    r"(?<!not )(?<!non-)(?<!no )\b(estim|substit|interpol|imput|ersatz|gesch[aä]t"
    r"|stimat|arvioi|beregn|uppskatt)"
)
CONSUMPTION = frozenset(
    ["consumption", "verbrauch", "verbraucher", "verbruik", "consommation", "consumo"]
)
BETWEEN = re.compile(
    r"(?i)(to|from|received[ _]?by|(?:delivered|supplied)[ _]?by)[ _]?(?:the[ _])?"
    r"(grid|utility|network|customer)"
)
MOST_QUALITIES = 6
FAILURES = frozenset(["invalid", "error", "bad", "failed", "missing", "fault"])


class Meaning(NamedTuple):
    """What a label says about its row; None where it says nothing."""

    stream: Stream | None = None
    unit: Unit | None = None
    marks: int = 0
    register: str = ""


def _is_outward(name: Name) -> bool:
    is_plain = name.is_only(words.USE, words.FILLER, words.TOTAL, {"out"})
    return "out" in name.words and is_plain and bool(name.unit or name.has(words.USE))


def stream_between(name: Name) -> Stream | None:
    """The direction in a name that says to or from whom, as `Received by customer`; or None."""
    match = BETWEEN.search(name.text)
    if not match or not name.has({"to", "from", "by"}):
        return None
    is_receiver = match[1].lower().startswith(("to", "received"))
    return Stream.IMPORT if is_receiver == (match[2].lower() == "customer") else Stream.EXPORT


def stream_of(name: Name) -> Stream | None:
    """The direction that a column's name or a label gives."""
    if not name.has(words.NET, words.CONTROLLED) and (stream := stream_between(name)):
        return stream
    if name.has(words.EXPORT) or {"to", "grid"} <= name.words or _is_outward(name):
        is_both = name.has(words.IMPORT) and name.has(words.NET)
        return Stream.NET if is_both else Stream.EXPORT
    if name.has(words.NET):
        return Stream.NET
    return Stream.CONTROLLED if name.has(words.CONTROLLED) else None


def says_only_export(name: Name) -> bool:
    """Whether a title or a file's name plainly says that its meter exports, and nothing else."""
    says_more = name.has(words.IMPORT, words.NET, words.NOT_ENERGY, CONSUMPTION, {"usage", "tarif"})
    return name.has(words.EXPORT - words.VAGUE_EXPORT) and not says_more


def is_other_commodity(name: Name) -> bool:
    """Whether a name is plainly of gas, water or another thing that is not electricity."""
    others = (words.USE, words.IMPORT, words.EXPORT, words.FILLER, words.PERIOD, words.TOTAL)
    is_plain = name.is_only(words.OTHER_COMMODITY, *others, {"natural"})
    return name.has(words.OTHER_COMMODITY) and is_plain


@dataclass(frozen=True)
class LabelColumn:
    """A column whose cells say what each row holds: its direction, unit, register or quality."""

    column: FileColumn
    is_quality: bool = False
    export_labels: tuple[str, ...] | None = None

    def meaning(self, text: str) -> Meaning:
        """What one cell of this column says about its row."""
        name = name_of(text)
        code = text.strip().casefold().rstrip(".")
        header = self.column.name
        is_estimate = bool(ESTIMATE_WORDS.search(code))
        if self.is_quality:
            is_yes_no = bool(ESTIMATE_WORDS.search(" ".join(header.words))) or "est" in header.words
            is_estimate |= bool(ESTIMATE_CODES.fullmatch(code)) and not (is_yes_no and code == "f")
            is_estimate |= is_yes_no and code in ("true", "t", "yes", "y", "1", "1.0", "x", "*")
            marks = Mark.ESTIMATED if is_estimate else 0
            return Meaning(marks=Mark.ERROR if code in FAILURES else marks)
        if self.export_labels is not None:
            is_export = code in (label.strip().casefold() for label in self.export_labels)
            return Meaning(Stream.EXPORT if is_export else None, name.unit)
        is_channel = header.has({"direction", "flow", "channel", "suffix", "register", "obis"})
        if is_other_commodity(name) or (is_channel and re.fullmatch(r"[qk]\d", code)):
            return Meaning(Stream.OTHER)
        stream = stream_of(name)
        if is_channel or header.has(words.USE):
            coded = (s for s, pattern in STREAM_CODES.items() if re.fullmatch(pattern, code))
            stream = stream or next(coded, None)
        if header.has({"direction", "flow"}) and code in ("r", "e", "19"):
            stream = Stream.EXPORT
        if stream is None and name.has(words.PRODUCTION) and name.is_only(words.KNOWN):
            stream = Stream.EXPORT
        is_estimate |= header.has(words.USE) and code == "e" and not is_channel
        marks = Mark.ESTIMATED if is_estimate else 0
        return Meaning(stream, name.unit, marks, _register(name, code, is_channel))


def _register(name: Name, code: str, is_channel: bool) -> str:
    """The register that a label names, such as E2 or night; "" for the whole home."""
    if is_channel and (numbered := re.fullmatch(r"[eb](\d)|(cl\d)", code)):
        return numbered[1] or numbered[2]
    return " ".join(sorted(name.words & words.TARIFF - {"tariff", "rate", "tarif", "tarief"}))


def _is_label(column: FileColumn) -> bool:
    name = column.name
    directions = (words.IMPORT, words.EXPORT)
    if column.cells and all(OBIS.fullmatch(cell) for cell in column.cells):
        return True
    if column.kind != "text":
        return name.has({"direction"}) and name.is_only(words.LABEL)
    if name.has(words.LABEL, *directions) and name.is_only(
        words.LABEL, words.USE, words.FILLER, words.LABEL_FILLER, *directions, {"or"}
    ):
        return name.words != {"unit"} or any(name_of(cell).unit for cell in column.cells)
    values = [name_of(cell) for cell in column.cells]
    return all(
        (value.unit or value.has(*directions, CONSUMPTION))
        and value.is_only(words.KNOWN, words.TARIFF)
        for value in values
    )


def _marks_estimates(grid: CellGrid, column: FileColumn) -> bool:
    """Whether a column's few words say which readings are estimates, whatever its heading."""
    if column.kind != "text":
        return False
    if column.name.has({"actual"}):  # "Estimated / actual" may share a column with the direction.
        return True
    if len(column.cells) > MOST_QUALITIES or id_rank(column) is not None or _is_label(column):
        return False
    texts = grid.first_cells(column).drop_nulls().unique().cast(pl.String)
    is_few = len(texts) <= MOST_QUALITIES
    return is_few and any(ESTIMATE_WORDS.search(text.casefold()) for text in texts)


def find_labels(
    grid: CellGrid, options: SourceOptions, taken: set[FileColumn]
) -> list[LabelColumn]:
    """The columns, of those not `taken`, that give each row's quality, direction or unit."""
    free = [column for column in grid.columns if column not in taken]
    if options.quality_column is not None:
        chosen = options.quality_column
        qualities = [grid.named(chosen, "quality_column")] if chosen else []
    else:
        qualities = [c for c in free if c.name.has(words.QUALITY) and not c.name.has_digits]
        qualities = [c for c in qualities if not (c.name.has(words.NOT_ENERGY) or c.name.unit)]
        qualities = [c for c in qualities if c.kind != "number" or set(c.cells) <= {"0", "1"}]
        qualities += [c for c in free if c not in qualities and _marks_estimates(grid, c)]
    labels = [LabelColumn(column, is_quality=True) for column in qualities]
    others = [c for c in free if c not in qualities and _is_label(c)]
    if options.direction_column is None:
        return labels + [LabelColumn(column, False, options.export_labels) for column in others]
    units = [c for c in others if all(name_of(cell).unit for cell in c.cells)]
    if options.direction_column:
        direction = grid.named(options.direction_column, "direction_column")
        labels.append(LabelColumn(direction, False, options.export_labels))
        units = [column for column in units if column is not direction]
    return labels + [LabelColumn(column, False, ()) for column in units]
