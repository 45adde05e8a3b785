"""Who takes part in the program and when, and who is settled together."""

from collections import Counter
from collections.abc import Iterator, Set
from datetime import date

import polars as pl

from pipelines.config.settings import Program
from pipelines.text.wording import counted
from warehouse.errors import InputError
from warehouse.readers.cells.text import label_key
from warehouse.store import Store

WHOLE_FLEET = "all"


class Participants:
    """Who takes part and when, from the participants file and `[program]`.

    `outside` are the non-participants. A home that is not listed takes part throughout.
    `spells` are the different `own_dates` of the metered participants.
    `stations` has the weather station of each home for which the file gives one.
    """

    def __init__(self, store: Store, program: Program) -> None:
        listed = store.table("participants")
        self.listed = frozenset(listed["household_id"])
        outside = listed.filter(~pl.col("is_participant"))["household_id"]
        self.outside = frozenset((*program.non_participants, *outside))
        self.stations: dict[str, str] = dict(
            listed.select("household_id", "station").drop_nulls().iter_rows()
        )
        inside = listed.filter("is_participant")
        self._from, self._until = (
            dict(inside.select("household_id", name).drop_nulls().iter_rows())
            for name in ("enrolled_from", "enrolled_until")
        )
        self._lists_members = not inside.is_empty()
        self._usual_from = program.enrolled_from
        # The program's first day: as configured, or else the earliest enrolment.
        self.first_day: date | None = program.enrolled_from or min(
            self._from.values(), default=None
        )
        # No event before this day counts for any home.
        self.earliest_day = min([program.enrolled_from or date.min, *self._from.values()])
        self._portfolio_by = program.portfolio_by
        self._portfolios = _labelled(store, program.portfolio_by) if program.portfolio_by else {}
        members = store.state.households.keys() - self.outside
        self._sizes = Counter(map(self.portfolio, members))
        self.spells = frozenset(map(self.own_dates, members))

    def enrolled_from(self, household_id: str) -> date | None:
        """The day that a home enrolled, if known. For a non-participant, the program's first."""
        if household_id in self.outside:
            return self.first_day
        return self._from.get(household_id, self._usual_from)

    def own_dates(self, household_id: str | None) -> tuple[date, date]:
        """The first and last day of this home's enrolment, by the file alone."""
        return self._from.get(household_id, date.min), self._until.get(household_id, date.max)

    def has_member_between(self, first: date, last: date) -> bool:
        """Whether, by the file alone, any metered home takes part on one of these days."""
        return any(joined <= last and first <= left for joined, left in self.spells)

    def portfolio(self, household_id: str) -> str:
        """The name of the home's portfolio. A home that the file puts in none has its own."""
        if not self._portfolio_by:
            return WHOLE_FLEET
        return self._portfolios.get(household_id) or f"{household_id} alone"

    def is_alone(self, household_id: str) -> bool:
        """Whether the home is the only member of its portfolio."""
        return self._sizes[self.portfolio(household_id)] == 1

    def notes(self, metered: Set[str]) -> Iterator[str]:
        """Sentences on the `metered` homes that the participants file does not place."""
        if self._lists_members and (unlisted := sorted(metered - self.listed - self.outside)):
            yield (
                f"The participants file leaves out {counted(len(unlisted), 'metered home')}, such "
                f"as {unlisted[0]!r}. Any home not marked as outside the program takes part."
            )
        if self._portfolio_by and (alone := metered - self.outside - self._portfolios.keys()):
            yield (
                f"There is no {self._portfolio_by!r} for {counted(len(alone), 'participant')}, "
                f"such as {min(alone)!r}. Each such home is a portfolio of its own."
            )


def _labelled(store: Store, label: str) -> dict[str, str]:
    labels = store.table("participant_labels")
    names = [name for name in labels["label"].unique() if label_key(name) == label_key(label)]
    rows = labels.filter(pl.col("label").is_in(names))
    if rows.is_empty():
        known = ", ".join(map(repr, labels["label"].unique().sort()))
        raise InputError(
            f"program.portfolio_by is {label!r}, but "
            + (
                f"the columns of the participants file are {known}. Name one of them."
                if known
                else "no participants file has such a column. Give one with --participants FILE."
            )
        )
    return dict(rows.select("household_id", "value").iter_rows())
