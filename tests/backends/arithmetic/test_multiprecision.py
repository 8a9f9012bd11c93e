"""The precision of mpmath and flint: it is real, it lasts through a solve, and it stays private."""

import random
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest

import skewbox
from skewbox._presolve.build import build_problem
from skewbox.plugin import Interval, Op
from skewbox_backends.arithmetic.flint import FlintArithmetic
from skewbox_backends.arithmetic.mpmath import MpmathArithmetic

both = pytest.mark.parametrize("kind", [MpmathArithmetic, FlintArithmetic])
RUMP = Fraction(-54767, 66192)


def rump():
    model = skewbox.Model()
    x, y = model.variable("x", 77617, 77617), model.variable("y", 33096, 33096)
    inner = 11 * x**2 * y**2 - y**6 - 121 * y**4 - 2
    model.minimize(333.75 * y**6 + x**2 * inner + 5.5 * y**8 + x / (2 * y))
    return model


def enclose_rump(arithmetic):
    problem = build_problem(rump(), arithmetic)
    value = arithmetic.evaluator(problem.tape).enclose(problem.bounds[None]).functions[0, 0]
    return float(value.lower), float(value.upper)


@both
def test_rumps_polynomial_needs_and_gets_the_precision(kind):
    lower, upper = enclose_rump(kind(precision=200))
    assert lower <= RUMP <= upper and upper - lower < 3e-16
    lower, upper = enclose_rump(kind(precision=53))
    assert lower < -1e20 and upper > 1e20


@pytest.mark.parametrize("name", ["mpmath", "flint"])
def test_rumps_polynomial_through_solve(name):
    result = rump().solve(arithmetic={"name": name, "precision": 200}, threads=1)
    lower, upper = result.objective
    assert result.status == "solved"
    assert lower <= RUMP <= upper and upper - lower < 1e-14


@both
@pytest.mark.parametrize("precision", [24, 300])
def test_functions_hold_the_truth_to_their_precision(kind, precision):
    def ball(x):
        return flint.arb(x.numerator) / x.denominator

    rng, arithmetic = random.Random(0), kind(precision)
    offsets = [Fraction(rng.getrandbits(20) | 1, 2**k) for k in (17, 20, 23, precision - 2, 900)]
    points = [c + s * d for c in (0, 1, Fraction(1, 4), -1) for s in (1, -1) for d in offsets]
    batch = arithmetic.rationals(points)
    for span in batch:
        span.upper = span.lower
    with flint.ctx.workprec(4000):
        for op in {op for op in Op if op.function} - {Op.ABS, Op.XLOGX}:
            least, most = op.function.domain
            for x, found in zip(batch, arithmetic.function(op, batch)):
                if least < x.lower < most and abs(x.lower) < 1000:
                    true = getattr(ball(x.lower), op.name.lower())()
                    assert ball(found.lower) <= true <= ball(found.upper), (op, x.lower)
                    assert ball(found.upper - found.lower) <= abs(true) * 2.0 ** (3 - precision)


@both
def test_numbers_far_beyond_the_doubles_stay_cheap_and_sound(kind):
    arithmetic = kind()
    huge = arithmetic.powi(arithmetic.from_interval(Interval([3.0, 0.5])), 2**31 - 1)
    for batch in (huge, arithmetic.function(Op.SINH, huge)):
        found = arithmetic.to_interval(batch)
        assert found.lower.tolist() == [sys.float_info.max, 0.0]
        assert found.upper.tolist() == [np.inf, 5e-324]


@both
def test_no_precision_leaks_between_threads_or_to_the_user(kind):
    """One thread watches the global precisions while two compute at precisions of their own."""

    def sines(precision):
        arithmetic = kind(precision)
        batch = arithmetic.from_interval(Interval(np.linspace(1, 2, 300)))
        return [(span.lower, span.upper) for span in arithmetic.function(Op.SIN, batch)]

    alone = [sines(64), sines(400)]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with flint.ctx.workprec(11), mpmath.workprec(12), ThreadPoolExecutor(2) as pool:
            futures = [pool.submit(sines, precision) for precision in (64, 400)]
            seen = {(flint.ctx.prec, mpmath.mp.prec)}
            while not all(future.done() for future in futures):
                seen.add((flint.ctx.prec, mpmath.mp.prec))
    finally:
        sys.setswitchinterval(interval)
    assert seen == {(11, 12)}
    assert [future.result() for future in futures] == alone


@both
@pytest.mark.parametrize("precision", [0, 23, 10**6, 64.0, "64"])
def test_a_bad_precision_is_named(kind, precision):
    with pytest.raises(skewbox.ConfigError, match="precision must be a whole number of bits"):
        kind(precision)


def test_a_missing_mpmath_is_named_with_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "mpmath", None)
    with pytest.raises(skewbox.SkewboxError, match="pip install mpmath"):
        rump().solve(arithmetic="mpmath")
