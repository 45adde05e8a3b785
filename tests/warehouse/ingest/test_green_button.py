"""Green Button feeds, written from the schema."""

from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

MIDNIGHT = 1705276800


def tags(**fields):
    return "".join(f"<e:{name}>{value}</e:{name}>" for name, value in fields.items())


def entry(address, kind, content="", related=()):
    links = "".join(f'<link rel="related" href="{each}"/>' for each in related)
    return (
        f'<entry><link rel="self" href="https://x.example/espi/1_1/resource/{address}"/>{links}'
        f"<content><e:{kind}>{content}</e:{kind}></content></entry>"
    )


def point(name, zone=None):
    own = entry(f"RetailCustomer/{name}", "UsagePoint", related=[f"LocalTime/{zone}"])
    local = tags(dstOffset=3600, tzOffset=(zone or 0) * 3600)
    return [own] + [entry(f"LocalTime/{zone}", "LocalTimeParameters", local)] * bool(zone)


def series(name, own, wh, seconds=3600, day=0, qualities=(), is_timed=True, **fields):
    """A day of one value."""
    address, start = f"RetailCustomer/{name}/MeterReading/{own}", MIDNIGHT + day * 86400
    marks = "".join(tags(ReadingQuality=tags(quality=each)) for each in qualities)
    times = (
        tags(timePeriod=tags(duration=seconds, start=t))
        for t in range(start, start + 86400, seconds)
    )
    readings = "".join(tags(IntervalReading=marks + t * is_timed + tags(value=wh)) for t in times)
    kind = f"ReadingType/{name.replace('/', '')}{own}"
    return [
        entry(address, "MeterReading", related=[kind]),
        entry(kind, "ReadingType", tags(**{"uom": 72, **fields})),
        entry(
            f"{address}/IntervalBlock/1",
            "IntervalBlock",
            tags(interval=tags(duration=86400, start=start)) + readings,
        ),
    ]


def feed(*groups):
    return (
        '<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">'
        '<link rel="self" href="RetailCustomer/7/UsagePoint"/>'
        + "".join(each for group in groups for each in group)
        + "</feed>"
    )


A, B, C = (f"{customer}/UsagePoint/01" for customer in (111, 222, 333))


@pytest.mark.parametrize(
    ("all_series", "kwh", "seconds"),
    [
        ([{"wh": 1000, "is_timed": False}], 24, 3600),
        (
            [{"wh": 1000}, {"wh": 300, "flowDirection": 19}, {"wh": 1300, "flowDirection": 20}],
            16.8,
            3600,
        ),
        ([{"wh": 1000}, {"wh": 1300, "flowDirection": 20}], 16.8, 3600),
        (
            [{"wh": 1000}, {"wh": 700, "flowDirection": 4}, {"wh": 9, "flowDirection": 2}],
            16.8,
            3600,
        ),
        ([{"wh": 1000}, {"wh": 250, "seconds": 900}], 24, 900),
        ([{"wh": 1000}, {"wh": 1000, "day": 1, "seconds": 3600}], 48, 3600),
        ([{"wh": 250, "seconds": 900}, {"wh": 300, "flowDirection": 19}], 16.8, 3600),
        ([{"wh": 1000}, {"wh": 4000, "seconds": 900, "uom": 38}], 24, 3600),
        ([{"wh": 1000}, {"wh": 7000, "accumulationBehaviour": 1}], 24, 3600),
        ([{"wh": 1000, "tou": 1}, {"wh": 1000, "tou": 2}], 48, 3600),
        ([{"wh": 400, "phase": 128}, {"wh": 600, "phase": 64}, {"wh": 1000}], 24, 3600),
        ([{"wh": 1000}, {"wh": 3000, "defaultQuality": 8}], 24, 3600),
    ],
)
def test_several_series_on_one_point(site, all_series, kwh, seconds):
    text = feed(point(A), *(series(A, n, **each) for n, each in enumerate(all_series)))
    assert set(site.read(text, "home.xml")["interval_s"]) == {seconds}
    assert site.totals() == pytest.approx({"home": kwh})
    assert site.check == ""


def test_series_that_differ_at_the_same_times_are_added_up_or_chosen(site):
    text = feed(point(A), series(A, "a", 1000), series(A, "b", 500))
    site.read(text, "home.xml")
    assert site.totals() == {"home": 36} and "value_columns" in site.check
    site.read(text, "home.xml", value_columns="b")
    assert site.totals() == {"home": 12}


@pytest.mark.parametrize(
    ("marks", "quality"),
    [
        ({"qualities": [8, 17]}, "estimated"),
        ({"defaultQuality": 9}, "estimated"),
        ({"defaultQuality": 9, "qualities": [19]}, "ok"),
        ({"qualities": [8, 10]}, "questionable"),
    ],
)
def test_qualities(site, marks, quality):
    readings = site.read(feed(point(A), series(A, 1, 500, **marks)), "home.xml")
    found = readings.select("kwh", "quality", "is_usable").unique().rows()
    assert found == [(0.5, quality, quality != "questionable")]


ENTRIES = [
    *point(A, -5),
    *series(A, 1, 1000),
    *series(A, 2, 3, flowDirection=19, powerOfTenMultiplier=2),
    *point(B, -8),
    *series(B, 1, 2_000_000, powerOfTenMultiplier=-3),
]


@settings(max_examples=15)
@given(st.permutations(ENTRIES))
def test_the_order_of_entries_does_not_matter(new_site, entries):
    site = new_site()
    readings = site.read(feed(entries), "b.xml", timezone="America/New_York")
    assert site.store.households().select("household_id", "timezone", "kwh").rows() == [
        ("b-111-01", "America/New_York", pytest.approx(16.8)),
        ("b-222-01", "America/Los_Angeles", pytest.approx(48)),
    ]
    assert (readings["start_utc"][0], site.check) == (datetime(2024, 1, 15), "")


def test_a_home_is_its_usage_point_whatever_the_batch_is_called(site):
    def batch(day, **homes):
        points = {"a": A, "b": B, "c": C}
        return feed(
            *(point(points[k]) + series(points[k], 1, wh, day=day) for k, wh in homes.items())
        )

    site.read(batch(0, a=1000, b=2000), "first.xml")
    site.read(batch(1, c=3000, b=2000), "second.xml")
    site.read(batch(2, b=2000), "third.xml")
    assert site.totals() == {"first-111-01": 24, "first-222-01": 144, "second-333-01": 72}


def test_downloads_of_one_name_are_told_apart_by_their_points(site):
    for day, name in ((15, A), (16, B), (17, B)):
        site.write(
            feed(point(name), series(name, 1, day * 100, day=day - 15)), f"usage_2024-01-{day}.xml"
        )
    site.ingest(site.folder / "in")
    assert site.totals() == pytest.approx({"usage": 36, "usage-222-01": 38.4 + 40.8})


@pytest.mark.parametrize(("name", "day"), [("1/UsagePoint/1", 1), ("9b6c7063/UsagePoint/01", 0)])
def test_homes_that_share_a_placeholder_id_stay_apart(site, name, day):
    site.read(feed(point(name), series(name, 1, 1000)), "north.xml")
    site.read(feed(point(name), series(name, 1, 2000, day=day)), "south.xml")
    site.read(feed(point(name), series(name, 1, 1000)) + "\n", "north (1).xml")
    assert site.totals() == {"north": 24, "south": 48}


@pytest.mark.parametrize("order", [1, -1])
def test_a_batch_of_counted_points_that_has_one_home_left(site, order):
    stays, leaves = "7/UsagePoint/1", "8/UsagePoint/1"
    both = feed(point(stays), series(stays, 1, 1000), point(leaves), series(leaves, 1, 500))
    alone = feed(point(stays), series(stays, 1, 1000, day=1))
    for text, day in [(both, 15), (alone, 16)][::order]:
        site.read(text, f"batch_2024-01-{day}.xml")
    assert sorted(site.totals().values()) == [12, 48]
