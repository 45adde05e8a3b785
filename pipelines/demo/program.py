"""The demo: a made-up summer program, written as the files that a utility would have."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats
from pipelines.config.job import Job
from pipelines.config.loading import FILE_NAME
from pipelines.config.programs import REALISTIC
from pipelines.config.settings import SYNTHETIC_PREFIX
from pipelines.days.calendar import holiday_dates
from pipelines.demo.synthetic import TIMEZONE, SyntheticFleet
from pipelines.text.messages import log
from warehouse.errors import InputError
from warehouse.workspace import Workspace

FLEET = SyntheticFleet(date(2025, 3, 1), date(2025, 9, 30))
HOUSEHOLDS = 30
EVENTS = 10
ENROLLED = date(2025, 6, 2)
START, END = 17, 19  # The event window's hours.
# The numbers of the homes in which something is planted.
RAISES_BASELINE = (4, 13, 22)
RAISES_COUNTED_DAYS = (7, 16)
RAISES_ADJUSTMENT = (9, 13, 27)
HAS_SOLAR = 18
HAS_DEAD_METER = 25
HAS_SPIKE = 6
STAMP = "%Y-%m-%dT%H:%M%:z"
HEADING = "# The demo's made-up program."
CONFIGURATION = f"""{HEADING} Edit it, then audit again with: draudit run -w DIR
timezone = "{TIMEZONE}"
is_synthetic = true

[program]
preset = "{{program}}"
window = "{START}:00-{END}:00"
season = [{ENROLLED}, {FLEET.last}]
enrolled_from = {ENROLLED}
"""


def _is_working(day: date) -> bool:
    return day.weekday() < 5 and day not in holiday_dates("NERC", range(day.year, day.year + 1))


def _event_dates() -> list[date]:
    """Hot working days, as a forecast with some error would pick them."""
    heat = FLEET.temperature_c[FLEET.hour == START]
    forecast = heat + np.random.default_rng(FLEET.seed).normal(0, 3, heat.size)
    days = [FLEET.first + timedelta(int(day)) for day in np.argsort(-forecast)]
    return sorted([day for day in days if day > ENROLLED and _is_working(day)][:EVENTS])


def _counted_dates(events: list[date]) -> list[date]:
    """The five working days without an event before each event."""
    days = [FLEET.first + timedelta(day) for day in range((FLEET.last - FLEET.first).days)]
    quiet = [day for day in days if _is_working(day) and day not in events]
    return [day for event in events for day in [each for each in quiet if each < event][-5:]]


def _use(number: int, is_event: Flags, is_counted: Flags) -> Floats:
    """One home's kWh in each hour, with its cuts in events and whatever is planted in it."""
    kwh = FLEET.kwh(number)
    hour = FLEET.hour
    in_window = (hour >= START) & (hour < END)
    days_enrolled = FLEET.day - (ENROLLED - FLEET.first).days
    is_enrolled = days_enrolled >= 0
    kwh[in_window & is_event] *= np.random.default_rng([FLEET.seed, 2, number]).uniform(0.5, 1)
    if number in RAISES_BASELINE:
        kwh[in_window & is_enrolled & ~is_event] *= 1.9
    if number in RAISES_COUNTED_DAYS:
        kwh[in_window & is_counted] *= 1.6
    if number in RAISES_ADJUSTMENT:
        kwh[(hour >= START - 4) & (hour < START - 1) & is_event] *= 2.5
    if number == HAS_SOLAR:
        kwh -= 9 * FLEET.around(13.5, 3.5)
    if number == HAS_DEAD_METER:
        kwh[days_enrolled >= 12] = 0
    if number == HAS_SPIKE:
        kwh[np.flatnonzero(in_window & is_enrolled & ~is_event)[30]] = 412
    return kwh


def _require_no_real_work(workspace: Workspace) -> None:
    config = workspace.path / FILE_NAME
    ids = workspace.store().households()["household_id"]
    is_foreign = config.exists() and not config.read_bytes().startswith(HEADING.encode())
    if is_foreign or not ids.str.starts_with(SYNTHETIC_PREFIX).all():
        raise InputError(
            f"{workspace.path} holds your own data or configuration, and the demo would mix "
            "made-up data into it. Give -w a new folder."
        )


def write_demo(folder: Path, program: str = REALISTIC) -> Job:
    """Write the demo's input files and configuration in `folder`. Returns the job to audit them."""
    workspace = Workspace(folder)
    _require_no_real_work(workspace)
    inputs = folder / "synthetic-inputs"
    dates = _event_dates()
    files = [inputs / f"synthetic-{name}.csv" for name in ("meters", "weather", "events")]
    is_event = FLEET.stamps.dt.date().is_in(dates).to_numpy()
    is_counted = FLEET.stamps.dt.date().is_in(_counted_dates(dates)).to_numpy()
    readings = [FLEET.readings(n, _use(n, is_event, is_counted)) for n in range(1, HOUSEHOLDS + 1)]
    events = pl.DataFrame({"date": dates, "start": f"{START}:00", "end": f"{END}:00"})
    with workspace.writing():
        inputs.mkdir(exist_ok=True)
        for table, file in zip((pl.concat(readings), FLEET.weather(), events), files, strict=True):
            table.write_csv(file, datetime_format=STAMP)
        (folder / FILE_NAME).write_text(CONFIGURATION.format(program=program), encoding="utf-8")
    log.info(
        f"Wrote {HOUSEHOLDS} synthetic households to {inputs}. Planted for the screen to find: "
        f"numbers {', '.join(map(str, RAISES_BASELINE))} raise their use on every day, "
        f"{', '.join(map(str, RAISES_COUNTED_DAYS))} on the days that count, and "
        f"{', '.join(map(str, RAISES_ADJUSTMENT))} in the adjustment hours."
    )
    meters, weather, event_log = ((str(file),) for file in files)
    return Job(folder, meters, weather, event_log, folder / FILE_NAME)
