"""What the variables' bounds prove about an expression: its range, and that it is defined."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from skewbox._model.expression import Expr, Variable, postorder
from skewbox._model.function import Function
from skewbox._model.functions import exp, function_of, log
from skewbox._model.numbers import bits
from skewbox._model.solutions import RESULT
from skewbox._model.symbolic import HIGHEST_POWER, ZERO, whole_exponent

Extent = tuple[Any, Any]  # each end is a Fraction or an infinity
WHOLE: Extent = -math.inf, math.inf
MOST_BITS = 900  # so that an end converts to a float, as it does beside an infinity


def margins(node: Expr, *, smooth: bool = False) -> list[Expr]:
    """Where these are all positive, the node's own operation is defined; and `smooth`, if asked."""
    if node.op == RESULT:  # nothing here proves that a differential equation has a solution
        return [ZERO]
    if node.op == "div":
        return [abs(node.args[1])]
    if node.op == "pow":
        power = whole_exponent(node)
        return [node.args[0]] if power is None else [abs(node.args[0])] * (power < 0)
    if node.op in ("min", "max"):
        return [abs(node.args[0] - node.args[1])] * smooth
    if (function := function_of(node.op)) is None:
        return []
    x, (least, most) = node.args[0], function.domain
    found = [x - Fraction(least)] if least > -math.inf else []
    found += [Fraction(most) - x] if most < math.inf else []
    found += [abs(function.poles(x))] if function.poles else []
    return found + [abs(x - Fraction(kink)) for kink in function.kinks if smooth]


class Extents:
    """Interval arithmetic on exact ends, over the points of the bounds where a node is defined."""

    def __init__(self) -> None:
        self._known: dict[Expr, Extent] = {}
        self._seen: set[Expr] = set()

    def __call__(self, root: Expr) -> Extent:
        for node in postorder([root], self._seen):
            ends = _extent(node, [self._known[arg] for arg in node.args])
            self._known[node] = _shortened(ends[0], -1), _shortened(ends[1], 1)
        return self._known[root]

    def is_safe(self, node: Expr) -> bool:
        """Whether the node's operands keep strictly inside the domain of its operation."""
        return all(self(margin)[0] > 0 for margin in margins(node))


def _shortened(end: Any, way: int) -> Any:
    """An end of moderate length that is no farther in."""
    if not isinstance(end, Fraction) or bits(end) <= MOST_BITS:
        return end
    if abs(end) > 2**400:
        return way * math.inf if way * end > 0 else Fraction(-way * 2**400)
    return Fraction(way * math.ceil(way * end * 2**400), 2**400)


def _extent(node: Expr, args: list[Extent]) -> Extent:
    if isinstance(node, Variable):
        ends = zip((node.lower, node.upper), WHOLE)
        lower, upper = (end if isinstance(end, Fraction) else far for end, far in ends)
        return lower, upper
    if not args:
        return (Fraction(3), Fraction(4)) if node.op == "pi" else (node.value, node.value)
    x, y, k = args[0], args[-1], whole_exponent(node)
    match node.op:
        case "add":
            return sum(arg[0] for arg in args), sum(arg[1] for arg in args)
        case "sub":
            return x[0] - y[1], x[1] - y[0]
        case "neg":
            return -x[1], -x[0]
        case "mul":
            return _times(x, y)
        case "div":
            return _times(x, _inverse(y))
        case "abs":
            return _size(x)
        case "min":
            return min(x[0], y[0]), min(x[1], y[1])
        case "max":
            return max(x[0], y[0]), max(x[1], y[1])
        case "pow" if k is None:
            lower, upper = _image(exp, _times(y, _image(log, x)))
            return lower if x[0] > 0 else Fraction(0), upper
        case "pow" if k and abs(k) <= HIGHEST_POWER:
            lower, upper = x if k % 2 else _size(x)
            power = _shortened(lower ** abs(k), -1), _shortened(upper ** abs(k), 1)
            return power if k > 0 else _inverse(power)
    function = function_of(node.op)
    return _image(function, x) if function and len(args) == 1 else WHOLE


def _size(x: Extent) -> Extent:
    return max(x[0], -x[1], Fraction(0)), max(-x[0], x[1])


def _times(x: Extent, y: Extent) -> Extent:
    corners = [a * b if a and b else Fraction(0) for a in x for b in y]
    return _shortened(min(corners), -1), _shortened(max(corners), 1)


def _inverse(x: Extent) -> Extent:
    if x[0] < 0 < x[1] or x[0] == x[1] == 0:
        return WHOLE
    lower, upper = (
        far if not end else 1 / end if isinstance(end, Fraction) else Fraction(0)
        for end, far in zip(x[::-1], WHOLE)
    )
    return lower, upper


def _image(function: Function, x: Extent) -> Extent:
    from skewbox._numerics.balls import arb, bracket

    lower, upper = (
        float(end) if float(end) == end else math.nextafter(float(end), far)
        for end, far in zip(x, WHOLE)
    )
    if (ends := function.between(arb(lower), arb(upper))) is None:
        return WHOLE
    doubles = bracket(ends[0])[0], bracket(ends[1])[1]
    least, most = (Fraction(end) if math.isfinite(end) else far for end, far in zip(doubles, WHOLE))
    return least, most
