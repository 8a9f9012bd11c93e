"""The rules that use optimality, on models where relaxing an integer moves the minimiser."""

import itertools

import numpy as np
import pytest

import skewbox
from skewbox.plugin import BoxBatch, Interval, make_context
from skewbox_strategies.rules.monotonicity import Monotonicity
from skewbox_strategies.rules.newton import IntervalNewton


def context_of(center):
    model = skewbox.Model()
    k, x = model.variable("k", -5, 5, integer=True), model.variable("x", -5, 5)
    model.minimize((k - center) ** 2 + (x - k / 4) ** 2)
    return make_context(model)


@pytest.mark.parametrize("rule", [Monotonicity(), IntervalNewton()])
@pytest.mark.parametrize(("center", "best"), [(0.3, [0]), (1.5, [1, 2]), (-2.7, [-3])])
def test_every_optimal_assignment_survives_in_every_box(rule, center, best):
    context = context_of(center)
    for k, below, above, room in itertools.product(best, (0, 1, 2), (0, 1, 2), (1e-3, 1)):
        box = Interval([[k - below, k / 4 - room]], [[k + above, k / 4 + room]])
        boxes = BoxBatch.of(box, len(context.limits))
        with np.errstate(all="ignore"):
            rule.apply(boxes, context)
        assert boxes.alive[0]
        assert ((boxes.lower <= [k, k / 4]) & (boxes.upper >= [k, k / 4])).all()


def test_a_monotone_integer_goes_to_the_face_of_its_box():
    boxes = BoxBatch.of(Interval([[2.0, 0.0]], [[4.0, 1.0]]), 1)
    with np.errstate(all="ignore"):
        Monotonicity().apply(boxes, context_of(0.3))
    assert boxes.alive[0] and boxes.lower[0, 0] == boxes.upper[0, 0] == 2
