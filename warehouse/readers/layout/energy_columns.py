"""Which columns hold energy, whose it is, and which way it flows."""

import re
from dataclasses import dataclass

from warehouse.options import SourceOptions
from warehouse.readers.cells import words
from warehouse.readers.findings import Findings
from warehouse.readers.layout.column_roles import (
    DIRECTIONS,
    GENERIC,
    SUMMARIES,
    could_be_energy,
    is_energy,
    is_export,
    is_generic,
    may_be_tariff,
)
from warehouse.readers.layout.column_values import ColumnValues
from warehouse.readers.layout.grid import CellGrid, FileColumn, preferred
from warehouse.readers.layout.label_columns import is_other_commodity, stream_of
from warehouse.readers.layout.wide_tables import MOST_QUANTITIES, ColumnGroup, by_meter, find_meters
from warehouse.readers.refusal import (
    OtherContent,
    Refusal,
    listed,
    none_fits,
    setting,
    several_fit,
    shown,
)
from warehouse.readers.rows import Stream

VAGUE = frozenset(["grid", "reading", "readings", "read", "value", "values", "amount", "demand"])
GENERATED = frozenset(["gen", "generation", "generated"])


def _is_not_register(column: FileColumn) -> bool:
    return not column.name.has(words.REGISTER)


@dataclass
class EnergyColumns:
    """Finds one household's groups of columns, or those of every meter in a wide table."""

    grid: CellGrid
    options: SourceOptions
    values: ColumnValues
    findings: Findings

    def find(
        self, taken: set[FileColumn], has_ids: bool, has_unit_column: bool
    ) -> list[ColumnGroup]:
        """The groups of columns to read as energy, or raise Refusal.

        Args:
            taken: The columns that already have a role.
            has_ids: Whether a column gives each row's household.
            has_unit_column: Whether a column gives each row's unit.
        """
        grid = self.grid
        options = self.options
        names = options.export_column or ()
        names = (names,) if isinstance(names, str) else names
        given = [grid.named(name, "export_column") for name in names]
        chosen = [grid.named(name, "value_columns") for name in options.value_columns or ()]
        if options.export_column is None and options.layout != "wide":
            given, chosen = self._by_codes([c for c in grid.columns if c not in taken], chosen)
        free = [c for c in grid.columns if c not in taken and c not in given]
        candidates = [c for c in free if could_be_energy(c, grid.header_row is not None)]
        if not chosen and not given:
            _refuse_other_content(grid, free, candidates, options)
        if options.layout == "wide":
            meters = [c for c in candidates if not (c.name.words and c.name.is_only(SUMMARIES))]
            return by_meter(chosen or meters or candidates, free, self.findings)
        if chosen:
            uses = [ColumnGroup(tuple(chosen))]
            others = [column for column in candidates if column not in chosen]
            exports = [] if chosen[0].name.has(words.NET) else self._exports(others)
        else:
            candidates = self._without_derived(self._without_codes(candidates))
            tariffs = self._tariffs([column for column in candidates if not is_export(column)])
            is_settled = tariffs or has_ids or options.layout or options.household_id or given
            if not is_settled and grid.header_row is not None:
                meters = find_meters(candidates, self.values, has_unit_column, self.findings)
                if meters:
                    return by_meter(meters, free, self.findings)
            uses, exports = self._one_household(candidates, tariffs, bool(given))
        if given or options.export_column is not None:
            exports = given
        elif len(exports) > 1 and not self._tariffs(exports):
            choice = "export_column to one of them, or to a list to add up,"
            raise several_fit(exports, "the export", choice)
        elif exports and exports[0].name.has(GENERATED):
            self.findings.assume(
                f"{shown(exports[0])} was subtracted as export; see export_column."
            )
        return [*uses, ColumnGroup(tuple(exports), Stream.EXPORT)] if exports else uses

    def _by_codes(
        self, free: list[FileColumn], chosen: list[FileColumn]
    ) -> tuple[list[FileColumn], list[FileColumn]]:
        """The export and the use, if two headings differ only in a pair of codes, as AE and AS.

        Otherwise there is no export, and the use is as it was `chosen`.
        """
        numeric = [column for column in free if column.kind in ("number", "empty")]
        for inward, outward in words.FLOW_CODES:
            uses = {c.name.words - {inward}: c for c in numeric if c.name.has({inward})}
            exports = {c.name.words - {outward}: c for c in numeric if c.name.has({outward})}
            shared = [rest for rest in uses if rest in exports and rest <= GENERIC]
            if len(shared) == 1 and chosen in ([], [uses[shared[0]]]):
                use, export = uses[shared[0]], exports[shared[0]]
                self.findings.assume(
                    f"{shown(export)} was read as the export beside {shown(use)}; see "
                    "export_column."
                )
                return [export], [use]
        return [], chosen

    def _without_codes(self, candidates: list[FileColumn]) -> list[FileColumn]:
        """Drop unknown columns of whole numbers, such as ids, beside columns that measure."""
        unknown = [c for c in candidates if c.kind == "number" and not c.name.has_digits]
        unknown = [
            c for c in unknown if not (c.name.unit or is_generic(c) or c.name.has(words.USE))
        ]
        if not unknown or not 1 < len(candidates) <= 4 * MOST_QUANTITIES:
            return candidates
        values = self.values
        measures = any(values.has_fractions(c) for c in candidates if c not in unknown)
        whole = [c for c in unknown if not values.has_fractions(c) and not values.is_all_zero(c)]
        codes = whole if measures else list(filter(values.is_long_code, unknown))
        return [column for column in candidates if column not in codes] or candidates

    def _without_derived(self, candidates: list[FileColumn]) -> list[FileColumn]:
        """Drop any running total that stands beside a column of its own differences."""
        if not 1 < len(candidates) <= MOST_QUANTITIES:
            return candidates
        energies = [column for column in candidates if not column.name.has(words.NOT_ENERGY)]
        is_total_of = self.values.is_register_of
        return [c for c in candidates if not any(is_total_of(c, e) for e in energies if e is not c)]

    def _tariffs(self, columns: list[FileColumn]) -> list[FileColumn]:
        """The time-of-use registers among these, which add up to one flow."""
        found = preferred([c for c in columns if may_be_tariff(c)], is_energy, _is_not_register)
        if not 1 < len(found) <= MOST_QUANTITIES:
            return []
        is_sure = all(
            c.name.has(words.IMPORT, words.EXPORT) and c.name.has(words.TARIFF) for c in found
        )
        is_idle = all(map(self.values.is_all_zero, found))
        return found if is_sure or is_idle or self.values.take_turns(found) else []

    def _exports(self, candidates: list[FileColumn]) -> list[FileColumn]:
        outward = [c for c in candidates if is_export(c) and "gross" not in c.name.words]
        exports = list(filter(is_generic, outward)) or list(filter(may_be_tariff, outward))
        return preferred(exports, lambda c: not c.name.has(GENERATED), is_energy, _is_not_register)

    def _one_household(
        self, candidates: list[FileColumn], tariffs: list[FileColumn], has_export: bool
    ) -> tuple[list[ColumnGroup], list[FileColumn]]:
        """The groups of use, and the export columns."""
        outward = list(filter(is_export, candidates))
        exports = self._exports(candidates) or outward
        controlled = [c for c in candidates if stream_of(c.name) == Stream.CONTROLLED]
        produced = [c for c in candidates if c.name.has(words.PRODUCTION) and c not in exports]
        mains = [c for c in candidates if c not in {*outward, *controlled, *produced}]
        if not mains and controlled:
            return [ColumnGroup(tuple(controlled), Stream.CONTROLLED)], exports
        if not mains:
            if has_export or (exports and not exports[0].name.has(GENERATED)):
                return [], exports
            raise Refusal(
                f"It holds only generated energy ({listed(candidates)}). "
                + setting("export_column if that was exported", "value_columns if it is use")
            )
        if tariffs and not any(c.name.has(words.NET) or self._is_whole(c, tariffs) for c in mains):
            main = tariffs
        else:
            main = [self._main([c for c in mains if c not in tariffs], bool(exports))]
        name = main[0].name
        if name.has(words.NET):
            return [ColumnGroup(tuple(main), Stream.NET)], []
        # A circuit monitor's `use` is the whole home's, and its `gen` is not what was exported.
        if name.words in ({"use"}, {"usage"}) and "[kw]" in name.text.lower():
            return [ColumnGroup(tuple(main))], []
        if produced and not exports and not has_export:
            self.findings.assume(
                f"{shown(produced[0])} was not subtracted from use; see export_column."
            )
        uses = [ColumnGroup(tuple(main))]
        if controlled and not name.has(words.TOTAL):
            uses.append(ColumnGroup(tuple(controlled), Stream.CONTROLLED))
        return uses, exports

    def _is_whole(self, column: FileColumn, tariffs: list[FileColumn]) -> bool:
        if column in tariffs or not is_generic(column):
            return False
        is_like = column.name.unit == tariffs[0].name.unit and column.kind != "empty"
        return is_like or is_energy(column) or self.values.is_sum_of(column, tariffs)

    def _main(self, mains: list[FileColumn], has_export: bool) -> FileColumn:
        has_units = any(column.name.unit for column in mains)
        mains = preferred(
            mains,
            lambda c: c.kind != "empty" or c.name.has(words.IMPORT),
            lambda c: c.name.unit or is_generic(c) or c.name.has(words.USE),
            lambda c: is_generic(c) and (c.name.unit or not has_units),
            is_energy,
            lambda c: c.name.unit,
            _is_not_register,
            lambda c: not c.name.has(words.QUALITY),
            lambda c: c.name.has(words.NET),
            lambda c: c.name.words in ({"use"}, {"usage"}) and c.name.unit == "kW",
            lambda c: has_export and c.name.has(words.IMPORT),
            lambda c: not c.name.has(VAGUE),
        )
        if len(mains) > 1 and not any(map(may_be_tariff, mains)):
            mains = preferred(mains, lambda c: not self.values.is_solar(c))
        if len(mains) > 1 and any(column.sample != mains[0].sample for column in mains):
            choices = (
                "value_columns (and export_column for any export)",
                'layout = "wide" if each is a meter',
            )
            raise several_fit(mains, "the household's use", *choices)
        return mains[0]


def _refuse_other_content(
    grid: CellGrid, free: list[FileColumn], candidates: list[FileColumn], options: SourceOptions
) -> None:
    if (options.unit and candidates) or any(column.name.unit for column in candidates):
        return
    is_numbered = sum(column.name.has_digits for column in candidates) > len(candidates) / 2
    if any(is_other_commodity(column.name) for column in free) and not is_numbered:
        raise OtherContent("It holds gas, water or another quantity, not electric energy.")
    has_use = any(column.name.has(words.USE, *DIRECTIONS) for column in free)
    is_warm = any(re.search(r"(?i)temp|tmp[fc]|^tmp$|°", str(column)) for column in free)
    has_sky = any(re.search(r"(?i)dew|precip|wind|visib|cloud", str(column)) for column in free)
    if is_warm and not has_use and (not candidates or (has_sky and not is_numbered)):
        raise OtherContent("It looks like weather, not meter data. Give it with --weather.")
    is_log = any("event" in column.name.words for column in grid.columns)
    if not has_use and (is_log or (not candidates and all(c.kind != "number" for c in free))):
        raise OtherContent("It has dates but no readings. If it is an event log, use --events.")
    if not candidates:
        raise none_fits(grid.columns, "energy or power", "value_columns", "the columns ")
