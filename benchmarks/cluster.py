"""Who uses the CPU in a run on a loopback Dask cluster of two workers, and the sum for a million.

The fleet is synthetic, with 150 days of hours, under three designs. A small run first warms the
workers, and gives the costs that do not grow with the fleet.
"""

import argparse
import os
import resource
import subprocess
import tempfile
from collections.abc import Mapping
from datetime import date
from pathlib import Path

import polars as pl
import psutil

from benchmarks.failures import table_digests
from benchmarks.local_cluster import LocalCluster
from benchmarks.pipeline import DRAUDIT, HOUSEHOLDS_PER_FILE
from pipelines.demo.synthetic import TIMEZONE, SyntheticFleet
from pipelines.flows.environment import use_private_defaults
from warehouse.workspace import Workspace

SMALL, MILLION = 24, 1_000_000
MOST_SHARE = 0.1
DESIGNS = ("High4of5", "High3of5", "caiso-residential")
SETTINGS = f'timezone = "{TIMEZONE}"\nreports = {{ max_pages = {SMALL} }}\n' + "".join(
    f'[[designs]]\nbaseline = "{name}"\n' for name in DESIGNS
)


def write_fleet(folder: Path, homes: int) -> Path:
    fleet = SyntheticFleet(date(2025, 4, 1), date(2025, 8, 28))
    (folder / "meters").mkdir(parents=True)
    (folder / "draudit.toml").write_text(SETTINGS)
    for first in range(0, homes, HOUSEHOLDS_PER_FILE):
        numbers = range(first, min(first + HOUSEHOLDS_PER_FILE, homes))
        pl.concat(map(fleet.readings, numbers)).write_parquet(folder / f"meters/{first}.parquet")
    return folder


def cpu_seconds(
    folder: Path, workspace: str, others: Mapping[str, list[int]], *options: str
) -> dict[str, float]:
    """Of one run's own processes, and of these `others` meanwhile."""

    def used() -> dict[str, float]:
        seconds = {"Coordinator": sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])}
        for name, pids in others.items():
            seconds[name] = sum(sum(psutil.Process(pid).cpu_times()[:2]) for pid in pids)
        return seconds

    before, command = used(), [DRAUDIT, "run", "meters", "-c", "draudit.toml", "-w", workspace]
    done = subprocess.run([*command, *options], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise subprocess.SubprocessError(done.stderr)
    return {name: seconds - before[name] for name, seconds in used().items()}


def show(small: dict[str, float], large: dict[str, float], homes: int) -> None:
    """The workers' small run includes their warming up, so all their time counts as growing."""
    fixed = small | {"Workers": 0.0}
    per_home = {name: max(large[name] - fixed[name], 0) / (homes - SMALL) for name in large}
    million = {name: fixed[name] + MILLION * per_home[name] for name in large}
    print(f"| | CPU s, {homes:,} homes | Share | Fixed s | ms a home | CPU hours, a million |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, seconds in large.items():
        print(
            f"| {name} | {seconds:.1f} | {seconds / sum(large.values()):.1%} | {fixed[name]:.1f} "
            f"| {1000 * per_home[name]:.2f} | {million[name] / 3600:.2f} |"
        )
    for cores in (16, 64):
        minutes = (million["Workers"] / cores + million["Coordinator"]) / 60
        print(f"A million homes on {cores} cores, if no work overlaps: {minutes:.0f} minutes.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, default=10_000)
    parser.add_argument("--no-local", action="store_true", help="Skip comparing the tables.")
    options = parser.parse_args()
    use_private_defaults()
    from pipelines.flows.server import Server

    with tempfile.TemporaryDirectory() as temporary, LocalCluster(Path(temporary)) as cluster:
        workers = cluster.add_worker(), cluster.add_worker()
        server = Server(cluster.folder / "prefect", is_for_schedule=False)
        try:
            small = write_fleet(cluster.folder / "small", SMALL)
            large = write_fleet(cluster.folder / "large", options.homes)
            cluster.wait_for(*workers)
            assert server.answers(), server.log.read_text()
            os.environ.update(PREFECT_API_URL=server.url, PREFECT_API_AUTH_STRING=server.login)
            ours = {process.pid for process in cluster.processes}
            others = {
                "Prefect's server": list({p.pid for p in psutil.Process().children()} - ours),
                "Dask's scheduler": [cluster.scheduler.pid],
                "Workers": [worker.pid for worker in workers],
            }
            runs = [
                cpu_seconds(f, "dask", others, "--dask", cluster.address) for f in (small, large)
            ]
        finally:
            server.stop()
        show(*runs, options.homes)
        if not options.no_local:
            seconds = cpu_seconds(large, "local", {}, "--direct")["Coordinator"]
            ours, local = (table_digests(Workspace(large / w).connect()) for w in ("dask", "local"))
            if differing := [name for name in local if ours[name] != local[name]]:
                raise SystemExit(f"These tables differ from a local run's: {differing}")
            print(f"All {len(local)} tables equal those of a local run ({seconds:.0f} CPU s).")
        if runs[1]["Coordinator"] >= MOST_SHARE * sum(runs[1].values()):
            raise SystemExit(f"The coordinator used {MOST_SHARE:.0%} of the CPU time or more.")


if __name__ == "__main__":
    main()
