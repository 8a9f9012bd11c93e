import itertools
import math
import operator
import random
from fractions import Fraction

import pytest
from arb_oracle import EMPTY, HUGE, INF, draw_double, draw_interval, members

from skewbox_backends.native import basic, rounding
from skewbox_backends.native.jit import kernel


def compiled(function):
    """An entry point for a helper on doubles."""
    result = "f8" if function.__module__ == rounding.__name__ else "UniTuple(f8, 2)"
    return kernel(f"{result}({'f8, ' * function.__code__.co_argcount})")(function)


@pytest.mark.parametrize(
    ("exact", "down", "up"),
    [
        (operator.add, rounding.add_down, rounding.add_up),
        (operator.mul, rounding.mul_down, rounding.mul_up),
        (operator.truediv, rounding.div_down, rounding.div_up),
    ],
)
def test_directed_operations_hold_the_exact_result_and_its_sign(exact, down, up):
    rng, down, up = random.Random(0), compiled(down), compiled(up)
    for a, b in ((draw_double(rng), draw_double(rng)) for _ in range(2000)):
        if b != 0:
            result, lo, hi = exact(Fraction(a), Fraction(b)), down(a, b), up(a, b)
            assert lo <= result <= hi, (a, b)
            assert (lo < 0) == (result < 0) and (hi > 0) == (result > 0), (a, b)
            if 1e-290 < abs(result) < 1e308:
                assert hi - lo <= 2 * math.ulp(float(result)), (a, b)


def test_a_step_leaves_every_kind_of_double():
    down, up = compiled(rounding.down), compiled(rounding.up)
    for exponent, fraction, sign in itertools.product(range(-1075, 1024), (1, 2 - 2**-52), (1, -1)):
        x = sign * math.ldexp(fraction, exponent)
        assert down(x) < x < up(x)
    assert (down(-INF), up(INF), down(math.nan), up(math.nan)) == (-INF, INF, -INF, INF)
    assert 1e308 < down(INF) == -up(-INF) <= HUGE


@pytest.mark.parametrize(
    ("exact", "function"),
    [
        (operator.add, basic.add),
        (operator.sub, basic.sub),
        (operator.mul, basic.mul),
        (operator.truediv, basic.div),
    ],
)
def test_interval_operations_hold_every_result(exact, function):
    rng, function = random.Random(1), compiled(function)
    for x, y in ((draw_interval(rng), draw_interval(rng)) for _ in range(200)):
        lo, hi = function(*x, *y)
        for a, b in itertools.product(members(rng, *x), members(rng, *y)):
            if b != 0 or exact is not operator.truediv:
                assert lo <= exact(Fraction(a), Fraction(b)) <= hi, (x, y)


def test_scale_holds_every_product():
    rng, scale = random.Random(2), compiled(basic.scale)
    for c, x in ((draw_double(rng), draw_interval(rng)) for _ in range(500)):
        lo, hi = scale(c, *x)
        assert all(lo <= Fraction(c) * Fraction(a) <= hi for a in members(rng, *x)), (c, x)


def test_mul_reverse_keeps_every_solution():
    rng, reverse = random.Random(3), compiled(basic.mul_reverse)
    for b, c, x in ([draw_interval(rng) for _ in range(3)] for _ in range(500)):
        lo, hi = reverse(*b, *c, *x)
        for factor, point in itertools.product(members(rng, *b), members(rng, *x)):
            if c[0] <= Fraction(factor) * Fraction(point) <= c[1]:
                assert lo <= point <= hi, (b, c, x)


@pytest.mark.parametrize(
    ("function", "operands", "expected"),
    [
        (basic.sub, (1, 1, 1, 1), (0, 0)),
        (basic.mul, (0, 0, -INF, INF), (0, 0)),
        (basic.mul, (0, 1, 0, INF), (0, INF)),
        (basic.mul, (-INF, 0, 0, INF), (-INF, 0)),
        (basic.div, (1, 2, 0, 0), EMPTY),
        (basic.div, (0, 0, -1, 1), (0, 0)),
        (basic.div, (1, 2, -0.0, INF), (0, INF)),
        (basic.div, (1, INF, -INF, 0), (-INF, 0)),
        (basic.mul_reverse, (-1, 1, 2, 3, -1, 1), EMPTY),
        (basic.mul_reverse, (-1, 4, 2, 3, -1, 9), pytest.approx((0.5, 9))),
        (basic.mul_reverse, (-1, 4, -3, -2, -9, 1), pytest.approx((-9, -0.5))),
        (basic.mul_reverse, (0, 1, 0, 1, -5, 5), (-5, 5)),
    ],
)
def test_zeros_infinities_and_gaps(function, operands, expected):
    assert compiled(function)(*operands) == expected
