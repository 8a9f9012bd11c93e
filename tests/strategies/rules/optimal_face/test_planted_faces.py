"""Random programs with planted faces, against the enumeration of their vertices."""

import json
import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from vertex_oracle import BEYOND, Program, dimension, dot, in_region

from skewbox_backends.lp.sparse.walk import SparseWalk
from skewbox_strategies.rules.optimal_face import cover
from skewbox_strategies.rules.optimal_face.advice.proposer import Proposer
from skewbox_strategies.rules.optimal_face.lu import SparseLU
from skewbox_strategies.rules.optimal_face.simplex import resting_value

seeds = st.integers(0, 2**32)


def planted(rng, decades=0):
    """Many limits meet at one point, and the cost leans on some of them."""
    n = rng.randint(1, 3)
    units = [Fraction(10) ** rng.randint(-decades, decades) for _ in range(n)]
    point = [Fraction(rng.randint(-20, 20), 10) * unit for unit in units]

    def limits(value, unit):
        slack = [rng.choice([0, 0, None, None, 1, Fraction(7, 3)]) for _ in range(2)]
        return [s if s is None else value + sign * s * unit for s, sign in zip(slack, (-1, 1))]

    constraints, cost = [], [0] * n
    for _ in range(rng.randint(0, 4)):
        size = Fraction(10) ** rng.randint(-decades, decades)
        row = [Fraction(rng.choice([-3, -1, 0, 1, 2, 7]), 10) * size / unit for unit in units]
        if constraints and rng.random() < 0.3:  # redundant, or now and then contradictory
            row = [3 * a for a in rng.choice(constraints)[0]]
        if any(row):
            lower, upper = limits(dot(row, point) + (rng.random() < 0.1) * size, size)
            constraints.append((row, lower, upper))
            weight = rng.choice([0, 1]) * ((lower is not None) or -1) / size
            cost = [c + weight * a for c, a in zip(cost, row)]
    if rng.random() < 0.2:
        cost = [rng.randint(-1, 1) / unit for unit in units]
    return Program(cost, [limits(x, unit) for x, unit in zip(point, units)], constraints)


def check(program, near=0, must_finish=True):
    result = program.model().solve(eps=1e-6, near=near, threads=1, node_limit=5)
    vertices = program.vertices()
    best = min((dot(program.cost, x) for x in vertices), default=None)
    if best is None or best < -BEYOND:
        assert result.status == ("infeasible" if best is None else "unbounded")
        return
    assert result.objective.lower <= best <= result.objective.upper
    assert result.objective.upper <= math.nextafter(result.objective.lower, math.inf)
    if near:
        cutoff = (program.cost, None, best + Fraction(near))
        vertices = replace(program, constraints=[*program.constraints, cutoff]).vertices()
    face = [x for x in vertices if dot(program.cost, x) <= best + Fraction(near)]
    for (lower, upper), values in zip(result.ranges.values(), zip(*face)):
        assert lower <= min(values)
        assert max(values) <= upper
        for found, true in ((lower, min(values)), (upper, max(values))):
            expected = math.copysign(math.inf, true) if abs(true) > BEYOND else float(true)
            assert found == pytest.approx(expected, rel=1e-5, abs=1e-7)
    (region,) = json.loads(result.to_json())["regions"]
    assert all(in_region(x, region) for x in face)
    assert result.stats.nodes == 1
    if must_finish or result.status == "solved":
        assert result.status == "solved"
        assert region["dimension"] == dimension(face)


@settings(max_examples=60)
@given(seeds)
def test_the_face_is_found_whole(seed):
    check(planted(random.Random(seed)))


@settings(max_examples=20)
@given(seeds)
def test_the_nearly_optimal_polytope_is_found_whole(seed):
    check(planted(random.Random(seed)), near=0.25)


@settings(max_examples=30)
@given(seeds, st.sampled_from([0, 0.25]))
def test_a_chart_that_keeps_its_equalities_tells_the_same(seed, near):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SparseLU, "null_space", lambda *_: None)
        patch.setattr(cover, "MOST_SKEWED", 0)
        check(planted(random.Random(seed)), near)


@settings(max_examples=30)
@given(seeds, st.sampled_from([0, 0.25]))
def test_ranges_alone_are_those_of_the_vertices(seed, near):
    program = planted(random.Random(seed))
    result = program.model().solve(goal="ranges", near=near, eps=1e-6, threads=1, node_limit=5)
    best = min((dot(program.cost, x) for x in program.vertices()), default=None)
    if best is None or best < -BEYOND:
        assert result.status == ("infeasible" if best is None else "unbounded")
        return
    cutoff = (program.cost, None, best + Fraction(near))
    vertices = replace(program, constraints=[*program.constraints, cutoff]).vertices()
    assert (result.status, result.stats.nodes) == ("solved", 1)
    for tracked, values in zip(result.tracked.values(), zip(*vertices)):
        assert tracked.outer.lower <= min(values) and max(values) <= tracked.outer.upper
        for found, true in zip(tracked.outer, (min(values), max(values))):
            expected = math.copysign(math.inf, true) if abs(true) > BEYOND else float(true)
            assert found == pytest.approx(expected, abs=0.1)


@settings(max_examples=30)
@given(seeds)
def test_bad_scaling_loses_nothing(seed):
    check(planted(random.Random(seed), decades=7), must_finish=False)


@settings(max_examples=40)
@given(seeds, st.sampled_from(["kSolveError", "kInfeasible", "kUnbounded"]))
def test_nothing_rests_on_what_highs_says(seed, status):
    rng = random.Random(seed)

    def any_basis(proposer):
        limits = proposer._polyhedron.limits
        chosen = rng.sample(range(len(limits)), proposer._polyhedron.variables)
        return {q: resting_value(limits[q], rng.random() < 0.5) for q in chosen}

    def any_answer(walk, *_):
        """No point, so that nothing counts as met; any duals."""
        size, rows = len(walk._unit), len(walk._start[0])
        return np.full(size, np.nan), np.array([rng.gauss(0, 1) for _ in range(rows)])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Proposer, "minimize", lambda *_: status)
        patch.setattr(Proposer, "basis", any_basis)
        patch.setattr(SparseWalk, "minimize", any_answer)
        check(planted(rng))


@settings(max_examples=15)
@given(seeds)
def test_epsilon_inflation_loses_no_vertex_of_the_face(seed):
    program = planted(random.Random(seed))
    bounds = [(-9 if lo is None else lo, 9 if hi is None else hi) for lo, hi in program.bounds]
    program = replace(program, bounds=bounds)
    result = program.model().solve(strategy="epsilon-inflation", threads=1, node_limit=30)
    values = {x: dot(program.cost, x) for x in program.vertices()}
    assert (result.status == "infeasible") == (not values)
    assert all(x in result for x, value in values.items() if value == min(values.values()))
