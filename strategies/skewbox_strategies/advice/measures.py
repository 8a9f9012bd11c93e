"""Floating-point measures that steer the rules. They prove nothing."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import BoxBatch, Context, Enclosure, Floats, Interval, Mask, Regularity

VAST = 1e100
SETTLED = 1e-9  # relative; a function of such narrow variables has no say in a split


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
    pattern = context.evaluator.pattern
    slopes = np.fmin(context.jacobian(values).magnitude, VAST)
    parts = slopes * width[:, pattern.index]
    noise = slopes * np.minimum(SETTLED * box.mignitude, VAST)[:, pattern.index]
    weights = may_bind(values, context) / (pattern.row_sums(parts + noise) + 1e-300)
    if pattern.start[1] == 1 and len(pattern) > 1:  # one variable would get all its share for ever
        weights[:, 0] *= 0.1
    return shares(pattern.column_sums(parts * weights[:, pattern.row]) + 1e-3 * shares(width))


def claim_roots(boxes: BoxBatch, context: Context) -> None:
    """Spare later rules the boxes of a system that are specks, and within its tolerance already."""
    if context.problem.has_objective:
        return
    rows = np.flatnonzero((boxes.box.width <= SETTLED * (1 + boxes.box.mignitude)).all(axis=1))
    if len(rows):
        values, limits = context.evaluator.enclose(boxes.box[rows]), context.problem.limits
        functions, tolerances = values.functions, context.tolerances
        excess = np.maximum(limits.lower - functions.lower, functions.upper - limits.upper)
        close = excess.max(axis=1) < 0.5 * min(tolerances.equality, tolerances.inequality)
        boxes.hints.claimed[rows] |= close & (values.regularity == Regularity.SMOOTH)
