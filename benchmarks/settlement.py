"""What each floor pays on UMass peak days, what the simulation leaves out, and the speed."""

import tempfile
import time
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

import draudit
from benchmarks.real_fleets import with_shared_folder
from drcore.baselines.presets import PRESETS
from pipelines.config.settings import Config
from pipelines.demo.synthetic import TIMEZONE, SyntheticFleet
from pipelines.execution.executors import Local
from pipelines.execution.shards import Shard, cut_into_shards
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.stages.plan import make_plan
from pipelines.stages.settle import ShardSettler
from warehouse.ingest import ingest_events, ingest_meters
from warehouse.manifest import PublishedRun
from warehouse.options import IngestOptions
from warehouse.results import RunTables, TableRows
from warehouse.store import Store
from warehouse.workspace import Workspace

HOMES, EVENTS = 1000, 20
RULES = ("High4of5", "High10of10", "local-regression")
FLOORS = {
    "none": 'floor = "none"',
    "portfolio": 'floor = "portfolio"',
    "window": "",
    **{f"{n} minutes": f'floor = "interval"\ninterval_minutes = {n}' for n in (60, 30, 15)},
}
# One calendar, which is the back-test's peak days.
SETTINGS = """
[customer]
elasticity = -0.065
[events]
model = "peak"
dispatch_noise = 0
calendars = 1
[solver]
precision = "fast"
[reports]
max_pages = 0
"""
# At a price of 1, as a percentage of event load. The traces hold the one calendar's events.
SIMULATED = """
WITH pooled AS (
    SELECT design, sum(greatest(cut, 0)) AS paid FROM (
        SELECT design, sum(honest_baseline_kwh - honest_kwh) AS cut FROM household_traces
        GROUP BY design, date
    ) GROUP BY design
)
SELECT design, 100 * passive_rebates / event_load_kwh AS "passive, simulated",
    paid_pct AS "passive, back-test", 100 * honest_rebates / event_load_kwh AS "honest, simulated",
    if(floor = 'portfolio', 100 * paid / event_load_kwh, NULL) AS "honest, floored"
FROM design_audit JOIN baseline_accuracy USING (design) JOIN pooled USING (design)
JOIN designs USING (design) WHERE day_set = 'peak' AND is_fleet ORDER BY position
"""


def _show(title: str, rows: pl.DataFrame) -> None:
    with pl.Config(
        tbl_formatting="MARKDOWN",
        tbl_hide_column_data_types=True,
        tbl_hide_dataframe_shape=True,
        tbl_rows=-1,
        tbl_cols=-1,
        tbl_width_chars=200,
        fmt_str_lengths=50,
        float_precision=2,
    ):
        print(f"\n{title}\n\n{rows}")


def _configured(folder: Path, program: str, designs: dict[str, str]) -> Path:
    entries = (f'[[designs]]\nname = "{k}"\nrebate_price = 1\n{v}\n' for k, v in designs.items())
    folder.mkdir()
    (folder / "draudit.toml").write_text(f"[program]\n{program}\n{SETTINGS}{''.join(entries)}")
    return folder


def floors(data: Path, scratch: Path) -> None:
    designs = {f"{r}/{f}": f'baseline = "{r}"\n{keys}' for r in RULES for f, keys in FLOORS.items()}
    folder = _configured(scratch / "floors", "window_hours = 3", designs)
    results = draudit.audit(data / "2015", weather=data / "weather", workspace=folder)
    _show("UMass 2015", results.sql("SELECT event_window, season_start, season_end FROM runs"))
    rows = results.sql(
        "SELECT *, split_part(design, '/', 2) AS floor_name FROM baseline_accuracy "
        "JOIN designs USING (design) ORDER BY day_set DESC, position, group_size"
    )
    index = ["day_set", "baseline"]
    by_floor = rows.filter("is_fleet").pivot("floor_name", index=index, values="paid_pct")
    _show("Windfall by floor, % of use", by_floor)
    by_size = rows.filter(floor="window").pivot("group_size", index=index, values="windfall_pct")
    _show("Windfall by size of portfolio, % of use", by_size)
    _show("The simulation's pay, % of event load", results.sql(SIMULATED))


def solar(data: Path, scratch: Path) -> None:
    """Fontana's homes, each less a made-up 3 kW of solar."""
    store, zone = Store(scratch / "fontana"), "America/Los_Angeles"
    ingest_meters(store, [data], IngestOptions(timezone=zone))
    rows = store.read(store.households()["household_id"].to_list())
    local = rows["start_utc"].dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
    clearness = np.random.default_rng(0).uniform(0.4, 1, 367)[local.dt.ordinal_day().to_numpy()]
    sun = 3 * clearness * np.maximum(np.cos((local.dt.hour().to_numpy() - 12.5) * np.pi / 13), 0)
    meters = rows.select("household_id", "start_utc", pl.col("kwh") - sun)
    keys = {"window": "", "hourly": 'floor = "interval"', "export": "counts_export = true"}
    designs = {name: f'baseline = "High4of5"\n{text}' for name, text in keys.items()}
    folder = _configured(scratch / "solar", 'window = "15:00-19:00"', designs)
    results = draudit.audit(meters, workspace=folder, timezone=zone)
    passive = """
        SELECT design, sum(passive_rebates) AS simulated, sum(tested.credited_kwh) AS "back-test"
        FROM household_audit JOIN household_accuracy AS tested USING (household_id, design)
        WHERE day_set = 'peak' GROUP BY design ORDER BY design
    """
    _show("Fontana with synthetic solar: kWh credited with no response", results.sql(passive))


def _settle_shard(plan: Plan, shard: Shard) -> dict[str, bytes]:
    settler, rows = ShardSettler(plan.scope, plan.config.all_designs(), None), TableRows(1)
    for name, meter in shard.meters():
        settler.add(Household(name, meter, plan.scope))
    settler.finish(rows)
    return rows.as_parquet()


def _half_hours(fleet: SyntheticFleet, number: int) -> pl.DataFrame:
    rows = fleet.readings(number)
    share = np.random.default_rng(number).uniform(0.3, 0.7, rows.height)
    halves = (
        rows.with_columns(pl.col("start") + timedelta(minutes=minutes), pl.col("kwh") * part)
        for minutes, part in ((0, share), (30, 1 - share))
    )
    return pl.concat(halves).with_columns(pl.col("kwh").round(3)).sort("start")


def speed(scratch: Path) -> None:
    """The settle stage alone, from stored readings to the published catalog."""
    fleet = SyntheticFleet(date(2025, 4, 1), date(2025, 8, 31))
    pl.concat(_half_hours(fleet, n) for n in range(HOMES)).write_parquet(scratch / "meters.parquet")
    days = np.busday_offset("2025-06-03", 3 * np.arange(EVENTS))
    (scratch / "log.csv").write_text(
        "date,start,end\n" + "".join(f"{d},16:00,19:00\n" for d in days)
    )
    designs = [{"baseline": name, "interval_minutes": 30} for name in PRESETS]
    program = {"window": "16:00-19:00", "season": ["2025-06-01", "2025-08-31"]}
    config = Config.model_validate({"timezone": TIMEZONE, "program": program, "designs": designs})
    workspace, executor = Workspace(scratch / "speed"), Local()
    with workspace.writing():
        ingest_meters(workspace.store(), [scratch / "meters.parquet"], config.ingest_options())
        ingest_events(workspace.store(), [scratch / "log.csv"], config.ingest_options())
        shards = cut_into_shards(workspace.store())
        work = partial(_settle_shard, make_plan(workspace.store(), config, shards, executor))
        work(shards[0])  # Compiles the kernels.
        tables, marks = RunTables(workspace.path, 1), [(time.perf_counter(), time.process_time())]
        for parts in executor.map("settle", work, shards):
            tables.add_parts(parts)
        marks.append((time.perf_counter(), time.process_time()))
        workspace.publish_run(PublishedRun(1, tables.files))
        marks.append((time.perf_counter(), time.process_time()))
    print(f"\n{HOMES:,} synthetic homes, {EVENTS} events, {len(designs)} presets by half-hour\n")
    print("| Step | Seconds | CPU seconds |\n|---|--:|--:|")
    for step, (wall, cpu) in zip(("Settle", "Publish"), np.diff(marks, axis=0), strict=True):
        print(f"| {step} | {wall:.1f} | {cpu:.1f} |")
    print({name: tables.scan(name).select(pl.len()).collect().item() for name in tables.files})


def main() -> None:
    parser = with_shared_folder(__doc__)
    parser.add_argument("--only", choices=["floors", "solar", "speed"])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.only in (None, "floors"):
            floors(options.shared / "data/umass", Path(folder))
        if options.only in (None, "solar"):
            solar(options.shared / "data/fontana", Path(folder))
        if options.only in (None, "speed"):
            speed(Path(folder))


if __name__ == "__main__":
    main()
