"""Whether a control group follows the participants closely enough to be paid from."""

from collections.abc import Mapping

import polars as pl

from drcore.baselines.backtest import BASELINE, METERED, WINDOW, Backtest
from drcore.baselines.control_group import validate
from pipelines.fleet.controls import ControlPool


def validation_table(totals: Mapping[str, Backtest], pool: ControlPool) -> pl.DataFrame:
    """The rows of `control_validation`, from each design's fleet on the days with no event."""
    rows = []
    for design, total in totals.items():
        kwh = total.kwh[total.scored > 0, :, WINDOW]
        found = validate(kwh[:, BASELINE], kwh[:, METERED])
        rows.append({"design": design, "control_homes": len(pool.ids), **found._asdict()})
    return pl.DataFrame(rows)
