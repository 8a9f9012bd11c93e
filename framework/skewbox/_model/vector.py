"""Arrays of expressions that behave as NumPy's arrays do."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

import skewbox
from skewbox._base.errors import ModelError
from skewbox._model import algebra, refusals, routines
from skewbox._model.algebra import objects
from skewbox._model.expression import as_expr
from skewbox._model.numbers import NUMBER_TYPES
from skewbox._model.selections import Selected, is_mask
from skewbox._model.ufuncs import UFUNCS


def _numpy_method(function: Any) -> Callable[..., Any]:
    return lambda self, *args, **options: function(self, *args, **options)


def _array_method(name: str) -> Callable[..., Any]:
    return lambda self, *args, **options: wrap(getattr(self._items, name)(*args, **options))


class Vector(NDArrayOperatorsMixin):
    """An array of expressions, or of constraints, of any shape; made by `Model.vector`.

    It takes NumPy's indexing, broadcasting, operators and functions. It wraps an array and is not
    one, because SciPy's sparse matrices leave `@` only to an operand that is no array.
    """

    __slots__ = ("_items",)

    def __init__(self, items: object) -> None:
        self._items = objects(items)

    shape = property(lambda self: self._items.shape)
    ndim = property(lambda self: self._items.ndim)
    size = property(lambda self: self._items.size)
    dtype = property(lambda self: self._items.dtype)
    flat = property(lambda self: iter(self.ravel()))
    real, imag = property(_numpy_method(np.real)), property(_numpy_method(np.imag))
    T = property(lambda self: self.transpose())

    sum, prod, mean, var, std = map(_numpy_method, (np.sum, np.prod, np.mean, np.var, np.std))
    min, max, clip, dot = map(_numpy_method, (np.min, np.max, np.clip, np.dot))
    cumsum, cumprod, trace = map(_numpy_method, (np.cumsum, np.cumprod, np.trace))
    copy, ravel, flatten, reshape = map(_array_method, ("copy", "ravel", "flatten", "reshape"))
    squeeze, transpose, diagonal = map(_array_method, ("squeeze", "transpose", "diagonal"))
    item, conj, conjugate = map(_array_method, ("item", "conj", "conjugate"))

    __bool__ = refusals.truth
    __float__ = __int__ = refusals.number

    def tolist(self) -> list[Any]:
        return self._items.tolist()

    def astype(self, dtype: Any, **_: Any) -> Vector:
        """Expressions are real numbers already, so a floating-point type changes nothing."""
        if is_mask(self):
            return map_over(lambda entry: entry.astype(dtype), self)
        return self.copy() if np.dtype(dtype).kind in "fcO" else refusals.rounding()

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[Any]:
        return map(wrap, self._items)

    def __getitem__(self, index: Any) -> Any:
        return Selected(self.copy(), index) if is_mask(index) else wrap(self._items[_unwrap(index)])

    def __setitem__(self, index: Any, value: object) -> None:
        if is_mask(index):
            mask = objects(index)
            index, value = ..., np.where(Vector(mask), Selected.under(mask, value), self)
        self._items[_unwrap(index)] = objects(value)[()]

    def __repr__(self) -> str:
        return f"Vector({np.array2string(self._items, separator=', ', prefix='Vector(')})"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if sys._getframe(1).f_globals.get("__name__", "").startswith("scipy.sparse."):
            # SciPy defers to `__rmatmul__` only if its operand converts to a single object.
            return np.empty((), dtype=object)
        if dtype is not None and np.dtype(dtype) != object:
            refusals.truth() if np.dtype(dtype) == bool else refusals.number()
        return self._items.copy() if copy else self._items

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return call_ufunc(ufunc, method, inputs, options)

    def __array_function__(
        self, function: Any, types: Any, args: tuple[Any, ...], options: dict[str, Any]
    ) -> Any:
        return call_routine(function, args, options)


def call_routine(function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """NumPy's `__array_function__` protocol."""
    result = routines.call(function, _unwrap(args), {k: _unwrap(v) for k, v in options.items()})
    return result if function in (np.size, np.ndim, np.shape) else wrap(result)


def call_on_scalars(function: Any, types: Any, args: Any, options: dict[str, Any]) -> Any:
    """The same for single expressions, which NumPy's own routines take as objects."""
    if function in routines.ON_SCALARS or Vector in types:
        return call_routine(function, args, options)
    return getattr(function, "_implementation", function)(*args, **options)


def wrap(value: Any) -> Any:
    """A result of NumPy's as the user should get it: a `Vector` or a single expression."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return Vector(value) if value.ndim else wrap(value[()])
    if isinstance(value, list | tuple):
        return type(value)(map(wrap, value))
    if isinstance(value, NUMBER_TYPES) and not isinstance(value, bool | np.bool_):
        return as_expr(value)
    return value


def map_over(function: Callable[[Any], Any], x: Any) -> Any:
    """A function of one expression, on a number or on each entry of an array."""
    return wrap(np.frompyfunc(function, 1, 1)(objects(x)))


def minimum(*operands: Any) -> Any:
    """The least of two or more operands, elementwise for arrays."""
    return _extreme("minimum", operands)


def maximum(*operands: Any) -> Any:
    """The greatest of two or more operands, elementwise for arrays."""
    return _extreme("maximum", operands)


def _extreme(name: str, operands: tuple[Any, ...]) -> Any:
    if len(operands) < 2:
        raise ModelError(f"{name} takes two or more operands; for one vector x, write {name}(*x)")
    return wrap(reduce(partial(algebra.elementwise, name), operands))


def _unwrap(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_unwrap, value))
    return value._items if isinstance(value, Vector) else value


def call_ufunc(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict) -> Any:
    """NumPy's `__array_ufunc__` protocol, for expressions and vectors alike."""
    name = ufunc.__name__
    if any(isinstance(each, Selected) for each in inputs):
        return NotImplemented
    (out,) = options.pop("out", (None,))[:1]
    if np.dtype(options.pop("dtype", None)).kind not in "fO":
        refusals.rounding()
    if options.pop("where", True) is not True:
        raise routines.unsupported(f"{name} with `where`")
    if name == "matmul":
        result = algebra.matmul(*inputs)
    elif (scalar := UFUNCS.get(name) or skewbox._offered_functions().get(name)) is None:
        raise routines.unsupported(name)
    elif method == "at" or (method == "reduce" and name not in UFUNCS):
        raise routines.unsupported(f"{name}.{method}")
    elif any(map(algebra.is_sparse, inputs)):
        raise ModelError("a sparse matrix multiplies a vector of expressions only with @")
    else:
        if method == "reduce":
            run = partial(algebra.reduce, name, axis=options.pop("axis", 0))
        else:
            run = getattr(np.frompyfunc(scalar, ufunc.nin, 1), method)
        result = run(*map(objects, inputs), **options)
    if out is None:
        return wrap(result)
    if out.dtype != object:
        raise ModelError("an array of numbers cannot hold expressions: for a += x, write a = a + x")
    out[...] = result
    return out
