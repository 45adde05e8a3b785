"""Whole runs of the `draudit` command, beside release 0.1.0: UMass, and synthetic fleets.

Times are wall clock, with the kernels compiled. Memory is the peak of all its processes together.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from datetime import date
from pathlib import Path

import polars as pl
import psutil

from benchmarks.browser import CHROMIUM, open_browser
from benchmarks.real_fleets import with_shared_folder
from pipelines.demo.synthetic import TIMEZONE, SyntheticFleet
from warehouse.workspace import Workspace

ROOT, RELEASE = Path(__file__).parents[1], "197dee3"
DRAUDIT = Path(sys.executable).with_name("draudit")
FLEET = SyntheticFleet(date(2025, 4, 1), date(2025, 8, 28))
HOUSEHOLDS_PER_FILE = 100
MARGINS = {
    "natural_bias_pct": "natural_bias_margin_pct",
    "manipulation_pct": "manipulation_margin_pct",
    "rebates": "rebates_margin",
}
# UMass's own season starts on its second day of readings, where 0.1.0 let events into baselines.
LATER_SEASON = """program = { season = [2015-01-20, 2015-05-29] }
designs = [{ baseline = "High4of5" }, { baseline = "High10of10" }]
"""


def megabytes(workspace: Path, *names: str) -> float:
    paths = (path for name in names for path in (workspace / name, *(workspace / name).rglob("*")))
    return sum(path.stat().st_size for path in paths if path.is_file()) / 1e6


def measure(label: str, code: Path, workspace: Path, *arguments: object) -> None:
    """Run the draudit in the folder `code`."""
    command = [DRAUDIT, *map(str, arguments), "-w", str(workspace)]
    began, peak = time.perf_counter(), 0
    psutil.cpu_percent()
    with tempfile.TemporaryFile("w+") as log:
        environment = os.environ | {"PYTHONPATH": str(code)}
        process = psutil.Popen(command, stdout=log, stderr=log, env=environment)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.2)
        log.seek(0)
        if process.returncode:
            raise subprocess.SubprocessError(log.read())
    figures = f"{time.perf_counter() - began:.1f} | {psutil.cpu_percent():.0f}% | {peak / 1e9:.2f}"
    results = megabytes(workspace, "results", "catalog", "cache.sqlite")
    print(
        f"| {label} | {figures} | {megabytes(workspace, 'store'):,.0f} | {results:,.0f} |",
        flush=True,
    )


def released(folder: Path, commit: str = RELEASE) -> Path:
    if not folder.exists():
        folder.mkdir()
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def show_moves(label: str, old: Path, new: Path) -> None:
    """Each fleet figure's largest move from the release's, over the designs, in its margins."""
    before, after = (Workspace(path).table("design_audit") for path in (old, new))
    both = after.join(before, "design").filter(~pl.col("design").str.starts_with("High5of10"))
    moves = (
        f"{name} {((both[name] - both[f'{name}_right']).abs() / both[margin]).to_numpy().max():.2f}"
        for name, margin in MARGINS.items()
    )
    print(f"| {label}: largest move, in margins | {', '.join(moves)} |", flush=True)


def show_opening(label: str, workspace: Path) -> None:
    """From the request until the page has loaded, run its scripts and been painted."""
    if not CHROMIUM:
        print(f"| {label}: opening the fleet's page | needs chromium |")
        return
    with open_browser() as browser:
        page, began = browser.new_page(), time.perf_counter()
        page.goto((workspace.resolve() / "reports" / "index.html").as_uri())
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        print(f"| {label}: opening the fleet's page | {time.perf_counter() - began:.1f} |")


def umass(data: Path, scratch: Path, release: Path) -> None:
    run = ("run", data / "2015", "--weather", data / "weather")
    measure("UMass, no configuration, 0.1.0", release, scratch / "released", *run, "--direct")
    measure("UMass, no configuration", ROOT, scratch / "direct", *run, "--direct")
    measure("Again, unchanged", ROOT, scratch / "direct", *run, "--direct")
    measure("Again, through Prefect, making its database", ROOT, scratch / "direct", *run)
    measure("Again, through Prefect", ROOT, scratch / "direct", *run)
    program = ("--program", "peak-time-rebate")
    measure("UMass, `peak-time-rebate`", ROOT, scratch / "real", *run, *program, "--direct")
    show_moves("UMass", scratch / "released", scratch / "direct")
    (config := scratch / "later.toml").write_text(LATER_SEASON)
    for version, code, name in ((", 0.1.0", release, "released"), ("", ROOT, "direct")):
        measure(
            f"UMass, later season{version}", code, scratch / name, *run, "-c", config, "--direct"
        )
    show_moves("UMass, later season", scratch / "released", scratch / "direct")


def write_meters(folder: Path, size: int) -> Path:
    folder.mkdir()
    for first in range(0, size, HOUSEHOLDS_PER_FILE):
        numbers = range(first, min(first + HOUSEHOLDS_PER_FILE, size))
        pl.concat(map(FLEET.readings, numbers)).write_parquet(folder / f"{first}.parquet")
    return folder


def synthetic(size: int, baselines: list[str], scratch: Path, versions: dict[str, Path]) -> None:
    meters = scratch / f"meters-{size}"
    meters = meters if meters.exists() else write_meters(meters, size)
    config = scratch / "designs.toml"
    designs = "".join(f'\n[[designs]]\nbaseline = "{name}"' for name in baselines)
    config.write_text(f'timezone = "{TIMEZONE}"{designs}')
    workspaces = []
    for version, code in versions.items():
        label = f"{size:,} synthetic homes, {', '.join(baselines)}{version}"
        workspaces.append(scratch / f"fleet-{size}-{len(baselines)}{version}")
        measure(label, code, workspaces[-1], "run", meters, "-c", config, "--direct")
    if len(workspaces) == 2:
        show_moves(f"{size:,} synthetic homes", *workspaces)
    show_opening(f"{size:,} synthetic homes", workspaces[-1])


def main() -> None:
    parser = with_shared_folder(__doc__)
    parser.add_argument("--no-umass", action="store_true")
    parser.add_argument("--one-design", type=int, nargs="*", default=[10_000], metavar="HOMES")
    parser.add_argument(
        "--three-designs", type=int, nargs="*", default=[10_000, 100_000], metavar="HOMES"
    )
    parser.add_argument("--release", type=Path, help="A folder for the release's code.")
    parser.add_argument("--keep", type=Path, help="Leave the workspaces in this folder.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = options.keep or Path(temporary)
        release = released(options.release or scratch / RELEASE)
        print("| Run | Seconds | Cores busy | Peak GB | Readings, MB | Results and cache, MB |")
        print("|---|--:|--:|--:|--:|--:|")
        if not options.no_umass or options.one_design:
            for number, code in enumerate((release, ROOT)):
                measure("Compiling", code, Path(temporary, f"demo-{number}"), "demo", "--direct")
        if not options.no_umass:
            umass(options.shared / "data" / "umass", scratch, release)
        for size in options.one_design:
            synthetic(size, ["High4of5"], scratch, {", 0.1.0": release, "": ROOT})
        for size in options.three_designs:
            synthetic(size, ["High4of5", "High10of10", "caiso"], scratch, {"": ROOT})


if __name__ == "__main__":
    main()
