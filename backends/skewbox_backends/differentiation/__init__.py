"""Automatic differentiation of the tape, in its two directions."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Differentiation, Enclosure, Evaluator, Floats, Interval


class _OnTape(Differentiation):
    """Both directions get Hessians from one forward sweep and one reverse sweep."""

    def hessians(
        self, evaluator: Evaluator, values: Enclosure, weights: Floats, directions: Floats
    ) -> Interval:
        return evaluator.hessians(values, weights, directions)


class Reverse(_OnTape):
    """Gradients by a backward sweep for each function."""

    def gradients(self, evaluator: Evaluator, values: Enclosure) -> Interval:
        return evaluator.adjoints(values)

    def jacobian(self, evaluator: Evaluator, values: Enclosure) -> Interval:
        return evaluator.jacobian(values)

    def directional(self, evaluator: Evaluator, values: Enclosure, directions: Floats) -> Interval:
        """Gradients times directions, cut by a forward sweep, which keeps what cancels."""
        tangents = evaluator.tangents(values, directions)
        common = tangents & (evaluator.adjoints(values) @ directions)
        meaningless = common.lower > common.upper  # only where there is no derivative
        common[meaningless] = tangents[meaningless]
        return common


class Forward(_OnTape):
    """Gradients by a forward sweep for each variable."""

    def gradients(self, evaluator: Evaluator, values: Enclosure) -> Interval:
        n = evaluator.tape.variables
        return evaluator.tangents(values, np.broadcast_to(np.eye(n), (len(values.nodes), n, n)))

    def directional(self, evaluator: Evaluator, values: Enclosure, directions: Floats) -> Interval:
        return evaluator.tangents(values, directions)
