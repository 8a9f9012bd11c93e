"""The README's picture: the ring under each strategy, and the regions against the tolerance."""

from __future__ import annotations

import io
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

from skewbox import Result
from skewbox._estimates.polytope import Parallelotopes
from skewbox._pictures.outlines import outlines
from skewbox._pictures.style import CERTIFIED, INK

COLOURS = {"coordinate": "#c8571b", "skewed": CERTIFIED}
SLOPES = {
    "coordinate": (1.0, r"$\propto 1/\varepsilon$"),
    "skewed": (0.5, r"$\propto 1/\sqrt{\varepsilon}$"),
}
STYLE = {"font.size": 12, "text.color": INK, "axes.labelcolor": INK, "axes.edgecolor": "#999999"}
SIZE, DPI = (11, 4.1), 164  # twice a page of 900 pixels
VIEW = 1.05
CAPTION = r"Both are proved to hold every minimiser of $x^2 + y^2$ subject to $x^2 + y^2 \geq 1$."


def draw(covers: dict[str, Result], counts: dict[str, dict[float, int]], path: Path) -> None:
    """`covers` and `counts` are by strategy, and the counts are those of finished runs."""
    with rc_context(STYLE):
        figure = Figure(figsize=SIZE, layout="constrained")
        figure.get_layout_engine().set(h_pad=0.08, w_pad=0.08)
        left, right = figure.subfigures(1, 2, width_ratios=(1.75, 1))
        for ax, (strategy, result) in zip(left.subplots(1, 2), covers.items()):
            _cover(ax, strategy, result)
        left.supxlabel(CAPTION, size="medium")
        _growth(right.subplots(), counts)
        content = io.BytesIO()
        figure.savefig(content, format="png", dpi=DPI)
    path.parent.mkdir(parents=True, exist_ok=True)
    palette = Image.open(content).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    palette.save(path, optimize=True)


def _cover(ax: Axes, strategy: str, result: Result) -> None:
    cover, colour = result.regions, COLOURS[strategy]
    polygons = outlines(cover, Parallelotopes.of(cover, np.arange(len(cover))), np.eye(2))
    ax.add_collection(
        PolyCollection(polygons, facecolors=to_rgba(colour, 0.3), edgecolors=colour, linewidths=1.1)
    )
    ax.add_patch(Circle((0, 0), 1, fill=False, color=INK, linewidth=0.6))
    ax.text(0, 0.1, len(cover), color=colour, size=38, weight="bold", ha="center", va="center")
    caption = f"regions at $\\varepsilon$ = {result.tolerances.objective:g}"
    ax.text(0, -0.22, caption, ha="center", va="center")
    ax.set_title(f"{strategy.capitalize()} boxes", color=colour, weight="bold", size=15)
    ax.set(xlim=(-VIEW, VIEW), ylim=(-VIEW, VIEW), aspect="equal")
    ax.set_axis_off()


def _growth(ax: Axes, counts: dict[str, dict[float, int]]) -> None:
    """The measured counts as dots, and a line of the expected slope through the last."""
    span = np.array([max(map(max, counts.values())), min(map(min, counts.values()))])
    for strategy, series in counts.items():
        colour, (slope, law) = COLOURS[strategy], SLOPES[strategy]
        last = min(series)
        line = series[last] * (last / span) ** slope
        ax.loglog(span, line, color=colour, linewidth=1.3, alpha=0.6)
        ax.plot(series.keys(), series.values(), "o", color=colour, markersize=7)
        ax.annotate(
            f"{series[last]:,}",
            (last, series[last]),
            xytext=(-7, 4),
            textcoords="offset points",
            ha="right",
            color=colour,
            weight="bold",
        )
        above, at = (True, 0.35) if slope == 1 else (False, 0.6)
        ax.annotate(
            law,
            (span[0] ** (1 - at) * span[1] ** at, line[0] ** (1 - at) * line[1] ** at),
            xytext=(-9, 7) if above else (4, -9),
            textcoords="offset points",
            ha="right" if above else "left",
            va="bottom" if above else "top",
            color=colour,
            size=16,
        )
    ax.margins(y=0.1)
    ax.invert_xaxis()
    ax.minorticks_off()
    ax.set_xticks(sorted({eps for series in counts.values() for eps in series}))
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set_xlabel(r"tolerance $\varepsilon$")
    ax.set_title("Regions to cover the circle", size=15)
    ax.grid(axis="y", color="#eeeeee")
    ax.spines[["top", "right"]].set_visible(False)
