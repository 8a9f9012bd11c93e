"""The pictures of a fit: its data, its curve and its band; and its profiles."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator

from skewbox._base.files import PathLike
from skewbox._fitting.arguments import Data
from skewbox._fitting.estimates import Estimate
from skewbox._fitting.intervals import Intervals
from skewbox._fitting.pieces import profile
from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._pictures.figure import new_figure, picture_format, save_figure
from skewbox._pictures.style import CERTIFIED, INK, OPEN, TEXT
from skewbox._pictures.style import label as printed

__all__ = ["abscissae", "draw", "draw_profiles", "picture_format"]
PROFILE_POINTS = 21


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


def draw_profiles(
    estimate: Estimate, fits: list[Floats], found: Intervals, path: PathLike | None
) -> Figure:
    """See `Fit.plot_profiles`. Each part of the confidence set has a row of panels."""
    names, parts, bounds = estimate.residuals.names, found.pieces, estimate.residuals.bounds
    level = found.verified.tolerances.level(*found.verified.objective)
    across = min(len(names), 4)
    down = -(-len(names) // across)
    size = max(2.6 * across + 0.6, 4.6), 2.4 * down * len(parts) + 0.4
    figure = new_figure(size, shown=path is None)
    for row, part in enumerate(parts):
        box = Interval(*np.array([part[name] for name in names]).T)
        ends = (each.points for each in part.verified.tracked.values() if each.points is not None)
        starts = [p for p in fits if ((box.lower <= p) & (p <= box.upper)).all()]
        starts = starts[:2] or [points[0] for points in ends][:1] or fits[:1]
        for j, name in enumerate(names):
            ax = figure.add_subplot(down * len(parts), across, row * down * across + j + 1)
            far = starts[0][j] + (1 + abs(starts[0][j])) * np.array([-10, 10])
            lower, upper = np.where(np.isfinite(part[name]), part[name], far)
            margin = 0.25 * (upper - lower)
            span = np.clip([lower - margin, upper + margin], bounds.lower[j], bounds.upper[j])
            values = np.linspace(span[0], span[1], PROFILE_POINTS)
            color = CERTIFIED if part.verified.status == "solved" else OPEN
            ax.axvspan(lower, upper, color=color, alpha=0.15, lw=0, label="proved interval")
            percent = f"{100 * found.confidence:g}%"
            ax.axhline(level, color=INK, lw=0.8, ls="--", label=f"{percent} level")
            ax.plot(values, profile(estimate, j, values, starts), color=CERTIFIED, label="profile")
            if 0 < (rise := level - estimate.squares) < np.inf:
                ax.set_ylim(estimate.squares - 0.1 * rise, level + 1.5 * rise)
            ax.set_xlabel(printed(name), **TEXT)
            ax.set_ylabel("" if j % across else estimate.residuals.loss.noun)
            ax.spines[["top", "right"]].set_visible(False)
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    if path is not None:
        save_figure(figure.axes[0], path)
    return figure
