"""The paper's consumer: Table 1, the sweeps of section 5, and the general problem."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl

from drcore.baselines.x_of_y import XofY
from drcore.customer.utility import QuadraticUtility
from drcore.mechanisms.peak_time_rebate.closed_forms import two_periods
from drcore.mechanisms.peak_time_rebate.consumer import Consumer
from drcore.mechanisms.peak_time_rebate.solver import LAST_PERIOD
from pipelines.studies.output import COLOURS, GREY, StudyOutput
from pipelines.studies.peak_time_rebate.problems import LOAD_VALUES, parse_rules, solved
from pipelines.text.messages import log
from warehouse.errors import InputError

TABLE_1_REBATES = [0.0, 0.15, 0.26, 0.45]
RULES = ["High1of1", "High3of3", "High4of5", "Low4of5", "Mid3of5", "High5of10", "High10of10"]
CALL_PROBABILITIES = [1.0, 0.5]
CHARTED_UNCERTAINTIES_PCT = (10, 30, 50, 90)
REBATE_LABEL = "Rebate (money per kWh)"


@dataclass(frozen=True)
class ConsumerSetting:
    """The numbers that describe the paper's consumer. The defaults are those of section 5.1."""

    retail_price: float = 0.26
    curvature: float = 0.05
    mean_kwh: float = 8.0
    max_kwh: float = 20.0
    uncertainty_pct: float = 25.0

    def __post_init__(self) -> None:
        if not self.allows(self.uncertainty_pct):
            raise InputError(
                f"A load of {self.mean_kwh:g} kWh ± {self.uncertainty_pct:g}% goes above "
                f"--max-kwh, {self.max_kwh:g}. Raise that, or lower --mean-kwh."
            )

    def allows(self, uncertainty_pct: float) -> bool:
        """Whether loads this far above the mean stay within `max_kwh`."""
        return self.mean_kwh * (1 + uncertainty_pct / 100) <= self.max_kwh

    def consumer(self, uncertainty_pct: float, values: int = 400) -> Consumer:
        """Make a consumer with `values` loads spread within `uncertainty_pct` of the mean."""
        utility = QuadraticUtility(self.curvature, self.retail_price)
        spread = self.mean_kwh * uncertainty_pct / 100
        return Consumer.uniform(utility, self.mean_kwh, spread, self.max_kwh, values)


def run(
    output: StudyOutput,
    setting: ConsumerSetting,
    rebates: list[float],
    rules: list[XofY],
    call_probability: float | None,
) -> None:
    """Write the paper's Table 1, its sweeps and the general problem, for a synthetic consumer.

    Empty `rebates` or `rules`, or no `call_probability`, stand for the study's own selection.
    """
    rebates = rebates or TABLE_1_REBATES
    table_1 = _two_periods(setting, rebates, [setting.uncertainty_pct])
    log.info("Solving the general problem...")
    probabilities = CALL_PROBABILITIES if call_probability is None else [call_probability]
    consumer = setting.consumer(setting.uncertainty_pct, LOAD_VALUES)
    cases = product(rules or parse_rules(RULES), probabilities, rebates)
    general = pl.DataFrame(solved(consumer, rebate, rule, chance) for rule, chance, rebate in cases)
    log.info("Sweeping the rebate and the uncertainty...")
    levels = [float(level) for level in range(0, 101, 5) if setting.allows(level)]
    sweep = _two_periods(setting, (setting.retail_price * (np.arange(53) / 26)).tolist(), levels)
    for name, rows in (("table_1", table_1), ("general", general), ("sweep", sweep)):
        output.table(name, rows)
    _chart_sweeps(output, setting, sweep)
    _chart_heat_map(output, setting, sweep)
    uses = "first_kwh", "second_kwh", "total_kwh", "closed_first_kwh", "closed_second_kwh"
    output.show_frame(
        table_1.select("rebate_price", "profit", *uses, "theorem", "verdict"),
        "Table 1, for a synthetic consumer: the true optimum beside the closed forms",
    )
    shown = general.filter(call_probability=probabilities[0]).with_columns(
        pl.col("rebate_price").cast(pl.String).str.replace("^", "at ")
    )
    output.show_frame(
        shown.pivot("rebate_price", index="baseline", values="net_kwh"),
        f"Change in total kWh by baseline and rebate, called with probability {probabilities[0]:g}",
    )


def _two_periods(
    setting: ConsumerSetting, rebates: list[float], levels: list[float]
) -> pl.DataFrame:
    rows = []
    for level, rebate in product(levels, rebates):
        consumer = setting.consumer(level)
        spread = setting.mean_kwh * level / 100
        closed = two_periods(consumer.utility, setting.mean_kwh, spread, setting.max_kwh, rebate)
        rows.append(
            solved(consumer, rebate, LAST_PERIOD, 1.0)
            | {
                "uncertainty_pct": level,
                "closed_first_kwh": closed.first_kwh,
                "closed_second_kwh": closed.second_kwh,
                "theorem": closed.theorem if closed.is_covered else None,
            }
        )
    return pl.DataFrame(rows, schema_overrides={"theorem": pl.String}).select(
        "uncertainty_pct",
        "rebate_price",
        "profit",
        pl.col("setting_kwh").alias("first_kwh"),
        pl.col("event_kwh").alias("second_kwh"),
        (pl.col("setting_kwh") + pl.col("event_kwh")).alias("total_kwh"),
        "wasted_kwh",
        "verdict",
        "closed_first_kwh",
        "closed_second_kwh",
        (pl.col("closed_first_kwh") + pl.col("closed_second_kwh")).alias("closed_total_kwh"),
        "theorem",
    )


def _chart_sweeps(output: StudyOutput, setting: ConsumerSetting, sweep: pl.DataFrame) -> None:
    titles = {
        "first_kwh": "Use while the baseline is set (kWh)",
        "second_kwh": "Use in the event (kWh)",
        "total_kwh": "Use in both periods (kWh)",
        "profit": "Expected profit (money)",
    }
    note = "Solid: the true optimum. Dotted: the closed forms. Grey line: the retail price."
    with output.chart("sweeps", "A rational consumer's answer to a rebate", 2, 2, note) as panels:
        for panel, (column, title) in zip(panels, titles.items(), strict=True):
            for level, colour in zip(CHARTED_UNCERTAINTIES_PCT, COLOURS, strict=False):
                rows = sweep.filter(uncertainty_pct=level)
                panel.plot(rows["rebate_price"], rows[column], color=colour, label=f"±{level}%")
                if column != "profit":
                    panel.plot(rows["rebate_price"], rows[f"closed_{column}"], ":", color=colour)
            panel.axvline(setting.retail_price, color=GREY, linewidth=0.8)
            panel.set(title=title, xlabel=REBATE_LABEL)
        panels[0].legend(title="Uncertainty of the load")


def _chart_heat_map(output: StudyOutput, setting: ConsumerSetting, sweep: pl.DataFrame) -> None:
    rebates, levels = (sweep[name].unique().sort() for name in ("rebate_price", "uncertainty_pct"))
    titles = {"total_kwh": "The true optimum", "closed_total_kwh": "The closed forms"}
    totals = sweep.select(*titles).to_numpy()
    note = (
        f"With no program, use is {2 * setting.mean_kwh:g} kWh. "
        f"The retail price is {setting.retail_price:g}."
    )
    with output.chart("heat_map", "Use over both periods", columns=2, note=note) as panels:
        for panel, values, title in zip(panels, totals.T, titles.values(), strict=True):
            cells = values.reshape(len(levels), len(rebates))
            mesh = panel.pcolormesh(rebates, levels, cells, vmin=totals.min(), vmax=totals.max())
            panel.set(title=title, xlabel=REBATE_LABEL, ylabel="Uncertainty of the load (± %)")
        panels[0].figure.colorbar(mesh, ax=panels, label="kWh")
