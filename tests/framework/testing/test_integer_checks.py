"""`check_rule` tries a rule on integer variables just when the rule declares them."""

import numpy as np
import pytest

from skewbox import FathomingRule
from skewbox.plugin import Interval, Regularity
from skewbox.testing import check_rule
from skewbox.testing._planted_integer import integer_catalogue


@pytest.fixture(autouse=True)
def no_continuous_models(monkeypatch):
    for name in ("catalogue", "large_catalogue"):
        monkeypatch.setattr(f"skewbox.testing._rule.{name}", list)


def rule_of(apply, integers):
    return type("Trial", (FathomingRule,), {"apply": staticmethod(apply), "integers": integers})()


def stationarity(skips_integers):
    def apply(boxes, context):
        bounds, values = context.problem.inner_bounds, context.evaluator.enclose(boxes.box)
        free = (boxes.lower > bounds.lower) & (boxes.upper < bounds.upper)
        free &= ~(context.problem.integer & skips_integers)
        sloping = free & (context.gradients(values)[:, 0].mignitude > 0)
        if not (context.near or context.constraints):
            boxes.discard(sloping.any(axis=1) & (values.regularity >= Regularity.LIPSCHITZ))

    return apply


def rounds_the_reals_too(boxes, context):
    boxes.shrink(Interval(np.ceil(boxes.lower), np.floor(boxes.upper)))


def takes_a_whole_objective_for_granted(boxes, context):
    boxes.raise_bound(np.ceil(context.objective.enclose(boxes).lower))


def rounds_past_a_whole_end(boxes, context):
    wide = context.problem.integer & (boxes.upper > boxes.lower)
    boxes.shrink(Interval(boxes.lower, np.where(wide, np.ceil(boxes.upper) - 1, boxes.upper)))


@pytest.mark.parametrize(
    ("apply", "message"),
    [
        (stationarity(skips_integers=False), "(?s)discarded.*a bowl between integers"),
        (rounds_the_reals_too, "a real that follows an integer"),
        (takes_a_whole_objective_for_granted, "raised the box's bound"),
        (rounds_past_a_whole_end, "shrank the box too far"),
    ],
)
def test_a_fault_with_integers_is_caught(apply, message):
    with pytest.raises(AssertionError, match=message):
        check_rule(rule_of(apply, integers=True))


def test_stationarity_in_the_real_variables_alone_passes():
    check_rule(rule_of(stationarity(skips_integers=True), integers=True))


def test_a_rule_that_does_not_declare_integers_never_meets_them():
    check_rule(rule_of(lambda boxes, context: pytest.fail("called"), integers=False), boxes=1)


def test_the_integers_of_every_box_have_whole_ends():
    def apply(boxes, context):
        ends = np.stack([boxes.lower, boxes.upper])[..., context.problem.integer]
        assert (ends == np.round(ends)).all()

    check_rule(rule_of(apply, integers=True))


@pytest.mark.parametrize(
    ("name", "solutions"),
    [
        ("an integer on a hilltop", [(-1,), (0,), (1,)]),
        ("a pole at an integer", [(-1,), (1,)]),
        ("a fixed charge", [(0, 0, 0.5), (1, 0.25, 0.25)]),
    ],
)
def test_enumeration_finds_every_tie(name, solutions):
    assert next(p for p in integer_catalogue(0) if p.name == name).solutions == solutions
