"""Formulas in which the numbers alone make an infinity, and the rest a finite value of it.

1 / (1 + c / x) is 0 at x = 0, as in IEEE arithmetic. What NumPy would make NaN or infinite is
undefined, and so are 0^0 and inf^0. The sign of an infinity may depend on the variables.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from skewbox._base.errors import ModelError
from skewbox._model.expression import INFINITY, NOT_A_NUMBER, Expr, as_expr, pi, postorder, total
from skewbox._model.extents import Extents, margins
from skewbox._model.functions import function_of
from skewbox._model.numbers import exact
from skewbox._model.switches import choose, is_positive
from skewbox._model.symbolic import ONE, ZERO, Identities, Shared, product, remake, whole_exponent

MOST_SIGNS = 3  # that the bounds leave open, in one formula
# The limits of functions at minus and plus infinity, if their ranges do not say.
_LIMITS = {"atan": (-pi / 2, pi / 2)}
_UNBOUNDED = ("sqrt", "exp", "log", "abs", "sinh", "cosh", "asinh", "acosh")
_BOUNDED = ("exp", "tanh", "erf", "erfc", "ndtr", "expit", "step")


@dataclass(frozen=True, eq=False)
class _Extreme:
    """Zero or an infinity, with the sign of an expression."""

    infinite: bool
    sign: Expr = ONE


class _Undefined(Exception):
    pass


class _Undecided(Exception):
    """The formula depends on the sign of `args[0]`."""


def through_infinities(root: Expr) -> Expr:
    """The formula with limits in place of its infinities; itself if it has none, or no limit."""
    nodes = set(postorder([root]))
    if NOT_A_NUMBER in nodes:
        exact(math.nan)
    if (found := _by_cases(root, {}, Shared())) is None and INFINITY in nodes:
        exact(math.inf)
    return root if found is None else found


def _by_cases(root: Expr, signs: dict[Expr, int], shared: Shared) -> Expr | None:
    try:
        return _Limits(signs, shared).of(root)
    except _Undefined:
        return None
    except _Undecided as question:
        [x] = question.args
    if len(signs) == MOST_SIGNS:
        raise ModelError("an infinity in the data leaves too many signs open; bound the parameters")
    above, below = (_by_cases(root, signs | {x: sign}, shared) for sign in (1, -1))
    if above is None or below is None:  # the logarithm keeps the side that has a value
        value, side = (above, x) if below is None else (below, -x)
        return value if value is None or value is root else value + 0 * Expr("log", (side,))
    same = Identities().value(above - below) == 0
    return (above if same else choose(is_positive(x), above, below)) + 0 * (1 / x)


class _Limits:
    """One evaluation, under assumed signs. It keeps the domain of all that an infinity absorbs."""

    def __init__(self, signs: dict[Expr, int], shared: Shared) -> None:
        self._signs, self._shared, self._extents = signs, shared, Extents()
        self._kept: list[Expr] = []
        self._met = False  # an infinity

    def of(self, root: Expr) -> Expr:
        values: dict[Expr, Expr | _Extreme] = {}
        for node in postorder([root]):
            args = [values[arg] for arg in node.args]
            finite = [arg for arg in args if isinstance(arg, Expr)]
            if len(finite) == len(args):
                values[node] = _Extreme(False) if node.value == 0 else remake(node, finite)
            else:
                self._kept += finite
                values[node] = value = self._apply(node, args)
                self._met |= _is_infinite(value)
        if not self._met:
            return root
        if _is_infinite(values[root]):
            raise _Undefined
        limiting = [node for node in postorder(self._kept) if margins(node)]
        kept = [0 * node for node in limiting if not self._extents.is_safe(node)]
        return total([_finite(values[root]), *kept])

    def _sign(self, value: Expr | _Extreme) -> int:
        """Where an expression is 0 instead, the formula is undefined."""
        x = self._shared(value.sign if isinstance(value, _Extreme) else value)
        if x.op in ("mul", "div", "neg"):
            return math.prod(map(self._sign, x.args)) * (-1 if x.op == "neg" else 1)
        lower, upper = self._extents(x)
        if lower == upper == 0:
            raise _Undefined
        if lower >= 0 or upper <= 0:
            self._kept.append(1 / x)
            return 1 if lower >= 0 else -1
        if x not in self._signs:
            raise _Undecided(x)
        return self._signs[x]

    def _apply(self, node: Expr, args: list[Expr | _Extreme]) -> Expr | _Extreme:
        """An operation of which some operand is zero or infinite."""
        x, y, op = args[0], args[-1], node.op
        infinite = [_is_infinite(arg) for arg in args]
        if op == "neg":
            assert isinstance(x, _Extreme)
            return _Extreme(x.infinite, -x.sign)
        if op in ("mul", "div"):
            return self._product(x, y, op == "div")
        if op == "pow":
            return self._power(node, x, y)
        if op == "log" and not infinite[0]:
            return _Extreme(True, -ONE)
        if not any(infinite):
            value = remake(node, [_finite(arg) for arg in args])
            return _Extreme(False) if value.value == 0 or op == "sqrt" else value
        signs = [self._sign(arg) if far else 0 for arg, far in zip(args, infinite)]
        if op in ("add", "sub"):
            signs[-1] *= -1 if op == "sub" else 1
            if {1, -1} <= set(signs):
                raise _Undefined
            return _Extreme(True, as_expr(sum(signs)))
        if op in ("min", "max"):
            return args[(signs[0] < signs[1]) == (op == "max")]
        return _at_infinity(op, signs[0])

    def _product(self, x: Expr | _Extreme, y: Expr | _Extreme, divides: bool) -> _Extreme:
        if divides and isinstance(y, Expr) and not _is_infinite(x):
            self._kept.append(1 / y)
        kinds = {x.infinite} if isinstance(x, _Extreme) else set()
        kinds |= {y.infinite != divides} if isinstance(y, _Extreme) else set()
        if len(kinds) == 2:
            raise _Undefined
        infinite = kinds.pop()
        if infinite:  # zero times infinity is undefined
            self._kept += [1 / factor for factor in (x, y) if isinstance(factor, Expr)]
        signs = (factor.sign if isinstance(factor, _Extreme) else factor for factor in (x, y))
        return _Extreme(infinite, product(signs))

    def _power(self, node: Expr, x: Expr | _Extreme, y: Expr | _Extreme) -> Expr | _Extreme:
        if isinstance(y, _Extreme) and not y.infinite:
            return remake(node, [_finite(x), ZERO]) if not _is_infinite(x) else ONE
        if isinstance(x, Expr):  # by the sign of y log x
            self._kept.append(Expr("log", (x,)))
            return _Extreme(self._sign(x - 1) == self._sign(y))
        whole = whole_exponent(node)
        if whole is None and x.infinite and self._sign(x) < 0:
            raise _Undefined
        return _Extreme(x.infinite == (self._sign(y) > 0), x.sign if whole and whole % 2 else ONE)


def _at_infinity(op: str, sign: int) -> Expr | _Extreme:
    function, name = function_of(op), str(op)
    if function is None or math.isfinite(function.domain[sign > 0]):
        raise _Undefined
    if name in _LIMITS:
        return _LIMITS[name][sign > 0]
    upward = (sign > 0) == (function.rises[sign > 0] == sign * math.inf)
    end = function.range[upward]
    if math.isinf(end) and name in _UNBOUNDED:
        return _Extreme(True, ONE if upward else -ONE)
    if math.isfinite(end) and name in _BOUNDED:
        return as_expr(Fraction(end)) if end else _Extreme(False)
    raise _Undefined


def _is_infinite(value: Expr | _Extreme) -> bool:
    return isinstance(value, _Extreme) and value.infinite


def _finite(value: Expr | _Extreme) -> Expr:
    return value if isinstance(value, Expr) else ZERO
