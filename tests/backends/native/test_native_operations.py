import itertools
import math
import random
from fractions import Fraction

import pytest
from arb_oracle import (
    EMPTY,
    HUGE,
    INF,
    UNARY,
    UNARY_NAMES,
    derivatives,
    draw_double,
    draw_interval,
    exponent_bounds,
    holds,
    is_defined,
    members,
    value,
)
from flint import arb, ctx

from skewbox.plugin import Op, Regularity
from skewbox_backends.native import operations
from skewbox_backends.native.functions import entropy, exponential, trigonometric

each_operation = pytest.mark.parametrize(("op", "p"), UNARY, ids=UNARY_NAMES)
TRIALS = 100


@pytest.fixture(autouse=True)
def precision():
    with ctx.workprec(300):
        yield


@pytest.fixture
def rng():
    return random.Random(1788)


def image(op, p, x):
    return operations.unary(op, *exponent_bounds(p), *x)


def preimage(op, p, y, x):
    return operations.unary_reverse(op, *exponent_bounds(p), *y, *x)


def slopes(op, p, x):
    bounds = operations.unary_derivatives(op, *exponent_bounds(p), *x, *image(op, p, x))
    return bounds[:2], bounds[2:]


def regularity(op, p, x):
    return operations.unary_regularity(op, *exponent_bounds(p), *x)


def is_tight(bounds, exact, tolerance):
    return not 1e-290 < abs(exact) < 1e290 or bounds[1] - bounds[0] <= tolerance * abs(exact)


@each_operation
def test_a_point_is_enclosed_tightly(op, p, rng):
    for x in (draw_double(rng) for _ in range(4 * TRIALS)):
        bounds = image(op, p, (x, x))
        if not is_defined(op, p, x):
            assert bounds == EMPTY, x
            continue
        exact = value(op, p, arb(x))
        assert holds(bounds, exact), x
        if abs(x) <= trigonometric.REDUCIBLE or op not in (Op.SIN, Op.COS, Op.TAN):
            condition = abs(p) * (1 + abs(math.log(x))) if op == Op.POWR and x else abs(p) / 6
            assert is_tight(bounds, exact, 2.0**-48 * (1 + float(condition))), x


@each_operation
def test_range_and_regularity_hold_on_an_interval(op, p, rng):
    for x in (draw_interval(rng) for _ in range(TRIALS)):
        bounds = image(op, p, x)
        for point in members(rng, *x):
            if is_defined(op, p, point):
                assert holds(bounds, value(op, p, arb(point))), (x, point)
            else:
                assert regularity(op, p, x) == Regularity.UNKNOWN, x


@each_operation
def test_reverse_keeps_every_solution(op, p, rng):
    for x in (draw_interval(rng) for _ in range(TRIALS)):
        for point in members(rng, *x):
            if is_defined(op, p, point):
                exact = value(op, p, arb(point))
                nearest = min(max(float(exact), -HUGE), HUGE)
                lo = nearest if exact >= nearest else math.nextafter(nearest, -INF)
                hi = nearest if exact <= nearest else math.nextafter(nearest, INF)
                other = draw_interval(rng)
                for y in ((lo, hi), (min(lo, other[0]), max(hi, other[1]))):
                    kept = preimage(op, p, y, x)
                    assert x[0] <= kept[0] <= point <= kept[1] <= x[1], (x, y, point)


@each_operation
def test_reverse_ends_where_the_solutions_end(op, p, rng):
    for _ in range(TRIALS):
        x, y = (sorted(rng.uniform(-size, size) for _ in range(2)) for size in (30, 2))
        kept = preimage(op, p, y, x)
        for end in kept if kept != EMPTY else ():
            lo, hi = image(op, p, (end - 1e-11, end + 1e-11))
            assert lo <= y[1] and hi >= y[0], (x, y)


@each_operation
def test_derivatives_hold(op, p, rng):
    for x in (draw_interval(rng) for _ in range(TRIALS // 2)):
        enclosures = slopes(op, p, x)
        assert all(lo <= hi and lo < INF and hi > -INF for lo, hi in enclosures), x
        for point in members(rng, *x):
            if regularity(op, p, (point, point)) == Regularity.SMOOTH and abs(point) < 1e30:
                for bounds, exact in zip(enclosures, derivatives(op, p, point)):
                    assert holds(bounds, exact), (x, point)


@each_operation
def test_derivatives_are_their_true_ranges(op, p):
    for x in [(-0.9, 0.8), (0.1, 0.9), (1.1, 1.5)]:
        if regularity(op, p, x) == Regularity.SMOOTH and abs(p) < 10:
            grid = [x[0] + (x[1] - x[0]) * j / 100 for j in range(101)]
            for bounds, exact in zip(slopes(op, p, x), zip(*(derivatives(op, p, t) for t in grid))):
                sampled = min(map(float, exact)), max(map(float, exact))
                assert bounds == pytest.approx(sampled, rel=1e-3, abs=0.05), x


@pytest.mark.parametrize(
    ("op", "p", "x", "sign"),
    [
        (Op.SQRT, 0, (0, 1), -1),
        (Op.LOG, 0, (-1, INF), -1),
        (Op.XLOGX, 0, (0, INF), 1),
        (Op.POWR, Fraction(3, 2), (0, INF), 1),
        (Op.POWR, Fraction(1, 3), (0, 1), -1),
        (Op.POWI, 4, (-INF, INF), 1),
        (Op.POWI, 3, (-1, 0), -1),
        (Op.POWI, -1, (0, 1), 1),
        (Op.POWI, -1, (-1, 0), -1),
        (Op.SIN, 0, (0, math.pi), -1),
        (Op.TAN, 0, (0, 1), 1),
        (Op.ASIN, 0, (0, 1), 1),
        (Op.ACOS, 0, (0, 2), -1),
        (Op.ATAN, 0, (0, INF), -1),
        (Op.TANH, 0, (-INF, 0), 1),
        (Op.ACOSH, 0, (0, INF), -1),
        (Op.ABS, 0, (-1, 1), 1),
    ],
)
def test_curvature_keeps_its_sign_up_to_the_edge(op, p, x, sign):
    assert all(sign * end >= 0 for end in slopes(op, p, x)[1])


def test_kinks_and_poles():
    assert slopes(Op.ABS, 0, (0, 1)) == ((-1, 1), (0, INF))
    assert slopes(Op.POWI, -2, (-1, 1)) == slopes(Op.TAN, 0, (1, 2)) == ((-INF, INF), (-INF, INF))


@pytest.mark.parametrize(
    ("op", "p", "x", "expected"),
    [
        (Op.ABS, 0, (0, 1), Regularity.LIPSCHITZ),
        (Op.ABS, 0, (-2, -1), Regularity.SMOOTH),
        (Op.SQRT, 0, (0, 1), Regularity.DEFINED),
        (Op.POWR, Fraction(5, 2), (0, 1), Regularity.DEFINED),
        (Op.POWI, 3, (-1, 1), Regularity.SMOOTH),
        (Op.ASIN, 0, (0, 1), Regularity.DEFINED),
        (Op.ACOSH, 0, (1, 2), Regularity.DEFINED),
        (Op.TAN, 0, (-math.pi / 2, math.pi / 2), Regularity.SMOOTH),
        (Op.TAN, 0, (0, math.nextafter(math.pi / 2, 2)), Regularity.UNKNOWN),
    ],
)
def test_regularity(op, p, x, expected):
    assert regularity(op, p, x) == expected


@each_operation
def test_whole_values_at_zero_and_one_are_exact(op, p):
    for x in (0.0, 1.0):
        if is_defined(op, p, x) and (exact := value(op, p, arb(x))).is_integer():
            assert image(op, p, (x, x)) == (float(exact), float(exact))


@pytest.mark.parametrize(
    ("op", "expected"),
    [
        *[(op, (-1, 1)) for op in (Op.SIN, Op.COS, Op.TANH)],
        *[(op, (0, INF)) for op in (Op.EXP, Op.SQRT, Op.ACOSH)],
        *[(op, (-trigonometric.PI_UP / 2, trigonometric.PI_UP / 2)) for op in (Op.ASIN, Op.ATAN)],
        (Op.ACOS, (0, trigonometric.PI_UP)),
        (Op.COSH, (1, INF)),
        (Op.XLOGX, (-entropy.TURN_UP, INF)),
    ],
)
def test_results_stay_in_the_range(op, expected):
    assert image(op, 0, (-INF, INF)) == expected


def test_power_holds(rng):
    for x, y in ((draw_interval(rng), draw_interval(rng)) for _ in range(TRIALS)):
        bounds = operations.power(*x, *y)
        for a, b in itertools.product(members(rng, *x), members(rng, *y)):
            if a > 0 and abs(b) < 1e30:
                assert holds(bounds, (arb(a).log() * b).exp()), (x, y)
            elif a == 0 < b:
                assert bounds[0] == 0
    assert operations.power(-1, 0, -1, 0) == EMPTY


def test_constants():
    half_pi = [trigonometric.HALF_PI, trigonometric.HALF_PI_MIDDLE, trigonometric.HALF_PI_TAIL]
    assert abs(sum(map(arb, half_pi)) - arb.pi() / 2) < 2.0**-163
    assert abs(arb(exponential.LN2) + exponential.LN2_TAIL - arb(2).log()) < 2.0**-110
    for lo, exact, hi in [
        (trigonometric.PI_DOWN, arb.pi(), trigonometric.PI_UP),
        (entropy.TURN_DOWN, arb(-1).exp(), entropy.TURN_UP),
    ]:
        assert lo < exact < hi == math.nextafter(lo, INF)


@pytest.mark.parametrize(
    ("op", "peak"), [(Op.ATAN, 3**-0.5), (Op.TANH, math.atanh(3**-0.5)), (Op.ASINH, 2**-0.5)]
)
def test_the_peak_of_a_second_derivative_is_held(op, peak):
    for radius in (1e-13, 1e-6, 0.1):
        assert holds(slopes(op, 0, (peak - radius, peak + radius))[1], derivatives(op, 0, peak)[1])


def test_no_reducible_double_is_too_near_a_multiple_of_half_pi():
    """Of the multiples up to a bound, the last convergent comes nearest to a double."""
    for binade in range(int(math.log2(trigonometric.REDUCIBLE)) + 1):
        spacing = 2.0 ** (binade - 52)
        rest = ratio = arb.pi() / 2 / spacing
        multiple, following = 0, 1
        while following <= 2 ** (binade + 1):
            rest = 1 / (rest - rest.floor())
            multiple, following = following, int(rest.floor().unique_fmpz()) * following + multiple
        nearest = (multiple * ratio + 0.5).floor()
        assert abs(multiple * ratio - nearest) * spacing > 2.0**-61
        x = float(nearest) * spacing
        if x <= trigonometric.REDUCIBLE:
            for op in (Op.SIN, Op.COS, Op.TAN):
                exact = value(op, 0, arb(x))
                assert holds(image(op, 0, (x, x)), exact)
                assert is_tight(image(op, 0, (x, x)), exact, 2.0**-48)
