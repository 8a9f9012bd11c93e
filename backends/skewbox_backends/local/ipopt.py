"""Ipopt's interior-point method, for large sparse models."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from skewbox.plugin import Context, Floats, Indices, Interval, LocalOptimizer, require
from skewbox_backends.local.scales import scales
from skewbox_backends.local.slsqp import Slsqp

if TYPE_CHECKING:
    from skewbox_backends.local.sparse_model import SparseModel

GIVEN_UP = 1e-4  # the relative violation beyond which an answer is of no use
LONGER, STRETCH = 10, 25  # times the steps for a feasible descent, which is checked so often
PENALTY = 100.0  # on slacks, against an objective of unit slope
EMPHASIS = 10.0  # of that objective, against the barrier
# How the barrier falls, and whether equalities are penalties. A failure moves on to the next.
TACTICS = [("monotone", False), ("adaptive", True), ("adaptive", False), ("monotone", True)]
ONE_AT_A_TIME = threading.Lock()  # its linear solver, MUMPS, has global state
OPTIONS: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # or else it reads ipopt.opt
    "bound_relax_factor": 0.0,  # so that the answer is inside the true limits
    "nlp_scaling_method": "user-scaling",
    "tol": 1e-9,
    "constr_viol_tol": 1e-10,
    "acceptable_tol": 1e-7,
    "acceptable_iter": 4,
    "mumps_pivot_order": 0,  # minimum degree is the quickest to set up, and is not random
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "min_refinement_steps": 0,
}


@dataclass
class Ipopt(LocalOptimizer):
    """Ipopt with exact sparse first and second derivatives.

    It takes about `iterations` steps, and more while it is feasible and descending. After a failure
    it changes tactics, as to take the equalities as l1 penalties, which suits redundant ones.
    """

    iterations: int = 150

    def __post_init__(self) -> None:
        self._model: SparseModel | None = None
        self._failures = 0

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_model": None}

    def load(self) -> None:
        require("ipyopt", "ipopt")
        from skewbox_backends.local import sparse_model  # noqa: F401

    def minimize(self, context: Context, start: Floats, box: Interval) -> Floats | None:
        from skewbox_backends.local.sparse_model import SparseModel

        if not box.width.any():
            return start
        problem = context.problem
        if problem.tape.has_equations:  # which the sparse model cannot evaluate
            return Slsqp().minimize(context, start, box)
        thin = np.flatnonzero((problem.equality | problem.relaxed)[1:])
        with ONE_AT_A_TIME:
            if self._model is None or self._model.tape is not problem.tape:
                self._model, self._failures = SparseModel(context.evaluator), 0
            barrier, elastic = TACTICS[self._failures % len(TACTICS)]
            elastic |= len(thin) >= int(np.count_nonzero(box.width))
            program = _Program(context, self._model, thin, thin if elastic else thin[:0], barrier)
            point = program.solve(start, box, self.iterations)
            values, limits = self._model.values(point), problem.limits
            excess = np.maximum(limits.lower - values, values - limits.upper)
            if (excess <= GIVEN_UP * (1 + np.abs(values))).all():
                return point
            self._failures += 1
            return None


@dataclass
class _Program:
    """The problem as Ipopt takes it. Each `elastic` constraint gets two slacks with a penalty."""

    context: Context
    model: SparseModel
    thin: Indices  # the constraints that are equalities
    elastic: Indices
    barrier: str

    def solve(self, start: Floats, box: Interval, iterations: int) -> Floats:
        import ipyopt

        pattern, triangle, slacks = (
            self.model.pattern,
            self.model.lower_triangle,
            2 * len(self.elastic),
        )
        self.n, self.own = len(start), pattern.start[1]  # the objective has the first entries
        sizes, slopes = scales(self.model.pattern, self.model.jacobian(start), start, box)
        slack_sizes = np.tile(slopes[1:][self.elastic], 2)
        self.penalties = PENALTY * slopes[0] / slack_sizes
        limits = self.context.problem.limits[1:].copy()
        limits[self.thin] = Interval(limits.midpoint[self.thin])
        rows = np.concatenate([pattern.row[self.own :] - 1, self.elastic, self.elastic])
        columns = np.append(pattern.index[self.own :], self.n + np.arange(slacks))
        options: dict[str, Any] = OPTIONS | {
            "max_iter": LONGER * iterations,
            "mu_strategy": self.barrier,
        }
        self.iterations, self.best = iterations, np.inf
        if triangle is None:
            options["hessian_approximation"] = "limited-memory"
        solver = ipyopt.Problem(
            self.n + slacks,
            np.append(box.lower, np.zeros(slacks)),
            np.append(box.upper, np.full(slacks, np.inf)),
            len(limits),
            limits.lower,
            limits.upper,
            (rows, columns),
            triangle or (rows[:0], rows[:0]),
            self._objective,
            self._gradient,
            self._constraints,
            self._jacobian,
            self._hessian if triangle else None,
            self._goes_on,
            obj_scaling=EMPHASIS / slopes[0],
            x_scaling=1 / np.append(sizes, slack_sizes),
            g_scaling=1 / slopes[1:],
            ipopt_options=options,
        )
        answer = solver.solve(np.append(start, np.zeros(slacks)))[0]
        return np.clip(answer[: self.n], box.lower, box.upper)

    def _objective(self, x: Floats) -> float:
        return float(self.model.values(x[: self.n])[0] + self.penalties @ x[self.n :])

    def _gradient(self, x: Floats, out: Floats) -> None:
        out[: self.n], out[self.n :] = 0.0, self.penalties
        out[self.model.pattern.index[: self.own]] = self.model.jacobian(x[: self.n])[: self.own]

    def _constraints(self, x: Floats, out: Floats) -> None:
        out[:] = self.model.values(x[: self.n])[1:]
        more, less = x[self.n :].reshape(2, -1)
        out[self.elastic] += more - less

    def _jacobian(self, x: Floats, out: Floats) -> None:
        entries = self.model.jacobian(x[: self.n])[self.own :]
        out[: len(entries)], out[len(entries) :] = (
            entries,
            np.repeat([1.0, -1.0], len(self.elastic)),
        )

    def _hessian(self, x: Floats, multipliers: Floats, weight: float, out: Floats) -> None:
        entries = self.model.hessian(x[: self.n], np.append(weight, multipliers))
        np.fmin(np.fmax(entries, -1e20), 1e20, out=out)

    def _goes_on(self, _: int, step: int, objective: float, violation: float, *rest: Any) -> bool:
        pattern = self.model.pattern
        size = self.n + len(pattern) + len(pattern.index) + 4 * len(self.elastic)
        self.context.spend(60_000 + 60 * size + 3 * self.model.work)
        if step % STRETCH == 0:
            falling = objective < self.best - 1e-4 * abs(objective)
            self.best = objective
            if step >= self.iterations and (
                len(self.elastic) or violation > GIVEN_UP or not falling
            ):
                return False
        return not self.context.expired
