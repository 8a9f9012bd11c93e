"""Semicontinuous variables, special ordered sets and indicators, from each front end."""

import itertools

import pytest
from scipy.optimize import Bounds, LinearConstraint

import skewbox
from skewbox import Model, ModelError
from skewbox.plugin import Interval, make_context

VALUE = {"goal": "value", "threads": 1}


def feasible(model, points):
    context = make_context(model)
    values = context.evaluator.enclose(Interval(points)).functions
    limits = context.problem.limits
    met = ~(values & limits).holds_nothing() & Interval(points).within(context.problem.bounds).all(
        1
    )
    return [point for point, holds in zip(points, met) if holds]


@pytest.mark.parametrize("kind", [1, 2])
def test_a_set_admits_exactly_the_points_with_neighbouring_nonzeros(kind):
    model = Model()
    model.special_ordered_set(model.vector("x", 5, [-1, 0, -1, 0, -1], 1), kind)
    points = list(itertools.product([-1, 0], [0, 1], [-1, 0, 1], [0, 1], [0, 1]))
    places = [[k for k, x in enumerate(point) if x] or [0] for point in points]
    assert feasible(model, points) == [p for p, at in zip(points, places) if at[-1] - at[0] < kind]


@pytest.mark.parametrize(
    ("bounds", "values"), [((2, 3), [0, 2, 3]), ((-3, -2), [-3, -2, 0]), ((-1, 1), [-1, 0, 1])]
)
def test_a_semicontinuous_variable_is_zero_or_within_its_bounds(bounds, values):
    model = Model()
    model.variable("x", *bounds, semicontinuous=True)
    assert feasible(model, [(x,) for x in range(-4, 5)]) == [(x,) for x in values]


def test_an_indicated_equality_binds_only_at_its_value():
    model = Model()
    z, x = model.variable("z", binary=True), model.variable("x", 0, 1)
    model.indicator(z, 3 * x == 1, value=0)
    model.maximize(x - z)
    result = model.solve(**VALUE)
    assert result.status == "solved" and result.objective.lower <= 1 / 3 <= result.objective.upper
    with pytest.raises(ModelError, match="must be a binary variable"):
        model.indicator(x, z <= 0)


LP = """Maximize
 gain: 2 x - 6 z + u + v + w + s + n
Subject To
 shut: z = 0 -> x <= 2
 few: s <= 3
 some: n <= 2.5
Bounds
 x <= 9
 u <= 3
 v <= 1
 w <= 5
 4 <= s <= 8
 2 <= n <= 8
Binaries
 z
Semi-Continuous
 s
Semi-Integer
 n
SOS
 three: S2:: u:1 w:3
  v:2
End"""
MPS = """NAME
OBJSENSE
 MAX
ROWS
 N gain
 L shut
 L few
 L some
COLUMNS
 x gain 2 shut 1
 z gain -6
 u gain 1
 v gain 1
 w gain 1
 s gain 1 few 1
 n gain 1 some 1
RHS
 r shut 2 few 3
 r some 2.5
BOUNDS
 UP b x 9
 BV b z
 UP b u 3
 UP b v 1
 UP b w 5
 LO b s 4
 SC b s 8
 LO b n 2
 SI b n 8
SOS
 S2 SOS three 1
 u:1
 three w 3
 v 2
INDICATORS
 IF shut z 0
ENDATA"""


@pytest.mark.parametrize(("name", "text"), [("a.lp", LP), ("a.mps", MPS)])
def test_files_hold_them_all(tmp_path, name, text):
    """x = 9 gives 12, v and w give 6, s is 0 and n is 2."""
    (tmp_path / name).write_text(text)
    result = skewbox.solve(tmp_path / name, **VALUE)
    assert result.status == "solved" and result.objective.lower <= 20 <= result.objective.upper
    assert len(result.variables) == 7


def test_milp_takes_minimum_lots():
    demand, bounds = LinearConstraint([[1, 1, 1]], 70, 70), Bounds([50, 20, 30], [90, 45, 60])
    found = skewbox.milp([5, 4, 5], integrality=[2, 2, 3], bounds=bounds, constraints=demand)
    assert found.fun == pytest.approx(310) and found.x == pytest.approx([0, 40, 30])


def test_pyomo_writes_a_tariff_as_a_set(tmp_path):
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.q, model.cost = pyo.Var(bounds=(0, 40)), pyo.Var()
    table = {"pw_pts": [0, 10, 25, 40], "f_rule": [0, 40, 60, 110], "pw_constr_type": "EQ"}
    model.tariff = pyo.Piecewise(model.cost, model.q, **table)
    model.price = pyo.Objective(expr=model.cost)
    model.least = pyo.Constraint(expr=model.q >= 10)
    model.write(str(tmp_path / "a.nl"))
    for source in (skewbox.from_pyomo(model), tmp_path / "a.nl"):
        result = skewbox.solve(source, **VALUE)
        assert result.status == "solved" and result.objective.lower <= 40 <= result.objective.upper
