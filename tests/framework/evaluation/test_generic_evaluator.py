"""The evaluator that the framework derives is strong, and not merely sound."""

from fractions import Fraction
from math import e, inf, pi

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skewbox._evaluation import chunks
from skewbox.plugin import Interval, Op, Regularity, SkewedBoxes
from skewbox.testing._tapes import TapeBuilder, single_operation
from skewbox_backends.arithmetic.numpy import NumpyArithmetic

evaluator = NumpyArithmetic().evaluator


def box(*sides):
    return Interval(*np.array(sides, dtype=float).T)[None]


def ends(x):
    return np.stack([x.lower, x.upper], axis=-1)


def propagate(tape, sides, limits):
    ours = evaluator(tape)
    return ends(ours.propagate(ours.enclose(box(*sides)).nodes, box(*limits)[0]))[0, : len(sides)]


@pytest.mark.parametrize(
    ("op", "exponent", "sides", "level"),
    [
        (Op.SQRT, 0, [(0, 1)], Regularity.DEFINED),
        (Op.SQRT, 0, [(1e-300, inf)], Regularity.SMOOTH),
        (Op.LOG, 0, [(0, 1)], Regularity.UNKNOWN),
        (Op.ASIN, 0, [(-1, 1)], Regularity.DEFINED),
        (Op.ABS, 0, [(0, 1)], Regularity.LIPSCHITZ),
        (Op.MAX, 0, [(0, 1), (2, 3)], Regularity.SMOOTH),
        (Op.TAN, 0, [(2, 4)], Regularity.SMOOTH),
        (Op.POWI, -2, [(-2, -1)], Regularity.SMOOTH),
        (Op.POWER, 0, [(0, 1), (1, 2)], Regularity.DEFINED),
        (Op.POWER, 0, [(0, 1), (0, 2)], Regularity.UNKNOWN),
    ],
)
def test_regularity(op, exponent, sides, level):
    assert evaluator(single_operation(op, exponent)).enclose(box(*sides)).regularity == [level]


def test_exact_zeros_reach_the_edge_of_a_domain():
    b = TapeBuilder(1)
    square = b.node(Op.POWI, 0, constant=2)
    tape = b.tape(*(b.node(Op.SQRT, b.linear(c, (-c, k))) for c, k in ((-1, 0), (1, square))))
    values = evaluator(tape).enclose(box((1, 1)))
    assert values.regularity == [Regularity.DEFINED] and not ends(values.functions).any()


@pytest.mark.parametrize(
    ("op", "exponent", "sides", "limit", "expected"),
    [
        (Op.SIN, 0, [(1, 20)], (-1, -0.5), [(7 * pi / 6, 35 * pi / 6)]),
        (Op.COS, 0, [(-inf, 6)], (1, 1), [(-inf, 0)]),
        (Op.TAN, 0, [(1, 8)], (1, 1), [(5 * pi / 4, 9 * pi / 4)]),
        (Op.ATAN, 0, [(-inf, inf)], (pi / 4, 2), [(1, inf)]),
        (Op.MUL, 0, [(-0.5, 9), (-1, 2)], (1, 2), [(0.5, 9), (1 / 9, 2)]),
        (Op.DIV, 0, [(1, 2), (-inf, inf)], (2, 4), [(1, 2), (0.25, 1)]),
        (Op.POWI, -2, [(-0.4, 9)], (1, 4), [(0.5, 1)]),
        (Op.POWI, 3, [(-inf, inf)], (-8, 27), [(-2, 3)]),
        (Op.POWR, Fraction(3, 2), [(-inf, inf)], (-1, 8), [(0, 4)]),
        (Op.POWER, 0, [(2, 2), (-inf, inf)], (4, 8), [(2, 2), (2, 3)]),
        (Op.XLOGX, 0, [(-inf, inf)], (0, e), [(1, e)]),
        (Op.XLOGX, 0, [(0, 1)], (-1, -np.log(2) / 2), [(0.25, 0.5)]),
        (Op.MIN, 0, [(-9, 9), (5, 6)], (1, 2), [(1, 2), (5, 6)]),
        (Op.COSH, 0, [(-0.5, inf)], (np.cosh(1), np.cosh(2)), [(1, 2)]),
    ],
)
def test_reverse_operations_are_tight(op, exponent, sides, limit, expected):
    assert_allclose(propagate(single_operation(op, exponent), sides, [limit]), expected, atol=1e-9)


def test_a_huge_or_infinite_term_is_still_narrowed_exactly():
    b = TapeBuilder(3)
    tape = b.tape(b.linear(0, (1, 0), (2, 1), (1, 2)))
    for far in (1e300, inf):
        assert propagate(tape, [(0, 1), (-far, far), (0, 1)], [(4, 4)])[1].tolist() == [1, 2]


def test_shaving_refutes_what_propagation_cannot():
    b = TapeBuilder(2)
    ours = evaluator(b.tape(b.linear(0, (1, 0), (1, 1)), b.linear(0, (1, 0), (-1, 1))))
    boxes, limits = box((-1, 1), (-1, 1)), Interval(np.zeros(2))
    assert ours.propagate(ours.enclose(boxes).nodes, limits).width[0, 0] == 2
    assert not ends(ours.shave(boxes, limits, np.array([[0]]), 4)).any()


def test_a_valley_is_flat_along_itself():
    b = TapeBuilder(2)
    ours = evaluator(b.tape(b.node(Op.POWI, b.linear(0, (1, 0), (-1, 1)), constant=4)))
    basis = np.array([[[0.75, 0.75], [0.75, -0.75]]])
    whole = box((-9, 9), (-9, 9))
    forms = ours.affine(SkewedBoxes(np.ones((1, 2)), basis, box((-5, 5), (-1e-3, 1e-3))), whole)
    assert forms.enclosure.functions.upper[0, 0] == pytest.approx(1.5e-3**4)
    hessian = ours.hessians(ours.enclose(whole), np.ones((1, 1)), basis)
    assert not ends(hessian[0, 0]).any() and hessian.lower[0, 1, 1] == 0


@pytest.mark.parametrize("op", [op for op in Op if op >= Op.POWER or op in (Op.MUL, Op.DIV)])
def test_affine_forms_and_planes_are_of_second_order(op):
    tape = single_operation(op, {Op.POWI: 3, Op.POWR: Fraction(1, 3)}.get(op, 0))
    start = 1.5 if op == Op.ACOSH else 0.5
    boxes = box(*[(start, start + 1e-4)] * tape.variables)
    forms = evaluator(tape).affine(SkewedBoxes.from_boxes(boxes), boxes)
    assert forms.remainder.width < 1e-7
    weights, ranges = evaluator(tape).relax(forms.enclosure.nodes, np.full(len(tape), start))
    assert (ranges.width[weights.any(axis=-1)] < 1e-7).all() and weights.any()


@pytest.mark.parametrize("anchor", [3.0, 0.1])
def test_a_tangent_survives_infinite_ends(anchor):
    nodes = box((-inf, inf), (0, inf))
    weights, ranges = evaluator(single_operation(Op.POWI, 2)).relax(nodes, np.full(2, anchor))
    assert_allclose(weights[0, 0, 4], [1, -2 * anchor, 0])
    assert ranges.lower[0, 0, 4] == pytest.approx(-(anchor**2))


def test_dense_linear_nodes_agree_with_the_matrix_in_any_chunks(monkeypatch):
    rng, n = np.random.default_rng(0), 20
    matrix = rng.integers(1, 9, size=(n, n))
    b = TapeBuilder(n)
    ours = evaluator(b.tape(*(b.linear(1, *zip(row, range(n))) for row in matrix.tolist())))
    basis = rng.integers(-3, 4, size=(3, n, n)).astype(float)
    basis[:, :, 0] = 0
    alpha = Interval(-np.ones((3, n)), np.ones((3, n)))
    for most in (chunks.MOST_ENTRIES, 1):
        monkeypatch.setattr(chunks, "MOST_ENTRIES", most)
        tangents = ours.tangents(ours.enclose(alpha), basis)
        assert (tangents.lower <= matrix @ basis).all() and (matrix @ basis <= tangents.upper).all()
        assert tangents.width.max() < 1e-10 and not ends(tangents[:, :, 0]).any()
        forms = ours.affine(SkewedBoxes(np.zeros((3, n)), basis, alpha), alpha * 1e3)
        assert_allclose(forms.slopes, matrix @ basis, atol=1e-10)
        assert_allclose(ends(forms.remainder), 1, atol=1e-9)
