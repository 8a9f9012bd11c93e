"""Models whose whole solution set is known in closed form."""

import random
from dataclasses import replace

import pytest
from flint import fmpq, fmpq_mat
from planted_sets import plant, sphere_point
from solution_oracle import Known, assert_guarantees, exact, mp

import skewbox

STEPS = [fmpq(k, 37) for k in range(38)]
CIRCLE = [(mp.cospi(mp.mpf(k) / 24), mp.sinpi(mp.mpf(k) / 24)) for k in range(48)]
PLANE = {"x": ("-2", "2.5"), "y": ("-3", "2")}
SPACE = dict.fromkeys("xyz", ("-3", "3"))
SQUARE = dict.fromkeys("xy", ("0", "2"))
ASSETS = {"A": ("0", "1000"), "B": ("0", "2000"), "C": ("0", "1250"), "D": ("0", "2500")}
BUDGET = "100*A + 50*B + 80*C + 40*D <= 200000"


def line(start, end):
    return [[(1 - t) * exact(a) + t * exact(b) for a, b in zip(start, end)] for t in STEPS]


def portfolio():
    income = "12*A + 4*B + 4.8*C + 4*D >= 18000"
    edge = line(("2000/3", 0, 0, 2500), ("1000/3", 0, "2500/3", 2500))
    return Known(ASSETS, "10*A + 3.5*B + 4*C + 3.2*D", [BUDGET, income], "44000/3", edge, [1])


def perturbed_portfolio(near=0):
    """Trading A for C at a constant income adds 3.26/31 of risk for each unit of C."""
    income = "12.4*A + 4*B + 4.88*C + 4*D >= 18000"
    trades = [near * t * 31 / exact("3.26") for t in STEPS]
    points = [((8000 - exact("4.88") * c) / exact("12.4"), 0, c, 2500) for c in trades]
    risk = "10.1*A + 3.5*B + 4.08*C + 3.2*D"
    return Known(ASSETS, risk, [BUDGET, income], "450000/31", points, None if near else [0])


def transport():
    """Two plants and three markets: one of the five balances follows from the others."""
    cost = "1.1*a1 + 2.3*a2 + 5*a3 + 1.8*b1 + 3*b2 + 2.9*b3"
    balances = ["a1 + a2 + a3 = 30.3", "b1 + b2 + b3 = 40.1"]
    balances += ["a1 + b1 = 20.2", "a2 + b2 = 25.1", "a3 + b3 = 25.1"]
    plans = line(("20.2", "10.1", 0, 0, 15, "25.1"), ("5.2", "25.1", 0, 15, 0, "25.1"))
    routes = {plant + market: ("0", "oo") for plant in "ab" for market in "123"}
    return Known(routes, cost, balances, "163.24", plans, [1])


def viviani():
    points = [(2 * c * c, 2 * c * s, 2 * s) for c, s in CIRCLE]
    constraints = ["x^2 + y^2 + z^2 >= 4", "(x - 1)^2 + y^2 = 1"]
    return Known(SPACE, "x^2 + y^2 + z^2", constraints, 4, points, [1])


def sphere():
    rng = random.Random(0)
    points = [sphere_point(2, rng) for _ in range(100)]
    return Known(SPACE, "x^2 + y^2 + z^2", ["x^2 + y^2 + z^2 >= 1"], 1, points, [2])


def stripes():
    points = [(k * exact(+mp.pi) - 2 * y, y) for k in (-3, -1, 1, 3) for [y] in line([-4], [4])]
    inside = [(x, y) for x, y in points if abs(x) <= 4]
    return Known(dict.fromkeys("xy", ("-4", "4")), "cos(x + 2*y)", [], -1, inside, [1] * 4)


def product_fit():
    """The data fix only the slope a*b and the offset c, which the normal equations give."""
    data = dict(enumerate(["3.1", "4.9", "7.3", "9.2", "11.4"], start=1))
    design = fmpq_mat([[t, 1] for t in data])
    readings = fmpq_mat([[exact(y)] for y in data.values()])
    fitted = (design.transpose() * design).solve(design.transpose() * readings)
    slope, offset = fitted.entries()
    return Known(
        {"a": ("0.5", "4"), "b": ("0.5", "4"), "c": ("-5", "5")},
        " + ".join(f"({t}*a*b + c - {y})^2" for t, y in data.items()),
        [],
        sum(error**2 for error in (design * fitted - readings).entries()),
        [(a, slope / a, offset) for [a] in line([slope / 4], [4])],
        [1],
    )


def camel():
    slopes = [lambda x, y: 8 * x - 42 * x**3 / 5 + 2 * x**5 + y, lambda x, y: x - 8 * y + 16 * y**3]
    x, y = map(exact, mp.findroot(slopes, (0.1, -0.7)))
    formula = "4*x^2 - 2.1*x^4 + x^6/3 + x*y - 4*y^2 + 4*y^4"
    known = Known(PLANE, formula, [], None, [(x, y), (-x, -y)], [0, 0])
    known.optimum = known.value(formula, (x, y))
    return known


def isolated(bounds, objective, constraints, optimum, *points):
    """`bounds` may be the one range of x."""
    bounds = bounds if isinstance(bounds, dict) else {"x": tuple(bounds.split())}
    return Known(bounds, objective, constraints, optimum, list(points), [0] * len(points))


HAT = "(x^2 + y^2 - 1)^2"
RING = Known(PLANE, "x^2 + y^2", ["x^2 + y^2 >= 1"], 1, CIRCLE, [1])
FREE = dict.fromkeys("xy", ("-oo", "oo"))
DIAGONAL = line((-(10**9), -(10**9)), (10**9, 10**9))
HYPERBOLA = [(x, 2 / x) for [x] in line(["0.5"], [4])]

# fmt: off
SETS = {  # the model, its tolerance, and the most regions that it may take
    "portfolio": (portfolio(), 1e-6, 3),
    "perturbed portfolio": (perturbed_portfolio(), 1e-2, 3),
    "transport": (transport(), 1e-4, 3),
    "face of 2 in 6": (plant("face", 6, 2, seed=1), 1e-4, 3),
    "face of 5 in 12": (plant("face", 12, 5, seed=2), 1e-4, 3),
    "ring": (RING, 1e-3, 600),
    "hyperbola": (
        Known(dict.fromkeys("xy", ("0.5", "8")), "ln(x) + ln(y)", ["x*y >= 2"], mp.ln(2),
              HYPERBOLA, [1]), 1e-3, 300),
    "viviani": (viviani(), 1e-2, 500),
    "sphere": (sphere(), 1e-1, 600),
    "valley": (
        Known(PLANE, "x^2 + 4*x*y + 4*y^2 - 2*x - 4*y + 3", [], 2,
              line((-2, "1.5"), ("2.5", "-0.75")), [1]), 1e-8, 10),
    "quartic valley": (
        Known(PLANE, "(x - 0.7*y)^4", [], 0, line((-2, "-20/7"), ("1.4", 2)), [1]), 1e-12, 20),
    "stripes": (stripes(), 1e-8, 40),
    "hat": (Known(PLANE, HAT, [], 0, CIRCLE, [1]), 1e-6, 600),
    "hat and point": (
        Known(PLANE, f"{HAT} * ((x - 2)^2 + (y + 2)^2)", [], 0, [*CIRCLE, (2, -2)], [0, 1]),
        1e-4, 320),
    "product fit": (product_fit(), 1e-4, 300),
    "camel": (camel(), 1e-8, 4),
    "camel without bounds": (replace(camel(), bounds=FREE), 1e-8, 4),
    "written-out quartic valley": (
        Known(PLANE, "x^4 - 4*x^3*y + 6*x^2*y^2 - 4*x*y^3 + y^4", [], 0, line((-2, -2), (2, 2)),
              [1]), 1e-10, 5),
    "ridge of abs": (
        Known(PLANE, "abs(x - 2*y)", [], 0, line((-2, -1), ("2.5", "1.25")), [1]), 1e-6, 3),
    "ridge of max": (
        Known(PLANE, "max(x + y, 1 - x - y)", [], "1/2", line(("-1.5", 2), ("2.5", -2)), [1]),
        1e-6, 3),
    "median of two": (
        Known(PLANE, "abs(x + y) + abs(x + y - 1) + abs(x - y)", [], 1,
              line((0, 0), ("0.5", "0.5")), [1]), 1e-6, 3),
    "endless valley": (Known(FREE, "(x - y)^2", [], 0, DIAGONAL, [1]), 1e-6, 3),
    "endless ridge": (Known(FREE, "abs(x - y)", [], 0, DIAGONAL, [1]), 1e-6, 3),
    "flat minimiser": (isolated(PLANE, "(x - 1)^4 + (x + y)^2", [], 0, [1, -1]), 1e-4, 3),
    "bounded only by two sums": (
        isolated(FREE, "(x + y - 3)^2 + (x - y - 1)^4", [], 0, [2, 1]), 1e-6, 3),
}

PITFALLS = {
    "zeroth power": isolated("-2 3", "x^0 + 2*x^1", [], -3, [-2]),
    "negative exponent": isolated("1 2", "3^-2*9*x - x^2", [], -2, [2]),
    "integer exponent with a point": isolated("-5 5", "x", ["x^2.0 <= 9"], -3, [-3]),
    "bounds as constraints": isolated(SQUARE, "x + y", ["x >= 0", "y >= 0", "x <= 2"], 0, [0, 0]),
    "one-sided constraint": isolated("-3 3", "x", ["x <= 1"], -3, [-3]),
    "repeated equality": isolated(
        SQUARE, "-x*y", ["x + y = 1", "2*x + 2*y = 2"], "-1/4", ["1/2", "1/2"]),
    "decimal data": isolated(
        SQUARE, "x + y", ["x = 0.1", "3*x = 0.3", "y = x + 0.2"], "0.4", ["0.1", "0.3"]),
    "decimal bound": isolated("0.1 0.7", "x - x^3/9", [], "899/9000", ["0.1"]),
    "kink in the middle": isolated(
        dict.fromkeys("xy", ("-2", "2")), "3 + abs(x - y) + abs(y)", [], 3, [0, 0]),
    "edge of a root": isolated("-4 4", "sqrt(x - 1) + x", [], 1, [1]),
    "domain of a logarithm": isolated("-1 2", "x*ln(x)", [], -1 / mp.e, [1 / mp.e]),
    "needle": isolated("-100 100", "-9*exp(-1e8*(x - 37)^2) - exp(-x^2)", [], -9, [37]),
    "no bounds": isolated(FREE, "(x - 3)^2 + (x + y)^2", [], 0, [3, -3]),
    "complementarity": isolated(SQUARE, "(x - 1)^2 + (y - 1)^2", ["x*y = 0"], 1, [1, 0], [0, 1]),
    "reciprocal limits": isolated(
        dict.fromkeys("xyz", ("0", "5")), "x + y + z", ["x >= 1", "2*y >= 1", "3*z >= 1"], "11/6",
        [1, "1/2", "1/3"]),
}
# fmt: on


def solved(known, eps, **options):
    result = known.solve(eps=eps, node_limit=20_000, **options)
    assert_guarantees(known, result, eps, options.get("near", 0))
    assert result.status == "solved"
    assert known.dimensions in (None, sorted(c.dimension for c in result.components))
    return result


@pytest.mark.parametrize("name", SETS)
def test_a_known_set_is_covered_by_few_tight_regions(name):
    known, eps, most = SETS[name]
    assert len(solved(known, eps).regions) <= most


@pytest.mark.parametrize("name", PITFALLS)
def test_a_pitfall_is_avoided(name):
    assert len(solved(PITFALLS[name], 1e-6).regions) <= 4


def test_near_holds_the_whole_edge_that_is_almost_optimal():
    assert len(solved(perturbed_portfolio(near=50), 1e-2, near=50).regions) <= 20


def test_a_near_optimal_cylinder_is_not_cut_along_its_length():
    ends = [(t + c / 10, t + s / 10, t) for c, s in CIRCLE for t in (-2, 0, 2)]
    cylinder = Known(SPACE, "(x - z)^2 + (y - z)^2", [], 0, ends, None)
    assert len(solved(cylinder, 1e-3, near=0.0101).regions) <= 500


def test_regions_on_a_curve_grow_as_the_root_of_the_tolerance():
    loose, tight = (len(solved(RING, eps).regions) for eps in (1e-2, 1e-4))
    assert tight <= 20 * loose


@pytest.mark.parametrize(
    ("upper", "objective", "constraints", "status"),
    [
        ("2", "x", ["x^2 + y^2 <= 2", "x + y >= 2.000001"], "infeasible"),
        ("oo", "-x - y", ["x - y <= 1"], "unbounded"),
    ],
)
def test_a_model_without_a_minimum_is_proved_so(upper, objective, constraints, status):
    known = Known(dict.fromkeys("xy", ("0", upper)), objective, constraints, None, [], [])
    assert known.solve().status == status


ROOTS = {
    "Bellido": 8,
    "Brown-05": 3,
    "BroydenTri-0010": 2,
    "Caprasse": 18,
    "Kin1": 16,
    "Trigo1-0005": 3,
    "Troesch10": 1,
}


@pytest.mark.parametrize("name", ROOTS)
def test_each_root_of_a_public_system_is_one_component(name, shared):
    result = skewbox.solve(shared / "problems" / "minibex" / f"{name}.bch", threads=1)
    assert result.status == "solved"
    assert [component.dimension for component in result.components] == [0] * ROOTS[name]
