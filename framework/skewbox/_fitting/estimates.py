"""A local fit and its linearisation, in floating point. Nothing here is proved."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, least_squares, minimize
from scipy.sparse.csgraph import connected_components

from skewbox._base.deadline import GRACE, abandoned_at, check_time
from skewbox._fitting.integrated import Integrated
from skewbox._fitting.residuals import Residuals
from skewbox._numerics.interval import Floats, Interval, Mask

RESTARTS = 8
LOCAL: dict[str, Any] = {
    "x_scale": "jac",
    "max_nfev": 100,
    "ftol": 1e-13,
    "xtol": 1e-13,
    "gtol": None,
}
ROUGH = LOCAL | {"max_nfev": 30, "ftol": 1e-5, "method": "dogbox"}
STEP = 6e-6  # relative, of central differences
SINGULAR = 1e-7  # a singular value of the Jacobian with unit columns that counts as zero
NEARLY_SINGULAR = 1e-3
INVOLVED = 1e-6  # a squared entry of a null vector that does not
PRECISE = 1e5  # the weight of an equality among the parameters, for a column of length 1
GENEROUS = 10  # a box reaches this many times each parameter's size from the fit


@dataclass(frozen=True, eq=False)
class Estimate:
    """The residuals and their Jacobian at a point."""

    residuals: Residuals
    point: Floats

    @cached_property
    def values(self) -> Floats:
        return self.residuals.at(self.point)

    @cached_property
    def squares(self) -> float:
        """The loss; infinite where the model is undefined, or a constraint fails."""
        constraints = self.residuals.constraints
        feasible = constraints is None or constraints.hold_at(self.point)
        return self.residuals.loss.total(self.values) if feasible else np.inf

    @property
    def is_linear(self) -> bool:
        """Whether the Jacobian foretells the residuals far away."""
        bounds = self.residuals.bounds
        far = np.clip(3 * self.point + 1, bounds.lower, bounds.upper)
        change = self.jacobian @ (far - self.point)
        with np.errstate(all="ignore"):
            error = self.residuals.at(far) - self.values - change
        return bool(np.abs(error).max() <= 1e-6 * np.abs(change).max())

    @cached_property
    def jacobian(self) -> Floats:
        with np.errstate(all="ignore"):
            columns = np.column_stack([self._slope(j) for j in range(len(self.point))])
        return np.where(np.abs(columns) < 1e150, columns, 0.0)

    @cached_property
    def size(self) -> float:
        """The sum of squares of what the parameters contribute, and of what is left."""
        with np.errstate(all="ignore"):
            total = float(((self.jacobian * self.point) ** 2).sum() + self.squares)
        return total if 0 < total < np.inf else 1.0

    @property
    def tie(self) -> float:
        """A sum of squares up to this is as good, but for rounding and a local fit's error."""
        return (
            self.squares
            + 1e-9 * self.squares
            + 1e-13 * np.sqrt(self.squares * self.size)
            + 1e-24 * self.size
        )

    @property
    def is_singular(self) -> bool:
        return self.rank < len(self.point)

    @property
    def is_nearly_singular(self) -> bool:
        return bool(self._decomposition[1][-1] < NEARLY_SINGULAR)

    @property
    def rank(self) -> int:
        return int((self._decomposition[1] > SINGULAR).sum())

    @property
    def freedom(self) -> int:
        """The degrees of freedom of the residuals."""
        return len(self.values) - self.rank + len(self._equalities)

    def trade_offs(self) -> tuple[tuple[str, ...], ...]:
        """The groups of parameters that can move together without changing the residuals."""
        null = self._decomposition[2][self.rank :]
        linked = np.abs(null.T @ null) > INVOLVED
        labels = np.where(linked.diagonal(), connected_components(linked)[1], -1)
        names = np.array(self.residuals.names)
        return tuple(tuple(names[labels == k].tolist()) for k in np.unique(labels[labels >= 0]))

    def flat_direction(self) -> tuple[int, Floats]:
        """The parameter that moves most along the flattest direction, and that with it at 1."""
        lengths, _, vectors = self._decomposition
        j, direction = int(np.abs(vectors[-1]).argmax()), vectors[-1] / lengths
        return j, direction / direction[j]

    def covariance(self, absolute: bool) -> Floats:
        """As SciPy estimates it; infinite where the data do not allow that."""
        lengths, values, vectors = self._decomposition
        if (loss := self.residuals.loss).is_robust:
            lengths, values, vectors = self._decompose(loss.scaling(self.values)[:, None])
        if self.is_singular or not (absolute or self.freedom > 0):
            return np.full((len(lengths), len(lengths)), np.inf)
        factor = vectors / values[:, None] / lengths
        return factor.T @ factor * (1.0 if absolute else self.squares / self.freedom)

    def generous_box(self, start: Floats) -> Interval:
        """The bounds, with a finite end far from the point in place of each infinite one."""
        bounds, sizes = self.residuals.bounds, np.abs(self.point)
        errors = np.sqrt(self.covariance(False).diagonal())
        # A parameter that is next to zero takes its size from its standard error, or its start.
        given = np.where(start != 0, np.abs(start), 1.0)
        sizes = np.maximum(sizes, np.where(np.isfinite(errors), errors, given))
        effects = sizes * np.linalg.norm(self.jacobian, axis=0)
        sizes = np.where(effects > 1e-6 * np.sqrt(self.size), sizes, np.maximum(sizes, given))
        unit = 10 ** np.floor(np.log10(sizes))
        lower = np.floor((self.point - GENEROUS * sizes) / unit) * unit
        upper = np.ceil((self.point + GENEROUS * sizes) / unit) * unit
        lower, upper = (np.array([float(f"{x:.3g}") for x in ends]) for ends in (lower, upper))
        if isinstance(self.residuals, Integrated):  # a rate of the other sign may blow up
            clear = np.abs(self.point) > np.where(np.isfinite(errors), 3 * errors, 0.0)
            lower[clear & (self.point > 0)] = upper[clear & (self.point < 0)] = 0.0
        return Interval(
            np.where(np.isfinite(bounds.lower), bounds.lower, lower),
            np.where(np.isfinite(bounds.upper), bounds.upper, upper),
        )

    @cached_property
    def _decomposition(self) -> tuple[Floats, Floats, Floats]:
        """The lengths of the columns; then, with unit columns, n singular values and vectors."""
        return self._decompose(1.0)

    def _decompose(self, weights: Floats | float) -> tuple[Floats, Floats, Floats]:
        """An equality among the parameters counts as a very precise observation."""
        n, jacobian = len(self.point), weights * self.jacobian
        lengths = np.linalg.norm(jacobian, axis=0)
        lengths[lengths == 0] = 1.0
        fixed = self._equalities / lengths
        fixed *= PRECISE / (np.linalg.norm(fixed, axis=1, keepdims=True) + 1e-300)
        padded = np.vstack([jacobian / lengths, fixed, np.zeros((n, n))])
        _, values, vectors = np.linalg.svd(padded, full_matrices=False)
        return lengths, values, vectors

    @cached_property
    def _equalities(self) -> Floats:
        """The gradients of the equalities among the parameters."""
        if (constraints := self.residuals.constraints) is None:
            return np.zeros((0, len(self.point)))
        return constraints.slopes(self.point)[constraints.equalities]

    def _slope(self, j: int) -> Floats:
        """By a step relative to the parameter; a longer one if rounding would drown that."""
        bounds, x = self.residuals.bounds[j], self.point[j]
        for size in np.geomspace(max(abs(x), 1e-12), max(abs(x), 1.0), 5):
            ends = np.array([self.point, self.point])
            ends[:, j] = np.clip([x - STEP * size, x + STEP * size], bounds.lower, bounds.upper)
            change = self.residuals.at(ends[1]) - self.residuals.at(ends[0])
            if not np.abs(change).max() <= 1e-9 * self._magnitude:
                break
        return change / (ends[1, j] - ends[0, j])

    @cached_property
    def _magnitude(self) -> float:
        """The size of the numbers whose differences the residuals are."""
        bounds = self.residuals.bounds
        moved = np.clip(
            self.point * (1 + np.diag(np.full(len(self.point), STEP))), bounds.lower, bounds.upper
        )
        changes = np.array([self.residuals.at(x) - self.values for x in moved]) / STEP
        return float(np.nan_to_num(np.abs([*changes, self.values])).max())


def local_fit(
    residuals: Residuals, start: Floats, deadline: float, guesses: Sequence[Floats] = ()
) -> Estimate:
    """What SciPy finds from the start; or from a guess or another size, if that is much better."""
    bounds, random = residuals.bounds, np.random.default_rng(0)
    others = np.where(start == 0, 1.0, start) * 10 ** random.uniform(-3, 3, (RESTARTS, len(start)))
    if isinstance(residuals, Integrated):  # a rate of another size makes the equation stiff
        others = others[:0]
    best = descend(residuals, start, deadline)
    for point in np.clip(np.vstack([*guesses, others]), bounds.lower, bounds.upper):
        if time.monotonic() > deadline + GRACE:
            break
        found = descend(residuals, point, deadline)
        best = found if found.squares < 0.5 * best.squares - 1e-20 * best.size else best
    return best


def descend(
    residuals: Residuals, start: Floats, deadline: float = np.inf, *, rough: bool = False
) -> Estimate:
    """A local fit; or the best point seen, if that fails or the time runs out."""
    best, least, loss = start, np.inf, residuals.loss

    def watched(point: Floats) -> Floats:
        nonlocal best, least
        check_time()
        if (squares := loss.total(values := residuals.at(point))) < least:
            best, least = point.copy(), squares
        return values

    failures = contextlib.suppress(ValueError, ArithmeticError, np.linalg.LinAlgError)
    with failures, abandoned_at(deadline), np.errstate(all="ignore"):
        ends = residuals.bounds.lower, residuals.bounds.upper
        best = least_squares(
            watched,
            start,
            bounds=ends,
            loss=loss.name,
            f_scale=loss.scale,
            **(ROUGH if rough else LOCAL),
        ).x
    if residuals.constraints is None or residuals.constraints.hold_at(best):
        return Estimate(residuals, best)
    found = [Estimate(residuals, start)]
    with failures, abandoned_at(deadline), np.errstate(all="ignore"):
        found.insert(0, _constrained(Estimate(residuals, best)))
    return min(found, key=lambda estimate: estimate.squares)


def _constrained(free: Estimate) -> Estimate:
    """A local fit under the constraints, from one that fails them."""
    residuals, constraints = free.residuals, free.residuals.constraints
    assert constraints is not None
    units = np.where(free.point == 0, 1.0, np.abs(free.point))
    sizes, size = (
        constraints.sizes(free.point),
        residuals.loss.total(free.values) + 1e-6 * free.size,
    )

    def loss(scaled: Floats) -> float:
        check_time()
        return residuals.loss.total(residuals.at(scaled * units)) / size

    lower, upper = (limit / sizes for limit in constraints.limits)

    def limited(which: Mask) -> NonlinearConstraint:
        def values(scaled: Floats) -> Floats:
            return (constraints.at(scaled * units) / sizes)[which]

        return NonlinearConstraint(values, lower[which], upper[which])

    rows = [
        limited(kind) for kind in (constraints.equalities, ~constraints.equalities) if kind.any()
    ]
    box = Bounds(residuals.bounds.lower / units, residuals.bounds.upper / units)
    x = minimize(
        loss, free.point / units, method="SLSQP", bounds=box, constraints=rows, tol=1e-13
    ).x
    return Estimate(residuals, np.clip(x * units, residuals.bounds.lower, residuals.bounds.upper))
