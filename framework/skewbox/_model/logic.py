"""Semicontinuous variables, special ordered sets and indicators, as ordinary constraints.

Each says that `g <= 0` or `h <= 0`, which is exactly `min(g, h) <= 0`. So none needs a new variable
or a large constant, and every part of the solver reads them as it does any other constraint.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from skewbox._base.errors import ModelError
from skewbox._model.constraint import Bound, Constraint
from skewbox._model.expression import Expr, Variable
from skewbox._model.vector import maximum, minimum


def _either(first: object, second: object, name: str | None) -> Constraint:
    return Constraint(minimum(first, second), None, 0, name)


def with_zero(lower: Bound, upper: Bound, name: str) -> tuple[Bound, Bound]:
    """The bounds of a variable that is zero or between these."""
    if isinstance(lower, Expr) or isinstance(upper, Expr):
        raise ModelError(f"the bounds of the semicontinuous variable {name} must be rational")
    zero = Fraction(0)
    return None if lower is None else min(lower, zero), None if upper is None else max(upper, zero)


def semicontinuous(variable: Variable, lower: Bound, upper: Bound) -> list[Constraint]:
    """For a variable whose bounds are `with_zero` of these."""
    name = f"{variable.name} is semicontinuous"
    if isinstance(lower, Fraction) and lower > 0:
        return [_either(variable, lower - variable, name)]
    if isinstance(upper, Fraction) and upper < 0:
        return [_either(-variable, variable - upper, name)]
    return []


def special_ordered_set(
    members: Sequence[Expr], kind: object, name: str | None
) -> list[Constraint]:
    """A member is zero, or else all are that come at least `kind` places after it."""
    if kind not in (1, 2):
        raise ModelError(f"a special ordered set is of type 1 or 2, not {kind!r}")
    sizes, constraints = [each if _is_nonnegative(each) else abs(each) for each in members], []
    later = None
    for size, last in reversed(list(zip(sizes, sizes[1 if kind == 1 else 2 :]))):
        later = last if later is None else maximum(last, later)
        constraints.append(_either(size, later, name))
    return constraints[::-1]


def indicator(flag: object, value: object, constraint: Constraint) -> list[Constraint]:
    """The constraint holds where a binary variable has this value."""
    if not (
        isinstance(flag, Variable)
        and flag.integer
        and _is_nonnegative(flag)
        and isinstance(flag.upper, Fraction)
        and flag.upper <= 1
    ):
        raise ModelError(f"an indicator must be a binary variable, and {flag!r} is none")
    if value not in (0, 1):
        raise ModelError(f"the indicator {flag.name} can be 0 or 1, not {value!r}")
    body, lower, upper = constraint.body, constraint.lower, constraint.upper
    excesses = ([] if lower is None else [lower - body]) + ([] if upper is None else [body - upper])
    return [_either(flag if value else 1 - flag, excess, constraint.name) for excess in excesses]


def _is_nonnegative(member: Expr) -> bool:
    return isinstance(member, Variable) and isinstance(member.lower, Fraction) and member.lower >= 0
