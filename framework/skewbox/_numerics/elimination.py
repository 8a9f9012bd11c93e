"""Sparse Gaussian elimination on one system of intervals, in plain Python.

Each operation encloses the same operation on every member of the system. So each reduced row holds
a true consequence of that member's equations, and a pivot without zero is nonzero in all of them.
"""

from __future__ import annotations

import math
from collections import Counter

Pair = tuple[float, float]
Row = dict[int, Pair]
TARGET = -1  # the key of a row's right-hand side
THRESHOLD = 1e-3  # of the best pivot; above it, the column with the fewest rows to come is taken


def eliminate(rows: list[Row], box: list[Pair], weights: list[float]) -> list[int]:
    """Narrow `box`, perhaps to an empty side, and return each row's pivot column or -1."""
    waiting = Counter(j for row in rows for j in row)
    turn_of: dict[int, int] = {}
    pivots: list[int] = []
    for row in rows:
        waiting.subtract(row.keys())
        while turns := [turn_of[j] for j in row if j in turn_of]:
            source, column = rows[min(turns)], pivots[min(turns)]
            factor = _divide(row.pop(column), source[column])
            for j in source.keys() - {column}:
                row[j] = _less_product(row.get(j, (0.0, 0.0)), factor, source[j])
        sizes = {j: max(lo, -hi, 0.0) * weights[j] for j, (lo, hi) in row.items() if j != TARGET}
        least = THRESHOLD * max(sizes.values(), default=0.0)
        good = [j for j, size in sizes.items() if size > 0 and size >= least]
        pivots.append(min(good, key=lambda j: (waiting[j], -sizes[j]), default=-1))
        if good:
            turn_of[pivots[-1]] = len(pivots) - 1
    for row, column in zip(reversed(rows), reversed(pivots)):
        if column >= 0:
            rest = row[TARGET]
            for j in row.keys() - {column, TARGET}:
                rest = _less_product(rest, row[j], box[j])
            lo, hi = _divide(rest, row[column])
            box[column] = max(lo, box[column][0]), min(hi, box[column][1])
            if box[column][0] > box[column][1]:
                break
    return pivots


def _outward(lo: float, hi: float) -> Pair:
    return math.nextafter(lo, -math.inf), math.nextafter(hi, math.inf)


def _product(a: Pair, b: Pair) -> Pair:
    products = [x * y if x and y else 0.0 for x in a for y in b]
    return _outward(min(products), max(products))


def _divide(a: Pair, b: Pair) -> Pair:
    """By an interval without zero."""
    return _product(a, _outward(1 / b[1], 1 / b[0]))


def _less_product(total: Pair, a: Pair, b: Pair) -> Pair:
    lo, hi = _product(a, b)
    return _outward(total[0] - hi, total[1] - lo)
