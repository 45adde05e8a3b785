import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from drcore import MarkovEvents, XofY
from drcore.audit.assess import assess_case
from drcore.audit.case import AdjustmentHours, Case, Customer, EventLoads, SeasonPart
from drcore.audit.metrics import audit_figures, scenario_figures
from drcore.baselines.engine import WEEKDAY, Days
from drcore.baselines.presets import FAMILIES, PRESETS
from drcore.baselines.rule import Rule
from drcore.customer.response import Terms
from drcore.customer.utility import UtilityFit
from drcore.solvers import Solver

PAST, DAYS, EVENTS = 20, 80, MarkovEvents(0.2, 0.4)
VARIED = np.random.default_rng(0).gamma(8, 0.4, PAST + DAYS)
TERMS = Terms(0.12)


def case(rule, use=VARIED, terms=TERMS, **series):
    rule = Rule.plain(XofY.parse(rule)) if isinstance(rule, str) else rule
    calendars = EVENTS.calendars(np.random.default_rng(1).random((200, DAYS)))
    part = SeasonPart(PAST + np.arange(DAYS), False, EVENTS)
    fit = UtilityFit(1.5, use.mean(), use.max())
    customer = Customer(fit, "exponential", 0.12, 9.0, 1.0, use, PAST, (part,), calendars, None, 0)
    return Case(
        customer, rule, terms, Days.of(np.full(use.size, WEEKDAY), **series), None, Solver()
    )


def figures(case):
    return audit_figures(assess_case(case).totals[0, 0], case.terms.rebate_price)


def test_a_steady_load_under_a_mean_follows_the_closed_forms():
    steady = case("High5of5", np.full(PAST + DAYS, 3.0))
    exposure, result = assess_case(steady), figures(steady)
    is_event, load, _, strategic = exposure.trace[:4, 20:50]
    assert (strategic - load)[is_event == 0] == approx(-1.5 * math.log(1 - 1 / 3), rel=0.01)
    assert result["natural_bias_pct"] == approx(0, abs=1e-9)
    assert result["natural_overpayment"] == approx(0, abs=1e-9)
    assert result["honest_real_kwh"] == approx(result["events"] * 1.5 * math.log(2))
    assert result["honest_cost_per_real_kwh"] == approx(0.12)
    assert result["passive_rebates"] == approx(0, abs=1e-9)


def test_natural_bias_and_rrmse_from_a_plain_loop():
    plain, errors, loads = case("High4of5"), [], []
    for calendar in plain.customer.is_event:
        quiet = list(VARIED[:PAST])
        for load, is_event in zip(VARIED[PAST:], calendar, strict=True):
            if is_event:
                errors.append(np.mean(sorted(quiet[-5:])[1:]) - load)
                loads.append(load)
            else:
                quiet.append(load)
    result = figures(plain)
    assert result["natural_bias_pct"] == approx(100 * sum(errors) / sum(loads))
    assert result["rrmse"] == approx(math.sqrt(np.mean(np.square(errors))) / np.mean(loads))
    assert (
        result["natural_bias_low_pct"]
        < result["natural_bias_pct"]
        < result["natural_bias_high_pct"]
    )


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_the_parts_of_the_rebates_add_up_for_any_share(share):
    totals = assess_case(case("High4of5")).totals[0, 0]
    mixed, whole = scenario_figures(totals, 0.12, share), audit_figures(totals, 0.12)
    parts = ("real_reduction_pay", "natural_overpayment", "gaming_overpayment")
    assert sum(mixed[part] for part in parts) == approx(mixed["rebates"])
    assert mixed["gaming_overpayment"] == approx(share * whole["gaming_overpayment"], abs=1e-12)
    assert mixed["rebates"] == approx(
        share * whole["rebates"] + (1 - share) * whole["honest_rebates"]
    )


def test_a_control_groups_baseline_cannot_be_moved():
    result = figures(case(FAMILIES["control-group"], control_kwh=VARIED * 1.1))
    assert (result["natural_bias_pct"], result["manipulation_pct"]) == (approx(10), 0)


def test_a_cap_limits_rebates_and_the_gaming_that_pays():
    free, capped = figures(case("High4of5")), figures(case("High4of5", terms=Terms(0.12, 0, 0.1)))
    assert capped["rebates"] <= 0.1 * capped["events"]
    assert 0 <= capped["manipulation_pct"] < free["manipulation_pct"] / 2
    assert capped["gaming_gain"] >= -1e-3


def test_same_day_gaming_needs_adjustment_hours_and_has_its_own_figures():
    closed = case(PRESETS["caiso"], adjustment_kwh=3 * VARIED)
    opened = replace(closed, adjustment_hours=AdjustmentHours(UtilityFit(4, 9, 20), 2.0, 20.0, 1.0))
    without, with_notice = figures(closed), figures(opened)
    assert without["same_day_manipulation_pct"] == without["same_day_gain"] == 0
    assert 0 < with_notice["same_day_manipulation_pct"] < 30 and with_notice["same_day_gain"] > 0
    assert with_notice["manipulation_pct"] == without["manipulation_pct"]


def test_the_first_events_stay_events_though_they_have_no_baseline():
    use = np.where(np.arange(PAST + DAYS) < PAST, np.nan, VARIED)
    plain = case("High4of5")
    short = replace(plain, customer=replace(plain.customer, use=use))
    is_event, loads, errors = plain.customer.is_event, VARIED[PAST:], []
    for calendar in is_event:
        for day in np.flatnonzero(calendar):
            quiet = loads[:day][~calendar[:day]][-5:]
            errors += [np.sort(quiet)[1:].mean() - loads[day]] if quiet.size == 5 else []
    assert assess_case(short).errors[0] == approx(errors)
    result = figures(short)
    assert result["events"] == approx(len(errors) / 200) and len(errors) < is_event.sum()
    assert result["called_events"] == approx(is_event.sum() / 200)
    assert result["called_load_kwh"] == approx((is_event * loads).sum() / 200)


def test_each_calendar_of_a_log_has_its_own_true_loads():
    steady = case(
        PRESETS["pjm"], np.full(PAST + DAYS, 3.0), adjustment_kwh=np.full(PAST + DAYS, 9.0)
    )
    is_event = np.tile(np.isin(np.arange(DAYS), [10, 30]), (2, 1))
    window, around = np.array([[4.0, 5.0], [2.0, 6.0]]), np.array([[12.0, 9.0], [9.0, 15.0]])
    logged = replace(
        steady,
        customer=replace(steady.customer, is_event=is_event),
        event_loads=EventLoads(PAST + np.array([10, 30]), window, around),
    )
    errors, loads = assess_case(logged).errors
    assert loads == approx(window.ravel())
    assert errors == approx((3 + (around - 9) / 3 - window).ravel())
