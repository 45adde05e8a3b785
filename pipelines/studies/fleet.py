"""A workspace's audited households as a study sees them, and how a study publishes its tables."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median_low

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats
from drcore.customer.utility import QuadraticUtility
from pipelines.reports import write_index
from pipelines.studies.output import StudyOutput
from pipelines.text.messages import Progress, log
from warehouse.errors import InputError
from warehouse.workspace import Workspace

PAPER_FOLDER = Path("draudit-study")
FEWEST_PEAK_DAYS = 3


@dataclass(frozen=True)
class StudyHousehold:
    """An audited household, with the quadratic utility that the papers assume.

    Attributes:
        id: Its `household_id`.
        utility: Has the audit's curvature at the intrinsic load. If events fall on peak days, it
            gives the audit's cut at the designs' middle rebate instead.
        elasticity: The price elasticity that goes with `utility`.
        loads: Its kWh in the window on each season day, (days,).
        max_kwh: The most that it can use in the window.
        is_peak: Which of those are peak days, (days,). None is, if events fall on random days.
    """

    id: str
    utility: QuadraticUtility
    elasticity: float
    loads: Floats
    max_kwh: float
    is_peak: Flags

    @property
    def event_loads(self) -> Floats:
        """The loads of the peak days, or of all days if there are too few peak days."""
        return self.loads[self.is_peak] if self.is_peak.sum() >= FEWEST_PEAK_DAYS else self.loads

    def baselines(self, days: int) -> Floats:
        """Return a baseline in kWh for each peak day: the mean of the last `days` other days.

        A peak day with too few days before it takes the season's first `days` other days.
        """
        quiet = self.loads[~self.is_peak]
        before = np.cumsum(~self.is_peak)[self.is_peak]
        return np.array([quiet[max(end - days, 0) :][:days].mean() for end in before])


class Fleet:
    """The households, designs and prices of a workspace's latest run."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        run = workspace.run()
        self.retail_price: float = run["retail_price"]
        self.currency: str = run["currency"]
        self.season_days: int = run["season_days"]
        self.is_synthetic: bool = run["is_synthetic"]
        self.has_peak_events: bool = json.loads(run["configuration"])["events"]["model"] != "markov"
        self.designs = workspace.table("designs").join(workspace.table("design_audit"), on="design")
        prices = self.designs["rebate_price"]
        self.rebates: list[float] = sorted(set(prices.filter(prices > 0))) or [self.retail_price]
        self.middle_rebate = median_low(self.rebates)
        self.households = self._read_households()
        self.events: float = self.designs.select(pl.col("events").median()).item() or 0.0

    def _read_households(self) -> list[StudyHousehold]:
        table = self.workspace.table
        peaks = table("backtest_days").filter(day_set="peak")["date"].to_list()
        is_peak = pl.col("date").is_in(peaks) & self.has_peak_events
        days = table("household_days").sort("date").group_by("household_id")
        audited = table("households").filter(status="audited")
        for other in (table("household_fits"), days.agg("kwh", is_peak=is_peak)):
            audited = audited.join(other, on="household_id", maintain_order="left")
        if audited.is_empty():
            raise InputError(
                f"The latest run in {self.workspace.path} audited no household. The column "
                "`reason` of its table `households` says why."
            )
        # A real rebate is several times the retail price, where the audit's response has flattened.
        multiple = self.middle_rebate / self.retail_price
        is_matched = (pl.col("utility") == "exponential") & self.has_peak_events
        flattening = pl.when(is_matched).then(math.log1p(multiple) / multiple).otherwise(1)
        response = pl.col("shape", "elasticity") * flattening
        columns = audited.select("household_id", response, "max_kwh")
        return [
            StudyHousehold(
                id=name,
                utility=QuadraticUtility(self.retail_price / shape, self.retail_price),
                elasticity=elasticity,
                loads=loads.to_numpy(writable=True),
                max_kwh=max(most, loads.max()),
                is_peak=on_peak.to_numpy(),
            )
            for (name, shape, elasticity, most), loads, on_peak in zip(
                columns.iter_rows(), audited["kwh"], audited["is_peak"], strict=True
            )
        ]

    def publish(self, tables: Mapping[str, pl.DataFrame]) -> None:
        """Add a study's tables, by name, to the workspace's catalog, and refresh its index page."""
        self.workspace.publish_study(tables)
        index = write_index(self.workspace)
        log.info(f"Published {', '.join(tables)}, and refreshed {index}")


@contextmanager
def open_study(
    name: str, folder: Path | None, out: Path | None, progress: Progress
) -> Iterator[tuple[StudyOutput, Fleet | None]]:
    """Yield a study's output folder and its fleet, and list the files once the study is done.

    Args:
        name: The study's name, which names its default folder.
        folder: A workspace, which is locked meanwhile. With None there is no fleet, and the
            output is labelled synthetic.
        out: A folder to write in, in place of the default.
        progress: Shows the study's progress.
    """
    if folder is None:
        output = StudyOutput(out or PAPER_FOLDER / name, True, progress)
        yield output, None
    else:
        workspace = Workspace(folder)
        workspace.require_run()
        # Held throughout, so that results are attached to the run that they came from.
        with workspace.writing():
            fleet = Fleet(workspace)
            output = StudyOutput(out or folder / "studies" / name, fleet.is_synthetic, progress)
            yield output, fleet
    output.finish()
