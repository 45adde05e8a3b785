"""A window's use as a rule counts it, whole and by interval."""

import numpy as np

from drcore.arrays import Floats
from drcore.baselines.rule import Rule
from drcore.measurement.metering import DECIMALS


def counted_kwh(rule: Rule, window_net: Floats, interval_net: Floats) -> tuple[Floats, Floats]:
    """The kWh that a rule counts in a window and in its intervals, which add up to the window.

    Unless the rule counts export, a stretch of net export is zero use: each interval where the
    rule settles by interval, and otherwise the whole window.

    Args:
        rule: Says whether export counts, and whether intervals are settled.
        window_net: The window's kWh net of export, in any shape (...).
        interval_net: Each interval's kWh net of export, (..., intervals).
    """
    is_known = np.isfinite(window_net + interval_net.sum(axis=-1))
    whole = np.where(is_known, window_net, np.nan)
    parts = np.where(is_known[..., None], interval_net, np.nan)
    if rule.counts_export:
        return whole, parts
    if rule.settled_minutes:
        parts = np.maximum(parts, 0)
        return parts.sum(axis=-1).round(DECIMALS), parts
    return np.maximum(whole, 0), np.where(whole[..., None] <= 0, 0.0, parts)


def adjustment_kwh(rule: Rule, net: Floats) -> Floats:
    """The kWh that a rule counts in the adjustment hours, from their kWh `net` of export.

    A ratio of net figures means nothing, so only an additive adjustment can count export.
    """
    is_net = rule.counts_export and rule.adjustment and rule.adjustment.kind == "additive"
    return net if is_net else np.maximum(net, 0)
