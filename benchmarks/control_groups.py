"""The bias of `control-group` on peak days, and whether validation catches the bad cases.

Nobody responds. Half of the homes take part, and the rest are their pool of controls.
"""

import tempfile
from datetime import date
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.planted import SEASONS, Trial, audit_each, query, show
from benchmarks.real_fleets import london_flat_rate, umass, with_shared_folder
from pipelines.days.calendar import Window

WINDOWS = ("07:00-09:00", "14:00-18:00", "17:00-20:00")
LONDON = {
    "winter": (date(2013, 2, 4), date(2013, 4, 19), True),
    "summer": (date(2013, 6, 3), date(2013, 8, 30), False),
    "autumn": (date(2013, 10, 1), date(2013, 12, 20), True),
}
RESULT = """
    SELECT bias_pct, is_valid, slope, v.rrmse FROM baseline_accuracy, control_validation AS v
    WHERE day_set = 'peak' AND is_fleet
"""


def main() -> None:
    parser = with_shared_folder(__doc__)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    labels = {}
    with tempfile.TemporaryDirectory() as root:
        for name, read, seasons in ("UMass", umass, SEASONS), ("London", london_flat_rate, LONDON):
            fleet = read(options.shared)
            for (season, dates), window in product(seasons.items(), WINDOWS):
                trial = Trial.draw(fleet, dates, Window.parse(window), len(fleet.ids), rng)
                outside = rng.permutation(trial.ids)[::2].tolist()
                settings = (
                    f'[program]\nwindow = "{window}"\nseason = [{dates[0]}, {dates[1]}]\n'
                    f"non_participants = {outside}\n[reports]\nmax_pages = 0\n"
                    '[[designs]]\nbaseline = "control-group"\n'
                )
                folder = trial.write(Path(root, str(len(labels))), settings)
                (folder / "events.parquet").unlink()
                labels[folder] = {"fleet": name, "season": season, "window": window}
        audit_each(list(labels), measured_only=True)
        trials = pl.DataFrame(
            label | query(folder, RESULT).row(0, named=True) for folder, label in labels.items()
        )
    size = pl.col("bias_pct").abs()
    show(trials)
    show(
        trials.select(
            pl.len(),
            mean_size=size.mean(),
            largest=size.max(),
            valid=pl.sum("is_valid"),
            largest_valid=size.filter("is_valid").max(),
        )
    )


if __name__ == "__main__":
    main()
