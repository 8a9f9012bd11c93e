"""Gomory's mixed-integer cuts, made safe as by Cook, Dash, Fukasawa and Goycoolea (2009)."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Floats, Interval, Mask, Polytopes
from skewbox_strategies.rules.integer_relaxation.advice.tableau import Tableau, tableau

NEGLIGIBLE = 1e-7  # of a cut's largest weight: a smaller one moves into its limit
LARGEST = 1e9


def gomory_cuts(polytope: Polytopes, point: Floats, whole: Mask) -> tuple[Floats, Floats]:
    """Rows `(k, d)` and limits `(k,)` with `rows @ z <= limits` at the polytope's points whose
    `whole` columns are whole. They aim to cut off `point`, a vertex.

    Floating point proposes how an integer depends on the slacks s >= 0 of the tight limits.
    Intervals prove `z_j + g @ s <= b` from that, and rounding its weights down keeps it valid.
    """
    # An identity for the columns' own limits stands above the polytope's rows.
    matrix, columns = (
        Interval(np.eye(len(point))).append(polytope.matrices()[0]),
        polytope.columns[0],
    )
    limits = columns.append(polytope.rows[0])
    found: Tableau | None = tableau(matrix.midpoint, limits, point, whole)
    if found is None:
        return np.zeros((0, len(point))), np.zeros(0)
    # Slack p is `normals[p] @ z - offsets[p]`.
    normals = matrix[found.tight] * found.sides[:, None]
    offsets = np.where(found.sides > 0, limits.lower[found.tight], -limits.upper[found.tight])
    own = np.eye(len(point))[found.integers]
    rest = ((own + found.weights @ normals) * columns).sum()
    limit = (rest - (Interval(found.weights) * offsets).sum()).upper
    usable = np.abs(limit) < LARGEST
    own, weights, limit = own[usable], found.weights[usable], limit[usable]

    base = np.floor(limit)
    share = Interval(limit)[:, None] - base[:, None]
    floors = np.floor(weights)
    above = np.maximum((Interval(weights) - floors - share).lower, 0.0)
    rounded = (floors + Interval(above) / (1 - share)).lower
    scaled = (Interval(np.minimum(weights, 0.0)) / (1 - share)).lower
    integral = np.pad(whole, (0, len(limits) - len(whole)))[found.tight] & (offsets % 1 == 0)
    weights = np.where(integral, np.fmax(rounded, floors), scaled)
    usable = np.all(np.isfinite(weights), axis=1)
    own, weights, base = own[usable], weights[usable], base[usable]

    exact = own + weights @ normals
    rows = exact.midpoint
    rows[np.abs(rows) < NEGLIGIBLE * np.abs(rows).max(axis=1, keepdims=True, initial=0.0)] = 0.0
    total = base + (Interval(weights) * offsets).sum() + ((rows - exact) * columns).sum()
    usable = np.isfinite(total.upper)
    return rows[usable], total.upper[usable]
