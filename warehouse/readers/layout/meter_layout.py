"""How a table of meter readings is laid out, with every guess open to the options."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from warehouse.options import SourceOptions, Unit
from warehouse.readers import file_names
from warehouse.readers.cells import words
from warehouse.readers.cells.numbers import unit_after
from warehouse.readers.cells.words import OBIS, name_of
from warehouse.readers.findings import Findings
from warehouse.readers.layout.column_values import ColumnValues
from warehouse.readers.layout.energy_columns import EnergyColumns
from warehouse.readers.layout.grid import CellGrid, FileColumn
from warehouse.readers.layout.id_columns import find_id, metering_point
from warehouse.readers.layout.interval_columns import SHORTEST_DAY, find_interval_columns
from warehouse.readers.layout.known_exports import recognise
from warehouse.readers.layout.label_columns import find_labels, says_only_export, stream_of
from warehouse.readers.layout.time_columns import find_timing
from warehouse.readers.layout.unplaced_columns import UnplacedColumns, refuse_hidden_ids
from warehouse.readers.layout.wide_tables import MOST_QUANTITIES, ColumnGroup
from warehouse.readers.layout.zones import clock_conventions
from warehouse.readers.refusal import OtherContent, Refusal, listed, setting, shown, too_coarse
from warehouse.readers.rows import LONGEST_S, Conventions, Stream


class MeterLayout:
    """The role of each column in a table of meter readings.

    Every layout is rows by groups of columns. A row gives a time, and perhaps a household and a
    direction. A group gives the rest: a meter if the table is wide, or a time of day if the table
    has a row per day.
    """

    def __init__(
        self, grid: CellGrid, path: str, options: SourceOptions, findings: Findings
    ) -> None:
        self.grid = grid
        self._options = options
        self._known = recognise(grid, path)
        self.interval_columns = find_interval_columns(grid, options)
        if options.layout == "day-per-row" and not self.interval_columns:
            raise Refusal(
                f"The columns {listed(grid.columns)} are not a day's intervals. Name them as "
                f"times or from 1 up. {setting('layout', 'interval_minutes')}"
            )
        taken = {slot.column for slot in self.interval_columns} | set(grid.ignored)
        self.timing = find_timing(grid, options, findings, taken)
        taken.update(self.timing.columns)
        self.labels = find_labels(grid, options, taken)
        labels = [label.column for label in self.labels]
        taken.update(labels)
        self.ids = None if options.layout == "wide" else find_id(grid, options, taken)
        taken.update(filter(None, [self.ids]))
        self.values = ColumnValues(grid, self.timing, options)
        label_cells = (c for each in self.labels if not each.is_quality for c in each.column.cells)
        self._has_row_units = any(name_of(cell).unit for cell in label_cells)
        with self._coarseness_first():
            self.groups = [ColumnGroup((slot.column,)) for slot in self.interval_columns]
            if not self.groups:
                energy = EnergyColumns(grid, options, self.values, findings)
                self.groups = energy.find(taken, self.ids is not None, self._has_row_units)
            self._follow_the_name(path, findings)
            self.columns = [column for group in self.groups for column in group.columns]
            taken.update(self.columns)
            self._unused = [column for column in grid.columns if column not in taken]
            is_open = self.is_one_home and options.id_column is None and not options.household_id
            if is_open:
                refuse_hidden_ids(grid, self._unused, labels, self.values)
            self.units = self._find_units(path)
        self._point = metering_point(grid, self._unused) if is_open else ""
        self.unplaced = UnplacedColumns(self._unused, self.groups, self.values)

    @property
    def is_one_home(self) -> bool:
        """Whether neither a column nor the headings name households."""
        return self.ids is None and not self.groups[0].household

    @property
    def names_no_direction(self) -> bool:
        """Whether a title or a file's name is free to say that the values are export."""
        cells = (cell for label in self.labels for cell in label.column.cells)
        names = [*(c.name for group in self.groups for c in group.columns), *map(name_of, cells)]
        is_named = any(name.has(words.IMPORT) or stream_of(name) for name in names)
        has_export = any(group.stream == Stream.EXPORT for group in self.groups)
        return not (is_named or has_export) and self._options.export_column is None

    def closing_register(self) -> FileColumn | None:
        """An unused running total that rises by each row's use from the row before; or None."""
        totals = [c for c in self._unused if c.kind == "number" and not c.side][:MOST_QUANTITIES]
        return next((c for c in totals if self.values.is_rise_up_to(self.columns[0], c)), None)

    @contextmanager
    def _coarseness_first(self) -> Iterator[None]:
        """Ask nothing about the columns of a table that no answer could make fine enough."""
        try:
            yield
        except OtherContent:
            raise
        except Refusal:
            may_be_days = sum(c.kind == "number" for c in self.grid.columns) >= SHORTEST_DAY
            step = 0 if self.interval_columns or may_be_days else self.values.usual_step(self.ids)
            if step > LONGEST_S:
                raise too_coarse(step) from None
            raise

    def _follow_the_name(self, path: str, findings: Findings) -> None:
        """Read the table as export, if its file or sheet is named so and no column says not."""
        table = self.grid.table
        names = map(name_of, (file_names.stem(path), table.sheet))
        is_named = table.is_named_export or (self.is_one_home and any(map(says_only_export, names)))
        if is_named and self.names_no_direction:
            self.groups = [group._replace(stream=Stream.EXPORT) for group in self.groups]
            findings.assume(
                'By its name it was read as export. If it is use, set export_column = "".'
            )

    def _find_units(self, path: str) -> list[Unit | None]:
        """Each column's unit; None where only its rows' labels can tell."""
        if self._options.unit:
            return [self._options.unit] * len(self.columns)
        own = [
            column.name.unit or name_of(unit_after("".join(column.cells[:1])).lower()).unit
            for column in self.columns
        ]
        if all(own) or self._has_row_units:
            return own
        shared = set(filter(None, own))
        if self.interval_columns and not shared:
            shared = {c.name.unit for c in self._unused if c.name.unit and c.name.has(words.TOTAL)}
        elif self._options.value_columns and not shared:
            shared = {column.name.unit for column in self._unused if column.name.unit}
        unit = shared.pop() if len(shared) == 1 else self.grid.title_unit() or self._known.unit
        in_sheet = name_of(self.grid.table.sheet).unit
        in_file = name_of(file_names.stem(path)).unit
        # Power in a file's name may be the size of a solar array.
        unit = unit or in_sheet or (in_file if in_file in ("kWh", "Wh") else None)
        if unit is None:
            choices = setting('unit = "kWh"', '"Wh"', '"kW"', '"W"')
            unknown = [column for column, unit in zip(self.columns, own, strict=True) if not unit]
            raise Refusal(f"Nothing gives the unit of {listed(unknown)}. {choices}")
        return [each or unit for each in own]

    def conventions(self) -> Conventions:
        """How to interpret the table's rows, from the options, the table and its publisher."""
        options = self._options
        known = self._known
        register_words = (words.REGISTER, words.TOTAL, {"reading", "read"})
        cells = (cell for label in self.labels for cell in label.column.cells)
        return replace(
            clock_conventions(self.grid, self.timing, options, known),
            side="start" if self.interval_columns else self.timing.side or known.side,
            interval_s=round((options.interval_minutes or 0) * 60),
            cumulative=options.cumulative,
            may_be_register=self.columns[0].name.has(*register_words)
            or any(map(OBIS.search, cells)),
            metering_points={"": self._point} if self._point else {},
            has_spare_columns=bool(self.labels) or any(c.cells for c in self._unused),
            account=self.grid.account_digest(),
        )

    def describe(self, is_end: bool, decimal: str | None) -> dict[str, str]:
        """How the table was read, by topic, for the file's report."""
        timing = self.timing
        is_wide = bool(self.groups[0].household)
        layout = "a row per day" if self.interval_columns else "wide" if is_wide else "long"
        order = "" if timing.order == "year-first" else f", {timing.order}"
        until = f" to {timing.end}" if timing.end else ""
        exports = [c for each in self.groups if each.stream == Stream.EXPORT for c in each.columns]
        used = [c for each in self.groups if each.stream != Stream.EXPORT for c in each.columns]
        values = f"{listed(used) or 'no use'} less {listed(exports)}" if exports else listed(used)
        units = ", ".join(dict.fromkeys(unit or "each row's unit" for unit in self.units))
        commas = ", with decimal commas" if decimal == "," else ""
        ids = "column names" if is_wide else ""
        form = (self.grid.description, layout, self._known.publisher)
        facts = {
            "format": "; ".join(filter(None, form)),
            "ids": f"column {shown(self.ids)}" if self.ids else ids,
            "time": f"{timing.start}{until}{order}; stamps mark the {'end' if is_end else 'start'}",
            "values": f"{values}, in {units}{commas}",
            "labels": listed([label.column for label in self.labels]),
            "not used": listed([column for column in self._unused if column.name.text]),
        }
        return {key: text for key, text in facts.items() if text}
