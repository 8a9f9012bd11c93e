"""Bounds on unbounded variables from the orders of growth."""

import operator
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import skewbox
from skewbox.plugin import Interval, make_context
from skewbox_strategies.rules.asymptotics.span import to_spans
from skewbox_strategies.rules.finite_bounds.far_field import bound_by_growth, refuted

mp = mpmath.mp.clone()
mp.prec = 400


def real_root(value):
    assume(value >= 0)
    return mp.sqrt(value)


def modest_exp(value):
    assume(abs(value) < 1e40)
    return mp.exp(value)


SHARED = [operator.add, operator.sub, operator.mul, operator.truediv]
BINARY = [*zip(SHARED, SHARED), (skewbox.minimum, min), (skewbox.maximum, max)]
UNARY = [
    (skewbox.sqrt, real_root),
    (skewbox.exp, modest_exp),
    (skewbox.atan, mp.atan),
    (abs, abs),
    *[(lambda v, k=k: v**k,) * 2 for k in (-2, -1, 2, 3)],
    *[(lambda v, k=k: k * v + 7,) * 2 for k in (-3, 100_000)],
]
FORMULAS = st.recursive(
    st.integers(0, 2),
    lambda inner: (
        st.tuples(st.sampled_from(UNARY), inner) | st.tuples(st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=6,
)
COORDINATES = st.builds(
    operator.mul, st.integers(-9, 9), st.sampled_from([1, 300, 2**17, 2**17, 10**8])
)
WIDTHS = np.array([[0.0], [0.01], [1.0]])  # of cones around the solution


def evaluate(formula, values, side):
    if isinstance(formula, int):
        return values[formula]
    return formula[0][side](*(evaluate(operand, values, side) for operand in formula[1:]))


@settings(max_examples=300)
@given(st.lists(FORMULAS, min_size=1, max_size=3), st.tuples(COORDINATES, COORDINATES), st.data())
def test_a_distant_solution_is_kept(formulas, distant, data):
    assume(any(distant))
    model, point = skewbox.Model(), [*distant, 2]
    variables = []
    for name, value in zip("xy", distant):
        ends = [(None, None), (min(value, 0), None), (None, value + 1)]
        variables.append(model.variable(name, *data.draw(st.sampled_from(ends))))
    variables.append(model.variable("z", -1, 3))
    for formula in formulas:
        try:
            value = evaluate(formula, [mp.mpf(v) for v in point], 1)
        except ZeroDivisionError:
            assume(False)
        assume(abs(value) < 1e200)
        middle, body = Fraction(float(value)), evaluate(formula, variables, 0)
        room = abs(middle) / 10**9 + Fraction(1, 10**60)
        model.subject_to(body >= middle - room, body <= middle + room)
    context = make_context(model)
    with np.errstate(all="ignore"):
        nodes = context.propagate(context.problem.bounds[None])[0]
        box = bound_by_growth(context, nodes)
        assert np.all((box.lower <= point) & (box.upper >= point))
        size = max(map(abs, distant))
        cones = Interval([distant]) / float(size) + Interval(-WIDTHS, WIDTHS)
        for bits in (size.bit_length() - 1, size.bit_length() // 2):
            for k in range(len(cones)):
                assert not refuted(context, nodes, dict(enumerate(to_spans(cones[k]))), bits)


@pytest.mark.parametrize(
    ("problem", "count"),
    [
        ("minimize (x^2 + y - 11)^2 + (x + y^2 - 7)^2;", 4),
        ("constraints x^2 + y = 11; x + y^2 = 7; end", 4),
        ("minimize (x + y)/(1 + x^2 + y^2);", 1),
        ("minimize -x*exp(-x^2 - y^2);", 1),
        ("minimize ln(1 + exp(-x - y)) + exp(x + 2*y) + exp(-x - 3*y) + exp(x - y);", 1),
    ],
)
def test_a_problem_without_bounds_is_solved(problem, count):
    result = skewbox.parse(f"variables x; y; {problem}").solve(node_limit=5000, threads=1)
    assert result.status == "solved"
    assert [component.dimension for component in result.components] == [0] * count
