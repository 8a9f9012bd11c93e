"""Which bounds get an LP."""

import numpy as np

from skewbox.plugin import Interval
from skewbox_strategies.rules.lp_relaxation.advice.schedule import (
    LONGEST,
    MOST,
    TighteningSchedule,
    moved_bounds,
)


def turns_of(schedule, moves, count):
    turns = {}
    for turn in range(count):
        bounds = schedule.take()
        schedule.record(bounds, np.isin(bounds, moves)[None])
        for bound in bounds:
            turns.setdefault(bound, []).append(turn)
    return turns


def test_a_bound_that_never_moves_waits_but_is_not_forgotten():
    turns = turns_of(TighteningSchedule(np.array([1]), columns=5), moves=[2], count=100)
    assert turns.keys() == {2, 3}
    assert turns[2] == list(range(100))
    assert len(turns[3]) < 15
    assert np.diff(turns[3]).max() == LONGEST


def test_the_bounds_of_a_large_model_take_turns():
    schedule = TighteningSchedule(np.arange(30), columns=MOST // 20)
    turns = turns_of(schedule, moves=np.arange(60), count=6)
    assert [len(turns[bound]) for bound in range(60)] == [2] * 60


def test_a_bound_has_moved_if_it_took_a_share_of_the_width_or_became_finite():
    before = Interval(np.array([[0.0, -np.inf]]), np.array([[100.0, 1]]))
    after = Interval(np.array([[1.0, -5]]), np.array([[50.0, 0]]))
    assert moved_bounds(before, after, np.arange(4)).tolist() == [[False, True, True, False]]
