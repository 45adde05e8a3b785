import math

import numpy as np
from pytest import approx, raises

from drcore.measurement.metering import Meter

# An hour, two half hours, a gap, a flagged hour and a last hour.
METER = Meter(
    np.array([0, 3600, 5400, 10800, 14400]),
    np.array([3600, 1800, 1800, 3600, 3600]),
    np.array([2.0, 1.0, 3.0, 900.0, 5.0]),
    np.array([True, True, True, False, True]),
)


def test_energy_is_known_only_where_usable_readings_cover_it_all():
    edges = np.array([-600, 0, 1800, 5400, 7200, 10800, 14400, 18000, 18060])
    expected = [math.nan, 1, 2, 3, math.nan, math.nan, 5, math.nan]
    assert METER.energy(edges) == approx(expected, nan_ok=True)


def test_it_tells_when_a_window_cuts_readings():
    assert METER.cuts_readings(np.array([1800]))
    assert not METER.cuts_readings(np.array([0, 3600, 5400, 7200]))


def test_energy_equals_a_sum_over_each_minute():
    rng = np.random.default_rng(0)
    for _ in range(50):
        minutes, gaps = rng.choice([1, 15, 60], 30), 7 * (rng.random(30) < 0.05)
        start = 100 + np.cumsum(minutes + gaps) - minutes
        kwh, is_usable = rng.normal(1, 1, 30), rng.random(30) < 0.95
        each_minute = np.full(start[-1] + 200, np.nan)
        for first, count, amount in zip(
            start[is_usable], minutes[is_usable], kwh[is_usable], strict=True
        ):
            each_minute[first : first + count] = amount / count
        early = rng.integers(each_minute.size - 90, size=40)
        late = early + rng.integers(90, size=40)
        expected = np.array([each_minute[a:b].sum() for a, b in zip(early, late, strict=True)])
        meter = Meter(60 * start, 60 * minutes, kwh, is_usable)
        there, back = meter.energy(60 * np.array([early, late, early]))
        assert there == approx(expected, abs=1e-9, nan_ok=True)
        assert back == approx(-expected, abs=1e-9, nan_ok=True)


def test_a_meter_without_readings_is_refused():
    with raises(ValueError, match="at least one reading"):
        Meter(*np.zeros((4, 0)))
