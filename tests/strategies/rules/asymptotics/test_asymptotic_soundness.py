"""The arithmetic of the rule `asymptotics` keeps what high precision finds."""

import math
import operator
from fractions import Fraction
from random import Random

import mpmath
import numpy as np
import pytest
from flint import fmpq
from scipy.optimize import linprog

import skewbox
from skewbox.plugin import BoxBatch, Interval, make_context
from skewbox_strategies.rules.asymptotics.curves import Curve
from skewbox_strategies.rules.asymptotics.inequalities import contradictory
from skewbox_strategies.rules.asymptotics.rule import Asymptotics
from skewbox_strategies.rules.asymptotics.series import Expansions, constant
from skewbox_strategies.rules.asymptotics.span import ONE, WHOLE, Span

mp = mpmath.mp.clone()
mp.prec = 1200

BINARY = [(f, f) for f in (operator.add, operator.sub, operator.mul, operator.truediv)] * 3
BINARY += [(skewbox.minimum, min), (skewbox.maximum, max)]
NAMES = "sqrt exp log sin cos tan atan asin acos sinh cosh asinh acosh atanh sqrt exp log"
UNARY = [
    *[(getattr(skewbox, name), getattr(mp, name)) for name in NAMES.split()],
    *[(lambda v, k=k: v**k,) * 2 for k in (-2, -1, 2, 2, 3, 1.5, -0.5)],
    *[(lambda v, k=k, c=c: k * v + c,) * 2 for k in (-3, 1) for c in (-1, 1)],
    (lambda v: skewbox.exp(v) - 1, lambda v: mp.exp(v) - 1 if v > -100 else None),
    (lambda v: skewbox.log(1 - 2 * v), lambda v: mp.log(1 - 2 * v)),
    (lambda v: v - 1,) * 2,
    (lambda v: v + 2,) * 2,
    (abs, abs),
    (skewbox.tanh, lambda v: mp.tanh(v) if abs(v) < 100 else None),  # or it rounds to 1
    (lambda v: v * skewbox.log(v), lambda v: v * mp.log(v)),
]


def draw(random, variables, depth):
    if not depth or random.random() < 0.15:
        return random.randrange(variables)
    pair = random.choice(random.choice([UNARY, BINARY]))
    return pair, *(draw(random, variables, depth - 1) for _ in range(1 + (pair in BINARY)))


def expression(formula, variables):
    if isinstance(formula, int):
        return variables[formula]
    return formula[0][0](*(expression(operand, variables) for operand in formula[1:]))


def value(formula, point):
    """None where the formula is undefined, or too large to tell."""
    if isinstance(formula, int):
        return point[formula]
    operands = [value(operand, point) for operand in formula[1:]]
    if None in operands:
        return None
    try:
        result = formula[0][1](*operands)
    except (ZeroDivisionError, OverflowError):
        return None
    usable = isinstance(result, mp.mpf) and (result == 0 or 1e-100 < abs(result) < 1e100)
    return result if usable else None


def holds(span, number):
    slack = mp.mpf(2) ** -700
    return span.lower - slack <= number <= span.upper + slack


def test_spans_hold_the_results_of_their_members():
    random = Random(0)
    ends = [
        -math.inf,
        -1e300,
        -3.3,
        -1.0,
        -1e-300,
        0.0,
        0.0,
        1e-200,
        0.1,
        1.0,
        7.0,
        1e308,
        math.inf,
    ]
    operations = [operator.add, operator.sub, operator.mul, operator.truediv]
    operations += [lambda a, _, k=k: a**k for k in (-3, -2, 2, 3)]
    for _ in range(1500):
        (a, x, b), (c, y, d) = (sorted(random.choices(ends, k=3)) for _ in "xy")
        if x and y and math.isfinite(x) and math.isfinite(y):
            first, second = Span.between(a, b), Span.between(c, d)
            operation = random.choice(operations)
            assert holds(operation(first, second), operation(mp.mpf(x), mp.mpf(y)))
            assert holds(first.exp(), mp.exp(min(max(x, -1e4), 1e4)))
            assert x < 0 or holds(first.log(), mp.log(x))
            assert x < 0 or holds(first ** Fraction(-2, 3), mp.mpf(x) ** (mp.mpf(-2) / 3))


def test_contradictions_are_those_that_highs_finds():
    random, verdicts = np.random.default_rng(0), []
    for _ in range(60):
        table = random.integers(-3, 4, (9, 4))
        rows = [{j: fmpq(int(c)) for j, c in enumerate(row) if c} for row in table]
        cases = [table[[0, 1, 2, 3, 4, k, k + 1]] for k in (5, 7)]
        statuses = {linprog([0] * 3, -c[:, 1:], c[:, 0], bounds=(None, None)).status for c in cases}
        verdicts.append(statuses == {2})
        assert contradictory(rows[:5], [[rows[5:7], rows[7:]]]) == verdicts[-1]
    assert 10 < sum(verdicts) < 50


@pytest.mark.parametrize("seeds", [range(250)])
def test_series_hold_the_values_along_a_curve(seeds):
    tight = 0
    for seed in seeds:
        random, model = Random(seed), skewbox.Model()
        formula = draw(random, 1, 3)
        model.minimize(expression(formula, [model.variable("x")]))
        tape = make_context(model, presolve=False).problem.tape
        center, power = random.choice([(0, 1), (0, 1), (1, 1), (0, -1), (-2, 1)])
        sign, reach = random.choice([1, 1, -1]), random.choice([0.5, 0.01, 1e-6])
        given = {0: {**constant(Span.of(center)), (power, 0): ONE if sign > 0 else -ONE}}
        expansions = Expansions(reach)
        curve = Curve(tape.nodes(), [WHOLE] * len(tape), given, expansions)
        series = curve.series[tape.outputs[0]]
        for t in (mp.mpf(reach), mp.mpf(reach) / 3, mp.mpf(reach) / 1000):
            if (truth := value(formula, [center + sign * t**power])) is None:
                continue
            sizes = [t ** mp.convert(k) / (-mp.log(t)) ** mp.convert(m) for k, m in series]
            exact = [c.exact is not None and mp.convert(c.exact) for c in series.values()]
            ends = [(e or c.lower, e or c.upper) for e, c in zip(exact, series.values())]
            lower, upper = (mp.fdot(sizes, [pair[k] for pair in ends]) for k in (0, 1))
            assert not curve.undefined, seed
            assert holds(Span(lower, upper), truth), seed
            assert holds(expansions.range(series), truth), seed
            tight += upper - lower < 1e-3 * abs(truth)
    assert tight > len(seeds)


def planted(random):
    """A model, and a feasible point that is far out, next to a pole or on a zero."""
    model = skewbox.Model()
    variables = [model.variable(name) for name in "xyz"]
    sizes = [0, 0, 1, 1, 2, 3, 0.25, 2.0**-10, 2.0**-30, 1 + 2.0**-20, 50, 1e3, 1e9]
    point = [random.choice([1, 1, -1]) * random.choice(sizes) for _ in variables]
    count = random.choice([1, 2, 3])
    while len(model.constraints) < 2:
        formula = draw(random, count, random.choice([2, 3]))
        if (truth := value(formula, [mp.mpf(x) for x in point])) is not None:
            body, middle = expression(formula, variables), Fraction(float(truth))
            room = 0 if truth == float(truth) else abs(middle) / 10**9
            sides = [body >= middle - room, body <= middle + room]
            both = sides if room else [body == middle]
            model.subject_to(*random.choice([both, both, sides[:1], sides[1:]]))
    return model, np.array(point, dtype=float)


def sides_around(x, random):
    reach = random.choice([1e-9, 1e-3, 0.3, 3, abs(x), abs(x) / 2])
    ends = [x, x - reach, x - reach, -np.inf], [x, x + reach, x + reach, np.inf]
    return random.choice(ends[0]), random.choice(ends[1])


@pytest.mark.parametrize("seeds", [range(150)])
def test_a_planted_solution_is_kept(seeds):
    for seed in seeds:
        random = Random(seed)
        model, point = planted(random)
        context = make_context(model)
        sides = np.array([[sides_around(x, random) for x in point] for _ in range(6)])
        boxes = BoxBatch.of(Interval(sides[..., 0], sides[..., 1]), len(context.limits), depth=9)
        with np.errstate(all="ignore"):
            Asymptotics().apply(boxes, context)
        assert boxes.alive.all(), (seed, model.constraints, point)
        assert np.all((boxes.lower <= point) & (point <= boxes.upper)), seed
