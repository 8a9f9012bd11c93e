"""Checksums of what a result claims, which show that a saved one was edited."""

from __future__ import annotations

import hashlib
import json
from typing import Any

import numpy as np

from skewbox._numerics.cuts import count_cuts
from skewbox._numerics.skewed import MOST_DENSE
from skewbox._result.encoding_regions import Stack
from skewbox._result.result import Result


def checksum(result: Result) -> str:
    """SHA-256 of the claims as numbers, whatever their layout in a file.

    Stored files hold it, so what goes into it must never change.
    """
    cover, asked = result.regions, result.tolerances
    words = [result.status, result.sense, asked.goal, result.fingerprint, result.variables]
    boxes = [result.witness, result.ranges, result.bounds, cover.skewed.alpha, cover.ranges]
    large = len(cover.names) > MOST_DENSE
    arrays = [
        result.objective,
        [asked.near, asked.objective, asked.relative, asked.equality, asked.inequality],
        result.relax_equalities,
        *([] if box is None else [box.lower, box.upper] for box in boxes),
        cover.skewed.center,
        Stack(cover.skewed.basis) if large else cover.skewed.basis,
        count_cuts(cover.cuts),
        Stack(cover.cuts) if large or not cover else np.concatenate(cover.cuts.tolist()),
        [cover.dimension, cover.certified, cover.component],
        [component.dimension for component in result.components],
    ]
    return _digest(words, arrays)


def seal(result: Result) -> str:
    """SHA-256 of the claims that `checksum` leaves out. What goes into it must never change."""
    words: list[Any] = [result.fingerprint, result.unique, result.exact, result.attained]
    asked, plane = result.tolerances, result.projection
    words += [list(result.tracked), [each.done for each in result.tracked.values()]]
    words += [result.integers] if result.integers else []
    arrays: list[Any] = [
        [component.single for component in result.components],
        *([box.lower, box.upper] for box in result.distinct),
        [asked.rel_near, asked.range_eps],
        [end for each in result.tracked.values() for end in (*each.outer, *(each.inner or ()))],
    ]
    if plane is not None:
        arrays += [[] if polygon is None else polygon for polygon in (plane.outer, plane.inner)]
        arrays.append([[*cell.x, *cell.y, cell.reached] for cell in plane.cells])
    return _digest(words, arrays)


def _digest(words: list[Any], arrays: list[Any]) -> str:
    digest = hashlib.sha256(json.dumps(words).encode())
    for array in arrays:
        whole = array if isinstance(array, Stack) else np.asarray(array, dtype=np.float64)
        digest.update(whole.size.to_bytes(8, "little"))
        for numbers in whole if isinstance(whole, Stack) else [whole]:  # adding 0 makes -0 into 0
            digest.update(np.ascontiguousarray(numbers + 0.0, dtype="<f8").ravel().data)
    return digest.hexdigest()
