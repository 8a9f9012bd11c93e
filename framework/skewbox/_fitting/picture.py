"""The picture of a fit: its data, its curve and its band."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from scipy.interpolate import PchipInterpolator

from skewbox._base.files import PathLike
from skewbox._fitting.arguments import Data
from skewbox._fitting.intervals import Intervals
from skewbox._numerics.interval import Floats, Indices
from skewbox._pictures.figure import new_figure, picture_format, save_figure
from skewbox._pictures.style import CERTIFIED, INK, OPEN

__all__ = ["abscissae", "draw", "picture_format"]


def abscissae(grid: Floats, curve: Floats, count: int) -> Indices:
    """Places in the grid where the curve is defined, evenly spaced along it as it is drawn."""
    defined = np.flatnonzero(np.isfinite(curve))
    steps = [np.diff(values[defined]) / (np.ptp(values[defined]) or 1) for values in (grid, curve)]
    along = np.concatenate([[0.0], np.hypot(*steps).cumsum()])
    return np.unique(defined[np.searchsorted(along, np.linspace(0, along[-1], count))])


def draw(
    data: Data,
    line: tuple[Floats, Floats],
    band: tuple[Indices, Intervals] | None,
    boxed: bool,
    ax: Axes | None,
    path: PathLike | None,
) -> Axes:
    """See `Fit.plot`."""
    if ax is None:
        ax = new_figure((6.8, 4.4), shown=path is None).add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    many, sigma = len(data.y) > 300, data.sigma
    errors = (
        None if sigma is None or many else sigma if sigma.ndim == 1 else sigma.diagonal() ** 0.5
    )
    errors = None if errors is None else np.where(np.isinf(errors), np.nan, np.abs(errors))
    size, alpha = (1.5, 0.3) if many else (4, 1.0)
    ax.errorbar(
        data.x, data.y, errors, fmt="o", ms=size, lw=0.8, alpha=alpha, color=INK, label="data"
    )
    ax.plot(*line, color=CERTIFIED, zorder=3, label="best fit")
    if band is not None:
        _draw_band(ax, *line, *band)
    if boxed:
        ax.set_title("Within a box around a local fit, for want of bounds", fontsize="medium")
    ax.legend(frameon=False, fontsize="small")
    if path is not None:
        save_figure(ax, path)
    return ax


def _draw_band(ax: Axes, grid: Floats, curve: Floats, places: Indices, band: Intervals) -> None:
    """Between its abscissae, the band's distance from the curve is interpolated."""
    low, high = ax.get_ylim()
    reach = high - low  # a wider band runs off the picture
    ends = np.array([*band.values()])[-len(places) :]  # after the parameters'
    distances = np.clip(ends - curve[places, None], -4 * reach, 4 * reach)
    if len(places) > 1:
        distances = PchipInterpolator(grid[places], distances)(grid)
    finished = band.verified.status == "solved"
    label = f"{100 * band.confidence:g}% profile band{'' if finished else ' (outer bound)'}"
    color = CERTIFIED if finished else OPEN
    ax.fill_between(grid, *(curve + distances.T), color=color, alpha=0.25, lw=0, label=label)
    bottom, top = ax.get_ylim()
    ax.set_ylim(max(bottom, low - reach / 2), min(top, high + reach / 2))
