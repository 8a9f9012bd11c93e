"""Reductions and products of plain NumPy arrays that hold expressions."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from skewbox._base.errors import ModelError
from skewbox._model.complexes import Complex, is_complex
from skewbox._model.expression import Expr, Variable, as_expr, total
from skewbox._model.numbers import NUMBER_TYPES, exact, is_finite_float
from skewbox._model.ufuncs import UFUNCS

_multiply = UFUNCS["multiply"]


def objects(value: Any) -> np.ndarray:
    """`value` as an array of objects, in which a narrow float keeps its own shortest decimal."""
    if isinstance(value, list | tuple):
        value = list(map(_widened, value))
    elif isinstance(value, np.ndarray | np.generic) or hasattr(value, "to_numpy"):
        array = np.asarray(value)
        if array.dtype.kind == "f" and array.dtype != np.float64:
            return np.fromiter(array.flat, object, array.size).reshape(array.shape)
    return np.asarray(value, dtype=object)


def _widened(item: Any) -> Any:
    if isinstance(item, list | tuple):
        return list(map(_widened, item))
    return objects(item)[()] if hasattr(item, "dtype") else item


def constants(array: np.ndarray, *, in_place: bool = False) -> np.ndarray:
    """An array of objects with constants for its floats and fractions, which NumPy would round."""
    array = array if in_place else array.copy()
    for k, item in enumerate(array.flat):
        if not isinstance(item, Expr) and (is_finite_float(item) or isinstance(item, Fraction)):
            array.flat[k] = as_expr(item)
    return array


def elementwise(name: str, *operands: Any) -> Any:
    """NumPy's function `name`, exactly, whether the operands hold expressions or numbers."""
    return np.frompyfunc(UFUNCS[name], len(operands), 1)(*map(objects, operands))


def reduce(
    name: str, array: Any, axis: Any = None, *, keepdims: bool = False, initial: Any = None
) -> Any:
    """Combine entries along `axis` with NumPy's function `name`; a sum becomes one node."""
    array = objects(array)
    axes = normalize_axis_tuple(range(array.ndim) if axis is None else axis, array.ndim)
    kept = [k for k in range(array.ndim) if k not in axes]
    result = np.empty([array.shape[k] for k in kept], dtype=object)
    length = math.prod(array.shape[k] for k in axes)
    for k, row in enumerate(array.transpose([*kept, *axes]).reshape(result.size, length)):
        entries = [*row] if initial is None else [initial, *row]
        if name == "add":
            result.flat[k] = _total(entries)
        elif entries or name == "multiply":
            value = functools.reduce(UFUNCS[name], entries or [1])
            result.flat[k] = as_expr(value) if isinstance(value, NUMBER_TYPES) else value
        else:
            raise ModelError(f"an empty vector has no {name}")
    return np.expand_dims(result, axes) if keepdims else result[()]


def _total(terms: list[Any]) -> Any:
    if not any(map(is_complex, terms)):
        return total(terms)
    return Complex(*map(total, zip(*(Complex.of(term).parts for term in terms))))


def inner(pairs: Iterable[tuple[Any, Any]]) -> Any:
    """A sum of products. Zero times a variable is left out; other factors have a domain to keep."""
    terms = []
    for left, right in pairs:
        factor, other = (right, left) if isinstance(left, Variable) else (left, right)
        value = factor.value if isinstance(factor, Expr) else factor
        if not (isinstance(other, Variable) and value == 0):
            terms.append(_multiply(factor, other))
    return _total(terms)


def is_sparse(value: object) -> bool:
    return hasattr(value, "tocsr")


def matmul(left: Any, right: Any) -> Any:
    """`left @ right`, of which one may be a SciPy sparse matrix."""
    if is_sparse(right):
        return np.transpose(matmul(right.T, objects(left).T))
    left, right = left if is_sparse(left) else objects(left), objects(right)
    if not (left.ndim and right.ndim) or left.shape[-1] != right.shape[-min(right.ndim, 2)]:
        raise ModelError(
            f"the shapes {left.shape} and {right.shape} do not fit in a product with @"
        )
    if max(left.ndim, right.ndim) > 2:
        return np.matmul(constants(left), constants(right))
    columns = right.T if right.ndim == 2 else right[None]
    if is_sparse(left):
        rows = _sparse_rows(left if left.ndim == 2 else left.reshape(1, -1))
    else:
        rows = [(row, slice(None)) for row in np.atleast_2d(left)]
    entries = [inner(zip(row, column[used])) for row, used in rows for column in columns]
    return objects(entries).reshape(left.shape[:-1] + right.shape[1:])[()]


def _sparse_rows(matrix: Any) -> list[tuple[Any, Any]]:
    """The entries and the columns of each row. SciPy would round a sum of repeated entries."""
    packed = matrix.tocsr()
    entries = packed.data
    if matrix.format == "coo" and packed.nnz < matrix.nnz and matrix.dtype != bool:
        sums: dict[tuple[int, int], Fraction] = {}
        for place, entry in zip(zip(matrix.row.tolist(), matrix.col.tolist()), matrix.data):
            sums[place] = exact(entry) + sums.get(place, 0)
        stored = packed.tocoo()
        entries = [sums[place] for place in zip(stored.row.tolist(), stored.col.tolist())]
    spans = map(slice, packed.indptr, packed.indptr[1:])
    return [(entries[span], packed.indices[span]) for span in spans]


def _dot(a: Any, b: Any) -> Any:
    if not (np.ndim(a) and np.ndim(b)):
        return elementwise("multiply", a, b)
    if max(np.ndim(a), np.ndim(b)) <= 2:
        return matmul(a, b)
    return np.dot(constants(objects(a)), constants(objects(b)))


def _reduction(name: str) -> Callable[..., Any]:
    def function(a: Any, axis: Any = None, dtype: Any = None, **options: Any) -> Any:
        if np.dtype(dtype).kind not in "fO" or options.keys() - {"keepdims", "initial"}:
            raise ModelError("a reduction of expressions takes only axis, keepdims and initial")
        return reduce(name, a, axis, **options)

    return function


def _mean(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
    sums = _reduction("add")(a, axis, dtype, keepdims=keepdims)
    return elementwise("divide", sums, np.size(a) // np.size(sums))


def _variance(a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    deviations = elementwise("subtract", a, _mean(a, axis, keepdims=True))
    sums = reduce("add", elementwise("square", deviations), axis, keepdims=keepdims)
    return elementwise("divide", sums, np.size(a) // np.size(sums) - ddof)


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    of_matrix = np.ndim(x) > 1 if axis is None else np.size(axis) > 1
    along = functools.partial(reduce, axis=axis, keepdims=keepdims)
    if ord in (None, "fro") or (ord == 2 and not of_matrix):
        return elementwise("sqrt", along("add", elementwise("square", x)))
    if of_matrix or isinstance(ord, str) or ord <= 0:
        raise ModelError("only p-norms of vectors, with p > 0, and the Frobenius norm can be used")
    sizes = elementwise("absolute", x)
    if ord in (1, math.inf):
        return along("add" if ord == 1 else "maximum", sizes)
    return elementwise("power", along("add", elementwise("power", sizes, ord)), 1 / as_expr(ord))


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for name, limit in (("maximum", a_min), ("maximum", min), ("minimum", a_max), ("minimum", max)):
        if limit is not None:
            a = elementwise(name, a, limit)
    return a


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.sum: _reduction("add"),
    np.prod: _reduction("multiply"),
    **dict.fromkeys([np.min, np.amin], _reduction("minimum")),
    **dict.fromkeys([np.max, np.amax], _reduction("maximum")),
    np.mean: _mean,
    np.var: _variance,
    np.std: lambda *args, **options: elementwise("sqrt", _variance(*args, **options)),
    np.dot: _dot,
    np.clip: _clip,
    np.linalg.norm: _norm,
}

# These order or factorise numbers, and NumPy's own complaint would not say so.
UNSUPPORTED = {
    *(np.sort, np.argsort, np.argmin, np.argmax, np.median, np.round),
    *(np.linalg.eigvalsh, np.linalg.eigvals),
}
