"""Guessing, from a small box, the exact equations that a feasible point in it satisfies.

A guess only narrows the search to a subspace: a wrong one loses a proof, never soundness.
"""

from __future__ import annotations

from collections import Counter
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import fmpq

from skewbox._heuristics.freedom import Freedom
from skewbox._heuristics.linearization import Linearization
from skewbox._numerics.interval import Interval
from skewbox._numerics.rationals import ONE, ZERO, rational
from skewbox._parts.context import Context
from skewbox._problem.problem import Bound
from skewbox._problem.tape import Op, Regularity
from skewbox._proof.forms import CONSTANT, Form, Subspace, minus, simplest_between, value_of
from skewbox._proof.symbolic import SymbolicTape

VANISHING = (Op.DIV, Op.POWI, Op.POWR, Op.SQRT, Op.ABS)  # zero when their first operand is


class ActiveSet:
    """The equalities, and the bounds and inequalities that a box reaches, taken as equations.

    The linear ones define `subspace`. On it, `forms` are the tape's nodes, and `rows` are
    independent nonlinear nodes with their target values; `curved` holds their equations, and
    consequences of those.
    """

    def __init__(self, context: Context, box: Interval) -> None:
        problem = context.problem
        self.context, self.box = context, box
        self.tape = SymbolicTape(problem.tape)
        self.outputs: list[int] = problem.tape.outputs.tolist()
        values = context.evaluator.enclose(box[None])
        self.smooth = bool(values.regularity[0] == Regularity.SMOOTH)
        self.sizes: list[float] = values.nodes.magnitude[0].tolist()
        self.targets = _reached(values.functions[0], problem.inner_limits, problem.exact_limits)
        self.subspace = Subspace()
        for j in (box.lower == box.upper).nonzero()[0].tolist():
            self.fix(j, rational(box.lower[j]))
        for row in problem.equality.nonzero()[0].tolist():
            function, limit = problem.linear[row], problem.exact_limits[row][0]
            if function is not None and limit is not None:
                form = {j: rational(value) for j, value in function.coefficients.items()}
                self.subspace.add(minus(form, rational(limit - function.constant)))
        for j, bound in _reached(box, problem.inner_bounds, problem.exact_bounds).items():
            self.fix(j, bound)
        self.settle()

    @property
    def free(self) -> list[int]:
        """The variables that are coordinates of the subspace."""
        return [j for j in range(self.tape.variables) if j not in self.subspace.solved]

    def fix(self, variable: int, value: fmpq) -> bool:
        return self.subspace.add(minus({variable: ONE}, value))

    def settle(self) -> None:
        """Shrink the subspace until no equation on it is linear. Expiry leaves `forms` stale."""
        shrunk = True
        while shrunk:
            self.forms = self.tape.forms(self.subspace)
            self.context.spend(500 * (len(self.forms) + sum(map(len, self.forms))))
            self.curved = Subspace()
            self.rows: dict[int, fmpq] = {}
            shrunk = False
            for row, target in self.targets.items():
                node = self.outputs[row]
                causes = self._causes(minus(self.forms[node], target))
                for cause in causes:
                    shrunk |= self._impose(cause, ZERO)
                if causes and not shrunk:
                    self._infer_zeros()
                shrunk |= self._impose(node, target)
            shrunk &= not self.context.expired

    def multiply_out(self) -> bool:
        """Settle again with products expanded, and say whether that showed rows to be redundant."""
        before, self.tape.expanding = len(self.rows), True
        self.settle()
        return len(self.rows) < before

    def fix_simplest(self) -> list[Form]:
        """Shrink the subspace to a rational point, simplest coordinates first, and return that."""
        if not self.free:
            return self.forms[: self.tape.variables]
        ends = zip(map(rational, self.box.lower.tolist()), map(rational, self.box.upper.tolist()))
        values = [simplest_between(lower, upper) for lower, upper in ends]
        for j in sorted(range(len(values)), key=lambda j: values[j].q):
            if self.fix(j, values[j]) and self.rows:
                self.settle()
        self.settle()
        return self.forms[: self.tape.variables]

    def fix_factors(self) -> list[Form]:
        """Shrink the subspace to a rational point in a few rounds, however many variables it has.

        Each round fixes enough of the operands in the nonlinear equations to make those linear,
        but none that the equations already determine: its rounding would contradict them.
        Their values are doubles, so that a second proof reads them off the witness.
        """
        middle, n = [rational(x) for x in self.box.midpoint.tolist()], self.tape.variables
        while self.rows and not self.context.expired:
            before = len(self.subspace.solved)
            nodes = {key for node in self.rows for key in self.forms[node] if key >= n}
            choices = [self._linearisers(node) for node in sorted(nodes)]
            uses = Counter(j for choice in choices for variables in choice for j in variables)
            for choice in choices:
                if all(any(self._varies(j) for j in variables) for variables in choice):
                    ranked = sorted(choice, key=lambda js: -min(map(uses.__getitem__, js)))
                    for j in next((js for js in ranked if any(map(self._freedom.allows, js))), ()):
                        if self._freedom.take(j):
                            self.fix(j, middle[j])
            if len(self.subspace.solved) == before:
                break
            self.settle()
        for j in () if self.context.expired else self.free:
            self.fix(j, middle[j])
        self.settle()
        return self.forms[:n]

    @cached_property
    def _freedom(self) -> Freedom:
        fixed = [j for j in range(self.tape.variables) if not self._varies(j)]
        return Freedom(Linearization(self.context, self.box.midpoint), list(self.targets), fixed)

    def _linearisers(self, node: int) -> list[list[int]]:
        """Sets of variables, of which fixing any one whole makes the node linear in an operand."""
        tape = self.tape
        first, second = (self._variables(k) for k in (tape.first[node], tape.second[node]))
        if tape.op[node] == Op.MUL:
            return [first, second]
        return [second] if tape.op[node] == Op.DIV and second else [first + second]

    def _variables(self, node: int) -> list[int]:
        """The free variables that a node depends on."""
        pending, seen, n = [node] if node >= 0 else [], set[int](), self.tape.variables
        while pending:
            for key in self.forms[pending.pop()].keys() - seen:
                seen.add(key)
                if key >= n:
                    pending += [k for k in (self.tape.first[key], self.tape.second[key]) if k >= 0]
        return sorted(key for key in seen if 0 <= key < n)

    def _varies(self, variable: int) -> bool:
        return value_of(self.subspace.reduce({variable: ONE})) is None

    def _impose(self, node: int, target: fmpq) -> bool:
        """Add an equation where it belongs, and say whether the subspace shrank."""
        equation = self.curved.reduce(minus(self.forms[node], target))
        if max(equation, default=CONSTANT) < self.tape.variables:
            return self.subspace.add(equation)
        self.curved.add(equation)
        self.rows[node] = target
        return False

    def _factors(self, node: int) -> list[int]:
        """The operands whose zeros are zeros of the node, wherever it is defined."""
        tape = self.tape
        if node >= len(tape.op):
            return []
        if tape.op[node] == Op.MUL:
            return [tape.first[node], tape.second[node]]
        return [tape.first[node]] if tape.op[node] in VANISHING else []

    def _infer_zeros(self) -> None:
        """Record in `curved` the nodes that its equations make zero. This is no guess."""
        for node in range(self.tape.variables, len(self.forms)):
            if not all(self.curved.reduce(self.forms[k]) for k in self._factors(node)):
                self.curved.add(self.forms[node])

    def _causes(self, form: Form) -> list[int]:
        """Innermost nodes whose zeros make a product, or a sum of squares or sizes, vanish."""
        causes, pending, seen = [], self._operands(form), set()
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                deeper = self._operands(self.forms[node])
                pending += deeper
                causes += [] if deeper else [node]
        return causes

    def _operands(self, form: Form) -> list[int]:
        """The smallest factor of each term, if the form can be zero only when they all are."""
        if min(form, default=CONSTANT) < self.tape.variables or not all(map(self._factors, form)):
            return []
        if len(form) > 1 and not self._is_definite(form):
            return []
        return [min(self._factors(node), key=self.sizes.__getitem__) for node in form]

    def _is_definite(self, form: Form) -> bool:
        """Whether the terms seem unable to cancel."""
        tape = self.tape
        return len({value > 0 for value in form.values()}) == 1 and all(
            tape.op[node] in (Op.ABS, Op.SQRT, Op.POWR)
            or (tape.op[node] == Op.POWI and tape.constant[node].p % 2 == 0)
            or (tape.op[node] == Op.MUL and self.sizes[node] < 1e-5)
            for node in form
        )


def _reached(
    values: Interval, inner: Interval, exact: tuple[tuple[Bound, Bound], ...]
) -> dict[int, fmpq]:
    """The limit that each value may cross, or the middle of two; equalities, then the likeliest."""
    below, above = inner.lower - values.lower, values.upper - inner.upper
    depth = np.maximum(below, above) / (values.width + 1e-300)
    chosen = (~values.within(inner) | (inner.lower >= inner.upper)).nonzero()[0].tolist()
    targets = {}
    for k in sorted(chosen, key=lambda k: (exact[k][0] != exact[k][1], -depth[k])):
        crossed = (below[k] >= 0, above[k] >= 0)
        ends = [end for end, hit in zip(exact[k], crossed) if hit and end is not None]
        if ends:
            targets[k] = rational(sum(ends, Fraction(0)) / len(ends))
    return targets
