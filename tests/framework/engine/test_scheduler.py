"""The scheduler, on plugins' rules that know nothing of it."""

import numpy as np

import skewbox
from skewbox._engine.scheduler import Gain, Scheduler, Snapshot
from skewbox._parts.work import Meter
from skewbox.plugin import BoxBatch, FathomingRule, Interval

MODEL = "variables x in [-3,3]; y in [-3,3]; minimize x*x - 2*x*y + 1.5*y*y + sin(3*x); end"


class Idle(FathomingRule):
    def __init__(self, work=0.0, expected=0.0):
        self.work, self.expected = work, expected

    def work_per_box(self, context):
        return self.expected

    def apply(self, boxes, context):
        context.spend(self.work * len(boxes))


def statistics(*rules):
    options = {"goal": "value", "eps": 1e-3, "threads": 1, "presolve": False}
    return skewbox.parse(MODEL).solve(rules=rules, **options).stats


def test_a_dear_rule_that_gains_nothing_gets_a_small_share_of_the_work():
    stats = statistics("range", Idle(work=1e4))
    idle, useful = stats.rules["Idle"], stats.rules["range"]
    assert 0 < idle.boxes < stats.nodes / 20
    assert idle.gain == 0 and useful.gain >= useful.removed > 0


def test_a_rule_that_is_too_dear_for_one_box_is_never_tried():
    assert "Idle" not in statistics("hc4", "mean-value", Idle(expected=1e15)).rules


def test_runs_repeat():
    first, second = (statistics("hc4", "shaving", "lp-relaxation") for _ in range(2))
    assert [(r.boxes, r.gain, r.work) for r in first.rules.values()] == [
        (r.boxes, r.gain, r.work) for r in second.rules.values()
    ]


def share_served(gain, bounding=0.0):
    """Of the boxes, for a rule that costs twenty times the rest and gains so much on each."""
    meter, served = Meter(), 0
    scheduler = Scheduler(meter, [1e5])
    [account] = scheduler.accounts
    for _ in range(200):
        meter.total += 100 * 5e3
        if count := scheduler.allowance(account, 100):
            meter.total += 1e5 * count
            account.record(count, Gain(gain * count, bounding * count), 1e5 * count, needed=False)
            served += count
    return served / 20_000


def test_a_dear_rule_runs_in_proportion_to_its_success():
    assert 0 < share_served(0.0) < share_served(0.2) < 0.1
    assert share_served(0.9) > 0.95


def test_the_only_rule_that_raises_bounds_is_kept():
    assert share_served(0.1, bounding=0.1) > 0.95


def test_shrinking_and_bounding_count_as_gains():
    boxes = BoxBatch.of(Interval(np.zeros((4, 1)), np.ones((4, 1))), 1, bound=0.0)
    before = Snapshot(boxes)
    boxes.discard(np.array([True, False, False, False]))
    boxes.shrink(Interval([[0.0]], [[0.5]]), [1])
    boxes.raise_bound(np.array([2.0]), [2])
    assert np.allclose(before.gain(boxes, cutoff=8.0), (1 + 0.5 + 0.25, 1 + 0.25))
