"""Python operations that would silently change a model, as methods that say what to write."""

from __future__ import annotations

import sys
from collections.abc import Callable
from types import FrameType
from typing import NoReturn

from skewbox._base.errors import ModelError


def _refusal(message: str) -> Callable[..., NoReturn]:
    def refuse(*_: object) -> NoReturn:
        raise ModelError(message)

    return refuse


_BRANCHES = (
    "in place of `if`, `max` or `min`, write np.where(condition, a, b), skewbox.maximum(x, y) or "
    "skewbox.minimum(x, y)"
)

truth = _refusal(
    "an expression or a constraint is neither true nor false before the model is solved: "
    f"write `a <= x <= b` as the two constraints `a <= x, x <= b`; {_BRANCHES}"
)
strict = _refusal(
    "< and > make no constraint, since the feasible set must be closed: write <= or >="
)
logic = _refusal("&, | and ~ make no constraint: give constraints that must all hold one by one")
masks = _refusal(
    "the sum of two masks is ambiguous: write a | b for either, or 1 * a + 1 * b for their count"
)
unequal = _refusal(
    "!= is not a constraint, since the feasible set must be closed: "
    "write abs(x - y) >= gap, with a gap of your choice"
)
_conversion = _refusal(
    "an expression cannot be turned into a Python number: in place of math.exp(x) and its kin, "
    "write skewbox.exp(x) or np.exp(x); leave out float(x) and dtype=float; and collect "
    "expressions in a list or in np.zeros_like(x), not in an array of floats"
)
rounding = _refusal(
    "//, %, round, floor and ceil are not continuous, and have too many jumps for np.where: "
    "for floor(x), declare k with integer=True, and write k <= x and x <= k + 1"
)
caret = _refusal("^ is not a power in Python: write x**2")


def number(*_: object) -> NoReturn:
    frame: FrameType | None = sys._getframe()
    while frame := frame and frame.f_back:
        if frame.f_globals.get("__name__", "").startswith("scipy.integrate._ivp"):
            raise ModelError("write skewbox.solve_ivp in place of scipy.integrate.solve_ivp")
    _conversion()


def complex_argument(name: str) -> NoReturn:
    raise ModelError(
        f"{name} cannot take a complex expression: take .real, .imag, abs or np.angle first"
    )
