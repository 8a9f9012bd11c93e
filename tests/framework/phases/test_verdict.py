"""The verdict is true of the problem, under each strategy and in any units."""

import json
import re
from fractions import Fraction

import numpy as np
import pytest
from benchmarks.campaign.cases import make_case
from benchmarks.campaign.claims import claim_faults

import skewbox

UNIT, PLANE = "a in [0,1]; b in [0,1];", "x in [-2,2.5]; y in [-3,2];"
# The variables, the rest of the model, `unique`, whether that must be exact, and the dimensions.
CASES = {
    "short line": (UNIT, "minimize (a + b - 0.0005)^2;", False, False, [1]),
    "raised short line": (UNIT, "minimize 0.1 + (a + b - 0.0005)^2;", False, False, [1]),
    "weak acid": ("h in [-1,1];", "constraints h^2 = 1.8e-5*(0.01 - h); end", False, True, [0, 0]),
    "banana": (PLANE, "minimize (1 - x)^2 + 100*(y - x^2)^2;", True, True, [0]),
    "quartic": (PLANE, "minimize (x - 0.3)^4 + (x + y)^2;", True, False, [0]),
    "rim": (PLANE, "minimize x + y; constraints x^2 + y^2 <= 1; end", True, True, [0]),
    "chord": (PLANE, "constraints x^2 + y^2 = 1; x = y; end", False, True, [0, 0]),
    "near tie": ("x in [-2,2];", "minimize (x^2 - 1)^2 + 1e-9*x;", True, True, [0]),
    "twins": ("x in [-2,2];", "minimize 0.1 + (x^2 - 2)^2;", False, False, [0, 0]),
    "close twins": ("x in [-1,1];", "minimize (x^2 - 1e-10)^2;", False, False, [0, 0]),
    "plateau": ("t in [0,2e9];", "minimize max(0, abs(t - 1.7e9) - 600);", False, True, [1]),
    "kink": (PLANE, "minimize 3 + abs(x - y) + abs(y - 0.1);", True, False, [0]),
    "high power": ("x in [-1,1];", "minimize 0.1 + (x - 0.2)^20;", True, False, [0]),
    "faint bowl": (PLANE, "minimize 1e-20*((x - 0.1)^2 + y^2);", True, False, [0]),
    "spare variable": (PLANE, "minimize 0.1 + (x - 0.3)^2;", False, False, [1]),
    "lifted twins": (
        "x in [-2,2]; t in [-1,1];",
        "minimize t; constraints t >= x^2 - 2; t >= 2 - x^2; end",
        False,
        False,
        [0, 0],
    ),
    "hidden dip": ("x in [0,90];", "minimize 1e-6*(1 - exp(-1e6*(x - 37)^2));", True, False, [0]),
}


def in_units(variables, rest, powers):
    for (name, lower, upper), power in zip(
        re.findall(r"(\w) in \[(.*?),(.*?)\]", variables), powers
    ):
        variables = variables.replace(
            f"{name} in [{lower},{upper}]", f"{name} in [{lower}*1e{power},{upper}*1e{power}]"
        )
        rest = re.sub(rf"\b{name}\b", f"({name}*1e{-power})", rest)
    return skewbox.parse(f"variables {variables} {rest}")


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("powers", [(0, 0), (-6, -6), (7, 3)], ids=str)
def test_in_any_units(name, powers):
    variables, rest, unique, exact, dimensions = CASES[name]
    model = in_units(variables, rest, powers)
    result = model.solve(threads=1)
    assert (result.status, result.unique) == ("solved", unique)
    assert result.exact >= exact
    assert [component.dimension for component in result.components] == dimensions
    assert ("(proved)" in result.headline()) == result.exact
    if powers == (0, 0):
        assert skewbox.verify(model, result).faults == ()


@pytest.mark.parametrize("name", ["short line", "weak acid", "banana", "near tie", "plateau"])
@pytest.mark.parametrize("strategy", ["coordinate", "epsilon-inflation"])
def test_under_each_strategy(name, strategy):
    variables, rest, unique, exact, _ = CASES[name]
    result = in_units(variables, rest, (0, 0)).solve(strategy=strategy, threads=1)
    assert result.unique is unique and result.exact >= exact


@pytest.mark.parametrize(
    "text", ["x in [0,1]; minimize x - x*ln(x);", "x in [0,1]; minimize 0.1 + x - x*ln(x);"]
)
def test_an_optimum_that_is_not_attained_has_no_verdict(text):
    result = skewbox.parse(f"variables {text}").solve()
    assert result.unique is None and not result.attained
    assert "may not be attained" in result.headline()


def test_close_twins_in_kinked_valleys_are_not_one_point():
    case = make_case(30)
    result = case.model.solve(threads=1, **case.options)
    assert result.status == "solved" and not result.unique
    assert list(claim_faults(case, result)) == []


@pytest.mark.parametrize(
    "rest",
    [
        "constraints 1e2*(n - 1e9) + x <= 0.25; 2*x + 1e-7*y <= 3;",
        "minimize 1e-2*(n - 1e9) + x + y; constraints x + y >= 0.01;",
    ],
)
def test_a_large_integer_does_not_blur_a_set(rest):
    variables = "variables n in [999999999,1000000000]; x in [0,1]; y in [0,1];"
    result = skewbox.parse(f"{variables} {rest} integer(n); end").solve(
        near=0.02, threads=1, node_limit=500
    )
    assert result.unique is False and all(part.dimension for part in result.components)


@pytest.mark.parametrize(
    ("weights", "options"),
    [
        ("4,10,1", {"near": 1}),
        ("2,5,0.5", {"near": 0.5}),
        ("2,5,0.3", {"near": 0.3}),
        ("4,5,1", {"rel_near": 0.1}),
    ],
)
def test_an_assignment_exactly_at_the_level_is_a_solution(weights, options):
    model = skewbox.parse(
        f"variables n[3] in [0,1]; maximize ({weights})*n; constraints integer(n); end"
    )
    result = model.solve(threads=1, **options)
    assert (result.unique, result.exact, len(result.components)) == (False, True, 2)
    assert skewbox.verify(model, result).faults == ()
    less = {name: value * (1 - 1e-14) for name, value in options.items()}
    assert model.solve(threads=1, **less).unique is not False


def test_rows_of_a_summary_keep_one_order_and_an_integer_is_no_ball():
    variables = "variables n in [1e8,1e8+1]; x in [0,1]; y in [0,1];"
    rest = "constraints x <= n - 1e8; y <= 1e8 + 1 - n; integer(n); end"
    summary = skewbox.parse(f"{variables} {rest}").solve(node_limit=500).summary()
    assert len(re.findall(r"^  \d\. +\d+ +x .*, y ", summary, re.MULTILINE)) == 2
    assert re.search(r"n +runs from", summary)


def test_a_vertex_that_the_search_pins_down_needs_no_zoom():
    rest = "minimize t; constraints t >= x^3 - 0.3; t >= 0.3 - x^3; t >= x^3 - 0.3 - t; end"
    result = in_units("x in [0,2]; t in [-1,1];", rest, (0, 0)).solve(threads=1)
    assert result.unique and result.stats.nodes < 8


def test_a_flat_convex_minimum_is_one_component():
    result = skewbox.parse(
        "variables x in [-1,1]; minimize exp(x) - 1 - x - x^2/2 - x^3/6;"
    ).solve()
    assert result.unique is not False and [c.dimension for c in result.components] == [0]


def test_a_certified_region_stays_in_the_domain():
    model = skewbox.parse(f"variables {PLANE} constraints sqrt(1 - x^2 - y^2) >= 0; end")
    result = model.solve(eps=1e-2)
    assert (np.square(result.sample(200)).sum(axis=1) <= 1.01).all()
    assert result.best("x", maximize=True).value == pytest.approx(1, abs=1e-2)


def test_roots_are_listed_to_the_digits_proved():
    result = skewbox.parse("variables x in [-2,2]; constraints x^2 = 2; end").solve()
    assert "exactly 2 solutions" in result.headline()
    assert "1.  -1.414213562  one root\n  2.  1.414213562   one root" in result.summary()
    assert "and 1 more" in result.summary(rows=1)


def test_a_stopped_run_prints_what_it_proved():
    waves = skewbox.parse("variables x in [1,3000]; constraints sin(x) = 0.5; end")
    result = waves.solve(node_limit=60, batch_size=4, selection="depth-first", threads=1)
    assert result.status == "limit" and "Roots found so far" in result.summary()
    for root in (c.ranges["x"] for c in result.components if c.single):
        assert np.sin(root.midpoint) == pytest.approx(0.5)
    assert (result.unique, result.exact) == (False, True)
    bumps = skewbox.parse(f"variables {PLANE} minimize sin(9*x*y) + (x - y)^2;")
    assert "The best point found" in bumps.solve(node_limit=1).summary()


def test_verify_refuses_a_forged_verdict(tmp_path):
    model = in_units(*CASES["short line"][:2], (0, 0))
    document = json.loads(model.solve().to_json())
    document |= {"unique": True, "exact": True, "distinct": [], "seal": ""}
    document["components"][0]["single"] = True
    (tmp_path / "r.json").write_text(json.dumps(document))
    assert "marked single" in skewbox.verify(model, tmp_path / "r.json").faults[0]


def test_a_rounded_fraction_is_named_and_can_be_restored():
    model = skewbox.Model()
    x = model.variable("x", 0, 3)
    model.subject_to(1 / 3 * x >= 1)
    with pytest.warns(skewbox.ModelWarning, match="1/3"):
        refused = model.solve()
    assert refused.status == "infeasible" and "1/3" in refused.message and "1/3" in str(refused)
    result = model.solve(fractions=True)
    assert result.unique and [Fraction(3)] in result and skewbox.verify(model, result)


def test_two_minimisers_that_a_blunt_constraint_cannot_tell_apart_are_not_one():
    case = make_case(1189)
    result = case.model.solve(threads=1, **case.options)
    assert result.status == "solved" and not result.unique
    assert list(claim_faults(case, result)) == []


def test_a_flat_minimiser_on_the_edge_of_a_root_is_no_set():
    result = make_case(1068).model.solve(threads=1, eps=0.01, presolve=False)
    assert result.unique is True


def test_a_stopped_run_has_dimensions_though_its_boxes_lie_near_the_largest_double():
    case = make_case(2163)
    result = case.model.solve(threads=1, node_limit=400, **case.options)
    assert result.status == "limit"
    assert all(0 <= component.dimension <= 4 for component in result.components)
