"""The rule keeps every point that fits, by mpmath's account, and settles ordinary fits."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares

import skewbox
from skewbox.plugin import BoxBatch, Incumbent, Interval, make_context
from skewbox_strategies.rules.least_squares.fit import Fit
from skewbox_strategies.rules.least_squares.rule import LeastSquares

# Each takes a module of functions, an abscissa and three parameters.
CURVES = {
    "decay": lambda f, t, a, b, c: a * f.exp(-b * t) + c,
    "spare": lambda f, t, a, b, c: a * f.exp(b * t + c),
    "rational": lambda f, t, a, b, c: (a + t) / (1 + b * t - c * t * t),
    "saturation": lambda f, t, a, b, c: a * t / (b + t) + c,
    "two poles": lambda f, t, a, b, c: a / (b + t) + 1 / (c - t),
    "wave": lambda f, t, a, b, c: a * f.sin(b * t) + c * f.cos(b * t),
    "peak": lambda f, t, a, b, c: a * f.exp(-((t - b) ** 2) / c**2),
    "logistic": lambda f, t, a, b, c: a / (1 + f.exp(b - c * t)),
    "growth": lambda f, t, a, b, c: a * b**t + f.log(c + t),
    "power": lambda f, t, a, b, c: a * (b + t) ** c,
    "kink": lambda f, t, a, b, c: a * abs(t - b) + f.sqrt(c + t),
    "hinge": lambda f, t, a, b, c: f.maximum(a * t, b) - f.minimum(c * t, 1),
    "arcs": lambda f, t, a, b, c: f.atan(a * t) + f.asin(b * t / 9) - f.acos(c * t / 8),
    "areas": lambda f, t, a, b, c: f.asinh(a * t) + f.acosh(b + t + 1) + f.atanh(c * t / 9),
    "hyperbolic": lambda f, t, a, b, c: f.tanh(a * t) * f.cosh(b * t) + f.sinh(c - t),
    "tangent": lambda f, t, a, b, c: f.tan(a * t) + (b + t) * f.log(b + t) * c,
    "line": lambda f, t, a, b, c: a + b * t + c * t * t,
}
TRUTH = np.array([1.3, 0.7, 0.9])
TIMES = np.arange(12) / 4


class Exact:
    maximum, minimum = max, min

    def __getattr__(self, name):
        return getattr(mpmath, name)


def exactly(curve, t, point):
    """The curve's value, or None where it is undefined."""
    try:
        value = curve(Exact(), mpmath.mpf(t), *map(mpmath.mpf, point))
    except ZeroDivisionError:
        return None
    return value if isinstance(value, mpmath.mpf | int) and mpmath.isfinite(value) else None


class Case:
    """Noisy data whose numbers are the same as doubles and as decimals."""

    def __init__(self, name, times=TIMES, lower=0.125):
        noise = np.random.default_rng(0).normal(0, 0.05, len(times))
        self.curve, self.times = CURVES[name], times
        clean = np.array([float(exactly(self.curve, t, TRUTH)) for t in times])
        self.values = np.round(1024 * (clean + noise)) / 1024
        self.weights = 1 + np.arange(len(times)) % 3 / 2
        self.model = skewbox.Model()
        self.x = [self.model.variable(name, lower, 3) for name in "abc"]
        rows = zip(self.times.tolist(), self.values.tolist(), self.weights.tolist())
        self.squares = sum(w * (self.curve(skewbox, t, *self.x) - y) ** 2 for t, y, w in rows)
        self.model.minimize(self.squares)

    def residuals(self, point):
        fitted = [float(exactly(self.curve, t, point)) for t in self.times]
        return np.sqrt(self.weights) * (fitted - self.values)

    def total(self, point):
        with mpmath.workdps(40):
            fitted = [exactly(self.curve, t, point) for t in self.times]
            if any(value is None for value in fitted):
                return None
            return sum(w * (v - y) ** 2 for v, y, w in zip(fitted, self.values, self.weights))


def boxes_around(point, bounds, rng, count=24):
    reach = 10 ** rng.uniform(-7, 0.5, (count, 1)) * rng.random((2, count, 3))
    reach *= rng.random(reach.shape) < 0.9
    return Interval(point - reach[0], point + reach[1]) & bounds


def kept(boxes, point):
    return boxes.alive.all() and ((boxes.lower <= point) & (point <= boxes.upper)).all()


@pytest.mark.parametrize("name", CURVES)
def test_a_point_exactly_at_the_cutoff_is_kept(name):
    case = Case(name, lower=0.125 if name in ("growth", "power") else -1)
    context, rule = make_context(case.model), LeastSquares()
    assert Fit.of(context) is not None

    @settings(max_examples=6, deadline=None, derandomize=True)
    @given(st.integers(0, 2**32))
    def check(seed):
        rng = np.random.default_rng(seed)
        point = np.clip(TRUTH + 10 ** rng.uniform(-3, 0) * rng.normal(size=3), 0.125, 3)
        if (total := case.total(point)) is None:
            return
        context.incumbent = Incumbent(np.nextafter(float(total), np.inf), Interval(point))
        boxes = BoxBatch.of(boxes_around(point, context.problem.bounds, rng), 1)
        with np.errstate(all="ignore"):
            rule.apply(boxes, context)
        assert kept(boxes, point)
        assert total * (1 - 1e-3) < boxes.bound.max() <= total

    check()


@pytest.mark.parametrize("arithmetic", ["native", "numpy"])
@pytest.mark.parametrize("name", ["decay", "rational", "wave"])
def test_another_objective_is_bounded_over_the_points_that_fit(name, arithmetic):
    case, rng = Case(name), np.random.default_rng(1)
    point = TRUTH + 0.02 * rng.normal(size=3)
    a, b, c = case.x
    case.model.subject_to(case.squares <= float(case.total(point)) * (1 + 1e-12))
    case.model.minimize(a / b - c)
    value = point[0] / point[1] - point[2]
    context = make_context(case.model, arithmetic=arithmetic)
    context.incumbent = Incumbent(value + 1e-14, Interval(point))
    boxes = BoxBatch.of(boxes_around(point, context.problem.bounds, rng, 60), 2)
    with np.errstate(all="ignore"):
        LeastSquares().apply(boxes, context)
    assert kept(boxes, point)
    assert value - 1e-5 < boxes.bound.max() <= value + 1e-14


@pytest.mark.parametrize("name", ["spare", "rational", "wave", "kink", "line"])
def test_a_skewed_box_holds_a_point_at_the_cutoff(name):
    case, rng = Case(name), np.random.default_rng(3)
    point = TRUTH + 0.01 * rng.normal(size=3)
    context = make_context(case.model, eps=1e9)
    context.incumbent = Incumbent(np.nextafter(float(case.total(point)), np.inf), Interval(point))
    boxes = BoxBatch.of(boxes_around(point, context.problem.bounds, rng, 40), 1)
    with np.errstate(all="ignore"):
        LeastSquares().apply(boxes, context)
    [offer] = boxes.offers
    assert len(offer.rows) >= 30
    with mpmath.workdps(120):
        for k in range(len(offer.rows)):
            skewed = offer.boxes[k]
            shift = mpmath.matrix(point) - mpmath.matrix(skewed.center)
            alpha = mpmath.lu_solve(mpmath.matrix(skewed.basis), shift)
            assert all(
                a <= x <= b for a, x, b in zip(skewed.alpha.lower, alpha, skewed.alpha.upper)
            )


def test_unbounded_boxes_keep_their_points():
    case = Case("saturation", lower=-1)
    context = make_context(case.model)
    context.problem = replace(context.problem, bounds=Interval(np.full(3, -np.inf), [np.inf] * 3))
    context.incumbent = Incumbent(float(case.total(TRUTH)) * (1 + 1e-12), Interval(TRUTH))
    rng = np.random.default_rng(2)
    box = boxes_around(TRUTH, context.problem.bounds, rng, 100).where(
        *rng.random((2, 100, 3)) < 0.7
    )
    boxes = BoxBatch.of(box, 1)
    with np.errstate(all="ignore"):
        LeastSquares().apply(boxes, context)
    assert kept(boxes, TRUTH)
    assert np.isinf(boxes.box.width).sum() < np.isinf(box.width).sum()


@pytest.mark.parametrize("name", ["decay", "rational", "peak", "logistic", "growth", "wave"])
def test_fits_are_proved_in_few_nodes(name):
    case = Case(name, np.arange(160) / 128 if name == "rational" else np.arange(160) / 32)
    best = 2 * least_squares(case.residuals, TRUTH, bounds=(0.125, 3), ftol=1e-14).cost
    result = case.model.solve(goal="value", eps=1e-12, rel_eps=1e-7, node_limit=600, threads=1)
    assert result.status == "solved"
    assert result.objective.lower <= best == pytest.approx(result.objective.upper, rel=1e-7)


@pytest.mark.parametrize(
    "outer", [lambda s: np.sqrt(s + 1) / 3, lambda s: 6 * np.log(s), lambda s: -np.exp(2 - s)]
)
def test_a_rising_function_of_the_sum_is_bounded_too(outer):
    case = Case("decay")
    best = 2 * least_squares(case.residuals, TRUTH, bounds=(0.125, 3), ftol=1e-14).cost
    case.model.minimize(outer(case.squares))
    result = case.model.solve(goal="value", eps=1e-8, rules=["least-squares"], node_limit=600)
    assert result.status == "solved"
    assert result.objective.lower <= outer(best) <= result.objective.upper + 1e-8


def test_a_straight_ridge_is_one_region():
    squares = " + ".join(f"(exp(-(k + m)*{t}) - {y})^2" for t, y in ((1, 0.6), (2, 0.4), (4, 0.1)))
    result = skewbox.parse(f"variables k in [0,1]; m in [0,1]; minimize {squares};").solve(eps=1e-6)
    assert (result.status, len(result.regions)) == ("solved", 1)


def test_a_whole_amplitude():
    times = np.arange(20) / 4
    values = np.round(2.4 * np.exp(-times) + 0.05 * np.cos(9 * times), 3)
    model = skewbox.Model()
    a, b = model.variable("a", 0, 9, integer=True), model.variable("b", 0, 9)
    model.minimize(((a * np.exp(-b * times) - values) ** 2).sum())
    best = min(
        2 * least_squares(lambda b, k=k: k * np.exp(-b * times) - values, [1], ftol=1e-14).cost
        for k in range(1, 10)
    )
    result = model.solve(node_limit=200, threads=1)
    assert result.status == "solved" and result.ranges["a"] == (2, 2)
    assert result.objective.lower <= best == pytest.approx(result.objective.upper)


def test_linear_variables_and_denominators_are_found():
    def linear(name):
        return Fit.of(make_context(Case(name).model)).expansion.layout.linear.tolist()

    assert [linear(name) for name in ("decay", "rational", "wave", "line", "hinge")] == [
        [0, 2],
        [0],
        [0, 2],
        [0, 1, 2],
        [],
    ]


@pytest.mark.parametrize(
    "functions",
    [
        "minimize (x - 1)^2 + (y - 2)^2 - (x*y - 3)^2;",
        "minimize (x - 1)^2 + (y - 2)^2 + (x*y - 3)^2 + x;",
        "maximize (x - 1)^2 + (x - 2)^2 + (x - 3)^2;",
        "minimize x; constraints (x - y)^2 + (x - 2*y)^2 + (x - 3*y)^2 >= 1; end",
    ],
)
def test_other_sums_are_left_alone(functions):
    model = skewbox.parse(f"variables x in [0,4]; y in [0,4]; {functions}")
    assert Fit.of(make_context(model)) is None


def test_a_domain_that_no_residual_shows_is_respected():
    squares = " + ".join(f"(exp(x*{t}) - 1)^2" for t in (0.5, 1.5, 2.5))
    model = skewbox.parse(f"variables x in [-1,2]; minimize {squares} + 0*sqrt(x - 0.3);")
    result = model.solve(goal="value", node_limit=500)
    assert result.status == "solved"
    assert result.witness["x"].lower == pytest.approx(0.3, abs=1e-3)
