"""What a part may know and use during a solve."""

from __future__ import annotations

import itertools
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from skewbox._base.part import Part
from skewbox._evaluation.equations.evaluator import evaluator_of
from skewbox._evaluation.equations.integrator import Integrator
from skewbox._evaluation.evaluator import Evaluator
from skewbox._numerics.interval import Floats, Interval
from skewbox._numerics.linear_programs import LPSolutions, Polytopes
from skewbox._numerics.rounding_cuts import Roundings, Separation
from skewbox._parts.boxes import BoxBatch
from skewbox._parts.faults import attributed_to, expect
from skewbox._parts.interfaces import BasisSelector, Differentiation, Frames, Geometry, LPSolver
from skewbox._parts.tolerances import BOUND_SHARE, USED_SHARE, Tolerances
from skewbox._parts.work import CALL, Meter
from skewbox._problem.problem import Problem
from skewbox._problem.tape import Enclosure, Tape

LP_WORK = 500_000  # costs times columns and rows in one call of the LP solver
ROUNDINGS = 12  # of whole numbers' ranges, each followed by propagation
FEWEST_COSTS = 12  # in one call


@dataclass(frozen=True, eq=False)
class Incumbent:
    """A proof that the optimum is at most `value`; `-inf` proves the problem unbounded."""

    value: float
    witness: Interval  # (n,) holds a feasible point, whose objective is at most a finite `value`

    @property
    def point(self) -> Floats:
        return self.witness.midpoint


@dataclass(frozen=True, eq=False)
class Function:
    """One function of the problem."""

    evaluator: Evaluator
    index: int

    def enclose(self, boxes: BoxBatch | Interval) -> Interval:
        """Its range on each box, `(B,)`; empty where the model is defined nowhere."""
        box = Interval(boxes.lower, boxes.upper)
        return self.evaluator.enclose(box).functions[:, self.index]


class LocalOptimizer(Part, ABC):
    """Proposes good points. Nothing that it returns is trusted."""

    compiled = False  # a call is so cheap that several starts are tried at a time

    @abstractmethod
    def minimize(self, context: Context, start: Floats, box: Interval) -> Floats | None:
        """An approximate local minimiser `(n,)` within `box`, or None."""


class CutGenerator(Part, ABC):
    """Proposes how to derive cuts. Any derivation gives a valid cut, so nothing is trusted."""

    @abstractmethod
    def propose(self, separation: Separation, context: Context) -> Roundings:
        """Roundings whose cuts should cut off the separation's point."""


def _inherited(default: Any) -> Any:
    """A field that a derived context reads from its parent, until it sets its own."""

    class Inherited:
        def __set_name__(self, owner: type, name: str) -> None:
            self.name = name

        def __get__(self, context: Context | None, owner: type) -> Any:
            return default if context is None else getattr(context._parent, self.name)

    return Inherited()


@dataclass(eq=False)
class Context:
    """The problem, its evaluators, the incumbent and the tolerances. Each worker has its own."""

    problem: Problem
    tolerances: Tolerances
    evaluator: Evaluator
    differentiation: Differentiation
    local: LocalOptimizer
    basis: BasisSelector
    lp: LPSolver
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    deadline: float = _inherited(math.inf)  # on the clock of `time.monotonic`
    incumbent: Incumbent | None = _inherited(None)  # noqa: RUF009
    lower_bound: float = _inherited(-math.inf)  # on the optimum
    meter: Meter = field(default_factory=Meter)
    cuts: Sequence[CutGenerator] = ()
    _parent: Context | None = field(default=None, init=False, repr=False)
    integrator: Integrator | None = field(default=None, kw_only=True)
    _prepared: dict[int, tuple[Part, Any]] = field(default_factory=dict, init=False, repr=False)

    def prepared(self, part: Part) -> Any:
        """What `part.prepare(self)` returns. It is called once, when this is first asked for."""
        if id(part) not in self._prepared:
            self._prepared[id(part)] = part, part.prepare(self)
        return self._prepared[id(part)][1]

    def reformulated(self, problem: Problem) -> Context:
        """For a problem with the same variables and objective, in which every solution is feasible.

        It follows this context's incumbent and bounds.
        """
        derived = self.derived(problem)
        del derived.incumbent, derived.lower_bound
        return derived

    def derived(self, problem: Problem) -> Context:
        """For any other problem. It shares the parts, the meter and the deadline, but no bound."""
        evaluator = self.evaluator
        if problem.tape is not self.problem.tape:
            evaluator = self.evaluator_of(problem.tape)
        derived = replace(self, problem=problem, evaluator=evaluator)
        derived.incumbent, derived.lower_bound = None, -math.inf
        derived.stop_with(self)
        return derived

    def evaluator_of(self, tape: Tape) -> Evaluator:
        """For another tape, which may hold differential equations."""
        parts = self.evaluator.arithmetic, self.integrator
        return evaluator_of(tape, *parts, self.meter.add, lambda: self.expired)

    def stop_with(self, parent: Context) -> None:
        """Follow the deadline of another context."""
        self._parent = parent
        del self.deadline

    @property
    def minimizers_only(self) -> bool:
        """Whether the set to keep is the minimisers, so that conditions of optimality apply.

        If not, it is every feasible point up to the cutoff.
        """
        asked = self.tolerances
        return asked.goal != "all" or asked.adds_nothing(self.lower_bound, self.upper_bound)

    @property
    def slack(self) -> float:
        """Solutions are proved to reach this far above the optimum. It may be 0 for either set."""
        asked = self.tolerances
        return asked.slack(self.lower_bound, self.upper_bound) if asked.goal == "all" else 0.0

    @property
    def near(self) -> float:
        """About how far solutions reach above the optimum; 0 exactly if `minimizers_only`."""
        if self.minimizers_only:
            return 0.0
        return max(self.tolerances.slack(self._floor, self.upper_bound), math.ulp(0.0))

    @property
    def _floor(self) -> float:
        """The optimum is above this, or else no region made now will stand."""
        gap = self.tolerances.gap(self.upper_bound)
        return max(self.lower_bound, self.upper_bound - BOUND_SHARE * gap)

    @property
    def upper_bound(self) -> float:
        """The best proved upper bound on the optimum."""
        return math.inf if self.incumbent is None else self.incumbent.value

    @property
    def cutoff(self) -> float:
        """Points whose objective is strictly above this may be dropped."""
        cutoff = self.tolerances.cutoff(self.upper_bound, self.lower_bound)
        return self.problem.lattice.lowered(cutoff)

    @property
    def floor_of_dropped(self) -> float:
        """No objective that is above the cutoff is below this."""
        cutoff = self.tolerances.cutoff(self.upper_bound, self.lower_bound)
        return float(self.problem.lattice.raised(np.array([cutoff]))[0])

    @property
    def least_bound(self) -> float:
        """A box can retire as a region only once its bound has reached this."""
        if self.incumbent is None or self.tolerances.goal == "value":
            return math.inf
        return self.upper_bound - BOUND_SHARE * self.tolerances.gap(self.upper_bound)

    @property
    def greatest_ceiling(self) -> float:
        """A region is certified only if the objective stays below this all over it."""
        return self._floor + self.near + USED_SHARE * self.tolerances.gap(self.upper_bound)

    @property
    def limits(self) -> Interval:
        """The range `(F,)` of each function at a solution: the constraints', and the cutoff."""
        upper = self.problem.limits.upper.copy()
        upper[0] = self.cutoff
        return Interval(self.problem.limits.lower, upper)

    @property
    def objective(self) -> Function:
        return Function(self.evaluator, 0)

    @property
    def constraints(self) -> list[Function]:
        """Constraint i must lie in `limits[i + 1]`."""
        return [Function(self.evaluator, i) for i in range(1, len(self.problem.tape.outputs))]

    @property
    def expired(self) -> bool:
        """The run is stopping: a long loop should return what it has."""
        return time.monotonic() > self.deadline

    def spend(self, work: float) -> None:
        """Count work, in interval operations, that did not go through the methods below."""
        self.meter.total += CALL + work

    def improve(self, incumbent: Incumbent | None) -> bool:
        """Adopt a proved incumbent if it is better, and say whether it was."""
        if incumbent is None or not incumbent.value < self.upper_bound:
            return False
        lattice = self.problem.lattice
        if not lattice.are_fixed(incumbent.witness):
            return False
        if (value := lattice.lowered(incumbent.value)) < incumbent.value:
            incumbent = Incumbent(value, incumbent.witness)
        self.incumbent = incumbent
        return True

    def propagate(self, boxes: Interval) -> Interval:
        """The range `(B, N)` of each node over the solutions in boxes; empty if there are none."""
        return self.narrow(self.evaluator.enclose(boxes).nodes)

    def narrow(self, nodes: Interval) -> Interval:
        """Propagation from ranges `(B, N)` of the nodes. Those of whole numbers are rounded."""
        problem, limits = self.problem, self.limits
        self.spend(8 * len(nodes) * problem.tape.size)
        nodes = self.evaluator.propagate(nodes, limits)
        for _ in range(ROUNDINGS if problem.has_integers else 0):
            changed = problem.lattice.round_nodes(nodes)
            empty = nodes.holds_nothing()
            nodes[empty] = Interval(np.inf, -np.inf)
            if not len(rows := np.flatnonzero(changed & ~empty)):
                break
            self.spend(10_000 + 6 * len(rows) * problem.tape.size)
            nodes[rows] = self.evaluator.propagate(nodes[rows], limits)
        return nodes

    def frames(self, geometry: Geometry) -> Frames:
        """See `BasisSelector.select`."""
        frames = self.basis.select(geometry)
        count, n, _ = geometry.gradients.shape
        self.spend(5 * CALL + count * n * n * (10 + n / 10))
        valid = isinstance(frames, Frames) and np.shape(frames.basis) == (count, n, n)
        valid = valid and np.allclose(
            frames.basis.swapaxes(1, 2) @ frames.basis, np.eye(n), 0, 1e-6
        )
        expect(valid, self.basis, "must return Frames with an orthonormal basis for each point")
        expect(np.shape(frames.weak) == (count,), self.basis, "must count each frame's weak axes")
        return frames

    def solve_lps(self, polytopes: Polytopes, costs: Floats) -> LPSolutions:
        """See `LPSolver.solve`. Much work goes in slices, so that a run can stop on time."""
        (count, objectives, d), m = costs.shape, polytopes.rows.shape[1]
        together = max(FEWEST_COSTS, LP_WORK // (d + m))
        size = max(1, together // objectives)
        if count <= size and objectives <= together:
            return self._solve_slice(polytopes, costs)
        points, duals = np.full(costs.shape, np.nan), np.zeros((count, objectives, m))
        infeasible, basis = np.zeros(count, dtype=bool), np.zeros((count, d + m), dtype=np.int8)
        for start, first in itertools.product(
            range(0, count, size), range(0, objectives, together)
        ):
            rows, some = slice(start, start + size), slice(first, first + together)
            if not self.expired and not infeasible[rows].all():
                part = self._solve_slice(polytopes[rows], costs[rows, some])
                points[rows, some], duals[rows, some] = part.points, part.duals
                if not first:  # a Farkas ray is looked for under the first cost
                    infeasible[rows] = part.infeasible
                    basis[rows] = 0 if part.basis is None else part.basis
        return LPSolutions(points, duals, infeasible, basis=basis)

    def _solve_slice(self, polytopes: Polytopes, costs: Floats) -> LPSolutions:
        answer = self.lp.solve(polytopes, costs)
        valid = isinstance(answer, LPSolutions) and (
            (np.shape(answer.points), np.shape(answer.duals), np.shape(answer.infeasible))
            == (costs.shape, (*costs.shape[:2], polytopes.rows.shape[1]), costs.shape[:1])
        )
        valid = valid and np.asarray(answer.infeasible).dtype == np.bool_
        if valid and answer.basis is not None:
            shape = len(costs), costs.shape[2] + polytopes.rows.shape[1]
            valid = np.shape(answer.basis) == shape and np.asarray(answer.basis).dtype == np.int8
        expect(valid, self.lp, "must return LPSolutions with an entry for each polytope and cost")
        self.spend(
            polytopes.effort(costs.shape[1]) * len(costs) if answer.work is None else answer.work
        )
        return answer

    def propose_cuts(self, separation: Separation) -> Roundings:
        """What all the cut generators propose."""
        m, size = len(separation.pattern), len(separation.values)
        multipliers, from_upper = [np.zeros((0, m))], [np.zeros((0, size), dtype=bool)]
        for generator in self.cuts:
            with attributed_to(f"the cut generator {type(generator).__name__}", generator):
                answer = generator.propose(separation, self)
            valid = isinstance(answer, Roundings) and np.shape(answer.multipliers)[1:] == (m,)
            valid = valid and np.shape(answer.from_upper) == (len(answer), size)
            expect(valid, generator, "must return Roundings with an entry for each row and limit")
            multipliers.append(np.asarray(answer.multipliers, dtype=np.float64))
            from_upper.append(np.asarray(answer.from_upper, dtype=bool))
        return Roundings(np.concatenate(multipliers), np.concatenate(from_upper))

    def gradients(self, values: Enclosure) -> Interval:
        """See `Differentiation.gradients`."""
        answer = self.differentiation.gradients(self.evaluator, values)
        self.spend(len(values.nodes) * self.problem.tape.jacobian_work)
        return self._derivatives(answer, (*values.functions.shape, len(self.problem.names)))

    def jacobian(self, values: Enclosure) -> Interval:
        """See `Differentiation.jacobian`."""
        answer = self.differentiation.jacobian(self.evaluator, values)
        count, entries = len(values.nodes), len(self.evaluator.pattern.index)
        self.spend(count * (2 * self.problem.tape.size + 2 * entries))
        return self._derivatives(answer, (count, entries))

    def directional(self, values: Enclosure, directions: Floats) -> Interval:
        """See `Differentiation.directional`."""
        answer = self.differentiation.directional(self.evaluator, values, directions)
        self.spend(len(directions) * self.problem.tape.size * (2 + directions.shape[2]))
        return self._derivatives(answer, (*values.functions.shape, directions.shape[2]))

    def hessians(self, values: Enclosure, weights: Floats, directions: Floats) -> Interval:
        """See `Differentiation.hessians`."""
        answer = self.differentiation.hessians(self.evaluator, values, weights, directions)
        count, _, k = directions.shape
        self.spend(count * self.problem.tape.hessian_work(k))
        return self._derivatives(answer, (count, k, k))

    def _derivatives(self, answer: Interval, shape: tuple[int, ...]) -> Interval:
        if not (isinstance(answer, Interval) and answer.shape == shape):
            expect(False, self.differentiation, f"must return an Interval of shape {shape}")
        return answer
