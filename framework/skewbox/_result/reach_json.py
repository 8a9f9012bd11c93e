"""The tracked ranges and the projection, as JSON and back."""

from __future__ import annotations

from typing import Any

from skewbox._numerics.interval import Floats
from skewbox._result.fields import Field
from skewbox._result.records import Cell, Projection, Range, Tracked, TrackedRanges


def tracked_to_json(tracked: TrackedRanges) -> dict[str, Any]:
    return {
        name: {
            "outer": each.outer,
            "inner": each.inner,
            "points": _listed(each.points),
            "done": each.done,
        }
        for name, each in tracked.items()
    }


def projection_to_json(projection: Projection | None) -> dict[str, Any] | None:
    if projection is None:
        return None
    return {
        "names": projection.names,
        "outer": _listed(projection.outer),
        "inner": _listed(projection.inner),
        "cells": [cell._asdict() for cell in projection.cells],
    }


def _listed(array: Floats | None) -> list[Any] | None:
    return None if array is None else array.tolist()


def read_tracked(field: Field, n: int) -> TrackedRanges:
    tracked = TrackedRanges()
    for name, item in field.entries():
        inner, points = item.get("inner"), item.get("points", None)
        done = [end.of(bool) for end in item.get("done", [False, False]).items()]
        if len(done) != 2:
            item.get("done").refuse("two of true or false")
        tracked[name] = Tracked(
            _range(item.get("outer")),
            None if inner.value is None else _range(inner),
            None if points.value is None else points.array(2, n),
            (done[0], done[1]),
        )
    return tracked


def read_projection(field: Field) -> Projection | None:
    if field.value is None:
        return None
    names = [name.of(str) for name in field.get("names").items()]
    if len(names) != 2:
        field.get("names").refuse("two names")
    outer, inner = (
        None if part.value is None else part.array(len(part.of(list)), 2)
        for part in (field.get("outer", None), field.get("inner", None))
    )
    cells = tuple(
        Cell(_range(cell.get("x")), _range(cell.get("y")), cell.get("reached").of(bool))
        for cell in field.get("cells", []).items()
    )
    return Projection((names[0], names[1]), outer, inner, cells)


def _range(field: Field) -> Range:
    return Range(*field.array(2, finite=False).tolist())
