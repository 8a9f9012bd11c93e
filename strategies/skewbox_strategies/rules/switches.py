"""The rule for boxes on which the model jumps."""

from __future__ import annotations

import itertools
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from skewbox.plugin import BoxBatch, Context, Indices, Interval, Mask, Node, Op, Tape, step
from skewbox_strategies.advice.measures import shares
from skewbox_strategies.rules.base import Rule
from skewbox_strategies.rules.hc4 import HC4
from skewbox_strategies.rules.least_squares.rule import LeastSquares
from skewbox_strategies.rules.mean_value import MeanValueTest
from skewbox_strategies.rules.removable import Removable

KEPT = 64  # contexts of cases
SIDES = {-1: (-np.inf, 0.0), 0: (0.0, 0.0), 1: (0.0, np.inf)}

Case = tuple[tuple[int, int], ...]  # some switches, each with the sign of its argument


@dataclass(frozen=True)
class _Switch:
    """The steps whose arguments are multiples of one node, or of its size."""

    argument: int
    steps: dict[int, tuple[int, ...]]  # for each, the signs of the argument at which it is 1

    def signs(self, nodes: Interval) -> list[int]:
        """The cases that cover some boxes. Zero needs none if it is like a closed side."""
        ends = nodes.lower[:, self.argument].min(), nodes.upper[:, self.argument].max()
        sides = [sign for sign, end in zip((-1, 1), ends) if sign * end > 0]
        alike = any(all(sign not in ones for ones in self.steps.values()) for sign in sides)
        return sides if alike else [*sides, 0]


class _Switches:
    """Those of a problem, and the problems of their cases."""

    def __init__(self, context: Context, switches: list[_Switch]) -> None:
        self.all, self._context = switches, context
        self._cases: dict[Case, Context] = {}
        self.steps = np.array([k for switch in switches for k in switch.steps])
        self.starts = np.cumsum([0, *(len(switch.steps) for switch in switches[:-1])])

    def context(self, case: Case) -> Context:
        """With numbers for the steps, and their arguments' closed sides as constraints."""
        if case not in self._cases:
            if len(self._cases) == KEPT:
                del self._cases[next(iter(self._cases))]
            problem = self._context.problem
            nodes = problem.tape.nodes()
            for switch, sign in case:
                for k, ones in self.all[switch].steps.items():
                    nodes[k] = Node(Op.LINEAR, constant=Fraction(sign in ones))
            tape = Tape.of(problem.tape.variables, nodes, problem.tape.outputs.tolist())
            arguments = np.array([self.all[switch].argument for switch, _ in case])
            sides = Interval(*np.array([SIDES[sign] for _, sign in case]).T)
            fixed = problem.with_functions(arguments, sides, tape)
            self._cases[case] = self._context.reformulated(fixed)
        return self._cases[case]


@dataclass
class Switches(Rule):
    """Work on a box case by case, if at most `most` switches, as of np.where, are open on it.

    Sound because each point is in some case, whose problem has the same functions there, and the
    box keeps the hull and the least bound of its cases. Those use only feasibility and the cutoff.
    """

    most: int = 2
    essential = True

    def __post_init__(self) -> None:
        self._rules = HC4(), LeastSquares(), Removable(), MeanValueTest()

    def prepare(self, context: Context) -> _Switches | None:
        switches = _find(context.problem.tape)
        return _Switches(context, switches) if switches else None

    def wants(self, boxes: BoxBatch, context: Context) -> Mask:
        return np.full(len(boxes), context.prepared(self) is not None)

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        if (switches := context.prepared(self)) is None:
            return
        nodes = context.evaluator.enclose(boxes.box).nodes
        steps = nodes[:, switches.steps]
        undecided = np.logical_or.reduceat(steps.lower < steps.upper, switches.starts, axis=1)
        groups = defaultdict(list)
        for row, which in enumerate(map(np.flatnonzero, undecided)):
            if 0 < len(which) <= self.most:
                groups[tuple(which.tolist())].append(row)
        for own, rows in groups.items():
            if not context.expired:
                signs = [switches.all[switch].signs(nodes[rows]) for switch in own]
                cases = [tuple(zip(own, each)) for each in itertools.product(*signs)]
                self._cover(boxes, np.array(rows), [switches.context(case) for case in cases])

    def _cover(self, boxes: BoxBatch, rows: Indices, cases: list[Context]) -> None:
        box, bound = boxes.box[rows], np.full(len(rows), np.inf)
        hull = Interval(np.full(box.shape, np.inf), np.full(box.shape, -np.inf))
        scores = np.zeros(box.shape)
        for case in cases:
            own = BoxBatch.of(box, len(case.limits), boxes.bound[rows], boxes.depth[rows])
            for rule in self._rules:
                if own.alive.any():
                    rule.apply(own, case)
            left = own.alive & (own.bound <= case.cutoff)
            hull[left] = hull[left] | own.box[left]
            scores[left] += own.hints.scores[left]
            bound = np.where(left, np.minimum(bound, own.bound), bound)
        boxes.shrink(hull, rows)
        boxes.raise_bound(np.where(bound < np.inf, bound, -np.inf), rows)
        boxes.hints.scores[rows] = shares(shares(scores) + 0.5 * boxes.hints.scores[rows])


def _find(tape: Tape) -> list[_Switch]:
    steps = [
        k for function, mask in tape.functions() if function is step for k in mask.nonzero()[0]
    ]
    nodes = tape.nodes() if steps else []
    found: dict[object, tuple[bool, _Switch]] = {}
    for k in map(int, steps):
        size = nodes[nodes[k].first].op == Op.ABS
        argument = nodes[nodes[k].first].first if size else nodes[k].first
        node = nodes[argument]
        plain = node.op != Op.LINEAR or not node.terms
        terms, constant = (((argument, 1),), 0) if plain else (node.terms, node.constant)
        lead = Fraction(terms[0][1])
        key = constant / lead, *((j, c / lead) for j, c in terms)
        rising, switch = found.setdefault(key, (lead > 0, _Switch(argument, {})))
        switch.steps[k] = (-1, 1) if size else (1,) if rising == (lead > 0) else (-1,)
    return [switch for _, switch in found.values()]
