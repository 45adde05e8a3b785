"""What one more day costs a synthetic fleet with a year of hourly readings, in CPU seconds.

A `--measured-only` night is compared with a night of release 0.2.0. Ingesting a day is compared
after a tenth of a year and after a whole year. The kernels are compiled beforehand.
"""

import argparse
import os
import resource
import shutil
import subprocess
import tempfile
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from benchmarks.pipeline import DRAUDIT, ROOT, released
from pipelines.demo.synthetic import TIMEZONE, SyntheticFleet

RELEASE = "28f4296"
NIGHT = date(2025, 8, 28)
FLEET = SyntheticFleet(NIGHT - timedelta(370), NIGHT)
DAYS_PER_FILE = 37
# An event a week through the summer, and the last on the day that the night brings.
EVENTS = [NIGHT - timedelta(weeks=weeks) for weeks in range(11, -1, -1)]
SETTINGS = f"""timezone = "{TIMEZONE}"
designs = [{{ baseline = "High4of5" }}, {{ baseline = "High10of10" }}, {{ baseline = "caiso" }}]
"""
PARTS = ("release", "night", "ingest")


def write_inputs(folder: Path, homes: int) -> None:
    """Write ten files of history, the night's file, the weather, and the log before and after."""
    (folder / "history").mkdir(parents=True)
    (folder / "draudit.toml").write_text(SETTINGS)
    day = (pl.col("start").dt.date() - FLEET.first).dt.total_days()
    rows = pl.concat(map(FLEET.readings, range(homes))).with_columns(file=day // DAYS_PER_FILE)
    *history, night = rows.partition_by("file", include_key=False)
    for number, own in enumerate(history):
        own.write_parquet(folder / "history" / f"{number}.parquet")
    night.write_parquet(folder / "night.parquet")
    FLEET.weather().write_parquet(folder / "weather.parquet")
    for name, days in (("before", EVENTS[:-1]), ("after", EVENTS)):
        lines = ["date,start,end", *(f"{day},17:00,20:00" for day in days)]
        (folder / f"events-{name}.csv").write_text("\n".join(lines))


def cpu_seconds(code: Path, folder: Path, *arguments: str) -> float:
    """Run the draudit in the folder `code`, and return the CPU time of all its processes."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    environment = os.environ | {"PYTHONPATH": str(code)}
    done = subprocess.run(
        [DRAUDIT, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    if done.returncode:
        raise subprocess.SubprocessError(done.stderr)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def night(label: str, code: Path, folder: Path, *options: str) -> float:
    """Run the year and then the night, and return the night's CPU seconds."""
    shutil.rmtree(folder / label, ignore_errors=True)
    run = ("run", "--direct", "-w", label, *options)
    inputs = (*run, "history", "--weather", "weather.parquet", "--events")
    first = cpu_seconds(code, folder, *inputs, "events-before.csv")
    seconds = cpu_seconds(code, folder, *inputs, "events-after.csv", "night.parquet")
    print(f"| {' '.join([label, *options])}: the year; the night | {first:.1f}; {seconds:.1f} |")
    return seconds


def ingest_after(files: list[str], folder: Path) -> float:
    """The CPU seconds of ingesting the night beside these files, which were ingested before."""
    shutil.rmtree(folder / "ingested", ignore_errors=True)
    ingest = ("ingest", "-w", "ingested", *files)
    cpu_seconds(ROOT, folder, *ingest)
    seconds = cpu_seconds(ROOT, folder, *ingest, "night.parquet")
    print(f"| Ingesting a day after {len(files) * DAYS_PER_FILE} days | {seconds:.1f} |")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, default=10_000)
    parser.add_argument("--only", nargs="*", choices=PARTS, default=PARTS)
    parser.add_argument("--release", type=Path, help="A folder for the release's code.")
    parser.add_argument("--keep", type=Path, help="Leave the files in this folder, for next time.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = options.keep or Path(temporary)
        folder = scratch / f"{options.homes}-homes"
        small = scratch / "warm-up"
        for place, homes in ((folder, options.homes), (small, 3)):
            if not place.exists():
                write_inputs(place, homes)
        print(f"| {options.homes:,} synthetic homes | CPU seconds |\n|---|--:|")
        nights = []
        if "release" in options.only:
            code = released(options.release or scratch / RELEASE, RELEASE)
            night("compiling", code, small)
            nights.append(night("0.2.0", code, folder))
        if "night" in options.only:
            night("compiling", ROOT, small, "--measured-only")
            nights.append(night("now", ROOT, folder, "--measured-only"))
        if len(nights) == 2:
            print(f"| A night, now over 0.2.0 | {nights[1] / nights[0]:.2f} |")
        if "ingest" in options.only:
            files = [f"history/{number}.parquet" for number in range(10)]
            short = ingest_after(files[-1:], folder)
            print(f"| Ten times the history | {ingest_after(files, folder) / short:.2f} times |")


if __name__ == "__main__":
    main()
