"""Constraint propagation."""

from __future__ import annotations

from typing import Any

from skewbox.plugin import BoxBatch, Context, Interval
from skewbox_strategies.rules.base import Rule


def apply_nodes(
    boxes: BoxBatch, context: Context, nodes: Interval, rows: Any = slice(None)
) -> None:
    """Use enclosures `(B, N)` of the nodes' values at the solutions in each box."""
    tape = context.problem.tape
    boxes.shrink(nodes[:, : tape.variables], rows)
    boxes.raise_bound(nodes.lower[:, tape.outputs[0]], rows)


class HC4(Rule):
    """Push the constraints and the cutoff down the expression graph to the variables.

    It includes the range test. Sound because each step keeps every operand value that can give a
    result in range; it needs nothing of the functions. It uses only feasibility and the cutoff, so
    it holds with integers.
    """

    equations = True

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        apply_nodes(boxes, context, context.propagate(boxes.box))
