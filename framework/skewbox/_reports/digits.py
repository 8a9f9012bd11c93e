"""Printing bounds, rounded outward."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

DIGITS = 5
ALL_DIGITS = 17


def below(value: float, digits: int = DIGITS) -> str:
    """A short decimal that is at most `value`."""
    return _text(value, digits, ROUND_FLOOR)


def above(value: float, digits: int = DIGITS) -> str:
    """A short decimal that is at least `value`."""
    return _text(value, digits, ROUND_CEILING)


def nearest(value: float, digits: int = DIGITS) -> str:
    """A short decimal near `value`, for what is no bound."""
    return _text(value, digits, ROUND_HALF_EVEN)


def outward(lower: float, upper: float, digits: int = DIGITS) -> tuple[str, str]:
    """Decimals that enclose a range, with more digits if it is narrow, up to twice as many.

    An end that is next to nothing beside that width is rounded at the other end's last place.
    """
    width, size = upper - lower, max(abs(lower), abs(upper))
    if not 0 < width < math.inf:
        digits = 2 * digits if width == 0 else digits
        return below(lower, digits), above(upper, digits)
    digits = min(2 * digits, max(digits, math.ceil(math.log10(size / width)) + 2))
    low, high = (1 if abs(end) < size * 10.0**-digits else digits for end in (lower, upper))
    return below(lower, low), above(upper, high)


def ball(lower: float, upper: float) -> tuple[str, str | None]:
    """A short decimal in or beside a finite range, and a radius about it that holds the range.

    The radius is None when the decimal is the range's only point.
    """
    middle = 0.5 * lower + 0.5 * upper
    slack = max(0.5 * upper - 0.5 * lower, abs(middle) * 5e-10)
    candidates = ("0", *(nearest(middle, digits) for digits in range(1, ALL_DIGITS + 1)))
    center = next(text for text in candidates if abs(float(text) - middle) <= slack)
    upward = Context(prec=1, rounding=ROUND_CEILING)
    radius = max(
        upward.subtract(Decimal(upper), Decimal(center)),
        upward.subtract(Decimal(center), Decimal(lower)),
    )
    return center, _format(radius) if radius else None


def proved_digits(lower: float, upper: float) -> str:
    """The digits to which every number of a finite range rounds, or else a centre and a radius."""
    for digits in range(2 * DIGITS, 1, -1):
        context = Context(prec=digits, rounding=ROUND_HALF_EVEN)
        low, high = (context.plus(Decimal(end)) for end in (lower, upper))
        if low == high:
            return _format(
                context.normalize(low)
                if digits == 2 * DIGITS
                else max(low, high, key=lambda end: len(str(end)))
            )
    center, radius = ball(lower, upper)
    return center if radius is None else f"{center} (+/- {radius})"


def _text(value: float, digits: int, rounding: str) -> str:
    if not math.isfinite(value):
        return str(value)
    if 10.0**digits <= abs(value) < 1e9:  # these are written out in full, so keep every digit
        digits = len(str(int(abs(value))))
    context = Context(prec=digits, rounding=rounding)
    return _format(context.normalize(Decimal(value)))


def _format(number: Decimal) -> str:
    if not number:
        return "0"
    return f"{number:f}" if -4 <= number.adjusted() < 9 else f"{number:e}".replace("e+", "e")
