"""Which variable to split: the one with the largest share in what the bound loses."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Floats, Interval, Problem
from skewbox_strategies.advice.measures import VAST, shares
from skewbox_strategies.rules.least_squares.advice.linearised import Linearised, combine
from skewbox_strategies.rules.least_squares.expansion import Expansion

SAMPLE = 10  # observations on which each variable is varied alone
UNEXPLAINED = 0.1  # of a term's range, what is put down to the variables' relative widths
EVERY = 0.3  # of a typical multiplier, the least that an observation counts for


def error_shares(
    model: Linearised, multipliers: Floats, expansion: Expansion, level: float
) -> Floats:
    """The loss `(B, n)` that is due to each variable, in the units of the sum."""
    forms, layout = model.forms, model.forms.layout
    total = model.target(level)
    sizes = np.abs(multipliers) + EVERY * np.sqrt(total / (forms.scale.shape[1] * forms.scale))
    widening = model.sizes * (model.widths @ sizes[:, :, None])[:, :, 0]
    losses = 2 * model.radii * np.abs(model.pulls(multipliers))
    shared = len(layout.exponents) - 1
    by_monomial = (
        widening @ layout.of_monomial + losses[:, shared:] @ layout.of_monomial[model.products]
    )
    by_monomial[:, 1 + len(layout.curved) :] += losses[:, len(layout.curved) : shared]
    errors = by_monomial @ shares(layout.exponents)

    # A wide linear variable is likelier to be near its geometric mean than at its far end.
    linear = forms.box[:, layout.linear]
    ratio = np.clip(np.nan_to_num(linear.mignitude / linear.magnitude, nan=1.0), 0.01, 1.0)
    widening[:, 1 : layout.terms] *= np.sqrt(ratio)
    rough = widening[:, : layout.terms] + VAST * forms.omitted.mean(axis=1, keepdims=True)
    rows = np.flatnonzero(rough.sum(axis=1) > 0.01 * errors.sum(axis=1))
    if forms.causes is not None:
        errors += combine(rough, forms.causes)
    elif len(rows):
        errors[rows] += combine(rough[rows], _causes(forms.box[rows], expansion))
    if forms.tilt is not None:
        swings = forms.tilt.magnitude * model.reach[:, layout.curved, None]
        slack = 0.25 * swings.sum(axis=1) * sizes**2 / forms.scale
        errors[:, layout.curved] += (swings @ slack[:, :, None])[:, :, 0]
    return errors


def scores(errors: Floats, gaps: Floats, box: Interval, problem: Problem) -> Floats:
    """The merit `(B, n)` of splitting each side, given how far the bounds are below the level."""
    # Once the forms' errors cannot explain the gap, the integers' relaxation may.
    whole = (errors.sum(axis=1) < 0.1 * gaps)[:, None] & problem.integer & (box.width > 0)
    errors = np.where(whole.any(axis=1, keepdims=True), whole * np.fmin(box.width, 1e6), errors)
    # However these shares err, no variable is split for ever while another waits.
    root = np.fmin(problem.bounds.width, 1e6 * (1 + box.magnitude))
    return shares(errors * np.fmin(box.width / root, 1.0) ** 0.125)


def _causes(box: Interval, expansion: Expansion) -> Floats:
    """The share `(B, terms, n)` of each variable in each term's range."""
    layout, (count, n) = expansion.layout, box.shape
    varied = np.vstack([np.ones(n, dtype=bool), np.eye(n, dtype=bool)[layout.curved]])
    held = np.where(np.isfinite(box.width), box.lower + 0.47 * box.width, box.midpoint)  # off 0
    ends = np.where(varied, np.array([box.lower, box.upper])[:, :, None], held[:, None])
    ranges = expansion.ranges(Interval(*ends.reshape(2, -1, n)), expansion.stride_for(SAMPLE))[1]
    widths = np.fmin(np.maximum(ranges.width, 0.0), VAST).sum(axis=2)
    widths = widths.reshape(layout.terms, count, -1).swapaxes(0, 1)
    relative = np.fmin(box.width / (box.magnitude + 1 / VAST), 2.0)[:, None] * layout.mentions
    causes = (UNEXPLAINED * widths[:, :, :1] + 1 / VAST) * shares(relative)
    causes[:, :, layout.curved] += widths[:, :, 1:]
    return shares(causes * layout.mentions)
