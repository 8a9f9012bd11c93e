"""Writing a result as JSON, format 1."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from skewbox._numerics.cuts import SparseCuts, count_cuts
from skewbox._numerics.interval import Floats
from skewbox._numerics.skewed import MOST_DENSE, SkewedBoxes, is_coordinate
from skewbox._result.cover import Cover
from skewbox._result.encoding_regions import cuts_text, identity_text
from skewbox._result.reach_json import projection_to_json, tracked_to_json
from skewbox._result.records import Component
from skewbox._result.result import Result
from skewbox._result.seal import checksum, seal

FORMAT = 1


def encode(result: Result) -> Iterator[str]:
    """Strict JSON in pieces, with a line for each key, region and component."""
    head = {
        "format": FORMAT,
        "status": result.status,
        "message": result.message,
        "variables": result.variables,
        "integers": result.integers,
        "sense": result.sense,
        "objective": result.objective,
        "unique": result.unique,
        "exact": result.exact,
        "attained": result.attained,
        "distinct": [list(box.values()) for box in result.distinct],
        "witness": None if result.witness is None else list(result.witness.values()),
        "ranges": list(result.ranges.values()),
        "bounds": list(result.bounds.values()),
        "tolerances": _tolerances(result),
        "relax_equalities": result.relax_equalities,
        "flat_directions": [dataclasses.asdict(flat) for flat in result.flat_directions],
        "tracked": tracked_to_json(result.tracked),
        "projection": projection_to_json(result.projection),
        "fingerprint": result.fingerprint,
        "checksum": checksum(result) if result._checksum is None else result._checksum,
        "seal": seal(result) if result._seal is None else result._seal,
        "stats": dataclasses.asdict(result.stats),
        "record": result.record,
    }
    entries = (f'"{k}": {json.dumps(_strict(v), allow_nan=False)}' for k, v in head.items())
    yield "{" + ",\n ".join(entries)
    lists = {"components": _components(result.components), "regions": _regions(result.regions)}
    for key, items in lists.items():
        yield f',\n "{key}": ['
        yield from (f"{',' * (k > 0)}\n  {item}" for k, item in enumerate(items))
        yield "]"
    yield "}\n"


def _tolerances(result: Result) -> dict[str, Any]:
    """Readers of the first release know two goals. To them, ranges are a value with no regions."""
    asked = dataclasses.asdict(result.tolerances)
    return asked | {"goal": "all" if asked["goal"] == "all" else "value", "asked": asked["goal"]}


def _strict(value: Any) -> Any:
    """The same value, with infinities as strings and NumPy's scalars as Python's."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _texts(numbers: Floats) -> Any:
    """Each double as JSON. Neighbouring boxes share most of theirs, so each is printed once."""
    bits, place = np.unique(np.ascontiguousarray(numbers).view(np.int64), return_inverse=True)
    values = bits.view(np.float64)
    texts = np.array(list(map(repr, values.tolist())), dtype=object)
    texts[np.isinf(values)] = [f'"{text}"' for text in texts[np.isinf(values)]]
    return texts[place].reshape(numbers.shape)


def _rows(template: str, *columns: Floats) -> list[str]:
    """The template, filled from each row of the columns in turn."""
    numbers = np.hstack([column.reshape(len(column), -1) for column in columns])
    return [template % tuple(row) for row in _texts(numbers).tolist()]


def _template(*shape: int) -> str:
    return "[" + ", ".join([_template(*shape[1:])] * shape[0]) + "]" if shape else "%s"


def _boxes(lower: Floats, upper: Floats) -> list[str]:
    return _rows(_template(lower.shape[1], 2), np.stack([lower, upper], axis=-1))


def _components(components: tuple[Component, ...]) -> Iterator[str]:
    if not components:
        return
    lower = np.array([component.ranges.lower for component in components])
    upper = np.array([component.ranges.upper for component in components])
    for component, ranges in zip(components, _boxes(lower, upper)):
        single = "true" if component.single else "false"
        yield f'{{"dimension": {component.dimension}, "single": {single}, "ranges": {ranges}}}'


def _regions(cover: Cover) -> Iterator[str]:
    if not cover:
        return
    count, alpha, ranges = len(cover), cover.skewed.alpha, cover.ranges
    sides = _boxes(np.vstack([alpha.lower, ranges.lower]), np.vstack([alpha.upper, ranges.upper]))
    labels = zip(cover.dimension.tolist(), cover.certified.tolist(), cover.component.tolist())
    for row, (frame, cuts, (dimension, certified, component)) in enumerate(
        zip(_frames(cover.skewed), _cuts(cover), labels)
    ):
        yield (
            f'{{{frame}, "alpha": {sides[row]}, "cuts": [{cuts}], "dimension": {dimension}, '
            f'"certified": {"true" if certified else "false"}, "component": {component}, '
            f'"ranges": {sides[count + row]}}}'
        )


def _frames(skewed: SkewedBoxes) -> list[str]:
    """Each centre and basis. Coordinate boxes, which come in great numbers, share one text."""
    count, n = skewed.center.shape
    coordinate = is_coordinate(skewed)
    if n > MOST_DENSE and coordinate.all():
        return [identity_text(n)] * count
    rows, place = np.unique(
        np.where(coordinate, coordinate.argmax(), np.arange(count)), return_inverse=True
    )
    template = f'"center": {_template(n)}, "basis": {_template(n, n)}'
    texts = _rows(template, skewed.center[rows], skewed.basis[rows])
    return [texts[index] for index in place.tolist()]


def _cuts(cover: Cover) -> list[str]:
    counts = count_cuts(cover.cuts)
    if not counts.any():
        return [""] * len(counts)
    if len(cover.names) > MOST_DENSE:
        return [cuts_text(SparseCuts.of(cuts)) for cuts in cover.cuts]
    template = f'{{"a": {_template(len(cover.names))}, "b": %s}}'
    texts, ends = _rows(template, np.concatenate(cover.cuts[counts > 0].tolist())), counts.cumsum()
    return [", ".join(texts[a:b]) for a, b in zip((ends - counts).tolist(), ends.tolist())]
