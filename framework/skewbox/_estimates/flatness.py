"""Looking for directions in which an isolated optimum is nearly flat. Nothing is proved.

The candidates are the edges that release one active constraint, and the axes of the Hessian of
the Lagrangian on the tangent space. One is flat when the objective changes along it by a small
share of what a move of that size does in the steepest direction. That must hold both in the
model's units and relative to the variables' sizes, so that mere scaling gives no notice.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox._estimates.dimension import variable_scales
from skewbox._numerics.interval import Floats, Interval, Mask
from skewbox._parts.context import Context
from skewbox._problem.tape import Regularity
from skewbox._result.records import FlatDirection

MOST_VARIABLES = 200
MOST_DIRECTIONS = 3
ACTIVE = 1e-6  # the relative distance of a constraint that counts as active
FLAT_EDGE = 0.015  # with four variables; among more edges, some are flatter by chance
FLAT_VALLEY = 2e-4
SLOPE_AS_CURVATURE = 5.0  # where the gradient is not zero, it too says what a steep change is
SHORTEST_EDGE = 0.1  # relative to the variables' sizes
SHORTENINGS = np.array([1.0, 0.3, 0.1, 0.03, 0.01])


def flat_directions(context: Context, point: Floats) -> tuple[FlatDirection, ...]:
    """The nearly flat directions at an approximate minimiser, the flattest first."""
    if len(point) > MOST_VARIABLES:
        return ()
    with np.errstate(all="ignore"):
        local = _LocalModel.at(context, point)
        if local is None:
            return ()
        edges, tangents, multipliers = local.cone()
        curvature = _curvature(context, local, multipliers)
        if not np.isfinite(curvature).all():
            return ()
        axes = tangents @ np.linalg.eigh(tangents.T @ curvature @ tangents)[1][:, :MOST_DIRECTIONS]
        found = []
        for directions, along_edges in ((edges.T, True), (axes.T, False)):
            if len(directions):
                judge = _Judge(local, curvature, along_edges)
                found += _confirm(context, judge, judge.steps(directions), multipliers)
    found.sort(key=lambda pair: pair[0])
    return tuple(direction for _, direction in found[:MOST_DIRECTIONS])


@dataclass(frozen=True, eq=False)
class _LocalModel:
    """The problem linearised at a point, in variables divided by `scales`."""

    point: Floats
    scales: Floats
    functions: Floats  # (F,) at the point
    gradients: Floats  # (F, n)
    normals: Floats  # (m, n) unit normals of each side of each constraint, then of each bound
    room: Floats  # (m,) a step d is feasible if normals @ d <= room

    @classmethod
    def at(cls, context: Context, point: Floats) -> _LocalModel | None:
        """None where the model is not smooth."""
        values = context.evaluator.enclose(Interval(point[None]))
        if values.regularity[0] < Regularity.SMOOTH:
            return None
        limits, bounds = context.problem.limits, context.problem.bounds
        scales = variable_scales(Interval(point), bounds)
        functions = values.functions.midpoint[0]
        gradients = context.gradients(values).midpoint[0] * scales
        rows = np.vstack([gradients[1:], np.diag(scales)])
        levels = np.concatenate([functions[1:], point])
        above = np.concatenate([limits.upper[1:], bounds.upper]) - levels
        below = levels - np.concatenate([limits.lower[1:], bounds.lower])
        length = np.sqrt((rows * rows).sum(axis=1))
        if not np.isfinite(length.sum() + np.abs(gradients[0]).sum()):
            return None
        rows, room = rows / length[:, None], np.concatenate([above / length, below / length])
        kept = np.isfinite(room)
        return cls(point, scales, functions, gradients, np.vstack([rows, -rows])[kept], room[kept])

    @property
    def active(self) -> Mask:
        return self.room <= ACTIVE

    def cone(self) -> tuple[Floats, Floats, Floats]:
        """Feasible unit edges and a tangent basis, as columns, and the weights of the Lagrangian.

        At a degenerate vertex these are only the edges of one basis.
        """
        n, active = len(self.point), self.normals[self.active]
        weights = np.zeros(len(self.functions))
        weights[0] = 1.0
        if not len(active):
            return np.empty((n, 0)), np.eye(n), weights
        basis = _independent(active)
        left, singular, right = np.linalg.svd(basis)
        edges = -(right[: len(basis)].T / singular) @ left.T
        pull = (self.gradients[0] @ edges)[:, None] * basis  # these add up to minus the gradient
        length = np.sqrt((self.gradients[1:] ** 2).sum(axis=1))
        if len(length):  # give each pull to the constraint that has its normal, if one has
            cosines = np.nan_to_num(basis @ self.gradients[1:].T / length)
            owner = np.abs(cosines).argmax(axis=1)
            owned = np.abs(cosines).max(axis=1) > 1 - 1e-12
            shares = (pull * self.gradients[1:][owner]).sum(axis=1) / length[owner] ** 2
            weights[1 + owner[owned]] = shares[owned]
        edges /= np.sqrt((edges * edges).sum(axis=0))
        return edges[:, (active @ edges <= ACTIVE).all(axis=0)], right[len(basis) :].T, weights


def _independent(rows: Floats) -> Floats:
    """A largest independent set of unit rows, by Gram-Schmidt with pivoting."""
    rest, chosen = rows.copy(), []
    for _ in range(min(rows.shape)):
        squares = (rest * rest).sum(axis=1)
        pivot = squares.argmax()
        if squares[pivot] < 1e-14:
            break
        chosen.append(pivot)
        rest -= (rest @ rest[pivot] / squares[pivot])[:, None] * rest[pivot]
    return rows[chosen]


def _curvature(context: Context, local: _LocalModel, weights: Floats) -> Floats:
    """The Hessian of the Lagrangian in the scaled variables."""
    if context.problem.is_linear:
        return np.zeros((len(local.point),) * 2)
    values = context.evaluator.enclose(Interval(local.point[None]))
    hessian = context.hessians(values, weights[None], np.diag(local.scales)[None])
    return 0.5 * (hessian.lower[0] + hessian.upper[0])


@dataclass(frozen=True, eq=False)
class _Judge:
    """Says how flat steps are, in the scaled variables; under 1 is flat."""

    local: _LocalModel
    curvature: Floats
    along_edges: bool

    def steps(self, directions: Floats) -> Floats:
        """Steps as long as the constraints allow, for the directions that look flat at first."""
        local = self.local
        directions = directions / np.abs(directions).max(axis=1, keepdims=True)
        rates = directions @ local.normals[~local.active].T
        ahead = np.where(rates > 0, local.room[~local.active] / rates, np.inf)
        length = ahead.min(axis=1, initial=np.inf)
        if self.along_edges and not self.curvature.any():
            endless = local.scales.max() / np.abs(directions * local.scales).max(axis=1)
            length = np.where(length < 1e15, length, endless)
        elif self.along_edges:
            length = np.minimum(length, 1.0)
        else:
            behind = np.where(rates < 0, -local.room[~local.active] / rates, np.inf)
            back = behind.min(axis=1, initial=np.inf)
            length = np.where(length >= np.minimum(back, 1.0), length, -back).clip(-1.0, 1.0)
        steps = directions * length[:, None]
        slope = steps @ local.gradients[0] if self.along_edges else 0.0
        expected = slope + 0.5 * ((steps @ self.curvature) * steps).sum(axis=1)
        return steps[self.flatness(steps, expected) < 1]

    def flatness(self, steps: Floats, change: Floats) -> Floats:
        scales, gradient = self.local.scales, np.abs(self.local.gradients[0])
        curvature, size = np.abs(self.curvature), np.abs(steps)
        relative, absolute = size.max(axis=1), (size * scales).max(axis=1)
        bends = curvature.max(), (curvature / scales / scales[:, None]).max()
        if not self.along_edges:
            slope = SLOPE_AS_CURVATURE * gradient.max()
            steep = np.minimum(
                max(bends[0], slope) * relative**2,
                max(bends[1], slope / scales.max() ** 2) * absolute**2,
            )
            ratio = np.abs(change) / (0.5 * FLAT_VALLEY * steep)
            return np.where(relative >= SHORTENINGS[-1] / 2, ratio, np.inf)
        share = np.minimum(relative, 1.0)
        slopes = share * (np.maximum(size, 1.0) @ gradient), absolute * (gradient / scales).sum()
        flat_edge = FLAT_EDGE * min(1.0, 4 / len(scales)) ** 1.5
        allowed = np.minimum(
            flat_edge * slopes[0] + 0.5 * FLAT_VALLEY * bends[0] * relative**2,
            flat_edge * slopes[1] + 0.5 * FLAT_VALLEY * bends[1] * absolute**2,
        )
        descends = change < -1e-6 * allowed  # so the edge is not truly feasible
        return np.where((relative >= SHORTEST_EDGE) & ~descends, np.abs(change) / allowed, np.inf)


def _confirm(
    context: Context, judge: _Judge, steps: Floats, weights: Floats
) -> list[tuple[float, FlatDirection]]:
    """Evaluate the model along each step, and keep its longest part that really is flat."""
    if not len(steps):
        return []
    local, n = judge.local, steps.shape[1]
    trials = (steps[:, None, :] * SHORTENINGS[:, None]).reshape(-1, n)
    values = context.evaluator.enclose(Interval(local.point + trials * local.scales))
    change = (values.functions.midpoint - local.functions) @ weights
    change -= trials @ (weights[1:] @ local.gradients[1:])  # leaving a constraint is no error
    flatness = np.where(
        values.regularity >= Regularity.DEFINED, judge.flatness(trials, change), np.inf
    )
    found = []
    for first in range(0, len(trials), len(SHORTENINGS)):
        flat = first + np.flatnonzero(flatness[first : first + len(SHORTENINGS)] < 1)
        if len(flat):
            row = flat[0]
            moves = np.flatnonzero(np.abs(trials[row]) > 1e-6 * np.abs(trials[row]).max())
            step = {
                context.problem.names[j]: float(trials[row, j] * local.scales[j]) for j in moves
            }
            found.append((float(flatness[row]), FlatDirection(step, abs(float(change[row])))))
    return found
