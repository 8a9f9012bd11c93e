"""The block triangular form of a square system (Dulmage and Mendelsohn). It only advises."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Context, Indices


def solving_order(context: Context) -> Indices | None:
    """For each variable, the turn of its block: a block's equations use no later variables.

    None unless the problem is a square system that falls into several blocks.
    """
    problem, pattern = context.problem, context.evaluator.pattern
    rows, n = np.flatnonzero(problem.equality | problem.relaxed), pattern.columns
    if problem.has_objective or len(rows) != n:
        return None
    equations = [pattern.index[pattern.start[i] : pattern.start[i + 1]].tolist() for i in rows]
    solver = _matching(equations)
    if len(solver) < n:
        return None
    needs = _closure([equations[solver[j]] for j in range(n)])
    blocks = sorted(set(needs), key=lambda need: (need.bit_count(), need))
    turns = {need: turn for turn, need in enumerate(blocks)}
    return np.array([turns[need] for need in needs]) if len(turns) > 1 else None


def _matching(equations: list[list[int]]) -> dict[int, int]:
    """An equation of its own for as many variables as possible, by augmenting paths."""
    solver: dict[int, int] = {}
    solved: dict[int, int] = {}
    for first in range(len(equations)):
        queue, reached_from, free = [first], dict[int, int](), None
        for equation in queue:
            new = [j for j in equations[equation] if j not in reached_from]
            reached_from.update(dict.fromkeys(new, equation))
            if (free := next((j for j in new if j not in solver), None)) is not None:
                break
            queue += [solver[j] for j in new]
        while free is not None:
            equation = solver[free] = reached_from[free]
            solved[equation], free = free, solved.get(equation)
    return solver


def _closure(uses: list[list[int]]) -> list[int]:
    """The variables that each one depends on, as bits. Sweeps alternate, to be quick on chains."""
    needs, order = [1 << j for j in range(len(uses))], list(range(len(uses)))
    while True:
        before = needs.copy()
        for j in order:
            for k in uses[j]:
                needs[j] |= needs[k]
        if needs == before:
            return needs
        order.reverse()
