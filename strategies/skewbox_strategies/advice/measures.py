"""Floating-point measures that steer the rules. They prove nothing."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from skewbox.plugin import Context, Enclosure, Floats, Interval, Mask, Tape

VAST = 1e100
LARGEST_DENSE = 600  # variables; beyond, one step of cubic cost would outlast a time limit


def widths(box: Interval) -> Floats:
    """Finite widths; a side at the resolution of doubles counts as zero."""
    width = box.width
    return np.where(width > 4e-15 * box.mignitude, np.minimum(width, VAST), 0.0)


def shares(amounts: Floats, least: Floats | float = 0.0) -> Floats:
    """Nonnegative amounts as parts of their sum along the last axis, or of `least` if larger."""
    amounts = np.fmin(amounts, 1e300) * (amounts > 0)
    return amounts / (np.maximum(amounts.sum(axis=-1, keepdims=True), least) + 1e-300)


def gain(before: Interval, after: Interval) -> Floats:
    """The largest fraction of its width that a side of each box has lost."""
    old = widths(before)
    return ((old - widths(after)) / (old + 1e-300)).max(axis=1, initial=0.0)


def may_bind(values: Enclosure, context: Context) -> Mask:
    """The constraints `(B, F)` that may reach a limit on each box, and the objective."""
    limits = context.problem.limits
    binds = (values.functions.lower <= limits.lower) & np.isfinite(limits.lower)
    binds |= (values.functions.upper >= limits.upper) & np.isfinite(limits.upper)
    binds[:, 0] = True
    return binds


def smear(box: Interval, context: Context) -> Floats:
    """Each variable's share `(B, n)` in the variation of the functions that may bind."""
    values = context.evaluator.enclose(box)
    width = widths(box)
    slopes = np.minimum(context.gradients(values).magnitude, VAST)
    parts = shares(slopes * width[:, None, :]) * may_bind(values, context)[:, :, None]
    return shares(parts.sum(axis=1) + 1e-3 * shares(width))


@lru_cache(maxsize=1)
def incidence(tape: Tape) -> Mask:
    """Which variables each function's formula mentions, `(F, n)`."""
    uses = np.eye(len(tape), tape.variables, dtype=bool)
    for k in range(tape.variables, len(tape)):
        operands = [j for j in (tape.first[k], tape.second[k]) if j >= 0]
        uses[k] = uses[operands or tape.terms[tape.start[k] : tape.start[k + 1]]].any(axis=0)
    return uses[tape.outputs]


class Backoff:
    """Lets a rule sit out ever more batches while it does not pay. It counts and never times."""

    def __init__(self, worthwhile: float, longest: int = 16) -> None:
        self._worthwhile = worthwhile  # the share of boxes on which the rule must help
        self._longest = longest
        self._failures = 0
        self._pause = 0

    def due(self) -> bool:
        self._pause -= 1
        return self._pause < 0

    def record(self, helped: Mask) -> None:
        paid = helped.any() and helped.mean() >= self._worthwhile
        self._failures = 0 if paid else self._failures + 1
        self._pause = min(2 ** min(self._failures, 8) - 1, self._longest)
