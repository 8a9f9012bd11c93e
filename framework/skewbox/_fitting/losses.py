"""SciPy's robust losses, as expressions and in floating point."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from skewbox._base.errors import ModelError
from skewbox._model.expression import Expr, as_expr
from skewbox._model.function import EVERYWHERE, Function
from skewbox._model.functions import atan, log, sqrt
from skewbox._model.vector import Vector
from skewbox._numerics.interval import Floats


def _enclose_huber(z: Any) -> Any:
    if z <= 1:
        return z
    return 2 * z.sqrt() - 1 if z >= 1 else z.union(1).union(2 * abs(z).upper().sqrt() - 1)


def _huber_slope(z: Expr, _: Expr) -> Expr:
    return sqrt((z + 1 + abs(z - 1)) / 2) ** -1


huber = Function(
    "huber",
    _enclose_huber,
    _huber_slope,
    kinks=(1,),
    rises=EVERYWHERE,
    concave=EVERYWHERE,
    exact=(0, 0),
)

# Of a squared residual z: the loss as an expression; and its value and two derivatives as numbers
_LOSSES: dict[str, tuple[Callable[[Any], Any], Callable[[Floats], Any]]] = {
    "linear": (lambda z: z, lambda z: (z, 1 + 0 * z, 0 * z)),
    "soft_l1": (
        lambda z: 2 * (sqrt(1 + z) - 1),
        lambda z: (2 * z / (np.sqrt(1 + z) + 1), (1 + z) ** -0.5, -0.5 * (1 + z) ** -1.5),
    ),
    "huber": (
        huber,
        lambda z: np.where(
            z <= 1, (z, 1 + 0 * z, 0 * z), (2 * z**0.5 - 1, z**-0.5, -0.5 * z**-1.5)
        ),
    ),
    "cauchy": (lambda z: log(1 + z), lambda z: (np.log1p(z), 1 / (1 + z), -((1 + z) ** -2.0))),
    "arctan": (atan, lambda z: (np.arctan(z), 1 / (1 + z**2), -2 * z / (1 + z**2) ** 2)),
}


@dataclass(frozen=True)
class Loss:
    """The sum of `scale^2 * rho((residual / scale)^2)`, which is twice SciPy's cost."""

    name: Any = "linear"
    scale: float = 1.0

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> Loss:
        """By `loss` and `f_scale`, which are removed from the options."""
        name, scale = options.pop("loss", "linear"), options.pop("f_scale", 1.0)
        if not (isinstance(name, str) and name in _LOSSES):
            raise ModelError(
                f"loss must be one of {', '.join(_LOSSES)}, not {name!r}; give any other to "
                "skewbox.minimize"
            )
        if name != "linear" and not (isinstance(scale, Real) and 0 < float(scale) < np.inf):
            raise ModelError(f"f_scale must be a positive number, not {scale!r}")
        return cls() if name == "linear" else cls(name, float(scale))

    @property
    def is_robust(self) -> bool:
        return self.name != "linear"

    @property
    def noun(self) -> str:
        """What a report calls the sum."""
        return f"{self.name} loss" if self.is_robust else "sum of squares"

    def expression(self, residuals: list[Expr]) -> Expr:
        if not self.is_robust:
            return (Vector(residuals) ** 2).sum()
        squares = (Vector(residuals) / self.scale) ** 2
        return as_expr(self.scale) ** 2 * _LOSSES[self.name][0](squares).sum()

    def total(self, residuals: Floats) -> float:
        """Infinite where a residual is undefined."""
        value = self.scale**2 * self._jet(residuals)[0].sum()
        return float(value) if np.isfinite(value) and np.isfinite(residuals).all() else np.inf

    def slopes(self, residuals: Floats) -> Floats:
        """The derivative of each loss by its squared residual."""
        return self._jet(residuals)[1]

    def scaling(self, residuals: Floats) -> Floats:
        """SciPy's factors on the rows of the Jacobian, which make its square the Hessian."""
        _, slope, bend = self._jet(residuals)
        curvature = np.nan_to_num(slope + 2 * bend * (residuals / self.scale) ** 2, nan=1.0)
        return np.sqrt(np.maximum(curvature, np.finfo(float).eps))

    def _jet(self, residuals: Floats) -> Any:
        with np.errstate(all="ignore"):
            return _LOSSES[self.name][1]((residuals / self.scale) ** 2)
