"""Which variables each function mentions."""

from __future__ import annotations

import itertools

import numpy as np

from skewbox._numerics.sparse import Pattern
from skewbox._problem.tape import Tape


def jacobian_pattern(tape: Tape) -> Pattern:
    """A row for each function, with the variables of its formula in order."""
    n, start, terms = tape.variables, tape.start.tolist(), tape.terms.tolist()
    uses = [{j} for j in range(n)]
    for k, first, second in zip(
        range(n, len(tape)), tape.first[n:].tolist(), tape.second[n:].tolist()
    ):
        if first < 0:  # a sum, or any operation with a list of operands
            uses.append(set().union(*[uses[term] for term in terms[start[k] : start[k + 1]]]))
        else:
            uses.append(uses[first] if second < 0 else uses[first] | uses[second])
    rows = [sorted(uses[k]) for k in tape.outputs.tolist()]
    return Pattern(
        np.cumsum([0, *map(len, rows)], dtype=np.int64),
        np.fromiter(itertools.chain.from_iterable(rows), dtype=np.int64),
        n,
    )
