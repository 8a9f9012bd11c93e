"""The rule on losses, reciprocals, repeated variables and 0/0: it keeps every point that fits."""

import numpy as np
import pytest

import skewbox
from skewbox.plugin import BoxBatch, Incumbent, Interval, make_context
from skewbox_strategies.rules.least_squares.reciprocals import Reciprocal
from skewbox_strategies.rules.least_squares.rule import LeastSquares

T = np.array([0, 0.3, 0.7, 1, 1, 2, 3.5, 6])


def oral(a, b, v):
    return a / (v * (a - b)) * (np.exp(-b * T) - np.exp(-a * T))


def compartments(a, b, v):
    root = np.sqrt((a + b + 0.2) ** 2 - 4 * a * b)
    return ((root + a - b) * np.exp(-(a + b + root) * T) + (root + b - a) * np.exp(-root * T)) / v


def bell(a, b, v):
    return v / a * np.exp(-(((T - b) / a) ** 2))


def saturation(a, b, v):
    return v * T / (a + T) + b


CASES = {
    "0/0 and a volume": (oral, np.square),
    "repeated variables": (compartments, np.square),
    "a width of 0": (bell, np.square),
    "cauchy": (oral, lambda r: np.log(1 + 50 * r**2)),
    "soft, with a denominator": (saturation, lambda r: np.sqrt(0.01 + r**2)),
}


def posed(curve, loss):
    y = (curve(1.1, 0.9, 2) + 0.05 * np.cos(7 * T)).round(2)
    model = skewbox.Model()
    model.minimize(loss(curve(*model.vector("p", 3, 0, 4)) - y).sum())
    return make_context(model), lambda p: loss(curve(*p.T[:, :, None]) - y).sum(axis=1)


@pytest.mark.parametrize("name", CASES)
def test_no_point_within_the_cutoff_is_lost(name):
    (context, total), random = posed(*CASES[name]), np.random.default_rng(0)
    points = np.clip([1.1, 0.9, 2] + random.normal(size=(300, 3)) * [0.3, 0.3, 0.2], 0.01, 4)
    values, reach = total(points), 10 ** random.uniform(-3, 0.5, (300, 1))
    context.incumbent = Incumbent(float(np.median(values)), Interval(points[0]))
    sides = np.clip(points + reach * random.random((2, 300, 3)) * [[[-1]], [[1]]], 0, 4)
    boxes = BoxBatch.of(Interval(*sides), 1, depth=9)
    with np.errstate(all="ignore"):
        LeastSquares().apply(boxes, context)
    fits = values <= context.cutoff
    kept = boxes.alive & ((boxes.lower <= points) & (points <= boxes.upper)).all(axis=1)
    assert kept[fits].all() and (boxes.bound[fits] <= values[fits] * (1 + 1e-9)).all()
    assert (~boxes.alive | (boxes.bound > context.cutoff))[~fits].mean() > 0.4


def test_only_a_variable_that_only_divides_is_inverted():
    rule = LeastSquares()
    assert rule.prepare(posed(oral, np.square)[0]).variable == 2
    assert not isinstance(rule.prepare(posed(bell, np.square)[0]), Reciprocal)
