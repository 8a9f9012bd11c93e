"""Orders in which to take the open boxes. Among equals, the shallowest goes first."""

from __future__ import annotations

from skewbox.plugin import Floats, Indices, NodeSelection


class BestFirst(NodeSelection):
    """The least lower bound first, which closes the gap with the fewest nodes."""

    def priority(self, bound: Floats, depth: Indices) -> Floats:
        return bound


class DepthFirst(NodeSelection):
    """The deepest box first, which keeps few boxes open."""

    def priority(self, bound: Floats, depth: Indices) -> Floats:
        return -depth.astype(float)


class BreadthFirst(NodeSelection):
    """The shallowest box first, so that a stopped run returns an even cover."""

    def priority(self, bound: Floats, depth: Indices) -> Floats:
        return depth.astype(float)
