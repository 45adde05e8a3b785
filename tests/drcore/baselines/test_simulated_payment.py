"""The simulated customer under each way of crediting."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drcore import Device, ExponentialUtility, XofY
from drcore.baselines.crediting import terms_of
from drcore.baselines.engine import WEEKDAY, Days, pack
from drcore.baselines.presets import PRESETS
from drcore.baselines.rule import Rule
from drcore.baselines.settlement import payments, settle
from drcore.customer.response import event_gain, event_use
from drcore.simulation import PackedDesign, play

seeds = st.integers(0, 2**32)
PLAIN, COMFORT = Rule.plain(XofY("High", 4, 5)), ExponentialUtility(0.6, 0.12).curve
KEYS = [
    {"floor": "none"},
    {"min_credit_kwh": 1.0},
    {"deadband_pct": 15},
    {"counts_export": True},
    {"floor": "none", "deadband_pct": 15, "min_credit_kwh": 0.5},
]


@pytest.mark.parametrize("keys", KEYS)
@given(seed=seeds, penalty=st.sampled_from([0, 0.2]), cap=st.sampled_from([None, 0.4]))
def test_the_answer_to_an_event_is_as_good_as_a_fine_search(keys, seed, penalty, cap):
    rule, (baseline, load) = replace(PLAIN, **keys), np.random.default_rng(seed).uniform(0, 4, 2)
    curve = COMFORT.with_device(Device(2, 2, 0.02) if rule.counts_export else None)
    terms, use = terms_of(rule, 0.3, penalty, cap), np.linspace(-2 * rule.counts_export, 5, 7001)
    credit = baseline * (1 - rule.deadband_pct / 100) - use
    credit[(credit < rule.min_credit_kwh) & ((credit > 0) | (rule.floor != "none"))] = 0
    paid = np.minimum(0.3 * credit, cap or np.inf) - penalty * np.maximum(use - baseline, 0)
    answer = event_use(curve, terms, baseline, load)
    best = (paid - curve.loss(use - load)).max()
    assert -1e-9 <= event_gain(curve, terms, baseline, load, answer) - best < 2e-3


def test_a_battery_exports_only_where_that_counts():
    curve = COMFORT.with_device(Device(5, 5, 0.02))
    assert event_use(curve, terms_of(PLAIN, 1.0), 2.0, 2.0) == 0
    exported = event_use(curve, terms_of(replace(PLAIN, counts_export=True), 1.0), 2.0, 2.0)
    assert exported == approx(2 - 5 - 0.6 * np.log(1 + 1 / 0.12))


RULES = [
    *(replace(PLAIN, **keys) for keys in KEYS),
    replace(PLAIN, floor="interval", rank_by="interval", deadband_pct=5, min_credit_kwh=0.2),
    PRESETS["gb-dfs-2022"],
]


@pytest.mark.parametrize("rule", RULES)
@given(seed=seeds)
def test_what_the_simulation_pays_is_what_settlement_pays_on_the_same_use(rule, seed):
    rng, terms = np.random.default_rng(seed), terms_of(rule, 0.3, 0.05, 0.5)
    kwh, is_event = rng.gamma(2, 0.4, (40, 4)), (rng.random(40) < 0.3) & (np.arange(40) >= 20)
    loads, hours = kwh.sum(axis=1), np.full((40, 4), 0.5)
    series = {"adjustment_kwh": rng.gamma(5, 1, 40), "rest_of_day_kwh": np.zeros(40)}
    days = Days.of(np.full(40, WEEKDAY), interval_kwh=kwh, interval_hours=hours, **series)
    program, inflated = (
        PackedDesign(pack(rule, 2), terms, days, loads[:20]),
        loads * (1 + ~is_event / 2),
    )
    outcome = play(
        program, COMFORT, loads[None, 20:], is_event[None, 20:], inflated[None, 20:], COMFORT
    )
    metered, events = np.concatenate([loads[:20], outcome.consumption[0]]), np.flatnonzero(is_event)
    days = days._replace(interval_kwh=kwh * (metered / loads)[:, None])
    settled = settle(program.rules, terms, days, metered, is_event, events)
    simulated = np.array([outcome.credited, outcome.rebate, outcome.penalty])[:, 0, events - 20]
    money = payments(
        terms, settled.credited_kwh, settled.excess_kwh, np.full(settled.failure.size, 0.3)
    )
    assert simulated == approx(np.array([settled.credited_kwh, *money]))
