import random
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from arb_oracle import INF, UNARY, draw_interval, holds, is_defined, members, value
from flint import arb, ctx

from skewbox.plugin import Interval, Op, Regularity
from skewbox.testing._tapes import TapeBuilder
from skewbox_backends.native.arithmetic import NativeArithmetic
from skewbox_backends.native.forward import BLOCK, ForwardEvaluator

NUMBERS = [1, 1, -1, -1, 2, Fraction(1, 3), Fraction(-7, 10), Fraction(-1, 10**400), 10**400]
BINARY = {
    Op.MUL: lambda x, y: x * y,
    Op.DIV: lambda x, y: x / y,
    Op.MIN: arb.min,
    Op.MAX: arb.max,
    Op.POWER: lambda x, y: (x.log() * y).exp(),
}


def node(op, first=-1, second=-1, constant=0, terms=()):
    return op, first, second, Fraction(constant), [(k, Fraction(c)) for k, c in terms]


def evaluator(nodes):
    """Of two variables and these nodes; the outputs are the last node and the first variable."""
    builder = TapeBuilder(2)
    for op, first, second, constant, terms in nodes:
        if op == Op.LINEAR:
            builder.linear(constant, *((c, k) for k, c in terms))
        else:
            builder.node(op, first, second, constant)
    return ForwardEvaluator(builder.tape(len(builder) - 1, 0), NativeArithmetic())


def as_boxes(rows):
    ends = np.array(rows, dtype=float).reshape(-1, 2, 2)
    ends.flags.writeable = False
    return Interval(ends[..., 0], ends[..., 1])


def random_node(rng, k):
    kind = rng.random()
    if kind < 0.4:
        terms = [(rng.randrange(k), rng.choice(NUMBERS)) for _ in range(rng.randrange(5))]
        return node(Op.LINEAR, constant=rng.choice([0, rng.choice(NUMBERS)]), terms=terms)
    if kind < 0.7:
        return node(rng.choice([Op.MUL, *BINARY]), rng.randrange(k), rng.randrange(k))
    op, p = rng.choice([(Op.POWI, 2), (Op.PI, 0), *rng.sample(UNARY, 4)])
    return node(op, rng.randrange(k), constant=p)


def exact_values(nodes, point):
    """Arb's values, or None if some node is not clearly defined and finite."""
    values = [arb(x) for x in point]
    for op, first, second, constant, terms in nodes:
        x, y = values[first], values[second]
        if op == Op.LINEAR:
            addends = [(arb(1), constant), *((values[k], c) for k, c in terms)]
            result = sum(v * c.numerator / c.denominator for v, c in addends)
        elif op == Op.PI:
            result = arb.pi()
        elif op in BINARY:
            result = BINARY[op](x, y)
        elif is_defined(op, constant, x):
            result = value(op, int(constant) if op == Op.POWI else constant, x)
        else:
            return None
        if not abs(result) < arb(10) ** 4000:
            return None
        values.append(result)
    return values


def test_random_tapes_hold_their_exact_values():
    rng, checked = random.Random(0), 0
    for _ in range(150):
        nodes = [random_node(rng, k) for k in range(2, 7)]
        rows = [[draw_interval(rng), draw_interval(rng)] for _ in range(21)]
        enclosure = evaluator(nodes).enclose(as_boxes(rows))
        for row, lower, upper in zip(rows, enclosure.nodes.lower, enclosure.nodes.upper):
            with ctx.workprec(300):
                exact = exact_values(nodes, [rng.choice(members(rng, *x)) for x in row])
            if exact is not None:
                assert all(map(holds, zip(lower, upper), exact)), (nodes, row)
                checked += 1
    assert checked > 1000


def test_a_box_gets_the_same_answer_in_any_batch():
    rng = random.Random(1)
    boxes = as_boxes([[draw_interval(rng), draw_interval(rng)] for _ in range(2 * BLOCK + 7)])
    enclose = evaluator([random_node(rng, k) for k in range(2, 12)] + [node(Op.LOG, 0)]).enclose
    whole = enclose(boxes)
    assert np.array_equal(whole.functions.lower, whole.nodes.lower[:, [-1, 0]])
    assert np.array_equal(whole.functions.upper, whole.nodes.upper[:, [-1, 0]])
    for b in range(len(boxes)):
        alone = enclose(boxes[b : b + 1])
        assert np.array_equal(alone.nodes.lower[0], whole.nodes.lower[b])
        assert np.array_equal(alone.nodes.upper[0], whole.nodes.upper[b])
        assert alone.regularity[0] == whole.regularity[b]
    assert enclose(boxes[:0]).functions.shape == (0, 2)


@pytest.mark.parametrize(
    ("op", "box", "expected"),
    [
        (Op.MIN, [(0, 1), (1, 2)], Regularity.LIPSCHITZ),
        (Op.MAX, [(0, 1), (2, 3)], Regularity.SMOOTH),
        (Op.DIV, [(0, 1), (0, 1)], Regularity.UNKNOWN),
        (Op.DIV, [(0, 1), (-2, -1)], Regularity.SMOOTH),
        (Op.POWER, [(0, 1), (1, 2)], Regularity.DEFINED),
        (Op.POWER, [(0, 1), (0, 2)], Regularity.UNKNOWN),
        (Op.SQRT, [(0, 1), (0, 2)], Regularity.DEFINED),
    ],
)
def test_a_box_is_as_regular_as_its_worst_node(op, box, expected):
    enclosure = evaluator([node(op, 0, 1), node(Op.EXP, 2)]).enclose(as_boxes([box]))
    assert enclosure.regularity[0] == expected


@pytest.mark.parametrize(
    ("op", "box"),
    [
        (Op.LOG, [(-1, 0), (0, 1)]),
        (Op.DIV, [(1, 2), (0, 0)]),
        (Op.SAME, [(0, 1), (2, 3)]),
        (Op.EXP, [(0, 1), (INF, -INF)]),
    ],
)
def test_one_empty_node_empties_its_box_and_no_other(op, box):
    enclose = evaluator([node(op, 0, 1), node(Op.MUL, 0, 0)]).enclose
    enclosure = enclose(as_boxes([box, [(1, 3), (2, 4)]]))
    for values in (enclosure.nodes, enclosure.functions):
        assert (values.lower[0] == INF).all() and (values.upper[0] == -INF).all()
        assert (values.lower[1] <= values.upper[1]).all()
    assert list(enclosure.regularity) == [Regularity.UNKNOWN, Regularity.SMOOTH]


def test_boxes_of_the_wrong_shape_never_reach_the_kernel():
    with pytest.raises(ValueError, match=r"\(B, 2\)"):
        evaluator([]).enclose(Interval(np.zeros((4, 1))))


@pytest.mark.parametrize("shape", [(), (0,), (2, 3)])
def test_elementwise_operations_keep_any_shape(shape):
    arithmetic, x = NativeArithmetic(), Interval(np.full(shape, 4.0).T, np.full(shape, 9.0).T)
    for result, lower, upper in [
        (arithmetic.add(x, x), 8, 18),
        (arithmetic.mul(x, x), 16, 81),
        (arithmetic.div(x, x), 4 / 9, 9 / 4),
        (arithmetic.powi(x, 3), 64, 729),
        (arithmetic.function(Op.SQRT, x), 2, 3),
    ]:
        assert result.shape == x.shape
        assert np.allclose(result.lower, lower) and np.allclose(result.upper, upper)


def test_numba_is_loaded_late_and_cached_kernels_do_not_load_scipy():
    script = """
import sys, skewbox_backends.native.arithmetic
assert "numba" not in sys.modules
import skewbox_backends.native.forward
assert "scipy.linalg" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
