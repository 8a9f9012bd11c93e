"""Robust losses: a concave, rising function of a square lies above its chord."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from skewbox.plugin import Arithmetic, Floats, Indices, Interval, Node, Op, Tape, enclose_rational

SHORTEST = 1e-7  # relative, of a chord, so that rounding does not hide its slope
MOST_REPEATS = 100
FLATTEST = 1e-30  # an observation whose chord rises less is left out


@dataclass(frozen=True, eq=False)
class Chords:
    """On B boxes, the sum of the losses is at least `offset + sum(slopes * residuals^2)`."""

    floor: Floats  # (B,) and at least this
    offset: Floats  # (B,)
    slopes: Floats  # (B, m), none negative
    gaps: Floats  # (B, m) advice: about how far each chord is below its loss


@dataclass(frozen=True, eq=False)
class Loss:
    """`weight * f(shift + z)` of a weighted square z. It is concave, rises, and is not negative."""

    op: Op
    shift: Fraction
    weight: Fraction
    evaluator: Any = None

    def evaluated_by(self, arithmetic: Arithmetic[Any]) -> Loss | None:
        """None if it cannot be shown to be defined and not negative at 0."""
        nodes = [Node(Op.VARIABLE), Node(Op.LINEAR, constant=self.shift, terms=((0, Fraction(1)),))]
        nodes += [Node(self.op, 1), Node(Op.LINEAR, terms=((2, self.weight),))]
        loss = replace(self, evaluator=arithmetic.evaluator(Tape.of(1, nodes, [3])))
        least = loss.at(np.zeros(1))
        exactly_zero = self.op.record.exact == (self.shift, 0)
        return loss if exactly_zero or 0 <= least.lower[0] <= least.upper[0] else None

    def at(self, squares: Floats) -> Interval:
        values = self.evaluator.enclose(Interval(squares.reshape(-1, 1))).functions
        return Interval(values.lower.reshape(squares.shape), values.upper.reshape(squares.shape))

    def chords(self, residuals: Interval) -> Chords:
        """From the ranges `(B, m)` of the weighted residuals. Over an endless range one is flat."""
        start = Interval(np.fmin(residuals.mignitude, 1e100)).square().lower
        stop = Interval(np.fmin(residuals.magnitude, 1e101)).square().upper
        stop = np.maximum(stop, start + SHORTEST * (1 + start))
        values = self.at(np.array([start, stop, 0.5 * (start + stop)]))
        first, last, middle = np.fmax(values.lower, 0.0)
        slopes = ((Interval(last) - first) / (Interval(stop) - start)).lower
        slopes = np.where((slopes > FLATTEST) & (residuals.magnitude < 1e100), slopes, 0.0)
        offset = (Interval(first) - Interval(slopes) * start).sum().lower
        gaps = np.maximum(middle - first - 0.5 * slopes * (stop - start), 0.0)
        return Chords(Interval(first).sum().lower, offset, slopes, gaps)


def find_loss(tape: Tape, k: int, sign: int) -> tuple[Loss, Indices, Interval] | None:
    """If the terms of a sum, times a sign, are one loss: that, its residuals and their weights."""
    span = slice(tape.start[k], tape.start[k + 1])
    terms, factors = tape.terms[span].tolist(), [sign * c for c in tape.exact_coefficient[span]]
    op, weight = Op(tape.op[terms[0]]), min(factors)
    if op.function is None or weight <= 0 or (tape.op[terms] != op).any():
        return None
    parts = [_shifted_square(tape, k) for k in tape.first[terms].tolist()]
    shifts = {part[0] for part in parts if part is not None and part[1]}
    if None in parts or len(shifts) != 1:
        return None
    shift, function, residuals, weights = shifts.pop(), op.function, [], []
    for (own, scale, residual), factor in zip(filter(None, parts), factors):
        repeats = factor / weight  # equal observations are one term
        if not 0 <= shift <= own or repeats.denominator != 1 or repeats > MOST_REPEATS:
            return None
        residuals += [residual] * int(repeats)
        # A term that no variable moves is the loss of a multiple of its own operand.
        weights += [enclose_rational(scale or (own - shift) / (own**2 or 1))] * int(repeats)
    (rises, _), (_, concave) = function.signs(shift, np.inf)
    total = function.domain[0] <= shift and function.domain[1] == np.inf
    if not (rises and concave and total and np.isfinite(weights).all()):
        return None
    return Loss(op, shift, weight), np.array(residuals), Interval(*np.array(weights).T)


def _shifted_square(tape: Tape, k: int) -> tuple[Fraction, Fraction, int] | None:
    """a, c >= 0 and r such that node k is a + c r^2. A number is its own r, with c = 0."""
    shift, scale, place = Fraction(0), Fraction(1), tape.start[k]
    if tape.op[k] == Op.LINEAR and tape.start[k + 1] == place:
        return tape.exact_constant[k], Fraction(0), k
    if tape.op[k] == Op.LINEAR and tape.start[k + 1] == place + 1:
        shift, scale, k = tape.exact_constant[k], tape.exact_coefficient[place], tape.terms[place]
    is_square = tape.op[k] == Op.POWI and tape.exact_constant[k] == 2
    return (shift, scale, int(tape.first[k])) if is_square and scale > 0 else None
