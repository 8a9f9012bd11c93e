"""Settling the boxes on which intervals overflow: far out, and at a pole."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from skewbox.plugin import BoxBatch, Context, Evaluator, Incumbent, Interval, Mask, Node, Op
from skewbox_strategies.rules.asymptotics import limits, magnitudes
from skewbox_strategies.rules.asymptotics.identities import with_identities
from skewbox_strategies.rules.asymptotics.operations import (
    critical_operand,
    first_formulas,
    supports,
)
from skewbox_strategies.rules.asymptotics.span import to_interval, to_spans
from skewbox_strategies.rules.asymptotics.unboundedness import CurveSearch
from skewbox_strategies.rules.base import Rule

ROUNDS = 3
HALVINGS = 5  # of the range of a ratio
FAR = 50
LONG, MOST_NODES = 100, 20_000  # of a tape that is pruned, and of one that is left alone
MOST_ANALYSED = 2000  # nodes that are left after pruning
NODES_PER_CALL = 400  # of the tape, times the boxes that get a turn after the last success
WORK = 1500  # for each node and variable, in one pass


class Asymptotics(Rule):
    """Compare orders of growth on a box where some node is unbounded.

    A linear relaxation in the logarithms of the nodes' sizes weighs the leading terms, and series
    in one variable resolve what cancels, as in sin(x)/x. Sound because both hold at every point of
    the box that is feasible and within the cutoff, in exact or outward-rounded arithmetic. Series
    along a curve of feasible points also prove an objective unbounded.
    """

    def prepare(self, context: Context) -> _Analysis:
        return _Analysis(context)

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        analysis: _Analysis = context.prepared(self)
        if not analysis.needed:
            return
        rows = np.flatnonzero(_overflows(context.evaluator.enclose(boxes.box).nodes).any(axis=1))
        if (boxes.bound[rows] == -np.inf).any() and analysis.proves_unbounded():
            return
        # The other rules usually bound a box that is still open in most directions.
        box = boxes.box[rows]
        due = 2 * boxes.depth[rows] >= np.maximum(_overflows(box).sum(axis=1), 1)
        rows = rows[due | (box.mignitude > 1e100).any(axis=1)]
        if not len(rows) or len(analysis.evaluator.tape) > MOST_ANALYSED:
            return
        failures = 0
        for row in context.random.permutation(rows).tolist():
            if failures * len(analysis.evaluator.tape) > NODES_PER_CALL or context.expired:
                break
            if (nodes := analysis.narrow(boxes.box[[row]])) is None:
                boxes.discard(np.ones(1, dtype=bool), [row])
                failures = 0
            else:
                boxes.shrink(nodes[:, : boxes.lower.shape[1]], [row])
                boxes.raise_bound(nodes.lower[:, analysis.evaluator.tape.outputs[0]], [row])
                failures += 1


class _Analysis:
    """What the rule keeps about one problem."""

    def __init__(self, context: Context) -> None:
        self.context, problem = context, context.problem
        self.needed = len(problem.tape) < MOST_NODES and not problem.is_linear
        self.needed = self.needed and bool(_overflows(self._anywhere).any())
        self._tried = math.inf  # an incumbent below this has not been followed yet

    @cached_property
    def _anywhere(self) -> Interval:
        return self.context.evaluator.enclose(self.context.problem.bounds[None]).nodes[0]

    @cached_property
    def evaluator(self) -> Evaluator:
        tape = with_identities(self.context.problem, _overflows(self._anywhere))
        short = first_formulas(tape) if len(self.context.problem.tape) > LONG else tape
        return self.context.evaluator.arithmetic.evaluator(short)

    @cached_property
    def _nodes(self) -> list[Node]:
        return self.evaluator.tape.nodes()

    @cached_property
    def _supports(self) -> list[frozenset[int]]:
        return supports(self._nodes)

    def narrow(self, box: Interval) -> Interval | None:
        """The ranges `(1, N)` of the nodes at the solutions in one box; None if it has none."""
        values = self.evaluator.enclose(box).nodes
        nodes = self._propagated(values)
        for _ in range(ROUNDS):
            before, nodes = nodes, self._round(nodes, None)
            if nodes is None or before is None or _open_ends(nodes) == _open_ends(before):
                break
        for variable in self._critical(values[0]):
            nodes = self._round(nodes, variable)
        far = (box.mignitude > FAR) & _overflows(box)
        return None if nodes is None or (far.any() and self._sliced(nodes, values[0])) else nodes

    def _sliced(self, nodes: Interval, values: Interval) -> bool:
        """Whether each slice of a bounded ratio is refuted: far out, no split narrows x / y."""
        bounded = np.flatnonzero(_overflows(values) & ~_overflows(nodes[0])).tolist()
        ratios = [k for k in bounded if len(self._supports[k]) > 1]
        pending = [(nodes, 0)]
        while ratios and pending and not self.context.expired:
            piece, depth = pending.pop()
            if depth == HALVINGS:
                return False
            halves = piece.copy(), piece.copy()
            halves[0].upper[0, ratios[0]] = halves[1].lower[0, ratios[0]] = piece.midpoint[
                0, ratios[0]
            ]
            left = (self._round(self._propagated(half), None) for half in halves)
            pending += [(half, depth + 1) for half in left if half is not None]
        return not pending

    def _round(self, nodes: Interval | None, variable: int | None) -> Interval | None:
        """Narrow the ranges by magnitudes, or by series in a variable."""
        if nodes is None:
            return None
        count = self.evaluator.tape.variables
        self.context.spend(WORK * len(self._nodes) * min(count + 1, 16))
        if variable is None:
            found = magnitudes.narrowed(self._nodes, to_spans(nodes[0]))
        else:
            found = limits.narrowed(self._nodes, to_spans(nodes[0]), count, variable)
        return None if found is None else self._propagated(to_interval(found))

    def _propagated(self, nodes: Interval) -> Interval | None:
        nodes = self.evaluator.propagate(nodes, self.context.limits)
        return None if nodes.holds_nothing()[0] else nodes

    def _critical(self, values: Interval) -> list[int]:
        """The variables that are alone in being unbounded, or in a denominator that may vanish."""
        unbounded, vanishing = _overflows(values), values.mignitude == 0
        groups = [frozenset(np.flatnonzero(unbounded[: self.evaluator.tape.variables]).tolist())]
        for node, infinite in zip(self._nodes, unbounded):
            operand = critical_operand(node)
            if operand is not None and infinite and (node.op == Op.TAN or vanishing[operand]):
                groups.append(self._supports[operand])
        return sorted({min(group) for group in groups if len(group) == 1})

    def proves_unbounded(self) -> bool:
        """Try to follow an incumbent that has improved by much since the last attempt."""
        context, incumbent = self.context, self.context.incumbent
        if incumbent is None or len(self._anywhere) > MOST_ANALYSED:
            return False
        if not -math.inf < incumbent.value < self._tried:
            return False
        self._tried = incumbent.value - 0.1 * abs(incumbent.value)
        values = context.evaluator.enclose(incumbent.witness[None]).nodes[0]
        if values.holds_nothing():
            return False
        search = CurveSearch(context, to_spans(self._anywhere), to_spans(values))
        return search.found() and context.improve(Incumbent(-math.inf, incumbent.witness))


def _overflows(ranges: Interval) -> Mask:
    return ranges.magnitude == np.inf


def _open_ends(ranges: Interval) -> int:
    """The ends that are infinite, and the ranges whose sign is not known."""
    either = (ranges.lower < 0) & (ranges.upper > 0)
    return int(np.isinf(ranges.lower).sum() + np.isinf(ranges.upper).sum() + either.sum())
