"""A log shown back as it was understood, with questions on whatever is implausible."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

from warehouse.readers.events.rows import EventRow
from warehouse.readers.findings import LISTING, Findings
from warehouse.readers.refusal import joined

LONGEST_MINUTES = 12 * 60
SHORTEST_MINUTES = 10
SMALL_HOURS = range(60, 6 * 60)
LONGEST_PAUSE_DAYS = 5 * 365
USUAL_PRICES = (0.01, 10)
# A price this many times the log's median, or that much below it, may be in another unit.
ODD_PRICE_RATIO = 20
MOST_NAMED = 3


def _clock(minute: int | None) -> str:
    if minute is None:
        return "?"
    hour = minute // 60 if minute <= 24 * 60 else minute // 60 - 24
    return f"{hour:02}:{minute % 60:02}"


def _hours(event: EventRow) -> str:
    if event.start_minute is None and event.end_minute is None:
        return "no hours"
    return f"{_clock(event.start_minute)}-{_clock(event.end_minute)}"


def _minutes(event: EventRow) -> int | None:
    if event.start_minute is None or event.end_minute is None:
        return None
    return event.end_minute - event.start_minute


def _when(event: EventRow) -> str:
    return f"{event.event_date} {_hours(event)}"


def _with_price(event: EventRow) -> str:
    price = event.rebate_price
    return _when(event) if price is None else f"{_when(event)} at {price:g} a kWh"


def _named(events: list[EventRow]) -> str:
    return joined(list(dict.fromkeys(map(_with_price, events))), MOST_NAMED)


def _listing(rows: list[EventRow]) -> Iterator[str]:
    """A line for each event or period. Rows that differ only in their household share a line."""
    households = defaultdict(list)
    for row in rows:
        households[row._replace(household_id=None)].append(row.household_id)
    for row, names in households.items():
        parts = [f"{row.event_date:%a} {_with_price(row)}"]
        if row.notice_hours is not None:
            parts.append(f"{row.notice_hours:.4g} h of notice")
        if row.excluded_as is not None:
            parts.append(f"excluded as {row.excluded_as!r}" if row.excluded_as else "excluded")
        if None not in names:
            homes = repr(names[0]) if len(names) == 1 else f"{len(names):,} households"
            parts.append(f"declined by {homes}" if row.is_opted_in is False else f"for {homes}")
        yield ", ".join(parts)


def _doubts_on_times(events: list[EventRow]) -> Iterator[str]:
    if long := [e for e in events if (_minutes(e) or 0) > LONGEST_MINUTES]:
        yield f"Over 12 hours long: {_named(long)}. Check the end's date, and any AM or PM."
    if short := [e for e in events if 0 < (_minutes(e) or 0) < SHORTEST_MINUTES]:
        yield f"Under {SHORTEST_MINUTES} minutes long: {_named(short)}. Check the unit of time."
    untimed = [event for event in events if _minutes(event) is None]
    if 0 < len(untimed) < len(events):
        yield f"With no start or no end, and so in the usual window: {_named(untimed)}."
    is_morning_only = all((e.end_minute or e.start_minute or 0) < 13 * 60 for e in events)
    if is_morning_only and (early := [e for e in events if e.start_minute in SMALL_HOURS]):
        yield f"In the small hours: {_named(early)}. If that is the afternoon, write 5 PM or 17:00."
    for before, after in pairwise(events):
        if (after.event_date - before.event_date).days > LONGEST_PAUSE_DAYS:
            yield f"Years pass between {before.event_date} and {after.event_date}. Check the year."


def _doubts_on_prices(events: list[EventRow]) -> Iterator[str]:
    priced = {event: event.rebate_price for event in events if event.rebate_price}
    if not priced:
        return
    if unpriced := [event for event in events if event.rebate_price is None]:
        yield f"With no price, unlike the rest, and so paid by the design's: {_named(unpriced)}."
    usual = median(priced.values())
    low = max(USUAL_PRICES[0], usual / ODD_PRICE_RATIO)
    high = min(USUAL_PRICES[1], usual * ODD_PRICE_RATIO)
    if odd := [event for event, price in priced.items() if not low <= price <= high]:
        yield f"Unusual prices: {_named(odd)}. If they are in another unit, set price_multiplier."


def _doubts_on_repeats(events: list[EventRow]) -> Iterator[str]:
    by_household = sorted(events, key=lambda event: event.household_id or "")
    pairs = [(a, b) for a, b in pairwise(by_household) if a.household_id == b.household_id]
    if any(a[:3] == b[:3] for a, b in pairs):
        yield "An event is listed with differing terms; the last row's are kept."
    if overlapping := [e for a, b in pairs if a[:3] != b[:3] and a.overlaps(b) for e in (a, b)]:
        yield f"Events that overlap count as one: {_named(overlapping)}."


def review(rows: list[EventRow], findings: Findings) -> None:
    """Record a log's dates, hours and prices in `findings`, and question the odd ones."""
    rows = sorted(dict.fromkeys(rows), key=lambda row: (row.event_date, row.start_minute or 0))
    events = [row for row in rows if row.excluded_as is None]
    periods = [row for row in rows if row.excluded_as is not None]
    facts = findings.understanding
    for topic, own in (("events", events), ("excluded", periods)):
        if own:
            facts[topic] = f"{len(own):,}, from {own[0].event_date} to {own[-1].event_date}"
    if hours := Counter(map(_hours, events)):
        facts["hours"] = joined([f"{text} ({count:,})" for text, count in hours.most_common()])
    if prices := sorted({e.rebate_price for e in events if e.rebate_price is not None}):
        ends = dict.fromkeys((prices[0], prices[-1]))
        facts["prices"] = " to ".join(f"{price:g}" for price in ends) + " a kWh"
    if rows:
        facts[LISTING] = "\n".join(_listing(rows))
    called = [event for event in events if event.is_opted_in is not False]
    for doubts in (_doubts_on_times, _doubts_on_prices, _doubts_on_repeats):
        for doubt in doubts(called):
            findings.assume(doubt)
