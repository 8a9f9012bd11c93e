"""The cuts and formulas of integer-relaxation keep every whole point."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

import skewbox
from skewbox.plugin import Interval, Op, Pattern, make_context
from skewbox.testing import check_rule
from skewbox_strategies.rules.integer_relaxation.coefficients import tightened
from skewbox_strategies.rules.integer_relaxation.reformulation import reformulate
from skewbox_strategies.rules.integer_relaxation.solver import Solver

EAGER = {"name": "integer-relaxation", "after": 1}
seeds = st.integers(0, 10**6)


def packing(seed, n):
    random = np.random.default_rng(seed)
    rows = random.integers(-3, 10, (3, n))
    return random.integers(1, 20, n), rows, rows.sum(axis=1).clip(1) * 7 // 10


@settings(max_examples=12, deadline=None, derandomize=True)
@given(seeds)
def test_cuts_keep_every_feasible_point_in_exact_arithmetic(seed):
    cost, rows, limits = packing(seed, 4)
    model = skewbox.Model()
    n, x = model.vector("n", 3, 0, 3, integer=True), model.variable("x", 0, 2)
    model.maximize(n @ cost[:3] + cost[3] * x)
    model.subject_to(rows[:, :3] @ n / 3 + rows[:, 3] * x / 7 <= limits)
    solver, made = Solver(make_context(model, goal="value")), []
    with np.errstate(all="ignore"):
        separate = solver.pool.separate

        def noting(*arguments):
            found, pool = separate(*arguments), solver.pool
            made.extend(zip(pool.pattern.dense(pool.values[None])[0].tolist(), pool.ceilings))
            return found

        solver.pool.separate = noting
        solver.cut_the_root()
    for whole in itertools.product(range(4), repeat=3):
        room = [Fraction(int(3 * b - a[:3] @ whole), 3) for a, b in zip(rows, limits)]
        slopes = [Fraction(int(a), 7) for a in rows[:, 3]]
        for value in {0, 2, *(r / s for r, s in zip(room, slopes) if s)}:
            if 0 <= value <= 2 and all(s * value <= r for r, s in zip(room, slopes)):
                z = [*whole, value]
                for row, ceiling in made:
                    assert sum(Fraction(a) * b for a, b in zip(row, z, strict=True)) <= ceiling


def test_cuts_close_the_gap_of_a_textbook_program():
    model = skewbox.parse(
        "variables a in [0,9]; b in [0,9]; maximize b + a/1000;"
        "constraints 3*a + 2*b <= 6; -3*a + 2*b <= 0; integer(a); integer(b); end"
    )
    solver = Solver(make_context(model, goal="value"))
    with np.errstate(all="ignore"):
        solver.cut_the_root()
        assert solver.at_the_root() == pytest.approx(-1.001, abs=1e-6)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(seeds)
def test_the_optimum_is_that_of_highs(seed):
    cost, rows, limits = packing(seed, 14)
    whole = np.arange(14) < 11
    model = skewbox.Model()
    x = model.vector("x", 14, 0, 3, integer=whole)
    model.maximize(x @ cost)
    model.subject_to(rows @ x <= limits)
    peer = milp(
        -cost,
        constraints=LinearConstraint(rows, ub=limits),
        integrality=whole,
        bounds=(0, 3),
        options={"mip_rel_gap": 0},
    )
    result = model.solve(goal="value", rules=[EAGER, "hc4", "lp-relaxation"], threads=1)
    assert result.status == "solved"
    assert result.objective.lower - 1e-4 <= -peer.fun <= result.objective.upper + 1e-4


def test_eager_cuts_lose_no_planted_solution():
    check_rule(EAGER, trials=12)


def test_the_chords_of_squares_settle_a_ball_at_the_root():
    model = skewbox.Model()
    x = model.vector("x", 12, -1, 1, integer=True)
    model.minimize(-x.sum())
    model.subject_to((x**2 - 0.99 * x).sum() <= 0)
    result = model.solve(goal="value", threads=1)
    assert result.objective.upper == 0 and result.stats.nodes == 1


def test_new_formulas_enclose_the_functions_that_they_replace():
    random = np.random.default_rng(0)
    factor = random.integers(-9, 10, (40, 32))
    matrix = factor.T @ factor
    model = skewbox.Model()
    x = model.vector("x", 32, 0, 9, integer=True)
    pairs = list(itertools.combinations_with_replacement(range(32), 2))
    quadratic = sum(int(matrix[i, j]) * (1 + (i != j)) * (x[i] * x[j]) for i, j in pairs) / 7
    model.minimize(quadratic)
    model.subject_to(quadratic <= 5000, (2 * x[0] + 1) / (3 * x[0] + 5) <= 1)
    own = reformulate(make_context(model))
    assert not np.isin(own.problem.tape.op, (Op.MUL, Op.DIV)).any()
    for point in random.integers(0, 10, (20, 32)):
        values = own.evaluator.enclose(Interval(point[None])).functions[0]
        true = Fraction(int(point @ matrix @ point), 7)
        slack = own.problem.limits.upper[1] - 5000
        assert true - 1e-4 <= values.lower[0] <= true
        assert 0 < slack < 1e-4 and values.lower[1] <= true + Fraction(slack)
        ratio = Fraction(int(2 * point[0] + 1), int(3 * point[0] + 5))
        assert values.lower[2] <= ratio <= values.upper[2] < ratio + 1e-12


@settings(max_examples=60, deadline=None, derandomize=True)
@given(seeds)
def test_tightened_rows_keep_the_same_whole_points(seed):
    random = np.random.default_rng(seed)
    numerators, lower = random.integers(-30, 31, (3, 3)), random.integers(-1, 2, 3)
    box, whole = Interval(lower, lower + random.integers(1, 3, 3)), np.array([True, True, False])
    axes = [np.arange(a, b + 0.1, 1 if w else 0.25) for a, b, w in zip(box.lower, box.upper, whole)]
    points = np.array([*itertools.product(*axes)])
    values, room = points @ numerators.T, random.integers(1, 20, 3)
    least, most = values.min(axis=0) + room, values.max(axis=0) - room
    least[0], most[1], most[2] = -np.inf, np.inf, max(least[2], most[2])
    pattern = Pattern(3 * np.arange(4), np.tile(np.arange(3), 3), 3)
    with np.errstate(all="ignore"):
        given = Interval(numerators.ravel()) / 7.0, Interval(least, most) / 7.0
        entries, limits = tightened(pattern, *given, box, whole)
    new = pattern.matvec(entries[None][[0] * len(points)], Interval(points))
    kept = (new.upper >= limits.lower) & (new.lower <= limits.upper)
    assert np.array_equal(kept, (least <= values) & (values <= most))


def test_a_big_constant_shrinks_to_the_bound_of_its_flow():
    pattern, box = Pattern(np.array([0, 2]), np.arange(2), 2), Interval([0, 0], [30, 1])
    rows = Interval([1, -1e6]), Interval([-np.inf], [0])
    with np.errstate(all="ignore"):
        entries, limits = tightened(pattern, *rows, box, np.array([False, True]))
    assert [*entries.midpoint, *limits.upper] == pytest.approx([1, -30, 0], abs=1e-9)
