"""Compiling, with or without presolve, keeps a model's values and its domain within the bounds."""

from fractions import Fraction
from functools import cache
from random import Random

import numpy as np
import pytest
from benchmarks.campaign import formulas, oracle

import skewbox
from skewbox._numerics.interval import Interval
from skewbox._presolve.build import build_problem
from skewbox._problem.tape import Op, Regularity
from skewbox_backends.native.arithmetic import NativeArithmetic

# Signs drive the rewritings, so the bounds are positive, nonnegative, mixed or missing.
BOUNDS = ((0.5, 4), (0, 4), (0, 4), (-2, 4), (-2, 0), (-np.inf, np.inf), (0, np.inf))
GRID = (-2, -1, -0.5, 0, 0, 0.25, 0.5, 1, 1, 2, 3)  # which hits poles and the edges of domains
ARITHMETIC = NativeArithmetic()


@cache
def random_model(seed):
    random = Random(seed)
    templates = (*formulas.REWRITTEN, *formulas.POLYNOMIAL, *random.choice(formulas.FAMILIES))
    draw = formulas.Formulas(random, 2, templates)
    bounds = [random.choice(BOUNDS) for _ in "xy"]
    declarations = "".join(f"{x} in [{lo}, {hi}];" for x, (lo, hi) in zip("xy", bounds))
    objective = (draw.function() if seed % 2 else draw.formula(2)).format("x", "y")
    model = skewbox.parse(f"variables {declarations.replace('inf', 'oo')} minimize {objective};")
    points = [[random.choice(GRID) for _ in "xy"] for _ in range(10)]
    return model, np.clip(points, *np.transpose(bounds))


def compare(model, points, presolve):
    """Check each point that the oracle can decide. Returns the counts: defined, undefined."""
    tape = build_problem(model, ARITHMETIC, presolve=presolve).tape
    values = ARITHMETIC.evaluator(tape).enclose(Interval(points))
    defined = undefined = 0
    for point, value, regularity in zip(points, values.functions[:, 0], values.regularity):
        try:
            [truth] = oracle.exact_values(model, tuple(map(Fraction, point.tolist())))
        except oracle.UndefinedError:
            assert regularity == Regularity.UNKNOWN, (model.objective, point)
            undefined += 1
        except oracle.UndecidedError:
            continue
        else:
            lower, upper = float(value.lower), float(value.upper)
            assert lower <= upper, (model.objective, point)
            assert lower == -np.inf or not oracle.is_below(truth, oracle.rational(lower))
            assert upper == np.inf or not oracle.is_below(oracle.rational(upper), truth)
            defined += upper - lower <= 1e-6 * (1 + abs(lower))  # a wide enclosure shows nothing
    return defined, undefined


@pytest.mark.parametrize("presolve", [False, True])
def test_random_models_keep_their_values_and_domains(presolve):
    counts = np.sum([compare(*random_model(seed), presolve) for seed in range(150)], axis=0)
    assert counts.min() > 300


@pytest.mark.parametrize("presolve", [False, True])
@pytest.mark.parametrize(
    ("formula", "outside"),
    [
        ("0*ln(x)", (0, 1)),
        ("x/x", (0, 1)),
        ("0/x", (0, 1)),
        ("(1/x)^0", (0, 1)),
        ("(x^(-1))^(-1)", (0, 1)),
        ("x*ln(x)", (0, 1)),
        ("x*ln(x)-x*ln(x)", (0, 1)),
        ("x*ln(x/y)", (1, 0)),
        ("ln(x*y)-ln(y)", (1, 0)),
        ("exp(2*ln(x))", (0, 1)),
        ("exp(ln(x-y))", (1, 2)),
        ("sqrt(x-y)^2", (1, 2)),
        ("x^y", (0, 0)),
        ("ln(3*exp(-x)/y)", (1, 0)),
        ("(x-1)/y + 2/y*x + x^2/y - (2-x)/y", (1, 0)),
        ("((x-1)/y)^2 + ((2*x-1)/y)^2 - 3*((2-x)/y)^2", (1, 0)),
        ("ln(exp(1/x))", (0, 1)),
        ("(3*x + 7*y)/(x + y)", (0, 0)),
        ("(2*x + 2*y)/(x + y)", (0, 0)),
        ("(x-1)^(0*y + 2)", (0, 1)),
        ("(x-1)^(y - y + 1)", (0, 1)),
        ("(x-1)^(y - y - 1)", (0, 1)),
        ("(x-1)^(y^0)", (0, 1)),
        ("x^(y - y)", (0, 1)),
        ("(x-1)^min(0*y + 2, 3)", (0, 1)),
    ],
)
def test_what_cancels_keeps_its_domain(formula, outside, presolve):
    model = skewbox.parse(f"variables x in [0, 4]; y in [0, 4]; minimize {formula};")
    assert compare(model, np.array([(3.0, 2.0), outside]), presolve) == (1, 1)


def test_the_random_models_reach_the_rewritings():
    problems = (build_problem(random_model(seed)[0], ARITHMETIC) for seed in range(60))
    assert {Op.SAME, Op.XLOGX} <= {op for problem in problems for op in problem.tape.op.tolist()}
