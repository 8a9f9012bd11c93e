"""Affine arithmetic over a tape, in the coordinates of skewed boxes.

The symbols are the n skewed coordinates, the number 1, and for each nonlinear node the rest that
its plane leaves. At a point where the tape is defined each symbol has one value within its range,
and each node is exactly a linear form in them, whose coefficients are enclosed here.
"""

from __future__ import annotations

import numpy as np

from skewbox._evaluation import doubles
from skewbox._evaluation.doubles import EMPTY, is_bounded, mul, sub, where
from skewbox._evaluation.operations import Images
from skewbox._evaluation.planes import approximation
from skewbox._evaluation.propagation import Ranges
from skewbox._evaluation.regularity import make_enclosure
from skewbox._evaluation.schedule import Group, Schedule, Segments
from skewbox._evaluation.vectors import Vectors
from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._problem.tape import AffineForms, Op


def affine_forms(
    schedule: Schedule, image: Images, boxes: SkewedBoxes, ranges: Ranges
) -> AffineForms:
    """See `Evaluator.affine`; `ranges` holds the natural extension, and is narrowed."""
    sweep = _Sweep(schedule, image, boxes, ranges)
    for group in schedule.groups:
        sweep.visit(group)
    outputs, n = schedule.tape.outputs, schedule.tape.variables
    enclosure = make_enclosure(schedule, ranges.nodes, ranges.dead)
    slopes = sweep.take_slopes(np.unique(outputs), n)[np.unique(outputs, return_inverse=True)[1]]
    remainder = sweep.range(outputs).transposed()
    useful = is_bounded(remainder) & ~ranges.dead[:, None]
    return AffineForms(
        enclosure,
        np.where(useful[..., None], np.moveaxis(slopes, 2, 0), 0.0).copy(),
        where(useful, remainder, enclosure.functions).copy(),
    )


def containing_box(boxes: SkewedBoxes, within: Interval) -> Interval:
    """As `SkewedBoxes.containing_box`, cut by `within`, and exact for coordinate boxes."""
    count, n = boxes.center.shape
    rows, columns = np.nonzero((boxes.basis != 0).any(axis=0))
    steps = mul(boxes.basis[:, rows, columns], boxes.alpha[:, columns]).transposed()
    summands = doubles.concatenate([Interval(boxes.center.T), steps])
    box = Segments(np.concatenate([np.arange(n), rows])).sum(summands).transposed() & within
    dead = doubles.is_empty(boxes.alpha) | doubles.is_empty(within)
    return where(dead.reshape(count, n), EMPTY, box)


class _Sweep:
    """The forms `(N, symbols, B)` and the symbols' ranges `(symbols, B)`, node by node."""

    def __init__(
        self, schedule: Schedule, image: Images, boxes: SkewedBoxes, ranges: Ranges
    ) -> None:
        count, n = boxes.center.shape
        self._schedule, self._image, self._ranges, self._one = schedule, image, ranges, n
        size = n + 1 + len(schedule.nonlinear)
        self._symbols = doubles.full((size, count), 1.0)
        self._symbols[:n] = where(ranges.dead, 0.0, boxes.alpha.transposed())
        self._forms = Vectors(len(schedule.tape), size, count)
        rows, columns = np.nonzero((boxes.basis != 0).any(axis=0))
        self._forms.add(rows, columns, Interval(boxes.basis[:, rows, columns].T))
        self._add_constants(np.arange(n), Interval(boxes.center.T))
        self._add_constants(schedule.pi, doubles.PI)

    def visit(self, group: Group) -> None:
        self._ranges.forward(group, self._image)
        if group.op == Op.LINEAR:
            self._add_constants(group.nodes, group.constant)
            slopes = group.coefficient
        else:
            slopes = self._linearise(group)
        self._forms.spread(group.operands, group.nodes[group.owners], slopes)
        self._ranges.narrow(group.nodes, self.range(group.nodes))

    def range(self, nodes: Indices) -> Interval:
        """The range of the forms of some nodes."""
        rows, columns = np.nonzero(self._forms.used[nodes])
        terms = mul(self._forms.entries[nodes[rows], columns], self._symbols[columns])
        segments = Segments(rows)
        total = doubles.full((len(nodes), len(self._ranges.dead)), 0.0)
        total[segments.keys] = segments.sum(terms)
        return total

    def take_slopes(self, nodes: Indices, n: int) -> Floats:
        """Take doubles `(nodes, n, B)` out of the coefficients of the skewed coordinates."""
        coefficients = self._forms.entries[nodes, :n]
        slopes = np.where(is_bounded(coefficients), coefficients.midpoint, 0.0)
        self._forms.entries[nodes, :n] = sub(coefficients, slopes)
        return slopes

    def _add_constants(self, nodes: Indices, constants: Interval) -> None:
        amounts = doubles.full((len(nodes), len(self._ranges.dead)), constants)
        self._forms.add(nodes, np.full(len(nodes), self._one), amounts)

    def _linearise(self, group: Group) -> Interval:
        """Give each node its symbol, and return the slope along each edge."""
        nodes = self._ranges.nodes
        (x, y), value = group.read(nodes), nodes[group.nodes]
        plane = approximation(self._image, group, x, y, value)
        useful = is_bounded(plane.range) & ~doubles.is_empty(plane.range) & is_bounded(value)
        symbols = self._one + 1 + np.searchsorted(self._schedule.nonlinear, group.nodes)
        self._symbols[symbols] = where(useful, plane.range, value)
        self._forms.add(group.nodes, symbols, doubles.full(x.shape, 1.0))
        weights = (plane.first, plane.second) if group.binary else (plane.first,)
        return Interval(np.concatenate([np.where(useful, -weight, 0.0) for weight in weights]))
