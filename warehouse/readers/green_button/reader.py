"""A feed's readings of electricity, by usage point."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from warehouse.options import QualityOptions, SourceOptions, Unit, share_standard_time
from warehouse.readers.cells.error_codes import is_error_code
from warehouse.readers.cells.text import Floats, clean_id
from warehouse.readers.cells.words import KILO, is_power
from warehouse.readers.files.archives import Content
from warehouse.readers.findings import Findings
from warehouse.readers.green_button import series
from warehouse.readers.green_button.feed import QUALITY_MARKS, Resource, read_feed, seconds_of
from warehouse.readers.green_button.links import Links
from warehouse.readers.green_button.series import FLOWS, TOTAL_FLOWS, MeterSeries
from warehouse.readers.refusal import OtherContent, Refusal, listed, setting
from warehouse.readers.rows import Batch, Conventions, Mark, Rows, Stream

UNITS: dict[str, Unit] = {"72": "Wh", "38": "W"}
ELECTRICITY = ("", "0", "1", "2")
# By standard offset in hours, with and without North American daylight saving.
ZONES = {
    (-3.5, True): "America/St_Johns",
    (-4, True): "America/Halifax",
    (-5, True): "America/New_York",
    (-6, True): "America/Chicago",
    (-7, True): "America/Denver",
    (-8, True): "America/Los_Angeles",
    (-9, True): "America/Anchorage",
    (-7, False): "America/Phoenix",
    (-10, False): "Pacific/Honolulu",
}
NO_SAVING = "FFFFFFFF"


def _identity(point: Resource | None) -> str:
    """The point's own id, after that of the customer or subscription if it needs one."""
    if point is None:
        return ""
    if not point.address:
        return clean_id(point.entry_id.rpartition(":")[2])
    *above, own = point.address.split("/")
    owner = re.search(r"(?i)(?:^|/)(\w*customer|user|subscription)/([^/]+)", "/".join(above))
    # A subscription is renewed, so it tells apart only points that are merely counted.
    is_needed = owner and (owner[1].lower() != "subscription" or len(own.lstrip("0")) < 3)
    return clean_id(f"{owner[2]}/{own}" if owner and is_needed else own)


def _zone(parameters: Resource | None) -> str | None:
    fields = parameters.fields if parameters else {}
    try:
        saves = int(fields.get("dstOffset") or 0) and fields.get("dstStartRule") != NO_SAVING
        return ZONES.get((int(fields["tzOffset"]) / 3600, bool(saves)))
    except (KeyError, ValueError):
        return None


def _is_electric(point: Resource | None, fields: dict[str, str]) -> bool:
    return (
        (point.fields.get("kind", "") if point else "") in ("", "0")
        and fields.get("commodity", "") in ELECTRICITY
        and (fields.get("uom") or "72") in UNITS
        and fields.get("flowDirection", "") in (*FLOWS, *TOTAL_FLOWS)
    )


def _timed(block: Resource, usual: int) -> Floats:
    """A block's readings, (readings, 4). One with no timePeriod follows the one before it."""
    readings = np.array(block.readings).reshape(-1, 4)
    start = readings[:, 0]
    length = readings[:, 1]
    length[length == 0] = usual
    if np.isnan(start).any():
        try:
            moment = seconds_of(block.fields["start"]) if np.isnan(start[0]) else start[0]
            if not length.all():
                length[length == 0] = float(block.fields["duration"]) // len(start)
        except (KeyError, ValueError):
            raise Refusal(
                "Some readings have no timePeriod, and their IntervalBlock has no interval to "
                "count from. Download it again."
            ) from None
        for number in range(len(start)):
            start[number] = moment if np.isnan(start[number]) else start[number]
            moment = start[number] + length[number]
    return readings


class GreenButton:
    """The `MeterReader` for a Green Button XML feed."""

    sheet = ""

    def __init__(self, content: Content, options: SourceOptions, quality: QualityOptions) -> None:
        self._content = content
        self._options = options
        self._error_codes = quality.error_codes
        self.findings = Findings(understanding={"format": "Green Button XML"})
        self.conventions = Conventions(
            options.timezone, side="start", cumulative=options.cumulative
        )

    def _series(self, name: str, fields: dict[str, str], blocks: list[Resource]) -> MeterSeries:
        unit = self._options.unit or UNITS.get(fields.get("uom", ""))
        if unit is None:
            choices = setting('unit = "Wh"', '"kWh"')
            raise Refusal(f"It has no ReadingType that gives its readings' unit. {choices}")
        try:
            power = 0 if self._options.unit else int(fields.get("powerOfTenMultiplier") or 0)
            usual = int(fields.get("intervalLength") or 0)
            if abs(power) > 12 or not 0 <= usual < 2**30:
                raise ValueError
        except ValueError:
            problem = "Its powerOfTenMultiplier or intervalLength is not valid."
            raise Refusal(f"{problem} {setting('unit')}") from None
        start, length, raw, marks = np.concatenate([_timed(block, usual) for block in blocks]).T
        kilo = KILO[unit] * 10.0**power
        is_error = is_error_code(raw, kilo, self._error_codes)
        default = QUALITY_MARKS.get(fields.get("defaultQuality", ""), 0)
        marks = np.where(marks < 0, default, marks).astype(int)
        marks |= is_error * Mark.ERROR | Mark.UTC | is_power(unit) * Mark.POWER
        scale = f" × 10^{power}" if power else ""
        self.findings.understanding.setdefault("values", f"IntervalReading, in {unit}{scale}")
        self.findings.convert_to_kwh(f"{unit}{scale}")
        stream = FLOWS.get(fields.get("flowDirection", ""), Stream.IMPORT)
        values = np.where(is_error, 0, raw) * kilo * (self._options.multiplier or 1)
        rows = Rows.of(np.rint(start), values, length, stream, marks)
        return MeterSeries(name, fields, rows, stream, series.register_of(fields))

    def _by_point(self) -> tuple[dict[str, list[MeterSeries]], dict[str, str | None]]:
        """Each point's series and zone, by its identity; `#2` for the second of those with none."""
        feed = read_feed(self._content, self.findings)
        links = Links(feed, self.findings)
        keys = {p: _identity(p) or f"#{n}" for n, p in enumerate(feed["UsagePoint"], 1)}
        groups: dict[tuple[str, str, tuple[tuple[str, str], ...]], list[Resource]] = {}
        zones = {}
        for block in filter(lambda each: each.readings, feed["IntervalBlock"]):
            point = links.usage_point(block)
            reading_type = links.reading_type(block)
            fields = reading_type.fields if reading_type else {}
            if not _is_electric(point, fields):
                self.findings.add("other_quantity", len(block.readings) // 4)
                continue
            reading = links.meter_reading(block)
            key = keys[point] if point else "#1"
            name = reading.address.rpartition("/")[2] if reading else ""
            groups.setdefault((key, name, tuple(fields.items())), []).append(block)
            zones[key] = _zone(links.local_time(point))
        names = sorted({name for _, name, _ in groups})
        wanted = self._options.value_columns
        is_choice = wanted and not set(wanted).isdisjoint(names)
        if wanted and not is_choice and len(groups) > len(zones):
            self.findings.assume(f"value_columns names none of its MeterReadings, {listed(names)}.")
        found = defaultdict(list)
        for (key, name, items), blocks in sorted(groups.items()):
            if not is_choice or name in (wanted or ()):
                found[key].append(self._series(name, dict(items), blocks))
        return found, zones

    def _zone_of(self, own: str | None, has_several: bool) -> str | None:
        """A usage point's zone: the user's, unless the feed has several zones of its own."""
        given = self._options.timezone
        if not (own and given) or share_standard_time(own, given):
            return given or own
        if not has_several:
            self.findings.assume(
                f"The feed's own zone is {own}, but {given} was used; see timezone."
            )
        return own if has_several else given

    def batches(self) -> Iterator[Batch]:
        by_point, zones = self._by_point()
        if not by_point:
            raise OtherContent("It is XML with no Green Button interval readings of electricity.")
        tails = Counter(key.rpartition("/")[2] for key in by_point)
        has_several_zones = len(set(zones.values()) - {None}) > 1
        conventions = self.conventions
        for key, found in by_point.items():
            tail = key.rpartition("/")[2]
            label = (tail if tails[tail] == 1 else key.replace("/", "-")).lstrip("#")
            name = f"\0{label}" if len(by_point) > 1 else ""
            if not key.startswith("#"):
                conventions.metering_points[name] = key
            elif name:
                self.findings.assume("Its usage points have no ids, so were numbered in order.")
            conventions.zones[name] = self._zone_of(zones[key], has_several_zones)
            for each in series.chosen(found, self.findings):
                conventions.may_be_register |= each.is_running_total
                size = len(each.rows.time)
                rows = each.rows._replace(
                    stream=np.full(size, each.stream, np.uint8),
                    register=np.full(size, conventions.register(each.register), np.uint16),
                )
                yield Batch([name], np.zeros(size, np.int64), rows)
        conventions.timezone = conventions.timezone or next(iter(conventions.zones.values()))
