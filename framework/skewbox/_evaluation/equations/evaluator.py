"""The evaluator of a tape with equations.

The integrator encloses their results. The arithmetic's own evaluator does all the rest, on the
*outer* tape, in which those results are further variables; the chain rule joins the two.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from skewbox._base.errors import PluginError
from skewbox._evaluation.doubles import quiet
from skewbox._evaluation.equations.expander import Expander, Integrations
from skewbox._evaluation.equations.integrator import Integrator
from skewbox._evaluation.equations.sensitivities import disc, sensitivities
from skewbox._evaluation.evaluator import PLANES, Arithmetic, Evaluator
from skewbox._numerics.interval import Floats, Indices, Interval, matvec
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._numerics.taylor_models import TaylorModels
from skewbox._problem.builder import TapeBuilder
from skewbox._problem.equation import RESULT, equations_of
from skewbox._problem.tape import AffineForms, Enclosure, Node, Op, Regularity, Tape


def evaluator_of(
    tape: Tape,
    arithmetic: Arithmetic[Any],
    integrator: Integrator | None,
    spend: Callable[[float], None],
    expired: Callable[[], bool],
) -> Evaluator:
    """The evaluator of any tape. `spend` hears of the integrator's work, and `expired` ends it."""
    if not tape.has_equations:
        return arithmetic.evaluator(tape)
    if integrator is None:
        raise PluginError("a differential equation cannot be evaluated without an integrator")
    return EquationEvaluator(tape, arithmetic, Integrations(integrator, spend, expired))


class EquationEvaluator(Evaluator):
    """Where the integrator fails, a result is the whole line and the regularity is `UNKNOWN`."""

    def __init__(self, tape: Tape, arithmetic: Arithmetic[Any], integrate: Integrations) -> None:
        self.tape, self.arithmetic, self._integrate = tape, arithmetic, integrate
        self._results = np.flatnonzero(tape.op == RESULT)
        leaves = [*range(tape.variables), *self._results.tolist(), *equations_of(tape)]
        self._leaves = len(leaves)
        self._order = np.append(leaves, np.setdiff1d(np.arange(len(tape)), leaves)).astype(int)
        self._place = self._order.argsort()  # of each node in the outer tape
        builder = TapeBuilder(tape.variables, tape.nodes())
        for k in leaves:
            builder.nodes[k] = Node(Op.VARIABLE)
        self._outer = arithmetic.evaluator(
            builder.tape(tape.outputs.tolist(), self._order.tolist())
        )
        self._expanders: dict[bytes, Expander] = {}
        self._latest: dict[bytes, tuple[Interval, Interval]] = {}

    @quiet
    def enclose(self, boxes: Interval) -> Enclosure:
        if not len(boxes):
            return self._with(boxes, None)
        return self._with(boxes, self._solve(self._solve.coordinates(*disc(boxes)))[0])

    @quiet
    def taylor_models(
        self, boxes: Interval, nodes: Indices, limits: Interval | None = None, order: int = 0
    ) -> tuple[TaylorModels, Floats, Enclosure]:
        """The nodes at `boxes.midpoint + radius * u`, that radius, and the enclosure of all.

        Integration may stop at a result that is outside its `limits`, `(N,)` by node. Without an
        `order`, one is taken that suits the number of variables.
        """
        expand, (center, radius) = self._expander(nodes), disc(boxes)
        models, _ = expand(expand.coordinates(center, radius, order), limits)
        return models[:, : len(nodes)], radius, self._with(boxes, models[:, len(nodes) :])

    @quiet
    def obstacles(self, boxes: Interval) -> Indices:
        """The `Obstacle` on each box."""
        return self._solve(self._solve.coordinates(*disc(boxes)))[1]

    def propagate(self, nodes: Interval, limits: Interval) -> Interval:
        return self._outer.propagate(nodes[:, self._order], limits)[:, self._place]

    def shave(self, boxes: Interval, limits: Interval, order: Indices, slices: int) -> Interval:
        leaves = self.enclose(boxes).nodes[:, self._order[: self._leaves]]
        return self._outer.shave(leaves, limits, order, slices)[:, : self.tape.variables]

    def relax(self, nodes: Interval, anchor: Floats) -> tuple[Floats, Interval]:
        found, ranges = self._outer.relax(nodes[:, self._order], anchor[self._order])
        own = self._place[self.tape.nonlinear] >= self._leaves
        weights = np.zeros((len(nodes), len(own), PLANES, 3))
        whole = np.full(weights.shape[:3], np.inf)
        spare = Interval(-whole, whole)
        weights[:, own], spare[:, own] = found, ranges
        return weights, spare

    @quiet
    def adjoints(self, values: Enclosure) -> Interval:
        direct, by_result = self._outer_gradients(values)
        direct[:, :, self._solve.variables] += by_result @ self._sensitivities(values)[0]
        return direct

    def tangents(self, values: Enclosure, directions: Floats) -> Interval:
        return self.adjoints(values) @ directions

    @quiet
    def hessians(self, values: Enclosure, weights: Floats, directions: Floats) -> Interval:
        """Those of the outer tape with the results' tangent planes, and the results' own."""
        (count, _, k), own = directions.shape, self._solve.variables
        slopes, curvatures = self._sensitivities(values)
        leaves = _filled(values.nodes[:, self._order[: self._leaves]])
        point = leaves.append(Interval(np.zeros((count, len(own)))), 1).append(_flat(slopes, 1), 1)
        moves = np.zeros((*point.shape, k))
        moves[:, : self.tape.variables] = directions
        moves[:, self._leaves :][:, : len(own)] = along = directions[:, own]
        total = self._linearised.hessians(self._linearised.enclose(point), weights, moves)
        weighted = weights[:, None] @ self._outer_gradients(values)[1] @ _flat(curvatures, 2)
        shape = count, len(own), len(own)
        square = Interval(weighted.lower.reshape(shape), weighted.upper.reshape(shape))
        total = total + along.swapaxes(1, 2) @ square @ along
        return total & total.transposed()

    @quiet
    def affine(self, boxes: SkewedBoxes, within: Interval) -> AffineForms:
        """From Taylor models on the whole skewed box; on the box around it, where those fail."""
        tape, n, functions = self.tape, self.tape.variables, len(self.tape.outputs)
        box = boxes.containing_box() & within[:, :n]
        if not len(box):
            values = self.enclose(box)
            return AffineForms(values, np.zeros((0, functions, n)), values.functions)
        expand, (middle, radius) = self._expander(tape.outputs), disc(boxes.alpha)
        models, _ = expand(expand.skewed(boxes, middle, radius))
        values, models = self._with(box, models[:, functions:]), models[:, :functions]
        nodes, regularity = values.nodes.copy(), values.regularity.copy()
        if len(rows := np.flatnonzero(regularity < Regularity.SMOOTH)):
            around = self.enclose(box[rows])
            nodes[rows] &= around.nodes
            regularity[rows] = np.maximum(regularity[rows], around.regularity)
        nodes[:, tape.outputs] &= models.ranges()
        nodes[:, : within.shape[1]] &= within
        empty = nodes.holds_nothing()
        nodes[empty], regularity[empty] = Interval(np.inf, -np.inf), Regularity.UNKNOWN
        ranges = nodes[:, tape.outputs]

        linear, reach = np.zeros((len(box), functions, n)), np.minimum(radius, 1e300)[:, None]
        if models.monomials.order:
            linear = models.coefficients[:, :, 1 : n + 1]
        slopes = np.clip(np.where(reach > 0, linear / reach, 0.0), -1e150, 1e150)
        missed = abs(Interval(slopes) * reach - linear).sum() * Interval(-1, 1)
        remainder = models.rest(n + 1) + models.coefficients[:, :, 0] + missed
        remainder = remainder - matvec(slopes, middle)
        flat = ~(remainder.width < ranges.width)
        slopes[flat], remainder[flat] = 0.0, ranges[flat]
        return AffineForms(Enclosure(nodes, ranges, regularity), slopes, remainder)

    @cached_property
    def _solve(self) -> Expander:
        return Expander(self.tape, self._results.tolist(), self._integrate, everything=False)

    def _expander(self, nodes: Indices) -> Expander:
        """Of these nodes and then the results."""
        if (key := nodes.tobytes()) not in self._expanders:
            wanted = [*nodes.tolist(), *self._results.tolist()]
            self._expanders[key] = Expander(self.tape, wanted, self._integrate, everything=True)
        return self._expanders[key]

    def _with(self, boxes: Interval, results: TaylorModels | None) -> Enclosure:
        """The enclosure on the points of boxes at which the results have these models."""
        n, leaves = self.tape.variables, Interval(*np.zeros((2, len(boxes), self._leaves)))
        leaves[:, :n], level = boxes, np.full(len(boxes), Regularity.SMOOTH)
        if results is not None:
            leaves[:, n : n + len(self._results)] = results.ranges()
            level[~results.analytic.all(axis=1)] = Regularity.DEFINED
            level[np.isinf(results.remainder).any(axis=1)] = Regularity.UNKNOWN
        outer = self._outer.enclose(leaves)
        level = np.minimum(level, outer.regularity)
        return Enclosure(outer.nodes[:, self._place], outer.functions, level)

    def _outer_gradients(self, values: Enclosure) -> tuple[Interval, Interval]:
        """By the variables, and by the results."""
        outer = Enclosure(values.nodes[:, self._order], values.functions, values.regularity)
        gradients, n = self._outer.adjoints(outer), self.tape.variables
        return gradients[:, :, :n].copy(), gradients[:, :, n : n + len(self._results)]

    def _sensitivities(self, values: Enclosure) -> tuple[Interval, Interval]:
        boxes = _filled(values.nodes[:, : self.tape.variables])
        hopeful = np.asarray(np.isfinite(values.nodes[:, self._results].width).all(axis=1))
        key = boxes.lower.tobytes() + boxes.upper.tobytes() + hopeful.tobytes()
        if (found := self._latest.get(key)) is None:
            found = sensitivities(self._solve, boxes, len(self._results), hopeful)
            self._latest = dict([*self._latest.items()][-1:]) | {key: found}
        return found

    @cached_property
    def _linearised(self) -> Evaluator:
        """The outer tape, with `result + slopes @ step` for each result.

        The step and then the slopes are further variables.
        """
        outer, d, n = self._outer.tape, len(self._solve.variables), self.tape.variables
        builder = TapeBuilder(self._leaves + d * (1 + len(self._results)))
        place = {k: k for k in range(self._leaves)}
        for r in range(len(self._results)):
            steps = range(self._leaves, self._leaves + d)
            terms = [n + r, *(builder.times(step, step + d * (r + 1)) for step in steps)]
            place[n + r] = builder.sum(dict.fromkeys(terms, Fraction(1)))
        for k, node in enumerate(outer.nodes()[self._leaves :], self._leaves):
            place[k] = builder.copy(node, place)
        outputs: Sequence[int] = [place[k] for k in outer.outputs.tolist()]
        return self.arithmetic.evaluator(builder.tape(outputs))


def _filled(boxes: Interval) -> Interval:
    """With a point in place of each empty side, so that it can be computed with."""
    return Interval(*np.where(boxes.lower <= boxes.upper, (boxes.lower, boxes.upper), 1.0))


def _flat(values: Interval, kept: int) -> Interval:
    shape = *values.shape[:kept], int(np.prod(values.shape[kept:]))
    return Interval(values.lower.reshape(shape), values.upper.reshape(shape))
