"""Certifying a box of a linear program, whose own constraints cut it. The cuts are sparse.

A function is `a @ x + rest`, where a is its coefficients rounded and the rest is tiny on the box.
So `a @ x <= limit - min(rest)` loses no point within the limit, and on that side the function
exceeds its limit by little. Where even that is too much, as with coefficients of 1e12, the function
is first multiplied by a whole number that makes its largest terms doubles, and judged exactly.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import fmpq

from skewbox._numerics.cuts import SparseCuts, group_sums
from skewbox._numerics.interval import Floats, Indices, Interval, Mask, enclose_rational
from skewbox._numerics.kernels import TINY
from skewbox._numerics.rationals import rational
from skewbox._parts.context import Context
from skewbox._parts.tolerances import USED_SHARE
from skewbox._problem.problem import LinearFunction

ROOM = 5e-13  # of a row's terms: a cut is this loose, so that it keeps rounded solutions
SHARES = (1e-6, 1e-3)  # of the tolerance, between which that looseness stays


class CutBox(NamedTuple):
    """The range of the objective on a box within its cuts."""

    floor: float
    ceiling: float
    cuts: SparseCuts


def cut_to_tolerance(context: Context, box: Interval, allowed: Interval) -> CutBox | None:
    """Cuts within which each function is `allowed` all over a box `(n,)`; None if none will do."""
    problem, values = context.problem, context.evaluator.enclose(box[None]).functions[0]
    above, below = values.upper > allowed.upper, values.lower < allowed.lower
    functions = np.concatenate([np.flatnonzero(above), np.flatnonzero(below)])
    signs = np.repeat([1.0, -1.0], [above.sum(), below.sum()])
    limits = np.concatenate([context.limits.upper[above], -context.limits.lower[below]])
    most = np.concatenate([allowed.upper[above], -allowed.lower[below]])
    start, index, coefficients, constants = _signed_rows(context, functions, signs)
    low, high = coefficients.lower, coefficients.upper
    normals = np.where(low < 0, high, low)  # so that the two cuts of an equality are opposite
    error = Interval(low - normals, high - normals)  # of adjacent doubles, so exact
    rows, count = np.repeat(np.arange(len(functions)), np.diff(start)), len(functions)
    rest = group_sums(error * box[index], rows, count) + constants
    size = np.bincount(rows, np.abs(normals) * box.magnitude[index], count)
    tolerance = np.fmax(most - limits, 0.0)
    room = np.fmin(np.fmax(ROOM * size, SHARES[0] * tolerance), SHARES[1] * tolerance)
    offsets = (Interval(limits) - rest + room).upper
    reached = (rest + offsets).upper
    for k in np.flatnonzero(~(reached <= most)).tolist():
        span, function = slice(start[k], start[k + 1]), int(functions[k])
        exact = (
            None if context.expired else _exact_cut(context, function, int(signs[k]), box, most[k])
        )
        if exact is None:
            return None
        index[span], normals[span], offsets[k], reached[k] = exact
    ceiling = reached[0] if above[0] else values.upper[0]
    cuts = SparseCuts(start, index, normals, offsets + 0.0, len(problem.names))
    return CutBox(float(values.lower[0]), float(ceiling), cuts)


def _signed_rows(
    context: Context, functions: Indices, signs: Floats
) -> tuple[Indices, Indices, Interval, Interval]:
    """Where each row starts; its variables and coefficients; and its constant."""
    tape = context.problem.tape
    nodes = tape.outputs[functions]
    plain = nodes < tape.variables  # the function is one variable
    lengths = np.where(plain, 1, np.diff(tape.start)[nodes])
    start = np.concatenate([[0], np.cumsum(lengths)])
    first = np.where(plain, len(tape.terms), tape.start[nodes])
    source = np.arange(start[-1]) + np.repeat(first - start[:-1], lengths)
    index = np.append(tape.terms, 0)[source]
    index[start[:-1][plain]] = nodes[plain]
    ends = (np.append(end, 1.0)[source] for end in (tape.coefficient.lower, tape.coefficient.upper))
    coefficients, constants = Interval(*ends), tape.constant[nodes]
    for signed, flip in ((coefficients, np.repeat(signs, lengths) < 0), (constants, signs < 0)):
        signed[flip] = -signed[flip]
    return start, index, coefficients, constants


class _Exact(NamedTuple):
    """Plus or minus a function, on a box."""

    coefficients: dict[int, fmpq]
    constant: fmpq
    box: Interval

    @classmethod
    def of(cls, function: LinearFunction | None, sign: int, box: Interval) -> _Exact:
        assert function is not None
        terms = {j: sign * rational(c) for j, c in function.coefficients.items()}
        return cls(terms, sign * rational(function.constant), box)

    def by_size(self) -> list[int]:
        """The variables, those of the largest terms first."""
        index = np.array(list(self.coefficients), dtype=np.int64)
        bits = [c.p.bit_length() - c.q.bit_length() for c in self.coefficients.values()]
        return index[np.argsort(-np.log2(self.box[index].magnitude + TINY) - bits)].tolist()  # type: ignore[no-any-return]

    def rounded(self, j: int, scale: fmpq) -> float:
        """A scaled coefficient, such that its term is no larger on most of the box."""
        entry = scale * self.coefficients[j]
        return _above(entry) if -self.box.lower[j] > self.box.upper[j] else 0.0 - _above(-entry)

    def rest(self, normal: dict[int, float], scale: fmpq, sign: int) -> fmpq | None:
        """The greatest value of `sign * (scale * terms - normal @ x)`; None if there is none."""
        total = fmpq(0)
        for j, coefficient in self.coefficients.items():
            if error := sign * (scale * coefficient - rational(normal[j])):
                end = float((self.box.upper if error.p > 0 else self.box.lower)[j])
                if not math.isfinite(end):
                    return None
                total += error * rational(end)
        return total

    def reach(self, normal: dict[int, float], offset: float, scale: fmpq) -> fmpq | None:
        """An upper bound on the function where `normal @ x <= offset`, for any positive scale."""
        rest = self.rest(normal, scale, 1) if math.isfinite(offset) else None
        return None if rest is None else (rational(offset) + rest) / scale + self.constant

    def scales(self, limit: fmpq) -> Iterator[fmpq]:
        """Factors that make doubles of as many as can be of the largest terms, then of fewer."""
        numbers = [limit - self.constant, *(self.coefficients[j] for j in self.by_size())]
        scales = [1]
        for number in numbers:
            odd = int(number.q) // (int(number.q) & -int(number.q))
            if scales[-1] < (wider := math.lcm(scales[-1], odd)) < 2**53:
                scales.append(wider)
        yield from map(fmpq, reversed(scales))
        yield from (1 / abs(number) for number in numbers[:2] if number)


def _above(value: fmpq) -> float:
    return enclose_rational(value)[1]


def _exact_cut(
    context: Context, number: int, sign: int, box: Interval, most: float
) -> tuple[list[int], list[float], float, float] | None:
    """The variables, normal and offset of a cut on one side, and the most that it allows."""
    problem, asked = context.problem, context.tolerances
    function = _Exact.of(problem.linear[number], sign, box)
    if number:
        limit = sign * rational(problem.exact_limits[number][int(sign > 0)] or 0.0)
        equality = problem.equality[number] or problem.relaxed[number]
        allowed = limit + rational(USED_SHARE * (asked.equality if equality else asked.inequality))
    elif math.isfinite(context.cutoff + most):
        limit, allowed = rational(context.cutoff), rational(float(most))
    else:
        return None
    for scale in function.scales(limit):
        normal = {j: function.rounded(j, scale) for j in function.coefficients}
        finite = all(map(math.isfinite, normal.values()))
        if finite and (spare := function.rest(normal, scale, -1)) is not None:
            for room in (max(allowed - limit, fmpq(0)) * rational(SHARES[0]), 0):
                offset = _above(scale * (limit + room - function.constant) + spare)
                reached = function.reach(normal, offset, scale)
                if reached is not None and reached <= allowed:
                    return list(normal), list(normal.values()), offset, _above(reached)
    return None


def outside_cuts(context: Context, box: Interval, cuts: SparseCuts, allowed: Interval) -> Mask:
    """The functions `(F,)` that neither the box nor one cut on their variables keeps `allowed`."""
    problem, values = context.problem, context.evaluator.enclose(box[None]).functions[0]
    known = defaultdict(list)
    for k, offset in enumerate(cuts.offsets.tolist()):
        span = slice(cuts.start[k], cuts.start[k + 1])
        normal = dict(zip(cuts.index[span].tolist(), cuts.values[span].tolist()))
        known[frozenset(normal)].append((normal, offset))
    outside = np.array([values.upper > allowed.upper, values.lower < allowed.lower])
    for side, number in np.argwhere(outside).tolist():
        most = float(-allowed.lower[number] if side else allowed.upper[number])
        if not math.isfinite(most):
            continue
        function, end = _Exact.of(problem.linear[number], 1 - 2 * side, box), rational(most)
        if number:  # between the doubles of a large limit, the tolerance is judged exactly
            limit = problem.exact_limits[number][1 - side] or 0.0
            slack = min(context.tolerances.equality, context.tolerances.inequality)
            end = max(end, (1 - 2 * side) * rational(limit) + rational(slack))
        for normal, offset in known[frozenset(function.coefficients)]:
            ratios = [
                rational(normal[j]) / function.coefficients[j] for j in function.by_size()[:1]
            ]
            for scale in (fmpq(1), *(ratio for ratio in ratios if ratio > 0)):
                if outside[side, number]:
                    reached = function.reach(normal, offset, scale)
                    outside[side, number] = reached is None or reached > end
    return np.asarray(outside.any(axis=0))
