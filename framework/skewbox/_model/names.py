"""The names by which answers speak of a model's constraints."""

from __future__ import annotations

from collections.abc import Sequence

from skewbox._model.constraint import Constraint


def constraint_names(constraints: Sequence[Constraint]) -> list[str]:
    """A distinct name for each: its own, or `c1`, `c2`, ... by its place; a repeat gets `#2`."""
    own = {each.name for each in constraints}
    names: dict[str, None] = {}
    for place, each in enumerate(constraints, 1):
        name = stem = f"c{place}" if each.name is None else str(each.name)
        copies = 1
        while name in names or (name in own and name != each.name):
            name = f"{stem}#{(copies := copies + 1)}"
        names[name] = None
    return list(names)
