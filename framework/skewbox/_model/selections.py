"""NumPy's routines that choose among arrays by masks, where the masks compare expressions."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

import skewbox
from skewbox._base.errors import ModelError
from skewbox._model import conditions
from skewbox._model.algebra import elementwise, objects
from skewbox._model.conditions import Comparison
from skewbox._model.symbolic import Shared


def where(condition: Any, *branches: Any) -> Any:
    """With one argument NumPy gives the indices, for which the mask itself can stand."""
    if not branches:
        return objects(condition) if is_mask(condition) else np.nonzero(condition)
    if len(branches) != 2:
        raise ModelError("np.where takes a condition and two branches")
    return np.frompyfunc(conditions.where, 3, 1)(*map(objects, (condition, *branches)))


def select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    if len(condlist) != len(choicelist):
        raise ModelError("np.select needs as many choices as conditions")
    for condition, choice in zip(condlist[::-1], choicelist[::-1]):
        default = where(condition, choice, default)
    return default


def piecewise(x: Any, condlist: Any, funclist: Any, *args: Any, **options: Any) -> Any:
    """Each function gets all of x. The last condition that holds decides, as in NumPy."""
    masks = objects(condlist)
    masks = masks[None] if masks.ndim == np.ndim(x) else masks
    if len(funclist) - len(masks) not in (0, 1):
        raise ModelError(f"np.piecewise got {len(masks)} conditions and {len(funclist)} functions")
    given = skewbox._map_over(lambda entry: entry, x) if np.asarray(x).dtype == object else x
    with np.errstate(all="ignore"):
        values = [f(given, *args, **options) if callable(f) else f for f in funclist]
    count = len(masks)
    return select(masks[::-1], values[:count][::-1], (*values[count:], 0)[0])


def isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8, equal_nan: bool = False) -> Any:
    room = elementwise("add", atol, elementwise("multiply", rtol, elementwise("absolute", b)))
    return elementwise("less_equal", elementwise("absolute", elementwise("subtract", a, b)), room)


def is_mask(index: Any) -> bool:
    """Whether an index is an array of comparisons."""
    if getattr(index, "dtype", None) != np.dtype(object):
        return False
    return any(isinstance(entry, Comparison) for entry in objects(index).flat)


class Selected(NDArrayOperatorsMixin):
    """`values[mask]`, whose length is not known: so it can only be used entry by entry."""

    def __init__(self, values: Any, mask: Any) -> None:
        if np.shape(values) != np.shape(mask):
            raise ModelError("a mask of expressions needs the shape of the array that it indexes")
        self._values, self._mask = values, objects(mask)

    @staticmethod
    def under(mask: np.ndarray, value: Any) -> Any:
        """The whole array behind a selection by this mask; a single value as it is."""
        if not isinstance(value, Selected):
            if np.ndim(value):
                Selected._refuse()
            return value
        if value._mask is not mask:
            shared = Shared()
            pairs = zip(value._mask.flat, mask.flat)
            masks = ([shared(conditions.mask_of(entry)) for entry in pair] for pair in pairs)
            if value._mask.shape != mask.shape or any(a is not b for a, b in masks):
                Selected._refuse()
        return value._values

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)
        if method != "__call__" or options or ufunc is np.matmul:
            self._refuse()
        with np.errstate(all="ignore"):
            return Selected(ufunc(*(self.under(self._mask, x) for x in inputs)), self._mask)

    @staticmethod
    def _refuse(*_: Any, **__: Any) -> Any:
        raise ModelError(
            "which entries this mask selects depends on the variables, so x[mask] can only go into "
            "y[mask] = ... with the same mask; write np.where(mask, a, b)"
        )

    __array__ = __array_function__ = __len__ = __iter__ = __bool__ = __getitem__ = _refuse
    sum = mean = min = max = _refuse


class Maskable(np.ndarray):
    """An array of numbers that a mask of expressions can index."""

    def __getitem__(self, index: Any) -> Any:
        return Selected(np.asarray(self), index) if is_mask(index) else super().__getitem__(index)
