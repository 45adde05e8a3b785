"""What a reader of a run's results should know about how they were reached."""

from collections.abc import Iterator

from pipelines.fleet.plan import Plan
from pipelines.fleet.seasons import seasons_of
from pipelines.stages.impact.periods import LEAST_NON_PARTICIPANTS
from pipelines.stages.shard_audit import AuditSummary
from pipelines.text.wording import counted

# From about this many homes, chance hardly moves which days have the highest load.
SMALL_FLEET = 1000


def _enrolment(plan: Plan) -> Iterator[str]:
    """Say where simulated events do not keep to the dates of enrolment."""
    scope = plan.scope
    if plan.events.is_replay:
        return
    enrolled_from = scope.program.enrolled_from
    if scope.participants.spells and not scope.honours_enrolment:
        yield "No home is enrolled during the season, so all are taken to be, throughout."
    elif enrolled_from and enrolled_from > scope.calendar.day(scope.season[0]):
        yield (
            "Events are simulated over the whole season, also before program.enrolled_from "
            f"({enrolled_from}). Set program.season to leave those days out."
        )


def caveats(plan: Plan, audit: AuditSummary) -> Iterator[str]:
    """The sentences of `runs.notes` that are about the plan, the fleet and the measurement."""
    yield from (*plan.notes, *plan.scope.notes)
    if plan.scope.seasons > 1:
        yield f"The log holds {plan.scope.seasons} seasons. Modelled amounts are for the mean one."
    elif (spans := len(seasons_of(plan.events.days))) > 1:
        yield f"The season is {spans} separate stretches of days, and its amounts cover them all."
    yield from _enrolment(plan)
    current = plan.config.design_search.current
    if current and current != plan.config.design_in_use.name:
        yield f"design_search.current is passed over: {plan.config.unknown_design(current)}"
    if plan.scope.peaks_by == "load" and 0 < audit.backtest.households < SMALL_FLEET:
        yield (
            "Peak days were picked by this small fleet's own load, which is partly chance, so its "
            "baselines look lower on them than they would on a utility's peak days. Weather "
            "avoids that."
        )
    if audit.audited:
        compared = next(iter(audit.totals.values())).scenarios.honest
        if (share := compared.counted_load_kwh / (compared.called_load_kwh or 1)) < 0.995:
            yield (
                "Designs are ranked on the events that all of them can settle, which have "
                f"{share:.0%} of the event load. The ranking's amounts cover only those."
            )
        if plan.events.is_as_metered and plan.impact and plan.impact["size_kwh"]:
            modelled = plan.scope.seasons * compared.called_load_kwh / plan.impact["size_kwh"]
            if modelled < 0.97:
                yield (
                    f"The modelled homes and days have {modelled:.0%} of the real events' load, so "
                    "modelled amounts fall short of the settlements. `households` says who is out."
                )
    if 0 < len(plan.scope.participants.outside) < LEAST_NON_PARTICIPANTS and plan.impact:
        yield f"It takes {LEAST_NON_PARTICIPANTS} non-participants to correct the reference load."
    cut_households = audit.windows_cutting_readings
    usable_share = (
        audit.usable_days / audit.audited / plan.scope.season.size if audit.audited else 1
    )
    if usable_share < 0.95 and not plan.events.is_as_metered:
        yield (
            f"Amounts cover the {usable_share:.0%} of the season's days that are usable: "
            "gaps are not simulated, so a whole season would come to more."
        )
    if cut_households:
        yield (
            f"For {counted(cut_households, 'household')} the window starts or ends inside a "
            "reading, which is shared out in proportion to time."
        )
    if plan.pool and not plan.pool.is_outside_program:
        yield (
            "No non_participants are listed, so simulated control groups are drawn from the other "
            "households, and real events are not settled against them."
        )
