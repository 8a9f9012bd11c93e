"""The active conditions at a point and the matrix G of their gradients: the paper's (2).

All of this is floating point. A wrong choice gives a poor frame, never a false claim.
"""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Context, Floats, Mask
from skewbox_strategies.rules.epsilon_inflation import conditions
from skewbox_strategies.rules.epsilon_inflation.enclosures import linearize

_NEGLIGIBLE = 1e-7  # a multiplier, with all gradients scaled to length 1


def nearly_active(context: Context, points: Floats, within: float) -> Mask:
    """The paper's choice `(B, K)`: the objective and the constraints `within` that of a limit.

    The variables' bounds only delimit the search, and are left out.
    """
    values, _ = linearize(context, points)
    active = np.logical_or(*_at_limits(context, values, within))
    active[:, 0] = True
    active[:, len(context.limits) :] = False
    return active


def binding_set(context: Context, points: Floats) -> Mask:
    """The objective, the equalities, and the active conditions with a nonzero multiplier, `(B, K)`.

    At the end of a line of optima, the constraint that ends it is active with a zero multiplier.
    Were it counted, G would have full rank and the line would be missed.
    """
    values, gradients = linearize(context, points)
    at_lower, at_upper = _at_limits(context, values, conditions.tolerances(context))
    always = np.broadcast_to(conditions.equalities(context), values.shape)
    outward = np.where(always, 0.0, at_upper.astype(float) - at_lower)  # 0: either sign will do
    lengths = np.linalg.norm(gradients, axis=1, keepdims=True)
    units = gradients / np.where(lengths > 0, lengths, 1.0)
    candidates = always | at_lower | at_upper
    candidates[:, 0] = False
    while True:  # least squares, dropping the multiplier of the worst sign until none is left
        inverse = np.linalg.pinv(units * candidates[:, None, :], rtol=1e-10)
        multipliers = -(inverse @ units[:, :, :1])[:, :, 0] * candidates
        signed = multipliers * outward
        wrong = np.flatnonzero(signed.min(axis=1) < -_NEGLIGIBLE)
        if not len(wrong):
            break
        candidates[wrong, signed[wrong].argmin(axis=1)] = False
    binding = always | (np.abs(multipliers) > _NEGLIGIBLE)
    binding[:, 0] = True
    return binding


def gradient_matrix(context: Context, points: Floats, active: Mask) -> Floats:
    """G, `(B, n, K)`: the gradient of each active condition as a column, and zeros for the rest."""
    return linearize(context, points)[1] * active[:, None, :]


def _at_limits(context: Context, values: Floats, within: Floats | float) -> tuple[Mask, Mask]:
    limits = conditions.limits(context)
    return values <= limits.lower + within, values >= limits.upper - within
