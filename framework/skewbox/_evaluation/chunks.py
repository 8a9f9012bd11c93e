"""Large batches in pieces, so that the temporary arrays stay small."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from skewbox._evaluation import doubles
from skewbox._numerics.interval import Interval

MOST_ENTRIES = 1 << 19  # intervals in one array

Result = TypeVar("Result")


def in_chunks(work: Callable[[slice], Result], boxes: int, entries_per_box: int) -> Result:
    """Do `work` on slices of the boxes, and join the results along their first axis."""
    step = max(1, MOST_ENTRIES // max(1, entries_per_box))
    if boxes <= step:
        return work(slice(None))
    return _join([work(slice(start, start + step)) for start in range(0, boxes, step)])


def _join(parts: list[Any]) -> Any:
    if isinstance(parts[0], Interval):
        return doubles.concatenate(parts)
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    names = [field.name for field in dataclasses.fields(parts[0])]
    return type(parts[0])(*(_join([getattr(part, name) for part in parts]) for name in names))
