"""The projection of the solutions on two quantities."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from skewbox._pictures.style import CERTIFIED, OPEN, TEXT, label
from skewbox._result.records import Projection


def draw_projection(projection: Projection, ax: Axes) -> None:
    """What points have reached is blue, and the rest that is not excluded is orange."""
    if projection.outer is not None and projection.inner is not None:
        ax.fill(*projection.outer.T, color=to_rgba(OPEN, 0.25), ec=OPEN, label="outer: proved")
        marker = "o" if len(projection.inner) < 2 else ""
        ax.fill(*projection.inner.T, color="#c4d8ee", label="inner: attained")
        ax.plot(
            *projection.inner[[*range(len(projection.inner)), 0][: 2 * len(projection.inner)]].T,
            marker=marker,
            color=CERTIFIED,
            linewidth=1,
        )
    for reached, color, name in ((False, "#f3cf9f", "not excluded"), (True, CERTIFIED, "attained")):
        squares = [
            [(x.lower, y.lower), (x.upper, y.lower), (x.upper, y.upper), (x.lower, y.upper)]
            for x, y, hit in projection.cells
            if hit == reached
        ]
        if squares:
            ax.add_collection(PolyCollection(squares, color=color, linewidths=0.3, label=name))
    ax.autoscale_view()
    for axis, name in zip((ax.xaxis, ax.yaxis), projection.names):
        axis.set_label_text(label(name), **TEXT)
