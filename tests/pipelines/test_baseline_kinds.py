"""What each kind of baseline says that it honours, against what the engine does with each key."""

from dataclasses import replace

import numpy as np
import pytest

from drcore.baselines import kinds
from drcore.baselines.engine import WEEKDAY, WEEKEND, Days, pack
from drcore.baselines.settlement import settle
from drcore.customer.response import Terms
from pipelines.config.designs import KIND_KEYS, Design

BASELINES = {
    kind.baseline_name if kind.weekday else "High4of5": kind for kind in kinds.KINDS.values()
}
# These once accepted every key, so they may refuse only those that did nothing.
RELEASED = {"High4of5", "moving-average", "weather-matched", "regression"}
RELEASED |= {"local-regression", "control-group"}
DAYS = 150


def trial(key, baseline):
    """The settings under which `key` could matter, and a value for it."""
    rule = Design(baseline=baseline).rule()

    def rising(day):
        ranks = np.arange(1, day.days.x + 1)
        return tuple(ranks / ranks.sum())

    return {
        "lookback_days": ({}, 5),
        "skip_days_before": ({}, 2),
        "skip_before_every_event": ({"skip_days_before": 1}, True),
        "skip_clock_changes": ({}, True),
        "saturdays_apart": ({}, True),
        "low_usage_share": ({}, 0.6),
        "low_usage_test": ({"low_usage_share": 0.3}, "running"),
        "fill_with_event_days": ({"lookback_days": 21}, True),
        "weights": ({}, rising(rule.weekday)),
        "weekend_weights": ({}, rising(rule.weekend)),
        "weights_by": ({"weights": rising(rule.weekday)}, "load"),
        "smoothing": ({}, 0.5),
        "rank_by": ({}, "day"),
    }[key]


def baselines(rules):
    rng, calendar = np.random.default_rng(0), np.arange(DAYS)
    series = ("temperature", "lagged_temperature", "rest_of_day_kwh", "control_kwh")
    days = Days.of(
        np.where(calendar % 7 < 5, WEEKDAY, WEEKEND),
        is_saturday=calendar % 7 == 5,
        is_clock_change=calendar % 40 == 6,
        **{name: rng.gamma(4, 4, DAYS) for name in series},
    )
    is_event = rng.random(DAYS) < 0.3
    use = rng.gamma(2, 1, DAYS)
    return settle(rules, Terms(1.0), days, use, is_event, calendar[is_event]).baseline_kwh


@pytest.mark.parametrize("key", sorted(KIND_KEYS))
@pytest.mark.parametrize("baseline", BASELINES)
def test_an_allowed_key_can_move_a_baseline_and_any_other_is_refused(baseline, key):
    setting, value = trial(key, baseline)
    # A copy is not validated, so it can carry a key that would be refused.
    without = Design(baseline=baseline).model_copy(update=setting)
    before = baselines(pack(without.rule()))
    after = baselines(pack(without.model_copy(update={key: value}).rule()))
    assert np.isfinite(before).sum() > 10
    has_effect = not np.array_equal(before, after, equal_nan=True)
    if key in BASELINES[baseline].keys:
        assert has_effect
        assert getattr(Design(baseline=baseline, **setting, **{key: value}), key) == value
    else:
        assert not (has_effect and baseline in RELEASED)
        with pytest.raises(ValueError, match=f'{key} would be ignored.*"{baseline}".*Leave out'):
            Design(baseline=baseline, **{key: value})


def test_a_value_that_asks_for_nothing_is_accepted():
    idle = {"weights": [], "rank_by": "window", "lookback_days": 0, "saturdays_apart": False}
    assert (
        Design(baseline="control-group", **idle).rule() == Design(baseline="control-group").rule()
    )


def test_a_kind_with_no_kernel_fails_and_is_not_taken_for_x_of_y(monkeypatch):
    monkeypatch.setitem(kinds.KINDS, "new", replace(kinds.KINDS["x_of_y"], name="new"))
    rule = Design(baseline="High4of5").rule()
    with pytest.raises(NotImplementedError, match="weigh_days"):
        baselines(pack(replace(rule, weekday=replace(rule.weekday, method="new"))))
    with pytest.raises(ValueError, match="'newer' is no kind of baseline"):
        replace(rule.weekday, method="newer")


def test_weather_matching_keeps_the_nearest_days_whatever_its_days_are_called():
    low, high = (Design(baseline="weather-matched", weekday=f"{s}4of20") for s in ("Low", "High"))
    assert low.rule() == high.rule()
