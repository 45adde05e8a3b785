import numpy as np

from drcore.audit.floors import SeasonFloor
from drcore.audit.totals import Counting
from drcore.simulation import Outcome

EVERY_DAY = np.ones((1, 4), bool)
TWO_SEASONS = Counting(EVERY_DAY, EVERY_DAY, np.array([0, 0, 1, 1]), 1.0)


def played(rebates, cost=0.0):
    rebate, none = np.array([rebates], float), np.zeros((1, 4))
    return Outcome(none, none, none, rebate, none, rebate - cost, none, none + cost, none, rebate)


def test_a_season_is_summed_over_all_of_a_homes_windows():
    floor = SeasonFloor([TWO_SEASONS] * 2, 0)
    mornings, evenings = floor.floored([played([-1, -1, 1, 0]), played([3, 0, -2, 0])])
    assert mornings.rebate.tolist() == [[-1, -1, 0, 0]]
    assert evenings.gain.tolist() == [[3, 0, 0, 0]]


def test_a_home_games_only_in_the_season_that_it_can_end_in_credit():
    floor = SeasonFloor([TWO_SEASONS], 0)
    honest = floor.floored([played([1, 0, -5, 0])])
    (chosen,) = floor.best_of([played([3, 0, -3, 0], cost=0.25)], honest)
    assert chosen.rebate.tolist() == [[3, 0, 0, 0]]
    assert chosen.wasted.tolist() == [[0.25, 0.25, 0, 0]]
