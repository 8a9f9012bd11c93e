"""The evaluator of the native arithmetic: each method allocates, and calls one kernel."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from skewbox.plugin import (
    PLANES,
    AffineForms,
    Enclosure,
    Floats,
    Indices,
    Interval,
    Polytopes,
    SkewedBoxes,
)
from skewbox_backends.native.forward import ForwardEvaluator
from skewbox_backends.native.fused import affine, derivatives, jacobian, planes, propagation
from skewbox_backends.native.fused.duals import dual_bounds
from skewbox_backends.native.fused.layout import Program, program_of

AFFINE_ENTRIES = 4_000_000  # beyond this, later nodes get no error symbol of their own


class NativeEvaluator(ForwardEvaluator):
    """Scratch arrays are made for each call, so one evaluator can serve several threads."""

    @cached_property
    def _program(self) -> Program:
        return program_of(self.tape)

    @cached_property
    def _nonlinear(self) -> int:
        return int(self.tape.nonlinear.sum())

    @cached_property
    def _longest_sum(self) -> int:
        return int(np.diff(self.tape.start).max())

    def _propagation_scratch(self) -> tuple[Indices, Floats]:
        return np.empty(len(self.tape), dtype=np.int64), np.empty((self._longest_sum, 4))

    def _derivative_scratch(self) -> tuple[Floats, Floats]:
        return np.empty((len(self.tape), 2)), np.empty((len(self.tape), 5, 2))

    def propagate(self, nodes: Interval, limits: Interval) -> Interval:
        tape, out = self.tape, np.empty((2, *nodes.shape))
        propagation.propagate(
            self._program,
            tape.outputs,
            tape.variables,
            limits.lower,
            limits.upper,
            nodes.lower,
            nodes.upper,
            out,
            np.empty((len(tape), 2)),
            *self._propagation_scratch(),
        )
        return Interval(out[0], out[1])

    def shave(self, boxes: Interval, limits: Interval, order: Indices, slices: int) -> Interval:
        out = np.empty((2, *boxes.shape))
        propagation.shave(
            self._program,
            self.tape.outputs,
            limits.lower,
            limits.upper,
            boxes.lower,
            boxes.upper,
            np.asarray(order, dtype=np.int64),
            max(slices, 1),
            out,
            np.empty((3, len(self.tape), 2)),
            *self._propagation_scratch(),
        )
        return Interval(out[0], out[1])

    @cached_property
    def _formulas(self) -> tuple[Indices, Indices]:
        tape, size = self.tape, len(self.tape)
        begin, scratch = np.empty(len(tape.outputs) + 1, np.int64), np.empty((3, size), np.int64)
        for _ in range(2):
            order = np.empty(size, np.int64)
            jacobian.list_formulas(
                self._program, tape.outputs, tape.variables, begin, order, scratch
            )
            size = begin[-1]
        return begin, order

    def jacobian(self, values: Enclosure) -> Interval:
        pattern, nodes = self.pattern, values.nodes
        out = np.empty((2, len(nodes), len(pattern.index)))
        jacobian.jacobian(
            self._program,
            self.tape.outputs,
            *self._formulas,
            pattern.start,
            pattern.index,
            nodes.lower,
            nodes.upper,
            out,
            *self._derivative_scratch(),
        )
        return Interval(out[0], out[1])

    def adjoints(self, values: Enclosure) -> Interval:
        slopes = self.jacobian(values)
        return Interval(self.pattern.dense(slopes.lower), self.pattern.dense(slopes.upper))

    def tangents(self, values: Enclosure, directions: Floats) -> Interval:
        tape, nodes, count = self.tape, values.nodes, directions.shape[2]
        out = np.empty((2, len(nodes), len(tape.outputs), count))
        derivatives.tangents(
            self._program,
            tape.outputs,
            nodes.lower,
            nodes.upper,
            directions,
            out,
            *self._derivative_scratch(),
            np.empty((len(tape), count, 2)),
        )
        return Interval(out[0], out[1])

    def hessians(self, values: Enclosure, weights: Floats, directions: Floats) -> Interval:
        tape, nodes, count = self.tape, values.nodes, directions.shape[2]
        out = np.empty((2, len(nodes), count, count))
        derivatives.hessians(
            self._program,
            tape.outputs,
            nodes.lower,
            nodes.upper,
            weights,
            directions,
            out,
            *self._derivative_scratch(),
            np.empty((len(tape), count, 2)),
            np.empty((count, count, 2)),
        )
        return Interval(out[0], out[1])

    def affine(self, boxes: SkewedBoxes, within: Interval) -> AffineForms:
        tape, (count, n) = self.tape, boxes.center.shape
        size, functions = len(tape), len(tape.outputs)
        symbols = n + min(self._nonlinear, AFFINE_ENTRIES // size)
        out, regularity = np.empty((2, count, size)), np.empty(count, dtype=np.int64)
        slopes, remainder = np.empty((count, functions, n)), np.empty((2, count, functions))
        affine.affine(
            self._program,
            tape.outputs,
            boxes.center,
            boxes.basis,
            boxes.alpha.lower,
            boxes.alpha.upper,
            within.lower,
            within.upper,
            out,
            regularity,
            slopes,
            remainder,
            np.empty((size, 2)),
            np.empty((size, symbols)),
            np.zeros((size, 4)),
            np.zeros(symbols + 1),
            np.empty((PLANES, 5)),
        )
        nodes = Interval(out[0], out[1])
        enclosure = Enclosure(nodes, nodes[:, tape.outputs], regularity)
        return AffineForms(enclosure, slopes, Interval(remainder[0], remainder[1]))

    def relax(self, nodes: Interval, anchor: Floats) -> tuple[Floats, Interval]:
        out = np.empty((len(nodes), self._nonlinear, PLANES, 5))
        value = np.empty((len(self.tape), 2))
        planes.relax(self._program, nodes.lower, nodes.upper, anchor, out, value)
        return out[..., :3], Interval(out[..., 3], out[..., 4])

    def dual_bounds(
        self, polytopes: Polytopes, costs: Floats, duals: Floats
    ) -> tuple[Floats, Interval]:
        bounds, reduced = np.empty(costs.shape[:2]), np.empty((2, *costs.shape))
        rows, columns = polytopes.rows, polytopes.columns
        dual_bounds(
            polytopes.start,
            polytopes.index,
            polytopes.values,
            polytopes.radius,
            rows.lower,
            rows.upper,
            columns.lower,
            columns.upper,
            costs,
            duals,
            bounds,
            reduced,
        )
        return bounds, Interval(reduced[0], reduced[1])
