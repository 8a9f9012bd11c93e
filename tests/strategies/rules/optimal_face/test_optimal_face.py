"""The rule optimal-face on programs whose answers are known."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest

import skewbox
from skewbox.plugin import BoxBatch, Interval, make_context
from skewbox_strategies.rules.optimal_face.clock import Clock, Expired
from skewbox_strategies.rules.optimal_face.rule import OptimalFace

TRANSPORT = """variables a in [0,oo]; b in [0,oo]; c in [0,oo]; d in [0,oo];
minimize 1.1*a + 2.3*b + 1.8*c + 3*d;
constraints a + b = 30.3; c + d = 15; a + c = 20.2; b + d = 25.1; end"""
ENDS = np.array([[2000 / 3, 0, 0, 2500], [1000 / 3, 0, 2500 / 3, 2500]])


def solve(text, **options):
    return skewbox.solve(skewbox.parse(text), threads=1, node_limit=10, **options)


def dimensions(result):
    return [component.dimension for component in result.components]


def test_the_portfolio_is_one_thin_region_along_its_line(examples):
    result = skewbox.solve(examples / "portfolio.bch", eps=1e-6, rel_eps=0, threads=1)
    assert (result.status, result.stats.nodes, dimensions(result)) == ("solved", 1, [1])
    assert result.ranges.lower == pytest.approx(ENDS.min(axis=0), rel=1e-12)
    assert result.ranges.upper == pytest.approx(ENDS.max(axis=0), rel=1e-12)
    (region,) = result.regions
    assert np.abs(region.basis[:, 0]) == pytest.approx([0.3714, 0, 0.9285, 0], abs=1e-4)


def test_a_tie_that_doubles_cannot_see_is_broken():
    result = solve("""variables x in [0,1]; y in [0,1];
        minimize x + 1.000000000000000000000001*y; constraints x + y >= 1; end""")
    assert dimensions(result) == [0]
    assert tuple(result.ranges["y"]) == (0, 0)


def test_infeasibility_that_doubles_cannot_see_is_proved():
    result = solve("""variables x; y; minimize x;
        constraints x + 0.3*y >= 1e-30; 3*x + 0.9*y <= 0; end""")
    assert result.status == "infeasible"


def test_unboundedness_that_doubles_cannot_see_is_proved():
    result = solve("""variables x; y; minimize x + 1.000000000000000000000001*y;
        constraints x + y >= 1; end""")
    assert result.status == "unbounded"


def test_an_unbounded_face_with_decimal_data_is_certified():
    result = solve("""variables x in [0,oo]; y; minimize 0.1*x - 0.3*y;
        constraints 0.1*x - 0.3*y >= 0.7; end""")
    assert (result.status, dimensions(result)) == ("solved", [1])
    assert tuple(result.ranges["y"]) == (pytest.approx(-7 / 3), math.inf)


def test_an_unbounded_face_that_no_doubles_follow_ends_at_once():
    result = solve("""variables x in [0,oo]; y;
        constraints x - 0.12345678901234567890123456789*y = 0; end""")
    assert (result.status, result.stats.nodes) == ("unresolved", 1)
    assert tuple(result.ranges["y"]) == (0, math.inf)


@pytest.mark.parametrize("relaxation", [0, 1e-8])
def test_redundant_equalities_and_their_relaxation_add_no_dimension(relaxation):
    result = solve(TRANSPORT, relax_equalities=relaxation)
    assert (result.status, dimensions(result)) == ("solved", [1])
    assert tuple(result.ranges["a"]) == pytest.approx((5.2, 20.2))


def test_the_value_alone_takes_one_node():
    result = solve(TRANSPORT, goal="value")
    assert (result.status, result.stats.nodes) == ("solved", 1)
    assert result.objective.lower <= Fraction("90.45") <= result.objective.upper


def test_a_later_batch_keeps_its_part_of_the_face(examples):
    context = make_context(skewbox.read(examples / "portfolio.bch"))
    lower = np.array([[400.0, 0, 0, 0], [0, 1, 0, 0]])
    boxes = BoxBatch.of(Interval(lower, np.full((2, 4), 2500.0)), 3)
    OptimalFace().apply(boxes, context)
    assert list(boxes.alive) == [True, False]
    assert (boxes.lower[0, 0], boxes.upper[0, 0]) == (400, pytest.approx(2000 / 3))
    assert [list(offer.rows) for offer in boxes.offers] == [[0]]


def test_a_stop_at_any_moment_loses_nothing(examples, monkeypatch):
    model, rule = skewbox.read(examples / "portfolio.bch"), OptimalFace()

    def check(_):
        if next(ticks, None) is None:
            raise Expired

    monkeypatch.setattr(Clock, "check", check)
    for allowed in range(0, 1000, 2):
        context, ticks = make_context(model), iter(range(allowed))
        boxes = BoxBatch.of(context.problem.bounds[None], 3)
        rule.apply(boxes, context)
        assert boxes.alive[0]
        assert ((boxes.lower <= ENDS) & (boxes.upper >= ENDS)).all()
        if boxes.offers:
            break
    assert 0 < allowed < 998


@pytest.mark.parametrize("name", ["afiro", "adlittle", "e_coli_core"])
def test_public_programs(shared, name):
    folder = shared / "problems" / "lp"
    known = json.loads((folder / "faces.json").read_text())[name]
    result = skewbox.solve(folder / f"{name}.mps", eps=1e-6, rel_eps=1e-9, threads=1)
    assert (result.status, dimensions(result)) == ("solved", [known["dimension"]])
    for variable, ends in known["ranges"].items():
        assert tuple(result.ranges[variable]) == pytest.approx(ends, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(
    "row",
    [
        "3e12*x + 7*y <= 1e12",
        "3.1e12*x + 0.7*y <= 1000000000000.1",
        "1234567890123.45*x - 0.123456789*y <= 1e12",
        "1e15*x/3 + y/7 <= 1e14",
        "3e12*x + 7*y = 1e12",
        "3e12*x - 1e12*y/3 + 0.1*z = 0",
    ],
)
def test_coefficients_beyond_the_tolerance_of_doubles_are_certified(row):
    text = f"variables x in [0,1]; y in [0,2]; z in [0,1]; minimize -y; constraints {row}; end"
    result = solve(text, eps=1e-6)
    assert result.status == "solved" and result.objective.lower <= -2 <= result.objective.upper
    assert skewbox.verify(skewbox.parse(text), result).faults == ()


def test_a_continuum_of_relaxed_solutions_is_no_point():
    text = "variables x; y; constraints x + y = 0; x + 1.000000001*y = 0; end"
    result = solve(text, relax_equalities=1e-8)
    assert (dimensions(result), result.unique, result.exact) == ([1], False, True)


def test_each_box_with_fixed_integers_is_a_program_of_its_own():
    model = skewbox.Model()
    k = model.variable("k", 0, 3, integer=True)
    x, y = model.variable("x", 0, 2), model.variable("y", 0, 2)
    model.minimize(x + y + 2 * k)
    model.subject_to(x + y + 2 * k >= 5, x <= k)
    context = make_context(model)
    ends = np.array([[1, 1], [0, 0], [2, 2], [3, 3], [0, 3]], dtype=float)
    box = Interval(
        np.pad(ends[:, :1], [(0, 0), (0, 2)]), np.column_stack([ends[:, 1], [[2, 2]] * 5])
    )
    boxes = BoxBatch.of(box, 3)
    OptimalFace().apply(boxes, context)
    assert list(boxes.alive) == [True, False, True, False, True]
    assert (context.upper_bound, *boxes.bound[[0, 2, 4]]) == (5, 5, 5, -math.inf)
    offers = [(*offer.rows, *offer.dimension, offer.exact) for offer in boxes.offers]
    assert offers == [(0, 0, True), (2, 1, True)]
