"""The conformance check of an LP solver."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from skewbox._numerics.interval import Floats, Interval, Mask
from skewbox._numerics.linear_programs import LPSolutions, Polytopes, dual_bounds
from skewbox._settings.config import Spec
from skewbox.testing._situations import Random, calling, parts_of

SHAPES = [(1, 2, 1), (4, 3, 3), (6, 2, 7), (5, 8, 4), (3, 3, 0), (0, 2, 2)]  # B, d, m
COSTS = 3
SLACK = 1e-5


def check_lp_solver(solver: Spec, *, seed: int = 0) -> None:
    """Raise AssertionError if an LP solver's points or duals do not settle small, planted LPs.

    Its points must be feasible and optimal, its duals must prove as much through `dual_bounds`,
    and its rays must prove the empty polytopes empty. The programs have degenerate vertices,
    equalities, free rows and repeated entries. The solver is given as in a configuration.
    """
    part = parts_of(lp=solver, rules=[]).lp
    part.load()
    rng = np.random.default_rng(seed)
    for count, d, m in SHAPES * 3:
        matrix, polytopes, costs, optima, empty = _plant(count, d, m, rng)
        where = f"  on {count} polytopes with {d} columns and {m} rows"
        with calling(where):
            answer = part.solve(copy.deepcopy(polytopes), costs.copy())
            fault = _malformation(answer, costs, m) or _error(
                answer, matrix, polytopes, costs, optima, empty
            )
        if fault:
            raise AssertionError(f"the LP solver {type(part).__name__} {fault}\n{where}")


def _plant(
    count: int, d: int, m: int, rng: Random
) -> tuple[Floats, Polytopes, Floats, Floats, Mask]:
    """Programs with integer data, in which each cost combines the limits that bind at a point."""
    matrix = rng.integers(-4, 5, (count, m, d)).astype(float)
    point = rng.integers(-3, 4, (count, d, 1)).astype(float)
    normals = np.concatenate([matrix, np.broadcast_to(np.eye(d), (count, d, d))], axis=1)
    at = (normals @ point)[:, :, 0]
    room = rng.choice([0.0, 0.0, 2.0, np.inf], (2, count, m + d))
    room[:, :, m:] = np.minimum(room[:, :, m:] + (rng.random((2, count, d)) < 0.5), 5.0)
    weights = rng.integers(0, 3, (2, count, COSTS, m + d)) * (room == 0)[:, :, None, :]
    costs = (weights[0] - weights[1]) @ normals
    limits = Interval(at - room[0], at + room[1])
    empty = (np.arange(count) % 3 == 2) & (m > 0)
    limits.lower[empty, 0], limits.upper[empty, 0] = 50.0 * d, np.inf
    split = rng.integers(-1, 2, (count, m, 1)).astype(float)  # column 0 occurs twice in each row
    values = np.concatenate([matrix[:, :, :1] - split, matrix[:, :, 1:], split], axis=2)
    polytopes = Polytopes(
        (d + 1) * np.arange(m + 1),
        np.tile(np.arange(d + 1) % d, m),
        values.reshape(count, m * (d + 1)),
        np.zeros(m * (d + 1)),
        limits[:, :m].copy(),
        limits[:, m:].copy(),
    )
    return matrix, polytopes, costs, (costs @ point)[:, :, 0], empty


def _malformation(answer: Any, costs: Floats, m: int) -> str | None:
    if not isinstance(answer, LPSolutions):
        return f"returned {type(answer).__name__}, not LPSolutions"
    shapes = {"points": costs.shape, "duals": (*costs.shape[:2], m), "infeasible": costs.shape[:1]}
    for name, shape in shapes.items():
        if (found := np.shape(getattr(answer, name))) != shape:
            return f"returned {name} of shape {found}, not {shape}"
    return None


def _error(
    answer: LPSolutions,
    matrix: Floats,
    polytopes: Polytopes,
    costs: Floats,
    optima: Floats,
    empty: Mask,
) -> str | None:
    bounds = dual_bounds(polytopes, costs * ~empty[:, None, None], answer.duals)[0]
    for b in range(len(costs)):
        rows, columns = polytopes.rows[b], polytopes.columns[b]
        program = f"\n  A = {matrix[b].tolist()}\n  rows {rows}\n  columns {columns}"
        if answer.infeasible[b] != empty[b]:
            return f"set infeasible to {answer.infeasible[b]}, wrongly{program}"
        if empty[b] and not bounds[b, 0] > 0:
            return f"gave the ray {answer.duals[b, 0].tolist()}, which proves nothing{program}"
        for k in () if empty[b] else np.flatnonzero(costs[b].any(axis=1)):
            point, cost, optimum = answer.points[b, k], costs[b, k], optima[b, k]
            known = f"the minimum of {cost.tolist()} is {optimum}{program}"
            feasible = _within(matrix[b] @ point, rows) and _within(point, columns)
            skipped = k > 0 and np.isnan(point).all()  # allowed, if the bound below holds anyway
            if not (skipped or (feasible and cost @ point <= optimum + SLACK)):
                return f"gave the point {point.tolist()}, which is no solution: {known}"
            if not bounds[b, k] >= optimum - SLACK:
                return f"gave duals that prove only {bounds[b, k]} (are the signs right?): {known}"
    return None


def _within(values: Floats, limits: Interval) -> bool:
    return bool(((limits.lower - SLACK <= values) & (values <= limits.upper + SLACK)).all())
