"""The record of a function of one argument, from which all that is done with it follows."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

import skewbox
from skewbox._base.errors import PluginError
from skewbox._model.expression import Expr, apply

if TYPE_CHECKING:
    from flint import arb

Stretch = tuple[float, float]

EVERYWHERE, NOWHERE = (-math.inf, math.inf), (math.inf, -math.inf)
# The operations that presolve knows by name. The elementary functions add theirs.
RESERVED = {"constant", "pi", "variable", "add", "sub", "neg", "mul", "div", "pow", "min", "max"}


@dataclass(frozen=True, eq=False)
class Function:
    """A real function of one argument. Calling it on an expression, number or array applies it.

    `enclosure` takes an Arb ball to one that holds the function's values on it; at an open end
    of the domain, it holds the limit or is not finite. `derivative(x, y)` is an expression in the
    argument x and the value y. The function is continuous on its domain unless it `jumps`, and
    has derivatives of every order inside it, but at its `kinks` and `poles`.

    Each pair of numbers is the closure of an interval, with exactly those doubles as its ends.
    Every field is part of the proof: `skewbox.testing.check_function` tries them.
    """

    name: str
    enclosure: Callable[[arb], arb]
    derivative: Callable[[Expr, Expr], Any]
    _: KW_ONLY
    domain: Stretch = EVERYWHERE
    closed: bool = False  # the finite ends of the domain belong to it
    poles: Callable[[Expr], Expr] | None = None  # zero just where it is unbounded, and undefined
    kinks: tuple[float, ...] = ()  # where its slope jumps, between finite limits
    jumps: bool = False  # at its kinks the value jumps too, and is the limit from the left
    # What is known of its shape. None of these holds a pole; a smaller interval is sound too.
    rises: Stretch = NOWHERE
    falls: Stretch = NOWHERE
    convex: Stretch = NOWHERE
    concave: Stretch = NOWHERE
    range: Stretch = EVERYWHERE  # holds every value
    exact: tuple[float, float] | None = None  # an argument, and the value there
    inverse: Callable[[Expr], Any] | None = None  # x from y, if no value is taken twice
    series: Callable[[Any], Any] | None = None  # x + t to its Taylor series, faster; or to None

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.isidentifier()):
            raise PluginError(f"the name of a function must be an identifier, not {self.name!r}")
        if self.name in RESERVED:
            raise PluginError(f"{self.name} is an elementary operation, and cannot be redefined")
        if not (callable(self.enclosure) and callable(self.derivative)):
            raise PluginError(f"the enclosure and the derivative of {self.name} must be callable")
        for field in ("domain", "range", "rises", "falls", "convex", "concave"):
            ends = getattr(self, field)
            doubles = np.shape(ends) == (2,) and all(float(end) == end for end in ends)
            if not doubles or not (ends[0] < ends[1] or ends == NOWHERE):
                raise PluginError(f"`{field}` of {self.name} must be two rising floats, not {ends}")

    def __call__(self, x: Any) -> Any:
        if isinstance(x, Expr):
            return apply(self.symbol, x)
        return skewbox._map_over(lambda entry: apply(self.symbol, entry), x)

    def __repr__(self) -> str:
        return f"<function {self.name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """By name if a plugin offers it, and otherwise field by field."""
        if any(self is offer for offer in skewbox._offered_functions().values()):
            return _offered, (self.name, self.signature)
        return _rebuilt, ({field.name: getattr(self, field.name) for field in fields(self)},)

    def __deepcopy__(self, _: object) -> Function:
        return self

    @cached_property
    def symbol(self) -> str:
        """The `op` of an expression that applies this function."""
        symbol = Symbol(self.name)
        symbol.function = self
        return symbol

    @cached_property
    def signature(self) -> str:
        """The domain and a few values, to tell apart functions of one name. It never changes."""
        lower, upper = self.domain
        start = max(lower, min(upper, 3.0) - 6.0)
        probes = start + (min(upper, start + 6.0) - start) * np.array([0.11, 0.47, 0.59, 0.93])
        values = " ".join(f"{value:.9e}" for value in self.estimate(probes))
        return f"{float(lower)} {float(upper)} {values}"

    def signs(self, lower: Any, upper: Any) -> list[tuple[Any, Any]]:
        """Whether it (rises, falls) and is (convex, concave) between these ends, in its domain."""
        least, most = self.domain
        known = [
            ((lower >= start) | (start <= least)) & ((upper <= stop) | (stop >= most))
            for start, stop in (self.rises, self.falls, self.convex, self.concave)
        ]
        return [(known[0], known[1]), (known[2], known[3])]

    def at(self, x: arb, bits: int = 64) -> arb:
        """The enclosure at an exact number, accurate to so many bits unless that is too hard."""
        from skewbox._numerics.balls import arb, precision

        if self.exact is not None and x == self.exact[0]:
            return arb(self.exact[1])
        if not x.is_finite():
            return arb.nan()
        for guard in (32, 256, 2304):
            with precision(bits + guard):
                value = self.enclosure(x)
            if not isinstance(value, arb):
                raise PluginError(f"the enclosure of {self.name} gave {value!r}, not an arb")
            if value.rel_accuracy_bits() >= bits or abs(value) < arb((1, -20_000)):
                break
        return value

    def between(self, lower: arb, upper: arb, bits: int = 64) -> tuple[arb, arb] | None:
        """Exact bounds on its values between two exact ends; None if it has none. Any may be inf.

        Where it rises or falls they are its values at the ends, and elsewhere those on a ball.
        """
        from skewbox._numerics.balls import arb, precision

        (least, most), (floor, ceiling) = map(arb, self.domain), map(arb, self.range)
        lower, upper = max(lower, least), min(upper, most)
        if lower > upper or (not self.closed and (upper == least or lower == most)):
            return None
        turns = sorted(turn for turn in {*self.rises, *self.falls} if lower < turn < upper)
        lows, highs = [], []
        with precision(bits + 32):
            for start, stop in pairwise([lower, *map(arb, turns), upper]):
                rises, falls = self.signs(start, stop)[0]
                if start == stop:
                    low = high = self.at(start, bits)
                elif rises or falls:
                    low, high = (self.at(x, bits) for x in (start, stop)[:: 1 if rises else -1])
                else:
                    ball = start.union(stop)
                    low = high = self.enclosure(ball) if ball.is_finite() else ball
                lows.append(max(low.lower(), floor) if low.is_finite() else floor)
                highs.append(min(high.upper(), ceiling) if high.is_finite() else ceiling)
        return min(lows), max(highs)

    def estimate(self, x: Any) -> Any:
        """The values in floating point, for reports and proposals; NaN outside the domain."""
        from flint import arb

        def value(point: float) -> float:
            ball = self.at(arb(point)) if self.domain[0] <= point <= self.domain[1] else arb.nan()
            return float(ball) if ball.is_finite() else math.nan

        return np.vectorize(value, otypes=[float])(x)[()]


class Symbol(str):
    """A function's name that carries its record, so that each copy of an expression has it."""

    function: Function

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self.function, "symbol")


def _offered(name: str, signature: str) -> Function:
    for offer in skewbox._offered_functions().values():
        if isinstance(offer, Function) and (offer.name, offer.signature) == (name, signature):
            return offer
    raise PluginError(f"the model needs the plugin that offered its function {name}")


def _rebuilt(values: dict[str, Any]) -> Function:
    return Function(**values)
