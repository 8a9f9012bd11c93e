"""Every witness holds a feasible point, and can be proved again from its box alone."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skewbox
from skewbox._numerics.interval import Interval
from skewbox._proof.witness import confirm_witness, prove_near
from skewbox._solving.solve import make_context


def context_of(objective, constraints, bounds="-5,5", **options):
    text = f"variables x in [{bounds}]; y in [{bounds}]; z in [{bounds}]; minimize {objective};"
    text += f"constraints {constraints}; end" if constraints else ""
    return make_context(skewbox.parse(text), **{"local": "none", **options})


def holds(box, point):
    return all(
        lower <= x <= upper
        for lower, x, upper in zip(box.lower.tolist(), point, box.upper.tolist())
    )


TENTH = Fraction(1, 10)
ROOT = math.sqrt(0.5)
KINDS = {
    "inequality": ("x + y", "x^2 + y^2 <= 1", [-ROOT, -ROOT, 0], -2 * ROOT),
    "equality": ("x + y", "x^2 + y^2 = 1", [-ROOT, -ROOT, 0], -2 * ROOT),
    "scaled twin": ("x + y", "x^2 + y^2 = 1; 3*x^2 + 3*y^2 = 3", [ROOT, ROOT, 0], 2 * ROOT),
    "sum of two": ("z", "exp(x) = 2; y^2 = 2; exp(x) + y^2 = 4", [math.log(2), 2**0.5, 1], 1),
    "pair": ("x + y", "x^2 + y^2 <= 1; x^2 + y^2 >= 1", [ROOT, ROOT, 0], 2 * ROOT),
    "linear pair": ("x + y", "3*x + y <= 0.1; 3*x + y >= 0.1", [0.03, 0.01, 0], 0.04),
    "square": ("x", "(3*x - 1)^2 + (y - x)^2 <= 0", [1 / 3 + 1e-8, 1 / 3, 0], 1 / 3),
    "squared curve": (
        "x",
        "(x^2 - 2)^2 + abs(exp(y) - x) = 0",
        [2**0.5, math.log(2) / 2, 0],
        2**0.5,
    ),
    "double root": ("x", "(x^2 - 2)^4 <= 0", [1.4142, 0, 0], 2**0.5),
    "both factors": ("x", "(x^2 - 2)*(y^2 - 3) = 0; y^2 = 3; x^2 = 2", [2**0.5, 3**0.5, 0], 2**0.5),
    "decimals": ("x + y", "x = 0.1; 3*x = 0.3; y = x + 0.2", [0.1, 0.3, 0], 0.4),
    "complementarity": ("x + z", "x*y = 0; y*z = 0; x*z = 0; x + y + z = 0.7", [0.7, 0, 0], 0.7),
    "overdetermined": ("x", "x*y = 0.02; x^2 = 0.01; y^3 = 0.008; z = 0", [0.1, 0.2, 0], 0.1),
    "exact root": ("x", "sqrt(x) = 0.3; ln(x + 0.91) = sin(y); x = 0.09", [0.09, 0, 0], 0.09),
    "domain edge": ("sqrt(x - 0.1) + y", "x = 0.1; y^2 = 2", [0.1, 2**0.5, 0], 2**0.5),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_witness_is_tight_and_arb_confirms_it(kind):
    objective, constraints, point, value = KINDS[kind]
    found = prove_near(context_of(objective, constraints), np.array(point, dtype=float))
    assert found.value == pytest.approx(value, abs=1e-13)
    second = context_of(objective, constraints, arithmetic="flint")
    assert confirm_witness(second, found.witness) <= found.value


@pytest.mark.parametrize(
    ("constraints", "point"),
    [
        ("x^2 + y^2 = -1e-300", [0, 0, 0]),
        ("x^2 + 1e-40 <= 0", [0, 0, 0]),
        ("x + y = 0.3; 2*x + 2*y = 0.6 + 1e-30", [0.1, 0.2, 0]),
        ("x^2 + y^2 = 1; x^2 + y^2 = 1 + 1e-30", [ROOT, ROOT, 0]),
        ("x^2 + y^2 <= 1; x^2 + y^2 >= 1 + 1e-30", [0.6, 0.8, 0]),
        ("x = 5 + 1e-30", [5, 0, 0]),
        ("x^2 = 25 + 1e-30", [5, 0, 0]),
        ("x^2 = 2; x^4 = 4 + 1e-30", [2**0.5, 0, 0]),
        ("(x^2 - 2)^2 = 0; x^2 = 2 + 1e-30", [2**0.5, 0, 0]),
        ("(x^2 - 2)^-2 = 0", [2**0.5, 0, 0]),
        ("x = 0; y = 0; x/y = 0", [0, 0, 0]),
        ("x = 0; y^2 = 2; x/(y^2 - 2) = 0", [0, 2**0.5, 0]),
        ("x = 0; y = 0; x*ln(y) = 0", [0, 0, 0]),
        ("x = 0.1 - 1e-30; y*sqrt(x - 0.1) = 0", [0.1, 0, 0]),
        ("x*y = 0; x >= 1e-30; y >= 1e-30", [0, 1, 0]),
        ("sin(x) = 1 + 1e-30", [math.pi / 2, 0, 0]),
    ],
)
def test_a_barely_infeasible_problem_has_no_witness(constraints, point):
    context, point = context_of("x", constraints), np.array(point, dtype=float)
    assert prove_near(context, point) is None
    for radius in (0, 1e-15, 1e-6):
        assert confirm_witness(context, Interval(point - radius, point + radius)) is None


def test_a_box_beside_the_root_is_rejected():
    context = context_of("x", "x^2 = 2")
    box = prove_near(context, np.array([1.4, 0, 0])).witness
    assert Fraction(box.lower[0]) ** 2 < 2 < Fraction(box.upper[0]) ** 2
    assert confirm_witness(context, box + np.array([1e-13, 0, 0])) is None


def test_a_fixed_decimal_variable_is_enclosed():
    found = prove_near(context_of("x + y + z", "", bounds="0.1,0.1"), np.full(3, 0.1))
    assert holds(found.witness, [TENTH] * 3)
    assert Fraction(3, 10) <= found.value < 0.3 + 1e-15


def test_a_relaxed_equality_is_used_up_to_its_edge():
    context = context_of("x", "3*x = 1", relax_equalities=1e-8)
    found = prove_near(context, np.zeros(3))
    assert 0 <= Fraction(found.value) - (1 - Fraction(1, 10**8)) / 3 < 1e-15


@pytest.mark.parametrize("end", [np.nan, np.inf])
def test_numbers_that_are_not_finite_prove_nothing(end):
    context, point = context_of("y", "", bounds="-oo,oo"), np.array([end, 0, 0])
    assert prove_near(context, point) is None
    assert confirm_witness(context, Interval(point)) is None


@settings(max_examples=25, deadline=None)
@given(st.integers(0, 2**32), st.integers(2, 12))
def test_a_planted_degenerate_vertex_is_proved(seed, n):
    random = np.random.default_rng(seed)
    vertex = [Fraction(int(k), 10**13 + 37) for k in random.integers(1, 10**14, n)]
    vertex[0] = Fraction(0)
    rows = random.integers(-9, 10, (n + 2, n)) + 100 * np.eye(n + 2, n, dtype=int)
    model = skewbox.Model()
    x = [model.variable(f"x{j}", 0) for j in range(n)]
    model.minimize(sum(x))
    for i, row in enumerate(rows.tolist()):
        body, limit = (sum(a * v for a, v in zip(row, values)) for values in (x, vertex))
        model.subject_to(*([body == limit] if i % 2 else [body <= limit, body >= limit]))
    context = make_context(model, local="none")
    found = prove_near(context, np.array(vertex, dtype=float) + 1e-9)
    assert holds(found.witness, vertex)
    assert 0 <= Fraction(found.value) - sum(vertex) < 1e-12
    assert confirm_witness(context, found.witness) <= found.value
