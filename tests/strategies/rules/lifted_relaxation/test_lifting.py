"""The identities that tighten the relaxation."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skewbox
from skewbox.plugin import BoxBatch, Interval, make_context
from skewbox_strategies.rules.lifted_relaxation.rule import LiftedRelaxation, lift

ROOTS = [Fraction(k, 4) for k in range(1, 9)]  # the point's coordinates are their squares


def planted(seed):
    """A model, and a feasible point in doubles. Each formula comes with its exact value there."""
    rng, model = random.Random(seed), skewbox.Model()
    roots = [rng.choice([0, *ROOTS]) for _ in range(4)]
    point = [root**2 for root in roots]
    x = [
        model.variable(f"x{j}", rng.choice([-1, 0, value / 2, value]), value + rng.choice([1, 5]))
        for j, value in enumerate(point)
    ]

    def affine():
        weights = [Fraction(rng.choice([0, 1, 1, 3, 7, -2]), 10) for _ in x]
        offset = rng.choice([0, 0, 1])
        return tuple(sum(w * v for w, v in zip(weights, each)) + offset for each in (x, point))

    def factor():
        j, halves = rng.randrange(4), rng.choice([2, 2, 2, 4, 1, 3, -1, -2])
        if rng.random() < 0.25:
            return affine()
        halves = halves if point[j] else 2
        return x[j] ** Fraction(halves, 2), Fraction(roots[j]) ** halves

    def polynomial():
        terms = [[factor() for _ in range(rng.choice([2, 2, 3]))] for _ in range(3)]
        signs = [rng.choice([1, 2, -1]) for _ in terms]
        return tuple(
            sum(sign * math.prod(f[side] for f in term) for sign, term in zip(signs, terms))
            for side in (0, 1)
        )

    for body, value in (affine(), affine(), polynomial(), polynomial()):
        model.subject_to(rng.choice([body == value, body <= value, body >= value - 1]))
    model.minimize(polynomial()[0])
    return model, np.array(point, dtype=float)


@settings(max_examples=80)
@given(st.integers(0, 10**9), st.sampled_from([0.0, 1e-8, 1e-3]))
def test_no_identity_cuts_off_a_feasible_point(seed, relaxed):
    model, point = planted(seed)
    context = make_context(model, relax_equalities=relaxed)
    reach = np.random.default_rng(seed).random((2, 6, 4)) * np.logspace(-9, 1, 6)[:, None]
    around = Interval(point - reach[0], point + reach[1]) & context.problem.bounds
    boxes = BoxBatch.of(around, len(context.limits))
    with np.errstate(all="ignore"):
        LiftedRelaxation().apply(boxes, context)
        value = context.objective.enclose(Interval(point[None])).upper
        if lifted := lift(context, 300):
            values = lifted.evaluator.enclose(Interval(point[None])).functions
            assert not (values & lifted.limits).holds_nothing()
    assert boxes.alive.all() and np.all(boxes.bound <= value)
    assert np.all((boxes.lower <= point) & (boxes.upper >= point))


def pooling():
    """Three crudes go through two pools to two products, with limits on sulphur."""
    model = skewbox.Model()
    shares = [model.vector(f"share{pool}", 3, 0, 1) for pool in range(2)]
    flows = [model.vector(f"flow{pool}", 2, 0, 200) for pool in range(2)]
    cost, sulphur = np.array([6, 16, 10]), np.array([3, 1, 2])
    model.subject_to(share.sum() == 1 for share in shares)
    for product, (limit, demand) in enumerate([(2.5, 100), (1.5, 200)]):
        pools = [(share, flow[product]) for share, flow in zip(shares, flows)]
        model.subject_to(sum((sulphur @ share - limit) * flow for share, flow in pools) <= 0)
        model.subject_to(sum(flow for _, flow in pools) <= demand)
    model.minimize(
        sum(
            (cost @ share - price) * flow[product]
            for share, flow in zip(shares, flows)
            for product, price in enumerate([9, 15])
        )
    )
    return model


def largest_box():
    """The box of the largest volume in a sphere is a cube."""
    model = skewbox.Model()
    x = model.vector("x", 8, 0, 3)
    model.subject_to(x @ x <= 8)
    model.maximize(math.prod(x))
    return model


@pytest.mark.parametrize(("build", "optimum"), [(pooling, -500), (largest_box, 1)])
def test_identities_close_a_gap_that_planes_alone_leave(build, optimum):
    options = {"goal": "value", "eps": 1e-6, "threads": 1, "node_limit": 30}
    result = build().solve(**options)
    assert result.status == "solved"
    assert result.objective.lower <= optimum <= result.objective.upper
    assert build().solve(**options, skip_rules=["lifted-relaxation"]).status == "limit"
