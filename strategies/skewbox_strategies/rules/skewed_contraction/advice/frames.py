"""Choosing frames and judging shapes, in floating point. Nothing here is proved."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Context, Floats, Frames, Geometry, Interval, Mask, Op, Tape
from skewbox_strategies.advice.measures import VAST, may_bind, widths
from skewbox_strategies.rules.second_order.advice.lagrangian import lagrangian_at

STEP = 0.02  # relative, along a weak direction


def frames_at(context: Context, box: Interval, at_minimisers: bool = False) -> Frames:
    """The basis selector's frames for the middles of boxes."""
    lagrangian = lagrangian_at(context, box.midpoint, box, context.evaluator.enclose(box))
    active, n = lagrangian.active, box.shape[1]
    if not at_minimisers:  # a bound that binds has made the box thin by now
        active[:, -n:] &= box.width < 0.1 * box.width.max(axis=1, keepdims=True)
    gradients = lagrangian.gradients * active[:, :, None]
    return context.frames(Geometry(gradients.swapaxes(1, 2), lagrangian.hessian))


def is_flat_at(context: Context, point: Floats) -> bool:
    """Whether a minimiser has a weak direction; in a square system, one towards more roots."""
    reach = 1e-9 * (1 + np.abs(point))
    frames = frames_at(context, Interval(point - reach, point + reach)[None], at_minimisers=True)
    problem = context.problem
    if not frames.weak[0] or problem.equality.sum() < len(point):
        return bool(frames.weak[0])
    length = STEP * (1 + np.abs(point).max())
    for direction in (frames.basis[0, :, 0], -frames.basis[0, :, 0]):
        start = np.clip(point + length * direction, problem.bounds.lower, problem.bounds.upper)
        root = context.local.minimize(context, start, problem.bounds)
        if root is None or np.linalg.norm(root - point) > 0.5 * length:
            return True
    return False


def straight_frame(tape: Tape) -> Floats | None:
    """A basis whose first axes change no nonlinear node, if there are such and they are oblique."""
    n = tape.variables
    used: set[int] = set(tape.outputs.tolist())
    operands: set[int] = set()
    for node in reversed(range(n, len(tape))):
        if node in used:
            own = {tape.first[node], -1 if tape.op[node] == Op.SAME else tape.second[node]} - {-1}
            terms = tape.terms[tape.start[node] : tape.start[node + 1]]
            used.update(own, terms)
            operands.update(terms if tape.nonlinear[node] else ())
            operands.update(() if tape.op[node] == Op.SAME else own)
    forms = np.vstack([_linear_parts(tape, sorted(operands)), np.zeros((n, n))])
    _, singular, axes = np.linalg.svd(forms, full_matrices=False)
    return axes[::-1].T if (singular > 1e-12).sum() < forms.any(axis=0).sum() else None


def free_directions(tape: Tape, nodes: Interval) -> int:
    """The number of directions that change no variable or sum that is pinned in `nodes`, `(N,)`."""
    nested = np.repeat(np.arange(len(tape)), np.diff(tape.start))[tape.terms >= tape.variables]
    pinned = ~tape.nonlinear & (nodes.width <= 1e-3 * (1 + nodes.mignitude))
    forms = _linear_parts(tape, np.setdiff1d(np.flatnonzero(pinned), nested).tolist())
    return tape.variables - (int(np.linalg.matrix_rank(forms, 1e-9)) if len(forms) else 0)


def _linear_parts(tape: Tape, nodes: list[int]) -> Floats:
    """The coefficients of the variables in each node, scaled to a largest entry of one."""
    forms = np.zeros((len(nodes), tape.variables))
    for row, node in enumerate(nodes):
        span = slice(tape.start[node], tape.start[node + 1])
        terms = np.append(tape.terms[span], node)
        own = terms < tape.variables
        forms[row, terms[own]] = np.append(tape.coefficient[span].midpoint, 1.0)[own]
    return forms / (np.abs(forms).max(axis=1, keepdims=True) + 1e-300)


def principal_axes(points: Floats) -> tuple[Floats, Floats]:
    """A frame for each cloud, longest axis first, and its extents (infinite with no points)."""
    known = np.isfinite(points).all(axis=2, keepdims=True)
    count = known.sum(axis=1, keepdims=True)
    middle = np.where(known, points, 0.0).sum(axis=1, keepdims=True) / np.maximum(count, 1)
    spread = np.where(known, points - middle, 0.0)
    axes = np.linalg.svd(spread, full_matrices=False)[2].swapaxes(1, 2)
    return axes, np.where(count[:, 0] > 1, np.ptp(spread @ axes, axis=1), np.inf)


def sizes(extents: Floats, box: Interval) -> Floats:
    """Sorted logarithms of extents, down to what the LPs and doubles can resolve in each box."""
    floor = np.maximum(1e-13 * box.magnitude.max(axis=1), 1e-9 * box.width.max(axis=1)) + 1e-13
    return np.log(np.sort(np.fmax(extents, floor[:, None]), axis=1))


def bending(context: Context, box: Interval) -> Floats:
    """How much each variable bends the functions that may bind: what a split should reduce."""
    values = context.evaluator.enclose(box)
    turning = np.minimum(context.gradients(values).width, VAST)
    return (turning * may_bind(values, context)[:, :, None]).sum(axis=1) * widths(box)


def is_point(context: Context, box: Interval) -> Mask:
    """Boxes so small and so straight that nothing is gained by contracting them."""
    tolerances = context.tolerances
    small: Mask = np.all(box.width <= 1e-5 * (1 + box.magnitude), axis=1)
    if small.any():
        least = min(tolerances.objective, tolerances.equality, tolerances.inequality)
        share = np.clip(1e-6 * box.shape[1] ** 3, 1e-3, 0.3)  # contraction has a cubic cost
        small &= bending(context, box).sum(axis=1) <= share * least
    return small
