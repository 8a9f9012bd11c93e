"""Models as people type them, against answers in closed form or from SciPy."""

from math import e, log, pi, sqrt

import numpy as np
import pytest
from scipy.optimize import curve_fit

import skewbox
from skewbox.testing import check_rule


def solve(variables, objective, constraints=""):
    """A variable that ends in + is nonnegative."""
    names = variables.replace("+", "[0,oo]").split()
    text = "variables " + "".join(f"{name.replace('[', ' in [')};" for name in names)
    text += f" minimize {objective};" if objective else ""
    text += f" constraints {constraints}; end" if constraints else ""
    return skewbox.parse(text).solve(threads=1, node_limit=3000)


DENSITIES = "".join(f"-ln(exp(-({v} - m)^2/(2*s^2))/(s*sqrt(2*pi)))" for v in (1, 2, 6))


@pytest.mark.parametrize(
    ("variables", "objective", "constraints", "optimum", "count"),
    [
        ("r+ h+", "2*pi*r^2 + 2*pi*r*h", "pi*r^2*h = 16*pi", 24 * pi, 1),
        ("x+ y+ z+", "x*y + 2*x*z + 2*y*z", "x*y*z = 32", 48, 1),
        ("x+ y+ z+", "-x*y*z", "x*y + y*z + x*z = 12", -8, 1),
        ("x+ y+ z+", "40/(x*y*z) + 40*y*z + 20*x*z + 10*x*y", "", 100, 1),
        ("x y", "(2 - 1.05*x^2 + x^4/6)*x^2 + (x + y)*y", "", 0, 1),
        ("x y", "(1.5-x+x*y)^2 + (2.25-x+x*y^2)^2 + (2.625-x+x*y^3)^2", "", 0, 1),
        ("r+", "4*(1/r^12 - 1/r^6)", "", -1, 1),
        ("x+", "-ln(x)/x", "", -1 / e, 1),
        ("m+", "4*ln(m) + 14/m", "", 4 * log(3.5) + 4, 1),
        ("m s+", DENSITIES, "", 1.5 + 3 * log(sqrt(2 * pi * 14 / 3)), 1),
        ("v+ k+", "(v/(k + 1) - 2)^2 + (2*v/(k + 2) - 3)^2 + (4*v/(k + 4) - 4)^2", "", 0, 1),
        ("x y", "x^3 - y^3", "x - y = 2", 2, 1),
        ("x y", "x^2 - 0.99*y^2", "x = y + 1", -99, 1),
        ("x", "sin(x)/x", "", -0.21723362821122166, 2),
        ("x[-3,3]", "(x^3 - 1)/(x - 1)", "", 0.75, 1),
    ],
)
def test_the_optimum_is_found(variables, objective, constraints, optimum, count):
    result = solve(variables, objective, constraints)
    assert result.status == "solved" and len(result.components) == count
    assert result.objective.lower - 1e-12 <= optimum <= result.objective.upper + 1e-12


@pytest.mark.parametrize(
    ("variables", "equations", "roots"),
    [
        ("r", "-1 + 5/(1 + r) - 6/(1 + r)^2 = 0", [1, 2]),
        ("x[1,oo]", "ln(x^2 + 1) - ln(x + 3) = ln(2)", [1 + sqrt(6)]),
        ("x+", "sqrt(x + 1) - sqrt(x) = 0.1", [24.5025]),
        ("x[-3,3]", "sin(x)/x = 2/pi", [-pi / 2, pi / 2]),
        ("x[-1,9]", "(exp(x) - 1)/x = exp(1) - 1", [1]),
        ("x[-0.9,0.9]", "atanh(x)/x = 2*atanh(0.5)", [-0.5, 0.5]),
        ("x[-0.9,0.9]", "asin(x)/x = pi/3", [-0.5, 0.5]),
        ("d[1,99]", "(d - 20)/ln(d/20) = 20/ln(2)", [40]),
        ("x", "x^4 - 6*x^2 + 9 = 0", [-sqrt(3), sqrt(3)]),
        ("x", "x^2 + 4/x^2 = 4", [-sqrt(2), sqrt(2)]),
        ("x[1,7]", "sin(x)^2 = 0", [pi, 2 * pi]),
        ("x y", "x^2 + 4*y^2 = 12; x*y = 3", [-sqrt(6), sqrt(6)]),
    ],
)
def test_every_root_is_proved(variables, equations, roots):
    result = solve(variables, None, equations)
    assert result.status == "solved" and all(c.single for c in result.components)
    assert [c.ranges.midpoint[0] for c in result.components] == pytest.approx(roots)


@pytest.mark.parametrize(
    ("variables", "constraints"),
    [
        ("p[1,oo] q[1,oo]", "p/(1 + q) >= p"),
        ("x[1,oo]", "x/(x + 1) >= 1"),
        ("x[1,oo]", "ln(x) >= x"),
        ("p[1,oo] q[1,oo]", "p*q/(p + q) >= p"),
        ("x[1,oo] y[1,oo]", "x/(x + y) >= 1"),
        ("x", "sqrt(x^2 + 1) <= x"),
        ("x+ y[1,oo]", "x*y >= x*y^2 + 1"),
        ("x[1,oo] y[1,oo]", "x/y + y/x <= 1.5"),
    ],
)
def test_infeasibility_far_out_is_proved(variables, constraints):
    assert solve(variables, None, constraints).status == "infeasible"


@pytest.mark.parametrize(
    ("variables", "objective", "constraints"),
    [
        ("x[0,3]", "1/(x - 1)", ""),
        ("x[0,3]", "1/(x^2 - 2)", ""),
        ("x[0,3]", "tan(x)", ""),
        ("x[0,1]", "ln(x)", ""),
        ("x+", "-sqrt(x)", ""),
        ("x[0,2] y[0,2]", "(x + 1)/(x - y)", "x + y = 2"),
        ("x", "-exp(x)", ""),
        ("x y", "x", "x^2 - y^2 = 1"),
        ("x y", "-x", "y >= x^2"),
        ("x y", "(y - x^2)^2 - x", ""),
        ("r h", "2*pi*r^2 + 2*pi*r*h", "pi*r^2*h = 1000"),
        ("m s+", "ln(s) + (1 - m)^2/(2*s^2)", ""),
    ],
)
def test_unboundedness_is_proved(variables, objective, constraints):
    assert solve(variables, objective, constraints).status == "unbounded"


@pytest.mark.parametrize(
    ("variables", "objective", "constraints", "optimum"),
    [
        ("x[0,1]", "ln(x + 1e-30)", "", log(1e-30)),
        ("x[0,3]", "-1/((x - 1)^2 + 1e-12)", "", -1e12),
        ("x[0,3]", "-1/(x - 1)", "x >= 1.000000001", -1e9),
        ("x+", "-sqrt(x) + 1e-10*x", "", -2.5e9),
        ("x+ y[0,1e20]", "-x", "y = x^2", -1e10),
        ("x+ y", "-x", "y = x^2; ln(y) <= 2*ln(1e9)", -1e9),
        ("x+ y[0,1e9]", "-x", "x^2 - y^2 = 0", -1e9),
        ("x+", "-x + 0*sqrt(1e8 - x)", "", -1e8),
    ],
)
def test_a_distant_optimum_is_not_called_unbounded(variables, objective, constraints, optimum):
    lower, upper = solve(variables, objective, constraints).objective
    assert lower <= optimum * (1 - 1e-12) and optimum * (1 + 1e-12) <= upper


@pytest.mark.parametrize(
    ("formula", "curve"),
    [
        ("a*T/(k + T)", lambda t, a, k: a * t / (k + t)),
        ("a*(1 - exp(-k*T))", lambda t, a, k: a * (1 - np.exp(-k * t))),
    ],
)
def test_a_fit_whose_limit_is_a_fair_straight_line(formula, curve):
    data = {1: 1.3, 2: 1.7, 3: 3.1, 4: 2.9, 6: 4.3}
    squares = " + ".join(f"({formula.replace('T', str(t))} - {y})^2" for t, y in data.items())
    result = solve("a+ k+", squares)
    best = curve_fit(curve, list(data), list(data.values()), (6, 0.3))[0]
    assert result.status == "solved" and result.ranges.midpoint == pytest.approx(best, rel=1e-3)


def test_the_rule_conforms():
    check_rule("asymptotics", trials=30)


@pytest.mark.parametrize(
    ("upper", "formula", "unbounded"),
    [
        (3, lambda n, x: 1 / (n - 1.000001) + x, False),
        (3, lambda n, x: (n + 1) / (x - 1), True),
        (None, lambda n, x: x - skewbox.sqrt(n), True),
    ],
)
def test_a_curve_to_infinity_keeps_integers_whole(upper, formula, unbounded):
    model = skewbox.Model()
    model.minimize(formula(model.variable("n", 0, upper, integer=True), model.variable("x", 0, 3)))
    assert (model.solve(threads=1, node_limit=100).status == "unbounded") == unbounded
