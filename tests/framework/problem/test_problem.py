"""However a problem is derived, its functions and every form of their limits agree."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import skewbox
from skewbox.plugin import Interval, enclose_rational, make_context

MODEL = """variables x in [1,2]; y in [1,2]; minimize x*y;
constraints x^2 + y = 3.1; x - y <= 0.1; x*y >= 0.7; end"""
DERIVATIONS = {
    "with_functions": lambda p: p.with_functions(np.arange(2), Interval([1, -np.inf], [1, 0.3])),
    "with_limits": lambda p: p.with_limits([(None, None), *[(Fraction(1, 3),) * 2] * 3]),
    "with_tape": lambda p: p.with_tape(
        replace(p.tape, outputs=p.tape.outputs[::2]), p.exact_limits[::2], np.array([0, 2])
    ),
    "without": lambda p: p.without(np.array([False, True, False, False])),
    "below": lambda p: p.below(2.5),
}


@pytest.fixture
def problem():
    return make_context(skewbox.parse(MODEL)).problem


@pytest.mark.parametrize("name", DERIVATIONS)
def test_the_limits_of_a_derived_problem_follow_from_the_exact_ones(problem, name):
    derived = DERIVATIONS[name](problem)
    assert len(derived.tape.outputs) == len(derived.exact_limits) == len(derived.linear)
    for row, (lower, upper) in enumerate(derived.exact_limits):
        low = (-math.inf,) * 2 if lower is None else enclose_rational(lower)
        high = (math.inf,) * 2 if upper is None else enclose_rational(upper)
        assert (derived.limits.lower[row], derived.inner_limits.lower[row]) == low
        assert (derived.inner_limits.upper[row], derived.limits.upper[row]) == high
        assert derived.equality[row] == (lower is not None and lower == upper)


def test_rows_and_limits_cannot_be_replaced_apart(problem):
    wider = problem.limits + Interval(-1.0, 1.0)
    for change in (
        {"tape": replace(problem.tape, outputs=problem.tape.outputs[:2])},
        {"limits": wider},
        {"limits": wider, "inner_limits": wider},
        {"exact_limits": ((None, None),) * 4},
        {"equality": ~problem.equality},
    ):
        with pytest.raises(ValueError, match="a Problem"):
            replace(problem, **change)
    copied = replace(problem, limits=problem.limits.copy(), exact_limits=(*problem.exact_limits,))
    assert copied.exact_limits == problem.exact_limits


def test_no_value_is_below_minus_infinity(problem):
    assert problem.below(-math.inf).inner_limits.holds_nothing()
