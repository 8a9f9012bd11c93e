"""The special functions against mpmath and SciPy, neither of which uses Arb."""

import random
import re
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.special
from benchmarks.itf1788 import intervals
from flint import arb_series

import skewbox
from skewbox._frontends.floats import evaluate
from skewbox._model.special import SPECIAL, _bessel_i, _bessel_j
from skewbox.plugin import Function, Interval, Node, Op, Tape, make_context
from skewbox.testing import check_function

# Each function in mpmath, and a stretch that holds its turns, edges or poles.
TRUTH = {
    "erf": (mpmath.erf, -3, 7),
    "erfc": (mpmath.erfc, -3, 26),
    "erfcx": (lambda x: mpmath.exp(x * x) * mpmath.erfc(x), -2, 40),
    "ndtr": (mpmath.ncdf, -9, 4),
    "log_ndtr": (lambda x: mpmath.log(mpmath.ncdf(x)), -50, 9),
    "gamma": (mpmath.gamma, -3, 5),
    "gammaln": (lambda x: mpmath.log(abs(mpmath.gamma(x))), -2, 9),
    "digamma": (mpmath.digamma, -2, 4),
    "entr": (lambda x: -x * mpmath.log(x), 0, 2),
    "softplus": (lambda x: mpmath.log1p(mpmath.exp(x)), -9, 9),
    "j0": (mpmath.j0, -4, 4),
    "j1": (mpmath.j1, -2, 6),
    "i0": (lambda x: mpmath.besseli(0, x), -2, 2),
    "i1": (lambda x: mpmath.besseli(1, x), -2, 2),
    "exprel": (lambda x: mpmath.expm1(x) / x, -4, 4),
    "sinc": (mpmath.sincpi, -2, 2),
    "lambertw_over_e": (lambda x: mpmath.lambertw(x / mpmath.e), -1, 9),
}


@pytest.mark.parametrize("order", [0, 1, 2])
def test_bessels_series_against_mpmath(order):
    """`check_function` compares it with the derivative, which calls the neighbours' series."""
    for family, truth in ((_bessel_j, mpmath.besselj), (_bessel_i, mpmath.besseli)):
        found = family(order).series(arb_series([-2.5, 1], prec=6))
        exact = [truth(order, -2.5, derivative=k) / mpmath.factorial(k) for k in range(6)]
        assert [float(found[k]) for k in range(6)] == pytest.approx(exact, rel=1e-11)


def test_every_record_is_tested():
    assert {each.name for each in SPECIAL.values() if isinstance(each, Function)} == set(TRUTH)


@pytest.mark.parametrize("name", TRUTH)
def test_a_record_agrees_with_itself_and_with_scipy(name):
    check_function(SPECIAL[name], getattr(scipy.special, name, None), arithmetic=None, boxes=2)


@pytest.fixture(scope="module")
def native():
    return make_context(skewbox.parse("variables x; minimize x;")).evaluator.arithmetic


@pytest.mark.parametrize("name", TRUTH)
def test_the_tables_hold_values_derivatives_and_preimages(name, native):
    (truth, least, most), rng = TRUTH[name], random.Random(name)
    evaluator = native.evaluator(
        Tape.of(1, [Node(Op.VARIABLE), Node(Op.of(SPECIAL[name]), 0)], [1])
    )
    x = rng.uniform(least, most)
    ends = np.array([(x, x), (x - 1e-3, x + 1e-4), (least, x), (x, most), (-np.inf, np.inf)])
    values = evaluator.enclose(Interval(ends[:, :1], ends[:, 1:]))
    slopes = evaluator.adjoints(values)
    bends = evaluator.hessians(values, np.ones((5, 1)), np.ones((5, 1, 1)))
    with mpmath.workdps(60):
        for found, exact in zip((values.functions, slopes, bends), mpmath.diffs(truth, x, 2)):
            assert all(a <= exact <= b for a, b in zip(found.lower.flat, found.upper.flat))
            assert found.width.flat[0] <= 1e-10 * (abs(exact) + abs(truth(x)))
    kept = evaluator.propagate(values.nodes, values.functions[0])[:, 0]
    assert (kept.lower <= x).all() and (x <= kept.upper).all()
    assert kept.width[1] < 1e-9 or abs(slopes.midpoint.flat[0]) < 1e-4


@pytest.mark.parametrize(
    "formula",
    [
        *(getattr(scipy.special, name) for name in TRUTH if name != "lambertw_over_e"),
        lambda x: scipy.special.lambertw(x).real,
        lambda x: scipy.special.xlogy(x, 2 * x) + scipy.special.xlogy(0, x - 0.25),
        scipy.special.log_expit,
        np.i0,
        lambda x: np.arctan2(x - 1, 2 - x) + np.arctan2(0, x - 1) + np.sinc(x[0]),
    ],
)
def test_scipys_function_is_traced(formula):
    x, point = skewbox.Model().vector("x", 2, 0, 9), np.array([0.25, 3.5])
    assert np.allclose(evaluate(list(formula(x)), point), formula(point), rtol=1e-12, atol=0)


@pytest.mark.parametrize(
    ("objective", "bounds", "least", "where"),
    [
        (lambda x: scipy.special.lambertw(x), (-1, 1), -1, [-1 / np.e]),
        (lambda x: np.logaddexp(0, 900 * x) - 450 * x, (-9, 9), np.log(2), [0]),
        (lambda x: np.logaddexp(x**2 + 2000, 2000), (-9, 9), np.log(2) + 2000, [0]),
        (scipy.special.gamma, (0, 9), 0.8856031944108887, [1.4616321449683623]),
        (lambda x: x - scipy.special.xlogy(2 * x, 2 * x), (-1, 0.5), 0, [0]),
        (lambda x: scipy.special.exprel(x) - x / 2, (-3, 3), 1, [0]),
        (scipy.special.j0, (-6, 6), -0.4027593957025531, [-3.8317059702075125, 3.8317059702075125]),
    ],
)
def test_a_minimum_at_an_edge_a_turn_or_a_removable_singularity(objective, bounds, least, where):
    model = skewbox.Model()
    model.minimize(objective(model.variable("x", *bounds)))
    result = model.solve(threads=1)
    assert result.status == "solved" and len(result.components) == len(where)
    assert result.objective.lower - 1e-12 <= least <= result.objective.upper + 1e-12
    assert all(result.contains([x]) or abs(x + 1 / np.e) < 1e-15 for x in where)


def test_bounds_and_tracked_quantities_may_use_them():
    model = skewbox.Model()
    x = model.variable("x", SPECIAL["erf"](Fraction(1, 2)), 2)
    model.minimize(x)
    found = model.solve(goal="ranges", track={"g": "gamma(x)"}, threads=1).tracked["g"].outer
    assert np.allclose(found, scipy.special.gamma(scipy.special.erf(0.5)), rtol=1e-3)


def test_a_certificate_covers_them(tmp_path):
    model = skewbox.parse(
        "variables x in [0.1, 3]; minimize gamma(x) - erf(x) + j0(x) / 4 + lambertw(x) / 2;"
    )
    result = model.solve(certificate=tmp_path / "proof.gz", threads=1)
    assert skewbox.verify(model, result, certificate=tmp_path / "proof.gz")
    assert "certificate" not in result.message


def test_what_is_missing_is_refused_by_name():
    with pytest.raises(skewbox.ModelError, match="pseudo-Voigt"):
        scipy.special.voigt_profile(1.0, skewbox.Model().variable("x"), 1.0)
    with pytest.raises(skewbox.ModelError, match="principal branch"):
        scipy.special.lambertw(skewbox.Model().variable("x"), -1)


def test_arctan2_holds_the_ranges_of_ieee_1788(shared):
    """Each vector's interval is the tightest for doubles, so an enclosure must contain it."""
    text = (shared / "itf1788/libieeep1788_elem.itl").read_text("utf-8")
    cases = [intervals(line) for line in re.findall(r"atan2 (\[[^_\n]*\]);", text)]
    cases = [case for case in cases if all(lower <= upper for lower, upper in case)]
    model = skewbox.Model()
    model.minimize(np.arctan2(model.variable("y"), model.variable("x")))
    ends = np.array(cases)
    boxes = Interval(ends[:, :2, 0], ends[:, :2, 1])
    found = make_context(model).evaluator.enclose(boxes).functions[:, 0]
    assert len(cases) > 100
    assert (found.lower <= ends[:, 2, 0]).all() and (ends[:, 2, 1] <= found.upper).all()
