"""Building and pruning tapes, and expanding their nodes, against plain rational arithmetic."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from skewbox.plugin import Node, Op, Polynomials, TapeBuilder, rational

numbers = st.fractions(-3, 3, max_denominator=4)
places = st.integers(0, 99)
steps = st.lists(st.tuples(st.booleans(), places, places, numbers), min_size=1, max_size=8)


def build(steps, point):
    """A builder, and the value that each node is meant to have."""
    builder, values = TapeBuilder(2), dict(enumerate(point))
    for is_product, x, y, number in steps:
        x, y = x % len(values), y % len(values)
        if is_product:
            index, value = builder.times(x, y), values[x] * values[y]
        else:
            index, value = builder.sum({x: number}, Fraction(y)), number * values[x] + y
        assert values.setdefault(index, value) == value
    return builder, values


def evaluate(tape, point):
    values = list(point)
    for op, x, y, constant, terms in tape.nodes()[2:]:
        if op == Op.LINEAR:
            values.append(constant + sum(c * values[k] for k, c in terms))
        else:
            values.append(values[x] * values[y] if op == Op.MUL else values[x] ** int(constant))
    return [values[k] for k in tape.outputs]


@given(steps, st.tuples(numbers, numbers), st.lists(places, min_size=1, max_size=2))
def test_a_pruned_tape_has_the_values_and_no_idle_node(steps, point, outputs):
    builder, values = build(steps, point)
    outputs = [k % len(values) for k in outputs]
    tape = builder.tape(outputs)
    assert evaluate(tape, point) == [values[k] for k in outputs]
    used = {0, 1, *tape.outputs.tolist(), *(k for node in tape.nodes() for k in node.operands)}
    assert len(used) == len(tape) == len(set(tape.nodes())) + 1


def test_a_kept_node_keeps_its_operands():
    builder = TapeBuilder(1)
    square, shifted = builder.times(0, 0), builder.sum({0: Fraction(1)}, Fraction(1))
    logarithm = builder.add(Node(Op.LOG, shifted))
    assert builder.used([square]) == [0, square]
    assert builder.used([0], keep=logarithm.__eq__) == [0, shifted, logarithm]


@given(steps, st.tuples(numbers, numbers))
def test_expanded_nodes_have_their_values(steps, point):
    (builder, values), polynomials = build(steps[:4], point), Polynomials([0, 1])
    at = [rational(x) for x in point]
    for index, node in enumerate(builder.nodes[2:], 2):
        above, below = polynomials.known[index] = polynomials.expand(node)
        assert above(*at) == rational(values[index]) * below(*at)
        y = polynomials.ring.gen(1)
        top, bottom = Polynomials.substitute(above, 0, y, y**2 + 1)
        assert top(*at) == above(at[1] / (at[1] ** 2 + 1), at[1]) * bottom(*at)


def test_an_operation_that_is_not_rational_is_refused():
    with pytest.raises(ValueError, match="not rational"):
        Polynomials([0]).expand(Node(Op.LOG, 0))
