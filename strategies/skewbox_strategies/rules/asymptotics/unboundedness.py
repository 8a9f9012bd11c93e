"""Proof that the objective is unbounded below, along a curve of feasible points.

An incumbent that is far out, or next to a pole, suggests how some variables should move. Each
constraint that this would break is held on its limit, by solving it for another variable.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

from skewbox.plugin import Context, Node, Op
from skewbox_strategies.rules.asymptotics.curves import Curve, expansion_points
from skewbox_strategies.rules.asymptotics.operations import critical_operand, supports
from skewbox_strategies.rules.asymptotics.series import (
    UNIT,
    Expansions,
    Series,
    UnknownError,
    constant,
    ends_positive,
    scaled,
)
from skewbox_strategies.rules.asymptotics.span import ONE, Span

FAR = 1e5
NEAR = 1e-4  # relative: how far from the incumbent a pole is looked for
MOST_NODES = 1500  # that are expanded in one attempt
WORK = 500  # for each: less than it takes, since a debt would keep the rule from its boxes
Path = dict[int, Series]  # of some variables, and of the nodes whose values these fix


class CurveSearch:
    """`values` holds the nodes at a feasible point, and `ranges` holds them anywhere."""

    def __init__(self, context: Context, ranges: Sequence[Span], values: Sequence[Span]) -> None:
        self.context, self.problem = context, context.problem
        self.nodes, self.ranges, self.values = self.problem.tape.nodes(), ranges, values
        self.witness = values[: self.problem.tape.variables]
        self.supports = supports(self.nodes)
        self.outputs: list[int] = self.problem.tape.outputs.tolist()
        self.expansions = Expansions(2.0**-1000)
        self._spent = self._last = 0

    def found(self) -> bool:
        outward = (end for path in self._outward() for end in self._completions(path))
        for trials in (outward, self._inward()):
            self._last = self._spent + MOST_NODES
            for path, curve in trials:
                if self._is_unbounded(path, curve):
                    return True
                if self._exhausted:
                    break
        return False

    @property
    def _exhausted(self) -> bool:
        return self._spent > self._last or self.context.expired

    def _outward(self) -> Iterator[Path]:
        """One variable goes on to infinity or zero; or all go on, each as a power."""
        sizes = [math.log(abs(side).upper or 1.0) for side in self.witness]
        overflowing = self.values[self.outputs[0]].upper < -(FAR**2)
        for j in sorted(range(len(sizes)), key=lambda j: -sizes[j]):
            sign = self.witness[j].sign
            if (
                sizes[j] > (1 if overflowing else math.log(FAR))
                and self.problem.exact_bounds[j][sign > 0] is None
            ):
                yield {j: {(-1, 0): Span.of(sign)}}
                powers = {i: round(6 * size / sizes[j]) for i, size in enumerate(sizes)}
                if len(moving := [i for i, power in powers.items() if power]) > 1:
                    yield {i: {(-powers[i], 0): self.witness[i]} for i in moving}
            elif sizes[j] < 0 and max(sizes) > math.log(FAR) and sign:
                yield {j: {(1, 0): Span.of(sign)}}

    def _inward(self) -> Iterator[tuple[Path, Curve]]:
        """A variable approaches a pole: at a rational value, or where some node changes sign."""
        poles = [k for k, node in enumerate(self.nodes) if self._is_near_pole(k, node)]
        for j in sorted(frozenset().union(*(self.supports[k] for k in poles))):
            margin = NEAR * max(abs(self.witness[j]).upper, NEAR)
            side = self.witness[j] + Span(-margin, margin)
            box = [*self.witness[:j], side, *self.witness[j + 1 :]]
            for center in dict.fromkeys(expansion_points(self.nodes, box, j)):
                for step in (ONE, -ONE):
                    yield from self._completions({j: {**constant(Span.of(center)), (1, 0): step}})
            yield from self._crossings(j, side)

    def _is_near_pole(self, index: int, node: Node) -> bool:
        if node.op == Op.TAN:
            return abs(self.values[index]).upper > FAR
        operand = critical_operand(node)
        return operand is not None and abs(self.values[operand]).lower < 1 / FAR

    def _crossings(self, variable: int, side: Span) -> Iterator[tuple[Path, Curve]]:
        """A node that is continuous on a segment and changes sign takes every small value there."""
        whole = self._curve({variable: constant(side)})
        ends = [self._curve({variable: constant(Span(x, x))}) for x in (side.lower, side.upper)]
        for index, node in enumerate(self.nodes):
            watched = node.first if node.op == Op.TAN else index
            if any(k <= watched for k in whole.doubtful):
                return
            a, b = (self.expansions.range(end.series[watched]) for end in ends)
            if node.op == Op.TAN:
                a, b = a.image(Op.COS), b.image(Op.COS)
            if (a * b).upper < 0:
                for step in (ONE, -ONE):
                    power = -1 if node.op == Op.TAN else 1
                    path: Path = {variable: constant(side), index: {(power, 0): step}}
                    curve = self._curve(path)
                    curve.doubtful.discard(index)
                    yield path, curve

    def _completions(self, path: Path) -> Iterator[tuple[Path, Curve]]:
        """The path with its constraints held; then also along the floors of its valleys."""
        valleys = [
            (node.first, Fraction(0))
            for node in self.nodes
            if node.op == Op.ABS or (node.op == Op.POWI and node.constant == 2)
        ]
        for optional in ([], valleys) if valleys else ([],):
            moved, fixed = path, set(path)
            for index, value in optional:
                moved = self._hold(moved, fixed, index, value) or moved
            curve = self._curve(moved)
            while (violated := self._violated(moved, curve)) and (
                held := self._hold(moved, fixed, *violated)
            ):
                moved, curve = held, self._curve(held)
            yield moved, curve

    def _hold(self, path: Path, fixed: set[int], index: int, value: Fraction) -> Path | None:
        """Solve node = value for a variable that is not `fixed`, and fix all that enter it."""
        do, bounds = self.expansions, self.problem.exact_bounds
        target = constant(Span.of(value))
        for j in sorted(self.supports[index] - fixed, key=lambda j: -bounds[j].count(None)):
            if self._exhausted:
                break
            at_zero = self._curve({**path, j: {}})
            missing = do.sum([target, scaled(at_zero.series[index], -ONE)])
            for carrier, exponent in self._powers(j):
                with suppress(UnknownError):
                    inverse = do.power(self._slope(index, j, carrier, at_zero), -1)
                    solved = do.multiply(missing, inverse)
                    if exponent != 1:
                        sign = -ONE if exponent % 2 == 0 and self.witness[j].sign < 0 else ONE
                        solved = scaled(do.power(solved, 1 / exponent), sign)
                    fixed |= self.supports[index]
                    return {**path, j: solved, index: target}
        return None

    def _powers(self, variable: int) -> Iterator[tuple[int, Fraction]]:
        """The nodes that are positive whole powers of a variable, with their exponents."""
        yield variable, Fraction(1)
        for index, node in enumerate(self.nodes):
            if node.op == Op.POWI and node.first == variable and node.constant > 0:
                yield index, node.constant

    def _slope(self, index: int, variable: int, carrier: int, curve: Curve) -> Series:
        """Of a node that is affine in the `carrier`, and has the variable nowhere else."""
        do, slopes = self.expansions, {carrier: constant(ONE)}
        for k, node in enumerate(self.nodes[: index + 1]):
            inputs = [i for i in node.operands if variable in self.supports[i]]
            if not inputs or not all(i in slopes for i in inputs):
                continue
            if node.op == Op.LINEAR:
                slopes[k] = do.sum(
                    scaled(slopes[i], Span.of(c)) for i, c in node.terms if i in slopes
                )
            elif node.op == Op.MUL and len(inputs) == 1:
                other = node.second if inputs == [node.first] else node.first
                slopes[k] = do.multiply(slopes[inputs[0]], curve.series[other])
            elif node.op == Op.DIV and node.second not in inputs:
                slopes[k] = do.multiply(slopes[node.first], do.power(curve.series[node.second], -1))
        if index not in slopes:
            raise UnknownError
        return slopes[index]

    def _curve(self, path: Path) -> Curve:
        self._spent += len(self.nodes)
        self.context.spend(WORK * len(self.nodes))
        given = {**dict(enumerate(map(constant, self.witness))), **path}
        return Curve(self.nodes, self.ranges, given, self.expansions)

    def _moves(self, index: int, path: Path) -> bool:
        """What does not move is as it was at the witness's feasible point."""
        return not self.supports[index].isdisjoint(path)

    def _violated(self, path: Path, curve: Curve) -> tuple[int, Fraction] | None:
        """A node and a limit, of a constraint or a variable, that the curve may not keep."""
        limits = zip(self.outputs, self.problem.exact_limits)
        for index, ends in (*limits, *enumerate(self.problem.exact_bounds)):
            for end, sign in zip(ends, (ONE, -ONE)) if self._moves(index, path) else ():
                if end is not None:
                    excess = self.expansions.sum([curve.series[index], constant(Span.of(-end))])
                    if not ends_positive(scaled(excess, sign), strictly=False):
                        return index, end
        return None

    def _is_unbounded(self, path: Path, curve: Curve) -> bool:
        objective = scaled(curve.series[self.outputs[0]], -ONE)
        return (
            ends_positive({m: c for m, c in objective.items() if m < UNIT}, strictly=True)
            and all(c.lower > -math.inf for c in objective.values())
            and not any(self._moves(index, path) for index in curve.doubtful)
            and self._violated(path, curve) is None
            and all(_is_whole(path.get(j)) for j in self.problem.integer.nonzero()[0].tolist())
        )


def _is_whole(path: Series | None) -> bool:
    """Whether an integer variable stays put, or is a whole number whenever 1 / t is."""
    return all(
        k <= 0 == m and k.denominator == 1 and c.exact is not None and c.exact.denominator == 1
        for (k, m), c in (path or {}).items()
    )
