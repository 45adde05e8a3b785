"""Whether each rebate would make each household shift load or waste it."""

from itertools import product
from typing import get_args

import numpy as np
import polars as pl

from drcore.baselines.x_of_y import XofY
from drcore.mechanisms.peak_time_rebate.consumer import Consumer
from drcore.mechanisms.peak_time_rebate.solver import LAST_PERIOD, Verdict
from pipelines.studies.fleet import Fleet, StudyHousehold
from pipelines.studies.output import BLUE, GREY, ORANGE, RED, StudyOutput
from pipelines.studies.peak_time_rebate.problems import LOAD_VALUES, solved

CASE = ["baseline", "rebate_price"]


def run(
    output: StudyOutput,
    fleet: Fleet,
    rebates: list[float],
    rules: list[XofY],
    call_probability: float | None,
) -> None:
    """Solve each household's problem under each rule and rebate; write and publish the results.

    With no `rebates` the designs' are used, with no `rules` High1of1, and with no
    `call_probability` the event is certain.
    """
    probability = 1.0 if call_probability is None else call_probability
    cases = list(product(rules or [LAST_PERIOD], rebates or fleet.rebates, fleet.households))
    rows = []
    with output.progress("Solving") as report:
        for rule, rebate, household in cases:
            row = solved(_consumer(household, rule), rebate, rule, probability)
            rows.append({"household_id": household.id} | row)
            report(len(rows), len(cases))
    households = pl.DataFrame(rows).drop("profit")
    summary = households.group_by(CASE, maintain_order=True).agg(
        *((pl.col("verdict") == verdict).sum().alias(verdict) for verdict in get_args(Verdict)),
        pl.col("extra_kwh", "real_kwh", "net_kwh", "wasted_kwh", "rebate").sum(),
    )
    output.table("households", households)
    output.table("fleet", summary)
    _chart(output, fleet, households, summary)
    fleet.publish({"peak_time_rebate": households})
    output.show_frame(
        summary, "What rational households would do, for one event: exposure, not evidence"
    )


def _consumer(household: StudyHousehold, rule: XofY) -> Consumer:
    loads = household.loads
    if rule.y > 1 and len(loads) > LOAD_VALUES:
        # The means of equally likely slices, which keep the mean load.
        slices = np.repeat(np.sort(loads), LOAD_VALUES).reshape(LOAD_VALUES, -1)
        loads = np.minimum(slices.mean(axis=1), household.max_kwh)
    return Consumer(household.utility, loads, household.max_kwh)


def _chart(
    output: StudyOutput, fleet: Fleet, households: pl.DataFrame, summary: pl.DataFrame
) -> None:
    places = np.arange(summary.height)
    labels = [f"{rule} at {fleet.currency}{price:g}" for rule, price in summary[CASE].iter_rows()]
    note = (
        f"Modelled exposure, not evidence of conduct. Retail price {fleet.currency}"
        f"{fleet.retail_price:g}. A dot is a household; red ones would waste."
    )
    title = "Would a rebate shift load or waste it?"
    with output.chart("households", title, columns=2, note=note) as (totals, each):
        extra, real = summary.select("extra_kwh", "real_kwh")
        totals.barh(places - 0.2, extra, 0.4, color=ORANGE, label="Extra use to set the baseline")
        totals.barh(places + 0.2, real, 0.4, color=BLUE, label="Reduction in the event")
        totals.set(title="The fleet", xlabel="kWh for one event")
        totals.set_yticks(places, labels)
        totals.legend(loc="upper center", bbox_to_anchor=(0.4, -0.17), ncols=2)
        for place, rows in enumerate(households.partition_by(CASE)):
            each.scatter(
                100 * rows["net_kwh"] / rows["mean_kwh"],
                place + np.linspace(-0.3, 0.3, rows.height + 2)[1:-1],
                s=9,
                c=[RED if verdict == "wastes" else GREY for verdict in rows["verdict"]],
            )
        each.set(title="Each household", xlabel="Change in total use (% of one period's load)")
        each.set_yticks(places, [""] * len(places))
        for panel in (totals, each):
            panel.set_ylim(len(places) - 0.5, -0.5)
