"""Regions, projected on variables or on the directions along the solution set."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from skewbox._estimates.dimension import variable_scales
from skewbox._estimates.polytope import FAR, Parallelotopes
from skewbox._estimates.sampling import sample
from skewbox._numerics.interval import Floats, Interval, hulls
from skewbox._pictures.outlines import outlines
from skewbox._pictures.style import CERTIFIED, INK, OPEN, TEXT, label
from skewbox._reports.digits import nearest
from skewbox._result.records import box_of
from skewbox._result.result import Result

SPECK = 0.01  # of the picture: a smaller component gets a marker
NARROWEST_VIEW = 0.1  # of a variable's size, where it hardly varies
MANY = 2000  # regions, from which they are drawn as pixels even in a vector file


def draw_on_variables(result: Result, places: list[int], ax: Axes) -> None:
    """Project on two variables, or on one, which is then drawn as a line."""
    plane = np.zeros((2, len(result.variables)))
    plane[np.arange(len(places)), places] = 1.0
    _draw(result, _shapes(result), plane, ax)
    for axis, place in zip((ax.xaxis, ax.yaxis), places):
        axis.set_label_text(label(result.variables[place]), **TEXT)
    if len(places) == 1:
        ax.set_yticks([])
        ax.spines["left"].set_visible(False)


def draw_on_weak_directions(result: Result, places: list[int], ax: Axes) -> None:
    """Project on the two principal axes of the cover, in the chosen variables."""
    shapes = _shapes(result)
    if result.regions.certified.all():
        points = sample(result.regions, 200, np.random.default_rng(0))
    else:
        points = np.vstack([shapes.box.lower, shapes.box.upper])
    axes = np.linalg.eigh(np.atleast_2d(np.cov(points[:, places].T)))[1].T[::-1][:2]
    axes *= np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])[:, None]
    plane = np.zeros((2, len(result.variables)))
    plane[: len(axes), places] = axes
    _draw(result, shapes, plane, ax)
    for axis, direction in zip((ax.xaxis, ax.yaxis), plane):
        axis.set_label_text(_combination(direction, result.variables), **TEXT)


def _combination(direction: Floats, names: tuple[str, ...]) -> str:
    """A direction by its largest terms."""
    order = [j for j in np.argsort(-np.abs(direction)) if abs(direction[j]) >= 0.005]
    terms = [f"{nearest(direction[j], 2)} {label(names[j])}" for j in order[:4]]
    return " + ".join(terms + ["..."] * (len(order) > 4)).replace(" + -", " - ")


def _shapes(result: Result) -> Parallelotopes:
    return Parallelotopes.of(result.regions, np.arange(len(result.regions)))


def _draw(result: Result, shapes: Parallelotopes, plane: Floats, ax: Axes) -> None:
    cover = result.regions
    polygons = outlines(cover, shapes, plane)
    for row, polygon in enumerate(polygons):
        if not len(polygon):  # cut to nothing, as far as floating point can tell
            polygons[row] = (plane @ shapes.box[row].midpoint)[None]
    starts = np.cumsum([0, *map(len, polygons)])[:-1]
    corners = np.concatenate(polygons)
    boxes = Interval(np.minimum.reduceat(corners, starts), np.maximum.reduceat(corners, starts))
    span = _frame(result, plane, Interval(corners.min(axis=0), corners.max(axis=0)), ax)
    extents = hulls(boxes, cover.component, len(result.components))
    speck = (extents.width / span).max(axis=1)[cover.component] <= SPECK
    for certified, color, name in ((False, OPEN, "open"), (True, CERTIFIED, "certified")):
        rows = np.flatnonzero(cover.certified == certified)
        if not len(rows):
            continue
        hairline = (boxes.width[rows] > 10 * SPECK * span).any(axis=1) | (not plane[1].any())
        collection = PolyCollection(
            [polygons[row] for row in rows],
            facecolors=[to_rgba(color, 0.3)],
            edgecolors=color,
            linewidths=np.where(hairline & certified, 2.0, 1.4).tolist(),
            joinstyle="round",
            label=f"{name} ({len(rows):,})",
            rasterized=len(rows) > MANY,
        )
        ax.add_collection(collection, autolim=False)
        specks = rows[speck[rows]]
        specks = specks[np.unique(cover.component[specks], return_index=True)[1]]
        if len(specks):
            size = 6 if certified else 2
            ax.plot(*boxes[specks].midpoint.T, "o", color=color, markersize=size)
    if result.witness is not None:
        ax.plot(*(plane @ result.witness.midpoint), "+", color=INK, markersize=9, label="witness")


def _frame(result: Result, plane: Floats, seen: Interval, ax: Axes) -> Floats:
    """Set the limits of the view, which an unbounded set runs out of, and return its size."""
    scales = np.abs(plane) @ variable_scales(box_of(result.ranges), box_of(result.bounds))
    point_like = seen.width <= 1e-3 * scales
    span = np.where(point_like, np.where(scales > 0, NARROWEST_VIEW * scales, 1.0), seen.width)
    for side, limits in enumerate(("xlim", "ylim")):
        weights = plane[side]
        below, above = result.ranges.lower <= -FAR, result.ranges.upper >= FAR
        falls = (below & (weights > 1e-9) | above & (weights < -1e-9)).any()
        rises = (above & (weights > 1e-9) | below & (weights < -1e-9)).any()
        middle, size = seen.midpoint[side], span[side]
        lower, upper = (0.45 if endless else 0.56 for endless in (falls, rises))
        ax.set(**{limits: (middle - size * lower, middle + size * upper)})
    if plane[1].any() and 0.5 < span[0] / span[1] < 2:
        ax.set_aspect("equal")
    return span
