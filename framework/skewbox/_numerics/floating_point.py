"""The state of the floating-point unit, on which every proof rests."""

from __future__ import annotations

import sys

from skewbox._base.errors import SkewboxError

# Names, not literals: the compiler would do the arithmetic on those once and for all.
_ONE = 1.0
_NUDGE = 2.0**-60
_LEAST_NORMAL = sys.float_info.min


def check_environment() -> None:
    """Raise unless this thread rounds to nearest and keeps subnormal numbers."""
    if _ONE + _NUDGE != _ONE or _ONE - _NUDGE != _ONE:
        raise SkewboxError(
            "the floating-point rounding mode is not round-to-nearest, so no bound can be proved; "
            "a library in this process has changed it: restore it with fesetround(FE_TONEAREST), "
            "or solve in a process without that library"
        )
    if _LEAST_NORMAL / 4 * 4 != _LEAST_NORMAL:
        raise SkewboxError(
            "subnormal numbers are treated as zero (flush-to-zero or denormals-are-zero is on), so "
            "no bound can be proved; a library built with -ffast-math does this when it is "
            "loaded: solve in a process without that library"
        )
