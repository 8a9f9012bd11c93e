"""Determinants, inverses and linear systems of small matrices of expressions, by Cramer's rule.

It takes no pivot, so its answer is defined wherever the matrix is regular.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from skewbox._base.errors import ModelError
from skewbox._model.algebra import objects
from skewbox._model.complexes import Complex, is_complex
from skewbox._model.expression import as_expr

LARGEST = 8


def det(a: Any) -> Any:
    return _stacked(lambda matrix: _minors(matrix)(tuple(range(len(matrix)))), _square(a))


def inv(a: Any) -> Any:
    a = _square(a)
    return solve(a, np.eye(a.shape[-1], dtype=int))


def solve(a: Any, b: Any) -> Any:
    a, b = _square(a), _scalars(b)
    columns = b[:, None] if b.ndim == 1 else b
    if columns.ndim < 2 or columns.shape[-2] != a.shape[-1]:
        raise ModelError(f"the shapes {a.shape} and {b.shape} do not fit in a linear system")
    stack = np.broadcast_shapes(a.shape[:-2], columns.shape[:-2])
    sides = [np.broadcast_to(side, stack + side.shape[-2:]) for side in (a, columns)]
    answer = _stacked(_cramer, np.concatenate(sides, axis=-1))
    return answer[..., 0] if b.ndim == 1 else answer


def _cramer(augmented: np.ndarray) -> np.ndarray:
    n, minor = len(augmented), _minors(augmented)
    answer = np.empty((n, augmented.shape[1] - n), dtype=object)
    for i, k in np.ndindex(answer.shape):
        above = minor((*range(i), *range(i + 1, n), n + k))
        answer[i, k] = (above if (n - 1 - i) % 2 == 0 else -above) / minor(tuple(range(n)))
    return answer


def _minors(matrix: np.ndarray) -> Callable[[tuple[int, ...]], Any]:
    """The determinant of the first rows in some columns, by Laplace's expansion."""

    @functools.cache
    def minor(columns: tuple[int, ...]) -> Any:
        row = len(columns) - 1
        if not row:
            return matrix[0, columns[0]]
        result: Any = as_expr(0)
        for place, column in enumerate(columns):
            if getattr(entry := matrix[row, column], "value", None) != 0:
                term = entry * minor(columns[:place] + columns[place + 1 :])
                result = result - term if (row + place) % 2 else result + term
        return result

    return minor


def _stacked(function: Callable[[np.ndarray], Any], matrices: np.ndarray) -> Any:
    answers = objects([function(matrix) for matrix in matrices.reshape(-1, *matrices.shape[-2:])])
    return answers.reshape(matrices.shape[:-2] + answers.shape[1:])[()]


def _scalars(value: Any) -> np.ndarray:
    convert = np.frompyfunc(lambda x: Complex.of(x) if is_complex(x) else as_expr(x), 1, 1)
    return objects(convert(objects(value)))


def _square(a: Any) -> np.ndarray:
    a = _scalars(a)
    if a.ndim < 2 or a.shape[-1] != a.shape[-2] or not a.size:
        raise ModelError(f"expected a square matrix, not the shape {a.shape}")
    if a.shape[-1] > LARGEST:
        raise ModelError(
            f"a matrix of expressions with more than {LARGEST} rows cannot be solved; declare the "
            "unknowns as variables, and write A @ x == b as a constraint"
        )
    return a
