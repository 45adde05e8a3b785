"""One settled event as plain numbers, with its ledger newest day first."""

from types import SimpleNamespace

import numpy as np

from drcore.baselines.settlement import NOT_LOOKED_AT, settle
from drcore.customer.response import rebate_and_penalty


def settle_one(rules, terms, days, use, is_event, today):
    settled = settle(rules, terms, days, use, is_event, np.array([today]))
    event = SimpleNamespace(**{name: rows[0] for name, rows in settled._asdict().items()})
    event.rebate, event.penalty = rebate_and_penalty(terms, event.credited_kwh, event.excess_kwh)
    event.candidates = np.flatnonzero(event.verdicts != NOT_LOOKED_AT)[::-1]
    event.verdicts, event.weights = (x[event.candidates] for x in (event.verdicts, event.weights))
    return event
