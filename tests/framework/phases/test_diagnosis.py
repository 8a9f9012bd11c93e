"""A search that makes no progress stops and names the cause, and its advice works."""

import math
import re

import pytest

import skewbox

NODES = 20_000  # a run that reached this would end at a limit


def solve(declarations, objective, constraints, **options):
    text = f"variables {declarations}; " + (f"minimize {objective};" if objective else "")
    text += f"constraints {'; '.join(constraints)}; end" if constraints else ""
    return skewbox.parse(text).solve(threads=1, node_limit=NODES, **options)


@pytest.mark.parametrize(
    ("declarations", "objective", "constraints", "words"),
    [
        ("x", None, ["sin(x) = 0.5"], "nothing is known for x below -"),
        ("h in [0, oo]", "h*sin(h)", [], "the objective may be unbounded"),
        ("x; y", "x^2 + (x*y - 1)^2", [], "the optimum may lie there, or not be attained"),
        ("r in [-3, 3]", "-sin(r + 1)/(r + 1)", [], "r = -1 makes a denominator zero in the obj"),
        ("a in [0, 9]; b in [0, 9]", "(3*a + 7*b)/(a + b)", [], "a = 0, b = 0 makes a denominator"),
        ("t in [1, 10]", None, ["cos(t) = 1"], "near t = 6.283185 the constraints hold"),
        ("x in [0, oo]", None, ["ln(x) = x/exp(1)"], "have a multiple root"),
        ("x in [1, 2]", None, ["1e14*x^2 = 2e14"], "rounding errors in constraint 1"),
    ],
)
def test_the_advice_works(declarations, objective, constraints, words):
    result = solve(declarations, objective, constraints)
    assert result.status == "unresolved" and words in result.message
    added = re.findall(r"such as (.*?)(?:\. Also|$)", result.message)
    flags = re.findall(r"try (\w+)=([\d.e+-]+)", result.message)
    assert added or flags
    more = [constraint for text in added for constraint in text.split(", ")]
    options = {name: float(value) for name, value in flags}
    assert solve(declarations, objective, constraints + more, **options).status == "solved"


def test_an_overflow_is_not_blamed_on_equalities():
    message = solve("x in [1000, 2000]", "exp(x)", []).message
    assert "at x = 1000, the objective exceeds the largest double" in message
    assert "logarithms" in message and "equalit" not in message
    assert solve("x in [1000, 2000]", "ln(exp(x))", []).status == "solved"


def test_a_feasible_set_without_interior_is_named():
    message = solve("x in [1, 9]", "x", ["cos(x) >= 1"]).message
    assert "loosen the constraints" in message and "equalit" not in message
    assert solve("x in [1, 9]", "x", ["cos(x) >= 0.999999"]).status == "solved"


def test_each_blurred_root_is_one_region():
    result = solve("t in [1, 10]", None, ["cos(2*t) + 4*cos(t) + 3 = 0"])
    assert result.status == "unresolved" and len(result.regions) == 2
    for component, root in zip(result.components, (math.pi, 3 * math.pi), strict=True):
        lower, upper = component.ranges["t"]
        assert component.dimension == 0 and root - 0.05 < lower < root < upper < root + 0.05


def test_a_wide_box_that_rounding_errors_drown_is_given_up():
    model = skewbox.parse(
        "variables n in [1e9, 1e9]; x in [0, 1]; y in [0, 1]; minimize y^2;"
        "constraints 1e7*(n - 1e9) + x <= 0.25; end"
    )
    result = model.solve(threads=1, node_limit=20_000)
    assert result.status == "unresolved" and "rounding errors in constraint 1" in result.message
    assert [1e9, 0.25, 0] in result
