import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from benchmarks.adversary import PAST, RULES, synthetic_case
from drcore import Device, MarkovEvents, XofY
from drcore.audit.assess import TRACE, assess_case
from drcore.audit.case import AdjustmentHours, Case, Customer, SeasonPart
from drcore.audit.metrics import audit_figures
from drcore.audit.planning.weights import weights_in_chain, weights_over_calendars
from drcore.audit.tactics import Tactics
from drcore.audit.totals import Behaviour, SeasonSums, sums_of
from drcore.baselines.engine import WEEKDAY, Days
from drcore.baselines.kinds import DayRule
from drcore.baselines.rule import Adjustment, Rule
from drcore.customer.response import Terms
from drcore.customer.utility import UtilityFit
from drcore.solvers import Solver

FIRST, DAYS, DATES = 20, 30, (8, 9, 20)
MEAN = Rule.plain(XofY("High", 4, 4))
# How many events each day counts for under that mean.
COUNTS = np.bincount([4, 5, 6, 7] * 2 + [16, 17, 18, 19], minlength=DAYS)
TEMPERATURE = np.random.default_rng(0).normal(0, 5, FIRST + DAYS)


def steady(rule=MEAN, terms=None, notice_share=1.0, **changes):
    """A home that uses 3 kWh in the window and 6 in the adjustment hours, and knows the dates."""
    is_event, size = np.isin(np.arange(DAYS), DATES)[None], FIRST + DAYS
    parts = (SeasonPart(FIRST + np.arange(DAYS), False, MarkovEvents.fit(is_event)),)
    use, fit = np.full(size, 3.0), UtilityFit(1.5, 3, 9)
    customer = Customer(fit, "exponential", 0.12, 9, 1, use, FIRST, parts, is_event, None, 0, True)
    days = Days.of(np.full(size, WEEKDAY), adjustment_kwh=2 * use, temperature=TEMPERATURE)
    hours = AdjustmentHours(UtilityFit(2, 6, 12), 1, 12, notice_share) if rule.adjustment else None
    return Case(customer, rule, terms or Terms(0.1), days, hours, Solver(), **changes)


def moves(case):
    """kWh added on each day, in the window and in the adjustment hours."""
    trace = dict(zip(TRACE, assess_case(case).trace, strict=True))
    window = (trace["strategic_kwh"] - 3) * (1 - trace["is_event"])
    return window, trace["strategic_adjustment_kwh"] - 6


def shift(shape, reward):
    return -shape * np.log(1 - reward / 0.12)


def test_known_dates_under_a_mean_follow_the_closed_form_day_by_day():
    assert moves(steady())[0] == approx(shift(1.5, 0.1 / 4 * COUNTS), abs=1e-9)


def test_on_average_odds_the_customer_also_inflates_after_the_last_event():
    case = steady()
    blind = replace(case, customer=replace(case.customer, has_forecast=False))
    assert moves(blind)[0][21:28].min() > 0
    gains = (
        sums_of(assess_case(each).totals[0, 0], Behaviour.ALL_GAMES).gain for each in (case, blind)
    )
    assert next(gains) > next(gains)


def test_a_regression_prices_each_day_by_its_own_weight():
    day = DayRule(XofY("High", 12, 12), "regression")
    quiet, rewards = np.setdiff1d(np.arange(FIRST + DAYS), FIRST + np.array(DATES)), np.zeros(50)
    for today in FIRST + np.array(DATES):
        fitted = quiet[quiet < today][-12:]
        terms = np.column_stack([np.ones(12), TEMPERATURE[fitted]])
        rewards[fitted] += 0.1 * np.array([1, TEMPERATURE[today]]) @ np.linalg.pinv(terms)
    assert rewards[FIRST:].min() < 0
    assert moves(steady(Rule(day, day)))[0] == approx(shift(1.5, rewards[FIRST:]), abs=1e-9)


def test_a_day_that_the_rule_skips_is_left_alone():
    for rule in (MEAN, Rule.plain(XofY("High", 2, 4))):
        window, _ = moves(steady(replace(rule, skip_days_before=1), Terms(1.0)))
        assert window[19] == 0 and window[15:19].sum() > 0


def test_a_cap_is_met_as_a_general_optimiser_meets_it():
    loss = lambda move: 0.12 * (move - 1.5 * (1 - np.exp(-move / 1.5)))  # noqa: E731
    cuts = np.linspace(0, 3, 3001)

    def cost(raised):
        paid = [np.minimum(0.3 * (each + cuts), 0.8) - loss(-cuts) for each in raised]
        return 4 * loss(raised).sum() - 2 * paid[0].max() - paid[1].max()

    best = -minimize(cost, [1.0, 1.0], method="Nelder-Mead").fun
    totals = SeasonSums(
        *assess_case(steady(terms=Terms(0.3, 0.0, 0.8))).totals[0, 0, ..., 0].T
    ).gain
    assert totals[Behaviour.ALL_GAMES] == approx(best, rel=0.002)
    assert totals[Behaviour.HONEST] < 0.9 * best


@pytest.mark.parametrize("notice_share", [1.0, 0.5, 0.0])
def test_an_additive_adjustment_is_emptied_and_loaded_by_the_closed_form(notice_share):
    """With known dates, notice tells the customer nothing new."""
    rule = replace(MEAN, adjustment=Adjustment("additive", hours=2))
    window, around = moves(steady(rule, notice_share=notice_share))
    rewards = 0.1 / 2 * (np.isin(np.arange(DAYS), DATES) - COUNTS / 4)
    assert around == approx(shift(2, rewards), abs=1e-6)
    assert window == approx(shift(1.5, 0.1 / 4 * COUNTS), abs=1e-6)


def test_with_neither_notice_nor_forecast_the_adjustment_cannot_be_gamed():
    case = steady(replace(MEAN, adjustment=Adjustment("additive", hours=2)), notice_share=0.0)
    assert not moves(replace(case, customer=replace(case.customer, has_forecast=False)))[1].any()


def test_under_a_ratio_the_games_compound_and_near_the_joint_optimum():
    rule = replace(MEAN, adjustment=Adjustment("ratio", hours=2))
    figures = audit_figures(assess_case(steady(rule, Terms(0.08))).totals[0, 0], 0.08)
    apart = figures["manipulation_pct"] + figures["same_day_manipulation_pct"]
    assert figures["total_manipulation_pct"] > 1.2 * apart

    def loss(shape, move):
        return 0.12 * (move - shape * (1 - math.exp(-move / shape)))

    def cost(choice, events):
        raised, emptied, loaded = choice
        paid = 0.08 * ((3 + raised) * (6 + loaded) / (6 - emptied) - 3) - loss(2, loaded)
        return 4 * (loss(1.5, raised) + loss(2, -emptied)) - events * paid

    bounds = [(0, 6), (0, 5), (0, 6)]
    best = -sum(minimize(cost, [0, 0, 0], (events,), bounds=bounds).fun for events in (1, 2))
    assert figures["total_gaming_gain"] == approx(best, rel=0.03)


def test_a_battery_moves_energy_and_wastes_only_the_rest():
    exposure = assess_case(steady(devices=(Device(2, 1, 0.03),)))
    plain, battery = map(SeasonSums._make, exposure.totals[:, 0, Behaviour.ALL_GAMES, :, 0])
    assert (plain.moved_kwh, battery.moved_kwh) == (0, approx(2 * 4))
    assert battery.wasted_kwh == approx(plain.wasted_kwh) == shift(1.5, 0.1 / 4 * COUNTS).sum()
    assert battery.real_kwh == approx(plain.real_kwh + 3 * 1)
    did = Tactics(*exposure.tactics[1])
    assert (did.raised_days, did.raised_kwh) == (8, approx(battery.wasted_kwh + 8))


def test_a_ratio_with_no_cap_stays_finite_when_a_battery_empties_its_hours():
    rule = replace(MEAN, adjustment=Adjustment("ratio", hours=2))
    exposure = assess_case(steady(rule, Terms(1.0), devices=(Device(10, 10, 0.02),)))
    both = SeasonSums(*exposure.totals[1, 0, Behaviour.ALL_GAMES, :, 0])
    assert (both.error_kwh + both.load_kwh) / 3 == approx(19 * 22 / 0.6, rel=0.01)


def test_the_chains_weights_are_those_of_its_calendars():
    case = synthetic_case(RULES["High10of10"], "random days")
    days, size = case.customer.parts[0].days, case.customer.use.size
    events, start = MarkovEvents(0.3, 0.5), np.flatnonzero(np.arange(PAST) % 7 < 5)[-10:]
    calendars = np.zeros((4000, size), np.bool_)
    calendars[:, days] = events.calendars(np.random.default_rng(0).random((4000, days.size)))
    exact = weights_in_chain(*events.by_day(days.size), 10, days, start, size)
    for ours, counted in zip(
        exact, weights_over_calendars(case, False, days, calendars), strict=True
    ):
        assert ours == approx(counted, abs=0.1 * ours.max())
    assert exact.of_days[1:].sum(axis=1) == approx(1)
