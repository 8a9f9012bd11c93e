"""Skewed boxes around the points that fit."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Interval, SkewedBoxes
from skewbox_strategies.rules.least_squares.advice.linearised import Linearised
from skewbox_strategies.rules.least_squares.advice.multipliers import advise
from skewbox_strategies.rules.least_squares.minorants import minorants


def wrap(model: Linearised, level: float) -> SkewedBoxes:
    """For each finite box, a skewed box along the Jacobian's singular vectors.

    It holds the box's points whose sum is within the level; `alpha` is empty if there are none.
    """
    forms = model.forms
    count, n = forms.box.shape
    frames = SkewedBoxes(forms.center, model.axes(), Interval(np.zeros((count, n))))
    inverse = frames.inverse()
    below = minorants(forms, advise(model, level, inverse.midpoint).multipliers[:, 1:])
    # Each skewed coordinate, and then its negative, is a linear function of the variables.
    slopes = inverse.append(-inverse, axis=1)
    values = (slopes * (Interval(below.anchor) - forms.center)[:, None]).sum()
    least = below.subject_to(values, slopes, forms.box, level).least(forms.box)
    alpha = Interval(least[:, :n], -least[:, n:]) & frames.coordinates(forms.box)
    return SkewedBoxes(frames.center, frames.basis, alpha)
