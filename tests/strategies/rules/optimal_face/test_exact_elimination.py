"""Exact elimination and the rounding of long rationals."""

import random
from fractions import Fraction

import pytest
from flint import fmpq, fmpq_mat

from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.elimination import CONSTANT, eliminate
from skewbox_strategies.rules.optimal_face.rationals import add_multiple, dot, enclose, substitute


@pytest.mark.parametrize("entries", [2, 5, 30])
def test_sparse_and_dense_systems_are_solved_to_their_rank(entries):
    rng, n = random.Random(entries), 40
    point = [fmpq(rng.randint(-9, 9), 7) for _ in range(n)]
    rows = [
        {j: fmpq(rng.randint(1, 99), 10) for j in rng.sample(range(n), entries)} for _ in range(32)
    ]
    for first, second in zip(rows[:4], rows[4:]):
        rows.append(dict(first))
        add_multiple(rows[-1], fmpq(-3), second)
    for row in rows:
        add_multiple(row, -dot(row, point), {CONSTANT: fmpq(1)})
    forms = eliminate(rows, Clock())
    assert len(forms) == fmpq_mat([[row.get(j, 0) for j in range(n)] for row in rows]).rank()
    assert not any(substitute(row, forms) for row in rows)
    assert not any(j in forms for form in forms.values() for j in form)


@pytest.mark.parametrize(
    "p", [0, 1, -(7**900), 7**900, 5**1000, 11**2000, -(3**1500) - 1], ids=range(7)
)
def test_long_rationals_are_enclosed(p):
    box = enclose([fmpq(p, 3**1500)])
    lower, upper = float(box.lower[0]), float(box.upper[0])
    assert lower <= Fraction(p, 3**1500) <= upper
    assert upper == float("inf") or upper - lower <= 5e-16 * abs(upper) + 1e-323
