"""Ingest's time and memory: UMass against bare polars, and synthetic fleets of growing size.

Each case runs in its own process. Times leave out imports; memory is the process's peak.
"""

import argparse
import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl

from warehouse.ingest import ingest_meters
from warehouse.options import IngestOptions
from warehouse.store import Store

HOURS = 8760
STAMPS = pl.datetime_range(
    datetime(2023, 1, 1), datetime(2023, 12, 31, 23), "1h", time_zone="America/Chicago", eager=True
).dt.strftime("%Y-%m-%d %H:%M:%S")


def write_fleet(folder: Path, households: int, files: int, is_by_time: bool = False) -> float:
    """A synthetic year of hourly readings in long files. Returns its kWh."""
    folder.mkdir()
    random, total = np.random.default_rng(0), 0.0
    for number, own in enumerate(np.array_split(np.arange(households), files)):
        names, size = pl.Series([f"H{n:05}" for n in own]), len(own) * HOURS
        with (folder / f"part{number}.csv").open("wb") as file:
            for first in range(0, size, 1_000_000):
                row = np.arange(first, min(first + 1_000_000, size))
                home, hour = np.divmod(row, len(own))[::-1] if is_by_time else np.divmod(row, HOURS)
                kwh = random.integers(50, 3000, len(row)) / 1000
                rows = {"meter_id": names.gather(home), "start": STAMPS.gather(hour), "kwh": kwh}
                pl.DataFrame(rows).write_csv(file, include_header=not first)
                total += float(kwh.sum())
    return total


def run_case(how: str, source: Path, target: Path) -> None:
    began, cpu, kwh = time.perf_counter(), time.process_time(), 0.0
    if how == "polars":
        # Its fastest form: left to work out the stamps' format, polars is several times slower.
        columns = pl.Schema({"time": pl.String(), "kw": pl.Float64()})
        stamps = pl.col("time").str.to_datetime("%Y-%m-%d %H:%M:%S", cache=False)
        rows = pl.concat(
            pl.read_csv(file, has_header=False, schema=columns).with_columns(
                stamps, id=pl.lit(file.name)
            )
            for file in sorted(source.iterdir())
        )
        rows.write_parquet(target / "bare.parquet")
        count = rows.height
    else:
        store = Store(target)
        reports = ingest_meters(store, [source], IngestOptions(timezone=how or None))
        if refused := [report for report in reports if report.status == "refused"]:
            raise SystemExit(f"{refused[0].path}: {refused[0].message}")
        count, kwh = store.households().select("readings", "kwh").sum().row(0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(json.dumps([count, kwh, time.perf_counter() - began, time.process_time() - cpu, peak]))


def measure(
    label: str, how: str, source: Path, target: Path, repeats: int = 1, is_fresh: bool = True
) -> tuple[float, float]:
    """Prints a row for the fastest run, and returns its seconds and kWh."""
    runs = []
    for _ in range(repeats):
        if is_fresh:
            shutil.rmtree(target, ignore_errors=True)
            target.mkdir()
        command = [
            sys.executable,
            "-m",
            "benchmarks.ingest",
            "--case",
            how,
            str(source),
            str(target),
        ]
        runs.append(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))
    count, kwh, seconds, cpu, peak = min(runs, key=lambda run: run[2])
    print(f"| {label} | {count:,} | {seconds:.2f} | {cpu:.2f} | {peak / 1e9:.2f} |", flush=True)
    return seconds, kwh


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared"
    )
    parser.add_argument("--only", choices=["umass", "one-file", "fleet"])
    parser.add_argument("--case", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.case:
        run_case(arguments.case[0], *map(Path, arguments.case[1:]))
        return
    fleets = {
        "one-file": [(1713, 1, False), (3425, 1, False), (6850, 1, False), (6850, 1, True)],
        "fleet": [(10_000, files, False) for files in (1, 100, 10_000)],
    }
    print("| Case | Readings | Seconds | CPU seconds | Peak GB |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        source, store, ratio = Path(scratch, "source"), Path(scratch, "store"), None
        if arguments.only in (None, "umass"):
            umass = arguments.shared / "data/umass/2015"
            bare, _ = measure("UMass 2015, bare polars", "polars", umass, store, 3)
            ratio = measure("UMass 2015, ingest", "", umass, store, 3)[0] / bare
            measure("UMass 2015, again unchanged", "", umass, store, 3, is_fresh=False)
        for group, cases in fleets.items():
            for households, files, is_by_time in cases if arguments.only in (None, group) else ():
                written = write_fleet(source, households, files, is_by_time)
                label = f"Synthetic, {households:,} homes in {files:,} file{'s' * (files > 1)}"
                label += ", sorted by time" * is_by_time
                _, stored = measure(label, "America/Chicago", source, store)
                if abs(stored / written - 1) > 1e-9:
                    raise SystemExit(f"{written} kWh were written, but {stored} stored")
                shutil.rmtree(source)
    if ratio:
        print(f"\nIngest of UMass 2015 takes {ratio:.2f} times as long as bare polars.")


if __name__ == "__main__":
    main()
