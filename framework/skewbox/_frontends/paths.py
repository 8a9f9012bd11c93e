"""Tracing a function that branches in Python, as `if` does: once along each path."""

from __future__ import annotations

from collections.abc import Callable

from skewbox._base.errors import ModelError
from skewbox._model.conditions import DECIDER
from skewbox._model.expression import Expr
from skewbox._model.switches import choose
from skewbox._model.symbolic import Shared

MOST_PATHS = 64
TOO_MANY = (
    f"it branches on its arguments along more than {MOST_PATHS} paths; in place of `if`, `max` or "
    "`min`, write np.where(condition, a, b), skewbox.maximum(x, y) or skewbox.minimum(x, y)"
)


def along_all_paths(run: Callable[[], list[Expr]]) -> list[Expr]:
    """The entries that `run` returns, each as a choice among its values on the paths."""
    shared, runs = Shared(), 0

    def explore(assumed: dict[Expr, bool]) -> list[Expr]:
        """On the paths that begin with these decisions."""
        nonlocal runs
        decided, runs = dict(assumed), runs + 1

        def decide(mask: Expr) -> bool:
            if max(runs, len(decided)) > MOST_PATHS:
                raise ModelError(TOO_MANY)
            return decided.setdefault(shared(mask), True)

        token = DECIDER.set(decide)
        try:
            entries = run()
        finally:
            DECIDER.reset(token)
        while len(decided) > len(assumed):
            mask, _ = decided.popitem()
            others = explore(decided | {mask: False})
            if len(others) != len(entries):
                raise ModelError("the number of values that it returns depends on its arguments")
            entries = [choose(mask, *pair) for pair in zip(entries, others)]
        return entries

    return explore({})
