"""Functions between parallel planes on a region, and the cuts that follow.

If a function lies in `a @ x + offset`, every point at which it is at most a limit has
`a @ x <= limit - min(offset)`. That half-space is a cut: it loses no such point, and on it the
function exceeds the limit by at most the width of `offset`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from skewbox._evaluation.evaluator import Evaluator
from skewbox._numerics.interval import (
    Floats,
    Indices,
    Interval,
    Mask,
    enclose_all,
    enclose_rational,
    matvec,
)
from skewbox._numerics.kernels import up
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._problem.tape import AffineForms, Op


@dataclass(frozen=True, eq=False)
class Planes:
    """Function f lies in `(normals[f] @ x + offset[f]) / scale[f]` on each of B regions."""

    normals: Floats  # (B, F, n)
    offset: Interval  # (B, F)
    scale: Floats  # (F,) positive

    def range(self, heights: Interval) -> Interval:
        """The functions' values where `normals @ x` lies in `heights`."""
        return (heights + self.offset) / self.scale

    def cut(self, limits: Interval, below: Mask, above: Mask) -> tuple[Floats, Interval]:
        """Cuts `(B, 2F, n + 1)` for the chosen limits, and the functions' values within them.

        A row `[a, b]` means `a @ x <= b`, and b is infinite where there is no cut.
        """
        heights = (limits * self.scale - self.offset).where(below, above)
        return halfspaces(self.normals, heights), self.range(heights)


def halfspaces(normals: Floats, heights: Interval) -> Floats:
    """`normals @ x in heights`, as rows `[a, b]` that mean `a @ x <= b`."""
    ends = np.concatenate([heights.upper, -heights.lower], axis=1)
    return np.concatenate([np.concatenate([normals, -normals], axis=1), ends[..., None]], axis=2)


class Lineariser:
    """Makes planes for the outputs of an evaluator's tape."""

    def __init__(self, evaluator: Evaluator, bounds: Interval) -> None:
        self.evaluator = evaluator
        self._unbounded = ~np.isfinite(bounds.width)
        tape = evaluator.tape
        nested = np.concatenate([[0], np.cumsum(tape.terms >= tape.variables)])[tape.start]
        self.curved: Mask = (tape.nonlinear | (tape.op == Op.PI) | (np.diff(nested) > 0))[
            tape.outputs
        ]

    def planes(self, boxes: SkewedBoxes, within: Interval, forms: AffineForms) -> Planes:
        """The affine forms in the model's own variables; a linear function stands for itself."""
        normals, offset = np.empty(forms.slopes.shape), forms.remainder.copy()
        if self.curved.any():
            slopes = forms.slopes[:, self.curved]
            normals[:, self.curved] = turned = slopes @ boxes.approximate_inverse()
            mismatch = matvec(slopes - Interval(turned) @ boxes.basis, boxes.alpha)
            offset[:, self.curved] += mismatch - matvec(turned, boxes.center)
        rows, matrix, error, constant, scale = self._linear_rows
        if len(rows):
            normals[:, rows] = matrix
            drift = np.where(error > 0, up(error * within.magnitude[:, None, :]), 0.0)
            drift = Interval(drift).sum().upper
            offset[:, rows] = Interval(-drift, drift) + constant
        return Planes(normals, offset, scale)

    @cached_property
    def _linear_rows(self) -> tuple[Indices, Floats, Floats, Interval, Floats]:
        """Which functions are linear; their coefficients, errors and constants; all scales."""
        tape, rows = self.evaluator.tape, np.flatnonzero(~self.curved)
        matrix, error = np.zeros((2, len(rows), tape.variables))
        constants, scale = np.zeros((2, len(rows))), np.ones(len(tape.outputs))
        for row, node in enumerate(tape.outputs[rows].tolist()):
            span = slice(tape.start[node], tape.start[node + 1])
            columns, exact = tape.terms[span], tape.exact_coefficient[span]
            if node < tape.variables:
                matrix[row, node] = 1.0
                continue
            factor = _whole_multiple(exact) if self._unbounded[columns].any() else 1
            ends = tape.coefficient[span]
            if factor != 1:
                ends = enclose_all([c * factor for c in exact])
            scale[rows[row]] = factor
            constants[:, row] = enclose_rational(tape.exact_constant[node] * factor)
            matrix[row, columns], error[row, columns] = ends.midpoint, ends.width
        return rows, matrix, error, Interval(*constants), scale


def _whole_multiple(coefficients: tuple[Fraction, ...]) -> int:
    """A factor that makes the coefficients doubles, so that a cut is exact out to infinity."""
    factor = math.lcm(*(c.denominator for c in coefficients))
    factor //= factor & -factor
    return factor if factor < 2**53 else 1
