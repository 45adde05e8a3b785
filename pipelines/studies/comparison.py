"""Puts an alternative mechanism beside the baseline designs, in `mechanism_comparison`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import polars as pl

from pipelines.studies.fleet import Fleet
from pipelines.studies.output import StudyOutput
from warehouse.catalog import schema

TABLE = "mechanism_alternatives"
AMOUNTS = (
    *("real_kwh", "honest_real_kwh", "extra_kwh", "net_payments", "customer_gain"),
    *("overpayment", "underpayment", "honest_underpayment"),
)


@dataclass(frozen=True)
class Alternative:
    """A row of `mechanism_alternatives`, with its amounts for one event of the whole fleet."""

    design: str
    households: int
    reward_price: float
    real_kwh: float
    honest_real_kwh: float
    extra_kwh: float
    net_payments: float
    overpayment: float
    underpayment: float
    honest_underpayment: float
    honest_cost_per_real_kwh: float | None
    customer_gain: float
    households_losing: int
    is_gaming_modelled: bool
    assumptions: str


def publish_comparison(
    output: StudyOutput,
    fleet: Fleet,
    mechanism: str,
    alternatives: Sequence[Alternative],
    tables: Mapping[str, pl.DataFrame],
) -> None:
    """Publish a study's `tables` with its alternatives, keeping those of other mechanisms."""
    rows = pl.DataFrame([asdict(each) for each in alternatives]).with_columns(
        pl.col(AMOUNTS) * fleet.events, mechanism=pl.lit(mechanism), events=pl.lit(fleet.events)
    )
    others = fleet.workspace.table(TABLE).filter(pl.col("mechanism") != mechanism)
    fleet.publish({**tables, TABLE: pl.concat([others, schema.tables()[TABLE].conform(rows)])})
    query = "FROM mechanism_comparison"
    with fleet.workspace.connect(for_sql=query) as catalog:
        comparison = catalog.sql(query).pl()
    output.table("mechanism_comparison", comparison)
    shown = comparison.select(
        "design",
        "cost_per_real_kwh",
        "real_kwh",
        "overpayment",
        "honest_net_value",
        "gaming_net_value",
        "is_worth_joining",
    )
    output.show_frame(
        shown, f"Beside the baseline designs, for a season of {fleet.events:.1f} events"
    )
