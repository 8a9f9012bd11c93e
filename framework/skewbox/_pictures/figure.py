"""Choosing a picture, framing it and saving it."""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from skewbox._base.errors import ResultError
from skewbox._base.files import PathLike, write_atomically
from skewbox._estimates.dimension import variable_scales
from skewbox._estimates.polytope import FAR
from skewbox._pictures.projection import draw_projection
from skewbox._pictures.ranges import draw_ranges, draw_tracked
from skewbox._pictures.regions import draw_on_variables, draw_on_weak_directions
from skewbox._pictures.style import TEXT
from skewbox._reports import summary
from skewbox._result.records import box_of
from skewbox._result.result import Result

DRAWINGS = {"regions": draw_on_variables, "weak": draw_on_weak_directions, "ranges": draw_ranges}
MOST_PROJECTED = 4  # variables, beyond which "auto" charts the ranges
MOST_BARS = 60


def plot(
    result: Result,
    variables: Sequence[Any] | str | None,
    kind: str,
    ax: Axes | None,
    path: PathLike | None,
) -> Axes:
    """See `Result.plot`."""
    if path is not None:
        picture_format(path)
    if result.tracked and (kind in ("ranges", "projection") or not result.regions):
        return _plot_reach(result, variables, kind, ax, path)
    kind, places = _choose(result, variables, kind)
    if ax is None:
        height = {"ranges": 1.6 + 0.22 * max(len(places), 4), "regions": 2.2}.get(kind, 5.2)
        height = 5.2 if kind == "regions" and len(places) == 2 else height
        ax = new_figure((6.8, height), shown=path is None).add_subplot()
    if result.regions or result.witness is not None:
        DRAWINGS[kind](result, places, ax)
    hidden = kind == "ranges" and variables is None and len(places) < len(result.variables)
    return _finish(result, ax, path, len(places) * hidden, len(result.variables))


def _plot_reach(
    result: Result,
    chosen: Sequence[Any] | str | None,
    kind: str,
    ax: Axes | None,
    path: PathLike | None,
) -> Axes:
    """The projection, or a bar for each tracked quantity."""
    if kind not in ("auto", "ranges", "projection"):
        raise ResultError(f"with no regions, a plot is of ranges or a projection, not {kind!r}")
    if kind == "projection" and result.projection is None:
        raise ResultError("there is no projection: solve with the goal 'projection'")
    names = tuple(result.tracked)
    if result.projection is not None and kind != "ranges":
        ax = ax or new_figure((6.8, 5.2), shown=path is None).add_subplot()
        draw_projection(result.projection, ax)
        return _finish(result, ax, path)
    widths = [-(each.outer.upper - each.outer.lower) for each in result.tracked.values()]
    widest = sorted(np.argsort(widths, kind="stable")[:MOST_BARS].tolist())
    places = widest if chosen is None else _places(chosen, names)
    size = (6.8, 1.6 + 0.22 * max(len(places), 4))
    ax = ax or new_figure(size, shown=path is None).add_subplot()
    draw_tracked({names[place]: result.tracked[names[place]] for place in places}, ax)
    return _finish(
        result, ax, path, len(places) * (chosen is None and len(places) < len(names)), len(names)
    )


def _finish(
    result: Result, ax: Axes, path: PathLike | None, shown: int = 0, total: int = 0
) -> Axes:
    lines = summary.wrap(result.headline(), 70)
    lines += [f"({shown} of {total:,} variables, those that vary most)"] * bool(shown)
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_title("\n".join(lines), fontsize="medium", **TEXT)
    if ax.has_data():
        entries = {name: handle for handle, name in zip(*ax.get_legend_handles_labels())}
        ax.legend(
            entries.values(),
            entries,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
            fontsize="small",
        )
    else:
        ax.set_axis_off()
    if path is not None:
        save_figure(ax, path)
    return ax


def save_figure(ax: Any, path: PathLike) -> None:
    """Write the whole figure that some axes are part of, atomically."""
    content = io.BytesIO()
    ax.figure.figure.savefig(content, format=picture_format(path), dpi=150, bbox_inches="tight")
    write_atomically(path, content.getvalue())


def picture_format(path: PathLike) -> str:
    """The format that a file's extension names."""
    known = sorted(FigureCanvasBase.get_supported_filetypes())
    extension = Path(path).suffix.lower().lstrip(".") or "png"
    if extension not in known:
        raise ResultError(
            f"cannot draw {Path(path)}: the extension must be one of {', '.join(known)}"
        )
    return extension


def new_figure(size: tuple[float, float], shown: bool) -> Figure:
    """Only a figure to be shown goes through pyplot, which keeps it and may need a screen."""
    if not shown:
        return Figure(figsize=size, layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def _choose(
    result: Result, variables: Sequence[Any] | str | None, kind: str
) -> tuple[str, list[int]]:
    """The kind of picture, and the places of its variables."""
    if kind != "auto" and kind not in DRAWINGS:
        raise ResultError(f"the kind of plot must be auto, {', '.join(DRAWINGS)}, not {kind!r}")
    n = len(result.variables)
    places = list(range(n)) if variables is None else _places(variables, result.variables)
    if not result.regions:
        kind = "ranges"
    elif kind == "auto":
        kind = (
            "regions" if len(places) <= (MOST_PROJECTED if variables is None else 2) else "ranges"
        )
    if variables is None:
        most = {"regions": 2, "ranges": MOST_BARS}.get(kind, n)
        return kind, sorted(widest_first(result)[:most])
    if kind == "regions" and len(places) > 2:
        raise ResultError(f"regions are drawn in one or two variables, not {len(places)}")
    return kind, places


def _places(variables: Any, names: tuple[str, ...]) -> list[int]:
    chosen = variables if np.iterable(variables) and not isinstance(variables, str) else [variables]
    places = []
    for variable in chosen:
        name = getattr(variable, "name", variable)
        if name not in names:
            raise ResultError(f"the result has no variable named {name!r}")
        places.append(names.index(name))
    if not places or len(set(places)) < len(places):
        raise ResultError("name at least one variable to draw, and each only once")
    return places


def widest_first(result: Result) -> list[int]:
    """The places of the variables, from the one that varies most for its size."""
    if not result.regions:
        return list(range(len(result.variables)))
    ranges = box_of(result.ranges)
    width = np.minimum(ranges.upper, FAR) - np.maximum(ranges.lower, -FAR)
    relative = width / variable_scales(ranges, box_of(result.bounds))
    return np.argsort(-relative.round(3), kind="stable").tolist()
