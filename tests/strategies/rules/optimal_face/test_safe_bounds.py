"""Bounds from rounded duals, against the same sums in rationals and against exact optima."""

import random
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

import skewbox
from skewbox.plugin import Interval, make_context, rational
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.equations import Equations, Rows, least
from skewbox_strategies.rules.optimal_face.polyhedron import Polyhedron
from skewbox_strategies.rules.optimal_face.ranges import ranges
from skewbox_strategies.rules.optimal_face.rationals import ONE, ZERO, dot, enclose
from skewbox_strategies.rules.optimal_face.simplex import Unbounded
from skewbox_strategies.rules.optimal_face.solver import ExactSolver

seeds = st.integers(0, 2**32)
CLOCK = Clock(make_context(skewbox.parse("variables x; minimize x;")))


def number(rng, decades=0):
    return fmpq(rng.choice([-7, -3, -1, 1, 2, 9]), 3) * fmpq(10) ** rng.randint(-decades, decades)


def row_of(rng, n, decades=0):
    return {j: number(rng, decades) for j in rng.sample(range(n), rng.randint(1, min(n, 4)))}


def system(rng, decades):
    """Equations, one exact solution, and a box that only just holds it on many sides."""
    point = [number(rng, decades) * rng.randint(0, 1) for _ in range(6)]
    rows = [row_of(rng, 6, decades) for _ in range(4)]
    point += [dot(row, point) for row in rows]
    room = np.array([[rng.choice([0, 0, 0, 1, np.inf]) for _ in point] for _ in range(2)])
    box = Interval(enclose(point).lower - room[0], enclose(point).upper + room[1])
    return [row | {6 + i: -ONE} for i, row in enumerate(rows)], point, box


@settings(max_examples=60)
@given(seeds, st.sampled_from([0, 8, 100, 330]))
def test_no_solution_is_lost_or_undercut(seed, decades):
    rng = random.Random(seed)
    rows, point, box = system(rng, decades)
    duals = np.array([[rng.gauss(0, 1) * rng.randint(0, 1) for _ in rows]])
    cost = {}  # all but cancelled by the duals, so that rounding decides
    for dual, row in zip(duals[0], rows):
        for j, entry in row.items():
            cost[j] = cost.get(j, ZERO) + rational(dual) * entry
    cost = {j: entry for j, entry in cost.items() if entry}
    with np.errstate(all="ignore"):
        equations = Equations(rows, len(point))
        narrow = equations.contract(box)
        (bound,), (residual,) = least(equations.reduced_costs(Rows([cost]), duals), box)
    exact = [Fraction(int(x.p), int(x.q)) for x in point]
    assert all(
        low <= x <= high
        for low, x, high in zip(narrow.lower.tolist(), exact, narrow.upper.tolist())
    )
    if np.isfinite([bound, residual]).all():
        assert rational(bound) - rational(residual) * max(map(abs, point)) <= dot(cost, point) == 0


@settings(max_examples=40)
@given(seeds)
def test_ranges_with_free_and_unbounded_variables_match_exact_optima(seed):
    rng, n = random.Random(seed), 9

    def limits():
        return tuple(rng.choice([None, ZERO, ZERO, sign * abs(number(rng))]) for sign in (-1, 1))

    shape = Polyhedron.of(
        [limits() for _ in range(n)], [(row_of(rng, n), limits()) for _ in range(6)]
    )
    minimize = ExactSolver(shape, CLOCK).minimize
    for j, ends in enumerate(ranges(shape, range(n), minimize, CLOCK)[:n]):
        for sign, end in zip((ONE, -ONE), ends):
            answer = minimize({j: sign})
            assert (end is None) == isinstance(answer, Unbounded)
            if end is not None:
                assert 0 <= sign * (answer.values[j] - end) < fmpq(1, 10**5)


@pytest.mark.parametrize("lp", ["auto", "highs"])
def test_tracked_ranges_of_an_unbounded_set_need_no_search(lp):
    model = skewbox.parse("""variables p in [0,oo]; q in [0,oo]; x; y in [0,oo];
        minimize 0.1*x + 0.3*y + 1; constraints 0.7*p - 0.7*q - x = 0; x + y >= 1; x <= 3; end""")
    track = {"p": "p", "x": "x", "mix": "0.1*x + 0.2*y + 5"}
    result = model.solve(goal="ranges", near=0.2, track=track, lp=lp, threads=1)
    assert (result.status, result.stats.nodes) == ("solved", 1)
    for name, ends in {"p": (0, np.inf), "x": (0, 3), "mix": (5.1, 5.3)}.items():
        assert tuple(result.tracked[name].outer) == pytest.approx(ends, abs=1e-3)
