"""Arb's balls: their precision, and their ends as doubles."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import arb, ctx

_SETTINGS = threading.RLock()  # python-flint has one precision for all threads


@contextmanager
def precision(bits: int, terms: int = 32) -> Iterator[None]:
    """Set Arb's precision and the length of its series, and put them back afterwards.

    A ball holds its number at any precision, so other threads' balls can only change in width.
    """
    with _SETTINGS:
        saved = ctx.prec, ctx.cap
        ctx.prec, ctx.cap = bits, terms
        try:
            yield
        finally:
            ctx.prec, ctx.cap = saved


def bracket(value: arb) -> tuple[float, float]:
    """Doubles close below and above a ball; the whole line if it is undefined."""
    if value.is_nan():
        return -math.inf, math.inf
    lower, upper = float(value.lower()), float(value.upper())
    return (
        lower if value >= lower else math.nextafter(lower, -math.inf),
        upper if value <= upper else math.nextafter(upper, math.inf),
    )
