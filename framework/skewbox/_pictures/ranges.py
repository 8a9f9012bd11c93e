"""A bar for the range of each variable."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from skewbox._estimates.polytope import FAR
from skewbox._numerics.interval import Interval
from skewbox._pictures.style import CERTIFIED, FAINT, INK, OPEN, TEXT, label
from skewbox._result.records import box_of
from skewbox._result.result import Result

MOST_COMPONENTS = 50  # that each get their own bars


def draw_ranges(result: Result, places: list[int], ax: Axes) -> None:
    """Each component's ranges over the variables' bounds; without regions, the witness alone."""
    rows, cover = np.arange(len(places)), result.regions
    parts = [component.ranges for component in result.components]
    unfinished = set(cover.component[~cover.certified].tolist())
    certified = [index not in unfinished for index in range(len(parts))]
    if len(parts) > MOST_COMPONENTS:
        parts, certified = [result.ranges], [not unfinished]
    shown = [*parts, *([] if result.witness is None else [result.witness])]
    view = _view(np.array([[part.lower[places], part.upper[places]] for part in shown]))
    bounds = box_of(result.bounds)[places]
    left, right = (np.clip(end, *view) for end in (bounds.lower, bounds.upper))
    ax.hlines(rows, left, right, color=FAINT, linewidth=7, label="bounds")
    for part, good in sorted(zip(parts, certified), key=lambda pair: pair[1]):
        style = (CERTIFIED, "certified") if good else (OPEN, "open")
        _bars(box_of(part)[places], view, *style, ax)
    if result.witness is not None:
        ax.plot(result.witness.midpoint[places], rows, "+", color=INK, label="witness")
    ax.set_xlim(view[0] - 0.02 * (view[1] - view[0]), view[1] + 0.02 * (view[1] - view[0]))
    ax.set_ylim(len(places) - 0.4, -0.6)
    ax.set_yticks(rows, [label(result.variables[place]) for place in places], **TEXT)
    ax.set_xlabel("value")


def _view(ends: np.ndarray) -> tuple[float, float]:
    finite = ends[np.abs(ends) < FAR]
    lower, upper = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    size = max(abs(lower), abs(upper))
    span = upper - lower if upper - lower > 1e-3 * max(size, 1e-3) else max(size, 1.0)
    left, right = (0.3 if endless.any() else 0.05 for endless in (ends <= -FAR, ends >= FAR))
    return lower - left * span, upper + right * span


def _bars(box: Interval, view: tuple[float, float], color: str, name: str, ax: Axes) -> None:
    """Bars with a dot for a mere point, and an arrow for an infinite end."""
    rows, seen = np.arange(len(box)), Interval(np.clip(box.lower, *view), np.clip(box.upper, *view))
    ax.hlines(rows, seen.lower, seen.upper, color=color, linewidth=5, label=name)
    marks = (
        ("o", seen.width < 0.01 * (view[1] - view[0]), seen.midpoint),
        ("<", box.lower <= -FAR, seen.lower),
        (">", box.upper >= FAR, seen.upper),
    )
    for marker, where, position in marks:
        if where.any():
            size = 6 if marker == "o" else 11
            ax.plot(position[where], rows[where], marker, color=color, markersize=size)
