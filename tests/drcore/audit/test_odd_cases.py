"""Gaps, short histories and odd settings, at random: every case gets a sound answer."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.adversary import RULES
from drcore import Device, MarkovEvents, fit_utility
from drcore.audit.assess import TRACE, assess_case
from drcore.audit.case import AdjustmentHours, Case, Customer, SeasonPart
from drcore.audit.totals import Behaviour, SeasonSums
from drcore.baselines.crediting import terms_of
from drcore.baselines.engine import WEEKDAY, WEEKEND, Days
from drcore.solvers import Solver


def odd_case(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    first, rule = pick(0, 3, 40), pick(*RULES.values())
    rule = replace(rule, floor=pick(rule.floor, "none"), deadband_pct=pick(0, 0, 10))
    size = first + pick(1, 2, 9, 45)
    use, around, temperature = (
        np.where(rng.random(size) < pick(0, 0.3), np.nan, rng.gamma(pick(0.3, 9), 1, size))
        * (rng.random(size) >= pick(0, 0, 0.7))
        for _ in range(3)
    )
    use[-1] = around[-1] = 1.0
    is_weekend, is_usable = np.arange(size) % 7 >= 5, np.isfinite(use) & (np.arange(size) >= first)
    parts = tuple(
        SeasonPart(days, kind, MarkovEvents(pick(0, 0.2, 1), pick(0, 0.4, 1)))
        for kind in (False, True)
        if (days := np.flatnonzero(is_usable & (is_weekend == kind))).size
    )
    is_event = rng.random((pick(1, 5), size - first)) < pick(0, 0.1, 0.5, 1)
    fit, hours = (fit_utility(each[np.isfinite(each)], pick(None, -0.02)) for each in (use, around))
    most, form = pick(0.5, 1, 30), pick("exponential", "quadratic")
    customer = Customer(
        fit, form, 0.12, most * fit.peak_kwh, 2.0, use, first, parts, is_event, pick(None, 3.0), 0
    )
    series = dict.fromkeys(("temperature", "lagged_temperature", "rest_of_day_kwh"), temperature)
    series |= {
        "adjustment_kwh": around,
        "control_kwh": use,
        "is_saturday": np.arange(size) % 7 == 5,
    }
    open_hours = AdjustmentHours(hours, np.nanmin(around), most * hours.peak_kwh, pick(0, 0.4, 1))
    return Case(
        replace(customer, has_forecast=pick(False, True)),
        rule,
        terms_of(rule, pick(0, 0.1, 2), pick(0, 0, 0.3), pick(None, None, 0.5)),
        Days.of(np.where(is_weekend, WEEKEND, WEEKDAY), **series),
        open_hours if rule.adjustment else None,
        Solver(pick("auto", "auto", "layers"), "fast"),
        devices=(Device(pick(0, 4), pick(0, 4), pick(0, 0.02, 0.5)),),
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(150))
def test_every_case_gets_a_sound_answer(seed):
    case = odd_case(seed)
    exposure = assess_case(case)
    totals, trace = exposure.totals[:, 0], dict(zip(TRACE, exposure.trace, strict=True))
    assert np.isfinite(totals).all() and np.isfinite(exposure.tactics).all()
    sums = SeasonSums.along(totals, axis=-2)
    assert (sums.events <= sums.called_events).all()
    assert not (sums.wasted_kwh + sums.moved_kwh)[:, Behaviour.HONEST].any()
    assert not sums.moved_kwh[0].any()
    assert not (trace["strategic_kwh"] < 0).any()
    assert not (trace["strategic_adjustment_kwh"] < -1e-12).any()
    limit = np.maximum(trace["load_kwh"], case.customer.max_kwh)
    assert not (trace["strategic_kwh"] > limit * (1 + 1e-9)).any()
    if case.terms.rebate_price == case.terms.penalty_price == 0:
        assert not sums.wasted_kwh.any()
