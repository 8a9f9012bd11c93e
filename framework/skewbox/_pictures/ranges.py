"""A bar for the range of each variable."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from skewbox._estimates.polytope import FAR
from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._pictures.style import CERTIFIED, FAINT, INK, OPEN, TEXT, label
from skewbox._result.records import Tracked, box_of
from skewbox._result.result import Result

SPREAD = 30  # times the usual size, from which the axis is logarithmic in its far parts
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
        _bars(box_of(part)[places], rows, view, *style, ax)
    if result.witness is not None:
        ax.plot(result.witness.midpoint[places], rows, "+", color=INK, label="witness")
    names = [result.variables[place] for place in places]
    _frame(names, np.array([[part.lower[places], part.upper[places]] for part in shown]), view, ax)


def draw_tracked(tracked: Mapping[str, Tracked], ax: Axes) -> None:
    """Each outer range, with the part that points have reached if it is not finished."""
    outer = np.array([each.outer for each in tracked.values()]).T
    view, rows = _view(outer), np.arange(len(tracked))
    done = np.array([all(each.done) for each in tracked.values()])
    inner = [each.inner for each in tracked.values()]
    _bars(Interval(*outer[:, ~done]), rows[~done], view, OPEN, "not finished", ax)
    reached = rows[done | [ends is not None for ends in inner]]
    ends = np.reshape([outer[:, row] if done[row] else inner[row] for row in reached], (-1, 2))
    _bars(Interval(*ends.T), reached, view, CERTIFIED, "range", ax)
    _frame(list(tracked), outer[None], view, ax)


def _frame(names: list[str], ends: Floats, view: tuple[float, float], ax: Axes) -> None:
    """Set the axes for ranges `(parts, 2, rows)`. Huge ones do not flatten the others."""
    sizes = np.abs(np.where(np.abs(ends) < FAR, ends, 0.0)).max(axis=(0, 1))
    sizes = sizes[sizes > 1e-7 * sizes.max()]
    margin = 0.02 * (view[1] - view[0])
    if len(sizes) > 2 and sizes.max() > SPREAD * (usual := np.percentile(sizes, 40)):
        linear = 10 ** np.ceil(np.log10(usual))
        ax.set_xscale("symlog", linthresh=linear, linscale=2)
        ax.set_xlabel(f"value (logarithmic beyond ±{linear:g})")
        lower, upper = np.clip(ends, *view).min(), np.clip(ends, *view).max()
        ax.set_xlim(
            lower - 0.3 * abs(lower) - 0.05 * linear, upper + 0.3 * abs(upper) + 0.05 * linear
        )
    else:
        ax.set_xlabel("value")
        ax.set_xlim(view[0] - margin, view[1] + margin)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.set_yticks(range(len(names)), list(map(label, names)), **TEXT)


def _view(ends: np.ndarray) -> tuple[float, float]:
    finite = ends[np.abs(ends) < FAR]
    lower, upper = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    size = max(abs(lower), abs(upper))
    span = upper - lower if upper - lower > 1e-3 * max(size, 1e-3) else max(size, 1.0)
    left, right = (0.3 if endless.any() else 0.05 for endless in (ends <= -FAR, ends >= FAR))
    return lower - left * span, upper + right * span


def _bars(
    box: Interval, rows: Indices, view: tuple[float, float], color: str, name: str, ax: Axes
) -> None:
    """Bars with a dot for a mere point, and an arrow for an infinite end."""
    if not len(rows):
        return
    seen = Interval(np.clip(box.lower, *view), np.clip(box.upper, *view))
    ax.hlines(rows, seen.lower, seen.upper, color=color, linewidth=5, label=name)
    marks = (
        (
            "o",
            seen.width
            <= 0.01 * np.minimum(view[1] - view[0], seen.magnitude + 1e-5 * (view[1] - view[0])),
            seen.midpoint,
        ),
        ("<", box.lower <= -FAR, seen.lower),
        (">", box.upper >= FAR, seen.upper),
    )
    for marker, where, position in marks:
        if where.any():
            size = 6 if marker == "o" else 11
            ax.plot(position[where], rows[where], marker, color=color, markersize=size)
