"""Small models at the edges of what the proofs assume, with their right answers."""

import math
from fractions import Fraction

import pytest

import skewbox
from skewbox._proof.witness import confirm_witness
from skewbox.plugin import Interval, make_context

pytestmark = pytest.mark.filterwarnings("error")


def solve(text, **options):
    return skewbox.solve(skewbox.parse(f"variables {text}"), threads=1, node_limit=60, **options)


@pytest.mark.parametrize("objective", ["x", "max(x, -2000)"])
@pytest.mark.parametrize(("least", "near"), [("-0.25", "0.3"), ("-1000", "1000.01")])
def test_near_is_the_decimal_that_was_typed(objective, least, near):
    result = solve(f"x in [{least}, 1]; minimize {objective};", near=float(near))
    assert [Fraction(least) + Fraction(near)] in result


@pytest.mark.parametrize(
    "text", ["x in [1e400, 1e401]; minimize x;", "x in [0, 1e-400]; minimize 1/x;"]
)
def test_an_optimum_beyond_the_doubles_is_bracketed_without_a_warning(text):
    result = solve(text)
    assert result.status != "infeasible"
    assert result.objective.lower < 10**400 < result.objective.upper


@pytest.mark.parametrize(
    ("text", "minimizer"),
    [
        ("x in [0, oo]; minimize x - ln(x);", 1.0),
        ("x; minimize exp(x) - 3*x;", math.log(3)),
        ("x; minimize cosh(x) - 2*x;", math.asinh(2)),
        ("x in [0, 1]; minimize x^x;", 1 / math.e),
    ],
)
def test_indeterminate_forms_away_from_the_minimizer_are_cleared(text, minimizer):
    result = solve(text)
    assert result.unique
    assert result.ranges["x"] == pytest.approx((minimizer, minimizer), abs=1e-6)


@pytest.mark.parametrize("rules", [None, ["range", "monotonicity"]])
@pytest.mark.parametrize(
    ("text", "infimum"),
    [
        ("x in [1, oo]; y in [0, oo]; minimize 1/x + y;", 0),
        ("x; y; minimize exp(x) + exp(y) - y;", 1),
        ("x in [0, 1]; minimize x + 0*ln(x);", 0),
        ("x in [-1, 1]; minimize x/abs(x) + x^2;", -1),
    ],
)
def test_an_infimum_that_is_not_attained_is_bracketed(text, infimum, rules):
    result = solve(text, rules=rules, local="none")
    assert result.objective.lower <= infimum <= result.objective.upper
    assert "unsound" not in result.message


def test_solutions_are_not_joined_across_a_gap_in_the_domain():
    result = solve("x in [-2, 2]; minimize sqrt(x^2 - 2);")
    assert result.status == "solved"
    assert [component.dimension for component in result.components] == [0, 0]


def test_a_witness_whose_value_is_only_finite_exactly_is_confirmed():
    text = "variables x in [1, 2]; y in [2, 3]; minimize exp(x) + (1e170*y - 2e170)^4;"
    value = confirm_witness(make_context(skewbox.parse(text)), Interval([1.0, 2.0]))
    assert value == pytest.approx(math.e)


@pytest.mark.parametrize(
    "text",
    [
        "x in [-1, 1]; y; z in [0, 1]; constraints abs(x + 0.001*z) <= 0.5; end",
        "x in [-oo, 0.4]; y; minimize (1000*x - 700*y - 1380)^4 + max(x - 0.7*y - 1.38, 0);",
    ],
)
def test_cuts_on_an_unbounded_region_are_verified(text):
    result = solve(text)
    assert any(len(region.cuts) for region in result.regions)
    assert skewbox.verify(skewbox.parse(f"variables {text}"), result).passed
