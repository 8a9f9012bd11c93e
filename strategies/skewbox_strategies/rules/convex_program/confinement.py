"""Confining the minimisers of a convex objective over a polyhedron to a thin set along a subspace.

Let w be an exact point at which some quantities A z are at their limits, and N a basis of the
directions that change neither those nor the objective F. Write a point of the polyhedron as
w + N t + e, where e is zero in the coordinates that t stands for. With multipliers y of the right
signs, and r = F'(w) - y A,

    F(w + N t + e) - F(w) >= r e + y A e + e H e / 2

while e is in a small box. There each term of `y A e` is at least a multiple of its square, and an
equality's is zero, so H gains a penalty `A' diag(p) A`. If that sum is positive definite, every
point as good as w has a tiny e. By convexity, none has an e outside the box either.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from flint import fmpq
from scipy import sparse

from skewbox.plugin import Floats, Indices, Interval
from skewbox_strategies.rules.convex_program.advice.newton import polish
from skewbox_strategies.rules.convex_program.definite import STRICT, factor
from skewbox_strategies.rules.convex_program.local_models import LocalModel
from skewbox_strategies.rules.convex_program.matrices import Matrix
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.nearby import nearby_point
from skewbox_strategies.rules.optimal_face.rationals import ZERO, enclose

REACHES = (1e-3, 3e-2, 1e-5)  # of the small box, relative
_PENALTY = 10.0  # times the largest curvature; more would only spoil the conditioning


@dataclass(frozen=True, eq=False)
class ActiveSet:
    """An exact point, at which the `binding` quantities are at the limits that the signs of their
    multipliers name: a positive one the lower. An `equality` may have either sign.
    """

    values: list[fmpq]  # of every quantity
    point: Interval
    quantities: Matrix  # each in terms of the variables
    binding: Indices
    multipliers: Floats
    equality: np.ndarray

    def residual(self, model: LocalModel, box: Interval) -> Interval:
        """The gradient on a box, less the multiples of the binding quantities."""
        normals = self.quantities[self.binding].transposed
        return model.gradient(box) - normals.times(Interval(self.multipliers))


def active_set(model: LocalModel, clock: Clock) -> ActiveSet | None:
    """The quantities whose proposed multipliers outweigh their slacks."""
    polyhedron, n, limits = model.polyhedron, len(model.point), model.polyhedron.rough_limits
    rows, units = Matrix.of(polyhedron.rows, n), sparse.eye_array(n, format="csr")
    quantities = Matrix(
        sparse.vstack([units, rows.middle], "csr"), sparse.vstack([0 * units, rows.radius], "csr")
    )
    point = np.clip(model.point, limits.lower[:n], limits.upper[:n])
    if (hessian := model.hessian(Interval(point))) is None:
        return None

    def gradient(at: Floats) -> Floats:
        return model.gradient(Interval(at)).midpoint

    duals = np.append(gradient(point) - rows.middle.T @ model.duals, model.duals)
    sides = np.where(duals > 0, limits.lower, limits.upper)
    fixed = np.array([polyhedron.is_fixed(q) for q in range(len(duals))])
    binding = np.flatnonzero(fixed | (np.abs(duals) > np.abs(quantities.middle @ point - sides)))
    point, multipliers = polish(
        gradient,
        hessian.middle,
        quantities.middle[binding],
        sides[binding],
        (point, duals[binding]),
    )
    kept = fixed[binding] | (multipliers * duals[binding] > 0)
    binding, multipliers = binding[kept], multipliers[kept]
    ends = [ZERO] * len(duals)
    for q in binding.tolist():
        ends[q] = polyhedron.limits[q][not duals[q] > 0] or ZERO
    if (values := nearby_point(polyhedron.fix(binding.tolist(), ends), point, clock)) is None:
        return None
    return ActiveSet(values, enclose(values[:n]), quantities, binding, multipliers, fixed[binding])


def confine(model: LocalModel, active: ActiveSet, kept: Indices) -> tuple[Floats, float] | None:
    """Bounds on the size of e, which is zero outside `kept`, at the points that are as good as w;
    and on how much better they are. The objective is then strictly convex in e where `A e = 0`.
    """
    n, point, normals = len(active.point), active.point, active.quantities[active.binding]
    residual = active.residual(model, point)[kept].magnitude
    sizes = np.abs(active.multipliers)
    for share in REACHES:
        reach = np.zeros(n)
        scale = point.magnitude if model.has_domain else np.ones(n)
        reach[kept] = share * np.where(scale > 1e-7, np.maximum(point.magnitude, scale), 1.0)[kept]
        around = Interval(-reach, reach)
        if (hessian := model.hessian(point + around)) is None:
            continue
        most = _PENALTY * max(hessian.middle.diagonal().max(), 1e-3)
        most /= np.maximum(normals.middle.multiply(normals.middle) @ np.ones(n), 1e-30)
        allowed = 0.99 * sizes / normals.times(around).magnitude  # for half of `y A e`
        penalty = np.where(active.equality, most, np.minimum(most, allowed))
        penalty[penalty < 1e-60] = 0.0
        found = factor(
            (hessian + normals.weighted_product(penalty, normals)).principal(kept), STRICT
        )
        if found is None or not (found.margin > 0).all():
            if not model.has_domain:
                return None  # the Hessian is the same on any box
            continue
        margin = Interval(found.margin)
        gain = (Interval(residual).square() / (margin * 2.0)).sum()
        first, last = (
            (residual / margin + ((gain + bulge) * 2.0 / margin).sqrt()).upper
            for bulge in (model.bulge, 0.0)
        )
        if (first < reach[kept]).all():
            reach[kept] = last
            own = active.binding < n
            slack = np.where(active.equality, 0.0, (gain * 2.0 / Interval(sizes)).upper)
            reach[active.binding[own]] = np.fmin(reach[active.binding[own]], slack[own])
            return reach, float(gain.upper)
    return None
