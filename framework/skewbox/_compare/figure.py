"""A comparison as a figure: for each model, the covers side by side and the counts of regions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from skewbox._base.files import PathLike
from skewbox._base.words import count
from skewbox._compare.run import Run, grouped
from skewbox._pictures.figure import new_figure, save_figure, widest_first
from skewbox._pictures.style import TEXT, label

PANEL = 3.9  # inches
MOST_MODELS = 12
UNFINISHED = ("limit", "unresolved")
MARKERS = "osD^v"  # of falling size, so that equal counts do not hide each other
COLOURS = ("#b5482f", "#2e8b6b", "#5b4a9e", "#8a6d1b", "#555555")  # not those of the covers


def draw(every: Sequence[Run], contradictory: bool, path: PathLike | None) -> NDArray[Any]:
    """See `Comparison.plot`."""
    models = grouped(every, "model")
    rows = {name: grouped(runs, "config") for name, runs in list(models.items())[:MOST_MODELS]}
    columns = max(map(len, rows.values())) + 1
    figure = new_figure((PANEL * columns, PANEL * len(rows)), shown=path is None)
    grid = figure.subplots(len(rows), columns, squeeze=False)
    for (model, configs), axes in zip(rows.items(), grid):
        _covers([max(runs, key=lambda run: run.eps) for runs in configs.values()], axes[:-1])
        _counts(model, configs, axes[-1])
    if contradictory:
        figure.suptitle("CONTRADICTION: these results cannot all be true", color="red")
    if len(models) > len(rows):
        figure.supxlabel(f"The first {len(rows)} of {len(models)} models")
    if path is not None:
        save_figure(grid[0, 0], path)
    return grid


def _covers(runs: Sequence[Run], axes: Sequence[Axes]) -> None:
    """All in the same two variables and the same view."""
    best = min(
        (run.result for run in runs),
        key=lambda result: (not result.regions, result.status != "solved", len(result.regions)),
    )
    variables = [best.variables[place] for place in sorted(widest_first(best)[:2])]
    drawn = []
    for run, ax in zip(runs, axes):
        result = run.result
        if result.regions:
            result.plot(variables, kind="regions", ax=ax)
            ax.set_aspect("auto")
            ax.legend(loc="best", fontsize="small", framealpha=0.7, edgecolor="none")
            drawn.append(ax)
        outcome = f"{result.status}, {count(len(result.regions), 'region')}"
        ax.set_title(f"{label(run.label)}\n{outcome}", fontsize="medium", **TEXT)
    for ax in axes:
        if ax not in drawn:
            ax.set_axis_off()
    if drawn:
        lefts, rights, bottoms, tops = zip(*(ax.axis() for ax in drawn))
        for ax in drawn:
            ax.axis((min(lefts), max(rights), min(bottoms), max(tops)))


def _counts(model: str, configs: dict[str, list[Run]], ax: Axes) -> None:
    lines = []
    for index, runs in enumerate(configs.values()):
        runs = sorted(runs, key=lambda run: -run.eps)
        style = index % len(MARKERS)
        marker, colour, size = MARKERS[style], COLOURS[style], 10 - 1.5 * style
        eps, regions = [run.eps for run in runs], [len(run.result.regions) for run in runs]
        lines += ax.plot(eps, regions, marker=marker, color=colour, markersize=size)
        fills = ["white" if run.result.status in UNFINISHED else colour for run in runs]
        ax.scatter(eps, regions, size**2, fills, marker=marker, edgecolors=colour, zorder=2)
    every = [run for runs in configs.values() for run in runs]
    tolerances = sorted({run.eps for run in every})
    ax.set_xscale("log")
    ax.set_xlim(tolerances[-1] * 2, tolerances[0] / 2)
    ax.set_xticks(tolerances, [f"{eps:g}" for eps in tolerances])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_yscale("symlog", linthresh=1, linscale=0.3)  # a count may be 0
    ax.set_ylim(-0.3, 3 * max(4, *(len(run.result.regions) for run in every)))
    unfinished = any(run.result.status in UNFINISHED for run in every)
    ax.set_xlabel("eps" + " (hollow: not finished)" * unfinished)
    ax.set_ylabel("regions")
    ax.set_title(f"{label(model)}\nregions against tolerance", fontsize="medium", **TEXT)
    ax.spines[["top", "right"]].set_visible(False)
    for text in ax.legend(lines, map(label, configs), fontsize="small", frameon=False).get_texts():
        text.set(**TEXT)
