"""The published figures, from totals of shape (..., behaviour, quantity, calendar).

Each function returns table columns by name, as arrays of shape (...). A percentage is a ratio of
sums over all calendars, never a mean of ratios. Money and kWh are means per season. An interval
spans the middle 95% of calendars: how much seasons differ. A margin is how far the mean of these
calendars may be from that of all that could be drawn.
"""

import numpy as np

from drcore.arrays import Floats
from drcore.audit.totals import Behaviour, SeasonSums, sums_of
from drcore.baselines.accuracy import rrmse

Figures = dict[str, Floats]


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > 0, bottom, np.nan)


def _mean_season(totals: Floats, behaviour: Behaviour) -> SeasonSums:
    return SeasonSums.along(totals[..., behaviour, :, :].mean(axis=-1), axis=-1)


def _bias_pct(sums: SeasonSums) -> Floats:
    return 100 * _ratio(sums.error_kwh, sums.load_kwh)


def _overpayment(sums: SeasonSums, rebate_price: float) -> Floats:
    return sums.rebates - rebate_price * sums.real_kwh


def _interval(name: str, per_calendar: Floats, unit: str = "") -> Figures:
    """Weibull's quantiles put k / (n + 1) of all seasons below the kth of n calendars."""
    quantile = np.nanquantile if np.isnan(per_calendar).any() else np.quantile  # Far quicker.
    # A row with no known calendar has no interval, which is no cause for NumPy's warning.
    is_known = np.isfinite(per_calendar).any(axis=-1, keepdims=True)
    known = np.where(is_known, per_calendar, 0)
    ends = quantile(known, [0.025, 0.975], axis=-1, method="weibull")
    low, high = np.where(np.squeeze(is_known, axis=-1), ends, np.nan)
    return {f"{name}_low{unit}": low, f"{name}_high{unit}": high}


def _rebate_split(honest: SeasonSums, played: SeasonSums, rebate_price: float) -> Figures:
    """Rebates and their three parts, which add up, each with its interval."""
    natural = _overpayment(honest, rebate_price)
    parts = {
        "rebates": played.rebates,
        "real_reduction_pay": rebate_price * played.real_kwh,
        "natural_overpayment": natural,
        "gaming_overpayment": _overpayment(played, rebate_price) - natural,
    }
    mean = SeasonSums(*np.mean(played, axis=-1))
    figures = {
        "event_load_kwh": mean.load_kwh,
        "real_kwh": mean.real_kwh,
        "extra_kwh": mean.wasted_kwh,
        "moved_kwh": mean.moved_kwh,
        "called_events": mean.called_events,
        "called_load_kwh": mean.called_load_kwh,
        "penalties": mean.penalties,
        "cost_per_real_kwh": _ratio(mean.rebates, mean.real_kwh),
    }
    for name, per_calendar in parts.items():
        figures |= {name: per_calendar.mean(axis=-1), **_interval(name, per_calendar)}
    return figures


def joint_figures(totals: Floats, rebate_price: float) -> Figures:
    """The `total_` columns: what playing every game together adds to being honest."""
    honest = _mean_season(totals, Behaviour.HONEST)
    gaming = _mean_season(totals, Behaviour.ALL_GAMES)
    added = SeasonSums(*np.subtract(gaming, honest))
    return {
        "total_manipulation_pct": _bias_pct(gaming) - _bias_pct(honest),
        "total_overpayment": _overpayment(added, rebate_price),
        "total_extra_kwh": gaming.wasted_kwh,
        "total_moved_kwh": gaming.moved_kwh,
        "total_gaming_gain": added.gain,
    }


def audit_figures(totals: Floats, rebate_price: float) -> Figures:
    """The columns that `household_audit`, `device_audit` and `design_audit` share."""
    honest = _mean_season(totals, Behaviour.HONEST)
    look_back = _mean_season(totals, Behaviour.LOOK_BACK)
    same_day = _mean_season(totals, Behaviour.SAME_DAY)
    same_day_added = SeasonSums(*np.subtract(same_day, honest))
    honest_seasons = sums_of(totals, Behaviour.HONEST)
    look_back_seasons = sums_of(totals, Behaviour.LOOK_BACK)
    natural_bias = _bias_pct(honest_seasons)
    total_manipulation = _bias_pct(sums_of(totals, Behaviour.ALL_GAMES)) - natural_bias
    return {
        "natural_bias_pct": _bias_pct(honest),
        "strategic_bias_pct": _bias_pct(look_back),
        "manipulation_pct": _bias_pct(look_back) - _bias_pct(honest),
        "rrmse": rrmse(honest.events, honest.squared_error, honest.load_kwh),
        "events": honest.events,
        "credited_kwh": look_back.credited_kwh,
        "passive_rebates": _mean_season(totals, Behaviour.PASSIVE).rebates,
        "honest_rebates": honest.rebates,
        "honest_penalties": honest.penalties,
        "honest_real_kwh": honest.real_kwh,
        "honest_credited_kwh": honest.credited_kwh,
        "honest_cost_per_real_kwh": _ratio(honest.rebates, honest.real_kwh),
        "honest_gain": honest.gain,
        "strategic_gain": look_back.gain,
        "gaming_gain": look_back.gain - honest.gain,
        "same_day_manipulation_pct": _bias_pct(same_day) - _bias_pct(honest),
        "same_day_overpayment": _overpayment(same_day_added, rebate_price),
        "same_day_extra_kwh": same_day.wasted_kwh,
        "same_day_gain": same_day_added.gain,
        **joint_figures(totals, rebate_price),
        **_interval("total_manipulation", total_manipulation, "_pct"),
        **_interval("natural_bias", natural_bias, "_pct"),
        **_interval("manipulation", _bias_pct(look_back_seasons) - natural_bias, "_pct"),
        **_rebate_split(honest_seasons, look_back_seasons, rebate_price),
    }


def margin_figures(totals: Floats, rebate_price: float) -> Figures:
    """The `_margin` columns: two standard errors, taking the calendars as independent."""
    honest = sums_of(totals, Behaviour.HONEST)
    look_back = sums_of(totals, Behaviour.LOOK_BACK)
    added = SeasonSums(*np.subtract(sums_of(totals, Behaviour.ALL_GAMES), honest))
    mean_load = honest.load_kwh.mean(axis=-1, keepdims=True)

    def margin(per_calendar: Floats) -> Floats:
        twice: Floats = 2 * _ratio(per_calendar.std(axis=-1), np.sqrt(totals.shape[-1] - 1))
        return twice

    def margin_pct_of_load(error_kwh: Floats) -> Floats:
        share = _ratio(error_kwh.mean(axis=-1, keepdims=True), mean_load)
        return 100 * margin(_ratio(error_kwh - share * honest.load_kwh, mean_load))

    return {
        "natural_bias_margin_pct": margin_pct_of_load(honest.error_kwh),
        "manipulation_margin_pct": margin_pct_of_load(look_back.error_kwh - honest.error_kwh),
        "total_manipulation_margin_pct": margin_pct_of_load(added.error_kwh),
        "rebates_margin": margin(look_back.rebates),
        "natural_overpayment_margin": margin(_overpayment(honest, rebate_price)),
        "total_overpayment_margin": margin(_overpayment(added, rebate_price)),
    }


def scenario_figures(totals: Floats, rebate_price: float, strategic_share: float) -> Figures:
    """The columns of `design_scenarios`: a share plays every game, and the rest are honest."""
    honest = sums_of(totals, Behaviour.HONEST)
    added = np.subtract(sums_of(totals, Behaviour.ALL_GAMES), honest)
    mixed = SeasonSums(*np.add(honest, strategic_share * added))
    fair_pay = rebate_price * honest.real_kwh.sum(axis=-1)
    return {
        "bias_pct": _bias_pct(SeasonSums(*np.sum(mixed, axis=-1))),
        "underpayment": mixed.underpayment.mean(axis=-1),
        "honest_paid_pct": 100 - 100 * _ratio(honest.underpayment.sum(axis=-1), fair_pay),
        **_rebate_split(honest, mixed, rebate_price),
    }
