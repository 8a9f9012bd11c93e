"""Integer variables, against enumeration."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skewbox
from skewbox._phases import optimum
from skewbox.plugin import FathomingRule, Incumbent, Interval, make_context

small = st.integers(-3, 3)
rows = st.lists(st.tuples(st.lists(small, min_size=3, max_size=3), st.integers(-2, 6)), max_size=2)


def quadratic(x, linear, cross, step):
    return step * (sum(c * v for c, v in zip(linear, x)) + cross[0] * x[0] * x[1]) + (
        cross[1] * x[2] * x[2]
    )


def knapsack():
    model = skewbox.Model()
    take = model.vector("take", 5, binary=True)
    model.maximize(take @ [6, 5, 5, 3, 2])
    model.subject_to(take @ [4, 3, 3, 2, 2] <= 7)
    return model


def plants():
    model = skewbox.Model()
    built, made = model.vector("built", 2, binary=True), model.vector("made", (2, 2), 0, 8)
    model.minimize(5 * built.sum() + 1.1 * made.sum())
    model.subject_to(made.sum(axis=1) <= 12 * built, made.sum() >= 10)
    return model


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.lists(small, min_size=3, max_size=3),
    st.tuples(small, small),
    st.sampled_from([Fraction(1), Fraction(1, 10), Fraction(2, 3)]),
    rows,
    st.sampled_from([0, 0, 1]),
    st.sampled_from(["skewed", "coordinate", "epsilon-inflation"]),
)
def test_every_optimal_assignment_is_found(linear, cross, step, limits, near, strategy):
    model = skewbox.Model()
    x = model.vector("x", 3, -2.5, 2, integer=True)
    model.minimize(quadratic(x, linear, cross, step))
    model.subject_to(x @ a + 0 * x[0] <= b for a, b in limits)
    values = {
        p: quadratic(p, linear, cross, step)
        for p in itertools.product(range(-2, 3), repeat=3)
        if all(np.dot(a, p) <= b for a, b in limits)
    }
    result = model.solve(near=near, strategy=strategy, threads=1)
    if not values:
        assert result.status == "infeasible"
        return
    least = min(values.values())
    best = sorted(p for p, value in values.items() if value <= least + near)
    assert result.status == "solved"
    assert result.objective.lower <= least <= result.objective.upper
    assert [tuple(each.values()) for each in result.assignments()] == best
    assert result.unique == (len(best) == 1) or (near and result.unique is None)
    assert skewbox.verify(model, result)

    value = model.solve(goal="value", strategy=strategy, threads=1)
    assert value.status == "solved" and value.objective.lower <= least <= value.objective.upper


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.fractions(Fraction(1, 50), 50, max_denominator=50), st.floats(-1e6, 1e6))
def test_bounds_move_to_the_lattice_and_never_past_it(step, bound):
    model = skewbox.Model()
    model.minimize(step * model.variable("n", integer=True))
    lattice = make_context(model).problem.lattice
    below = Fraction(bound) // step * step
    above = -(Fraction(-bound) // step) * step
    assert bound <= lattice.raised(np.array([bound]))[0] <= above
    assert below <= lattice.lowered(bound) <= min(bound, below + 1e-6)


def test_each_assignment_has_its_own_set():
    model = plants()
    result = model.solve(threads=1)
    assert (result.unique, result.exact) == (False, True)
    assert [list(each.values()) for each in result.assignments()] == [[0, 1], [1, 0]]
    assert [component.dimension for component in result.components] == [1, 1]
    assert all(point[0] + point[1] == 1 and point[0] in (0, 1) for point in result.sample(20))
    assert result.best("made[0,0]", maximize=True).value == pytest.approx(8, abs=1e-3)
    assert skewbox.verify(model, result)


def test_a_mixed_optimum_is_proved_unique():
    model = skewbox.parse(
        "variables n in [-9,9]; x in [-5,5]; minimize (x - n/3)^2 + exp(x) + (n - 2.2)^2;"
        "constraints integer(n); end"
    )
    result = model.solve(threads=1)
    assert (result.unique, result.exact, result.assignments()) == (True, True, [{"n": 2}])
    assert skewbox.verify(model, result)


def test_ranges_are_over_whole_points():
    model = knapsack()
    result = model.solve(goal="ranges", near=1, track=["take[0] + take[1] + take[2]"], threads=1)
    [tracked] = result.tracked.values()
    assert result.status == "solved" and tracked.inner == pytest.approx((1, 2))
    assert tracked.outer == pytest.approx((1, 2), abs=2e-3)


def test_a_projection_has_no_fractional_cell_reached():
    model = skewbox.Model()
    n, x = model.variable("n", 0, 3, integer=True), model.variable("x", 0, 3)
    model.subject_to(x <= n)
    result = model.solve(goal="projection", track=["n", "x"], range_eps=0.1, threads=1)
    reached = [cell for cell in result.projection.cells if cell.reached]
    assert result.status == "solved"
    assert {np.floor(cell.x.upper) for cell in reached} == {0, 1, 2, 3}
    assert all(np.floor(cell.x.upper) >= cell.x.lower for cell in reached)


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("variables n in [0.2,0.8]; minimize n; constraints integer(n); end", "infeasible"),
        ("variables m; n; constraints 2*m + 4*n = 7; integer(m); integer(n); end", "infeasible"),
        ("variables n in [0,oo]; minimize -n; constraints integer(n); end", "unbounded"),
        ("variables n in [0,9]; minimize ln(n); constraints integer(n); end", "solved"),
        ("variables n in [1e15,1e16]; minimize n; constraints integer(n); end", "solved"),
    ],
)
def test_edges(text, status):
    assert skewbox.parse(text).solve(threads=1, node_limit=5000).status == status


def test_a_rule_that_is_not_declared_sound_with_integers_is_left_out():
    class Stationary(FathomingRule):
        cost, integers = 3.0, (1, 2)  # names of its own, which declare nothing

        def apply(self, boxes, context):
            slopes = context.gradients(context.evaluator.enclose(boxes.box))[:, 0]
            boxes.discard((slopes.mignitude > 0).any(axis=1))

    model = skewbox.parse("variables n; minimize (n - 2.5)^2; constraints integer(n); end")
    nested = {"name": "fixed-point", "rules": ["hc4", Stationary()]}
    result = model.solve(extra_rules=[Stationary(), nested], threads=1)
    assert result.assignments() == [{"n": 2}, {"n": 3}]


def test_a_fractional_witness_is_refused():
    context = make_context(knapsack())
    assert not context.improve(Incumbent(-20.0, Interval(np.full(5, 0.5))))
    assert context.improve(Incumbent(0.0, Interval(np.zeros(5))))


def test_too_many_ties_end_at_a_limit_and_can_be_resumed(monkeypatch, tmp_path):
    monkeypatch.setattr(optimum, "MOST_TIES", 700)
    model = skewbox.Model()
    model.subject_to(model.vector("x", 30, binary=True).sum() == 15)
    first = model.solve(threads=1, checkpoint=tmp_path / "ties")
    assert first.status == "limit" and "too many" in first.message
    assert "found so far" in first.summary() and [0, 1] * 15 in first
    second = model.solve(threads=1, checkpoint=tmp_path / "ties", resume=True)
    assert len(second.assignments()) > len(first.assignments()) > 150


def test_the_summary_counts_assignments_and_tells_what_they_share():
    lines = knapsack().solve(threads=1).summary().splitlines()
    assert lines[2] == "Optimal assignments, within tolerance: 2"
    assert lines[3] == "The same in all: take[0] = 1, take[3] = 0, take[4] = 0"
    assert [line.split() for line in lines[6:9]] == [
        ["take[1]", "take[2]"],
        ["1.", "0", "1"],
        ["2.", "1", "0"],
    ]


def test_a_saved_result_keeps_its_integers_and_shows_an_edit(tmp_path):
    model, path = knapsack(), tmp_path / "result.json"
    (result := model.solve(threads=1)).save(path)
    assert skewbox.load_result(path).assignments() == result.assignments()
    path.write_text(json.dumps(json.loads(path.read_text()) | {"integers": []}))
    assert not skewbox.verify(model, path)
