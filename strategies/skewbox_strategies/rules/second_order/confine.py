"""Confining solutions by repeated second-order forms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import Context, Floats, Interval, Mask, Regularity, SkewedBoxes
from skewbox_strategies.rules.second_order.advice.lagrangian import lagrangian_at
from skewbox_strategies.rules.second_order.quadratic import quadratic_below
from skewbox_strategies.rules.second_order.separable import solve_quadratic


@dataclass(frozen=True, eq=False)
class Confinement:
    """The solutions of each box lie in `box` and in `slabs`, whose bases have scaled rows."""

    bound: Floats  # (B,) on the function that was bounded
    box: Interval  # (B, n); `lower > upper` where nothing is left
    slabs: SkewedBoxes
    narrowed: Mask  # (B,) the slabs are not the cells that came in


def confinement_work(context: Context) -> float:
    """Roughly the operations of one step on one box."""
    return context.problem.tape.hessian_work(len(context.problem.names)) + _algebra_work(context)


def _algebra_work(context: Context) -> float:
    """Of the affine forms and the dense matrices, which the context does not count."""
    tape = context.problem.tape
    n, rows = tape.variables, tape.variables + len(tape.outputs)
    return tape.size * len(tape) / 8 + rows * n * (20 + n / 5) + min(rows, 3 * n) ** 3 / 50


def confine(
    context: Context,
    cells: SkewedBoxes,
    box: Interval,
    steps: int,
    constraint: tuple[Floats, float] | None = None,
) -> Confinement:
    """Confine the solutions that lie in both `cells` and `box`, by the objective's growth.

    A `constraint` (weights, level) uses `weights @ functions <= level` in place of the cutoff.
    """
    only, level = constraint or (None, context.cutoff)
    bound, box = np.full(len(box), -np.inf), box.copy()
    slabs = SkewedBoxes(cells.center.copy(), cells.basis.copy(), cells.alpha.copy())
    rows = np.flatnonzero((box.magnitude < 1e50).all(axis=1) & (box.width.max(axis=1) > 1e-100))
    narrowed = np.zeros(len(box), dtype=bool)
    for _ in range(steps):
        if not len(rows) or context.expired:
            break
        context.spend(150_000 + len(rows) * _algebra_work(context))
        center, exact = _centers(context, slabs[rows], box[rows])
        domain, around = _stretched(slabs[rows], center), box[rows] | Interval(center)
        values = context.evaluator.affine(domain, around).enclosure
        smooth = np.flatnonzero(values.regularity == Regularity.SMOOTH)
        if len(smooth) < len(rows):
            rows, center, exact = rows[smooth], center[smooth], exact[smooth]
            around, values = around[smooth], values[smooth]
            if not len(rows):
                break
        width = around.width
        scale = np.exp2(
            np.round(np.log2(np.maximum(width, 1e-6 * width.max(axis=1, keepdims=True))))
        )
        lagrangian = lagrangian_at(context, center, around, values, exact, only)
        quadratic = quadratic_below(context, lagrangian, center, scale, values)

        alpha = SkewedBoxes(center, quadratic.basis, around).enclose(slabs[rows], box[rows])
        least, tight = solve_quadratic(quadratic, alpha, level)
        bound[rows] = np.fmax(bound[rows], least)

        empty = (least > level) | tight.holds_nothing()
        box[rows[empty]] = Interval(np.inf, -np.inf)
        shrunk = ((tight.width < 0.5 * alpha.width) & (alpha.width > 1e-7)).any(axis=1) & ~empty
        rows, new = rows[shrunk], SkewedBoxes(center, quadratic.basis, tight)[shrunk]
        narrowed[rows] = True
        if len(rows):
            slabs.assign(rows, new)
            box[rows] = left = box[rows] & new.containing_box()
            wide = (left.width > 1e-11 * (1 + left.magnitude)).any(axis=1)
            rows = rows[~left.holds_nothing() & wide]
    return Confinement(bound, box, slabs, narrowed)


def confine_by_flat_constraints(
    context: Context, cells: SkewedBoxes, box: Interval
) -> list[Confinement]:
    """Confinements by the constraints that may bind where their gradients vanish."""
    problem = context.problem
    curved = np.array([False, *(function is None for function in problem.linear[1:])])
    if not curved.any():
        return []
    values = context.evaluator.enclose(box)
    flat = ((context.gradients(values).mignitude == 0).all(axis=2) & curved).any(axis=0)
    found = []
    for function in np.flatnonzero(flat):
        for sign, level in (
            (1, problem.limits.upper[function]),
            (-1, -problem.limits.lower[function]),
        ):
            if level < np.inf and ((values.functions[:, function] * sign).upper >= level).any():
                weights = np.where(np.arange(len(flat)) == function, float(sign), 0.0)
                found.append(confine(context, cells, box, 3, (weights, float(level))))
    return found


def _centers(context: Context, cells: SkewedBoxes, box: Interval) -> tuple[Floats, Mask]:
    """The incumbent where it is close by, as the form is exact there; elsewhere the middle."""
    middle = cells.center + (cells.basis @ cells.alpha.midpoint[:, :, None])[:, :, 0]
    middle = np.clip(middle, box.lower, box.upper)
    if context.incumbent is None:
        return middle, np.zeros(len(box), dtype=bool)
    best = context.incumbent.point
    reach = 0.25 * box.width + 1e-6 * box.width.max(axis=1, keepdims=True)
    close = ((best >= box.lower - reach) & (best <= box.upper + reach)).all(axis=1)
    return np.where(close[:, None], best, middle), close


def _stretched(cells: SkewedBoxes, point: Floats) -> SkewedBoxes:
    """Skewed boxes that also hold a point."""
    return SkewedBoxes(cells.center, cells.basis, cells.alpha | cells.coordinates(Interval(point)))
