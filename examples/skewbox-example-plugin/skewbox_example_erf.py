"""The error function, as one record."""

from math import inf

import skewbox
from skewbox.plugin import Function

erf = Function(
    "erf",
    enclosure=lambda ball: ball.erf(),
    derivative=lambda x, y: 2 / skewbox.sqrt(skewbox.pi) * skewbox.exp(-(x**2)),
    rises=(-inf, inf),
    convex=(-inf, 0),
    concave=(0, inf),
    range=(-1, 1),
    exact=(0, 0),
)


@skewbox.hookimpl
def skewbox_functions():
    return {"erf": erf}
