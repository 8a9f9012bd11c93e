"""Exact elimination and the rounding of long rationals."""

import random
from fractions import Fraction

import pytest
from flint import fmpq, fmpq_mat

from skewbox.plugin import add_multiple, substitute
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.lu import SparseLU
from skewbox_strategies.rules.optimal_face.rationals import dot, enclose


def random_rows(rng, count, n, entries):
    return [
        {j: fmpq(rng.randint(1, 99), 10) for j in rng.sample(range(n), entries)}
        for _ in range(count)
    ]


def factors(rows):
    return SparseLU({i: dict(row) for i, row in enumerate(rows)}, Clock())


def rank(rows, n):
    return fmpq_mat([[row.get(j, 0) for j in range(n)] for row in rows]).rank()


@pytest.mark.parametrize("entries", [2, 5, 30])
def test_sparse_and_dense_systems_are_solved_to_their_rank(entries):
    rows = random_rows(random.Random(entries), 32, 40, entries)
    for first, second in zip(rows[:4], rows[4:]):
        rows.append(dict(first))
        add_multiple(rows[-1], fmpq(-3), second)
    forms = factors(rows).null_space()
    assert len(forms) == rank(rows, 40)
    assert not any(substitute(row, forms) for row in rows)
    assert not any(j in forms for form in forms.values() for j in form)


@pytest.mark.parametrize("entries", [1, 2, 5, 25])
@pytest.mark.parametrize("seed", range(3))
def test_square_systems_and_their_transposes_are_solved(seed, entries):
    n = 30
    rows = [{i: fmpq(3)} | r for i, r in enumerate(random_rows(random.Random(seed), n, n, entries))]
    lu, sides = factors(rows), {0: fmpq(1), 7: fmpq(-2, 3)}
    values = lu.solve(sides)
    point = [values.get(j, 0) for j in range(n)]
    assert [dot(row, point) for row in rows] == [sides.get(i, 0) for i in range(n)]
    assert set(values) <= lu.reach(sides)
    assert substitute(lu.solve_transposed(sides), dict(enumerate(rows))) == sides

    rows[0] = dict(rows[1])
    add_multiple(rows[0], fmpq(2), rows[2])
    assert factors(rows).solve(sides) is None
    assert factors(rows).solve({}) is None


@pytest.mark.parametrize(
    "p", [0, 1, -(7**900), 7**900, 5**1000, 11**2000, -(3**1500) - 1], ids=range(7)
)
def test_long_rationals_are_enclosed(p):
    box = enclose([fmpq(p, 3**1500)])
    lower, upper = float(box.lower[0]), float(box.upper[0])
    assert lower <= Fraction(p, 3**1500) <= upper
    assert upper == float("inf") or upper - lower <= 5e-16 * abs(upper) + 1e-323
