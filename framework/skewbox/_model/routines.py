"""NumPy's routines on arrays of expressions, with none of their arithmetic left to floats."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

import skewbox
from skewbox._base.errors import ModelError
from skewbox._model import algebra, complexes, matrices, selections
from skewbox._model.algebra import constants, elementwise, matmul, objects
from skewbox._model.interpolation import interp
from skewbox._model.numbers import exact, is_finite_float

# These write into their first argument.
_IN_PLACE = {np.copyto, np.put, np.place, np.putmask, np.put_along_axis, np.fill_diagonal}


def call(function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Our version of a function if there is one, and else NumPy's own on exact operands."""
    if function in algebra.UNSUPPORTED:
        raise unsupported(function.__name__)
    if function in _OURS:
        return _OURS[function](*args, **options)
    if function in (np.apply_along_axis, np.apply_over_axes):  # the arguments are the user's
        return function(*args, **options)
    kept = int(function in _IN_PLACE)
    args = (*args[:kept], *map(_exactly, args[kept:]))
    options = {key: each if key == "out" else _exactly(each) for key, each in options.items()}
    try:
        return function(*args, **options)
    except (AttributeError, TypeError) as error:
        raise ModelError(f"{unsupported(function.__name__)} (NumPy says: {error})") from error


def unsupported(name: str) -> ModelError:
    return ModelError(
        f"the function {name} cannot be part of a model: write it with + - * / **, sqrt, exp, log, "
        "the trigonometric and hyperbolic functions, abs, minimum and maximum, or the special "
        "functions that the manual lists, such as scipy.special.erf and gamma"
    )


def _exactly(value: Any) -> Any:
    """An argument with exact numbers for its floats. Integers may be axes or indices, and stay."""
    if type(value) in (list, tuple):
        return type(value)(map(_exactly, value))
    if isinstance(value, np.ndarray) or hasattr(value, "to_numpy"):
        array = np.asarray(value)
        if array.dtype == object:  # in place, since the result may have to be a view of it
            return constants(array, in_place=array.flags.writeable)
        if array.dtype.kind == "f":
            return np.fromiter(map(_exactly, array.flat), object, array.size).reshape(array.shape)
    return exact(value) if is_finite_float(value) else value


def _average(
    a: Any, axis: Any = None, weights: Any = None, returned: bool = False, *, keepdims: bool = False
) -> Any:
    a = constants(objects(a))
    scales = objects(np.ones(a.shape, int) if weights is None else weights)
    if scales.shape != a.shape:
        axes = () if axis is None else normalize_axis_tuple(axis, a.ndim)
        if axis is None or scales.shape != tuple(a.shape[k] for k in axes):
            raise ModelError(f"weights of shape {scales.shape} do not fit {a.shape} along the axis")
        others = tuple(k for k in range(a.ndim) if k not in axes)
        scales = np.expand_dims(scales.transpose(np.argsort(axes)), others)
    terms = a if weights is None else elementwise("multiply", a, scales)
    size = algebra.reduce("add", np.broadcast_to(scales, a.shape), axis, keepdims=keepdims)
    mean = elementwise("divide", terms.sum(axis, keepdims=keepdims), size)
    return (mean, size) if returned else mean


def _covariance(
    m: Any, y: Any = None, rowvar: bool = True, bias: bool = False, ddof: Any = None, **others: Any
) -> Any:
    if given := [key for key, value in others.items() if value is not None]:
        raise unsupported(f"cov with `{given[0]}`")
    tables = [objects(each) for each in (m, y) if each is not None]
    rows = np.vstack([table if rowvar else table.T for table in tables])
    deviations = elementwise("subtract", rows, _OURS[np.mean](rows, 1, keepdims=True))
    freedom = rows.shape[1] - (int(not bias) if ddof is None else ddof)
    return elementwise("divide", matmul(deviations, deviations.T), freedom).squeeze()


def _correlation(x: Any, y: Any = None, rowvar: bool = True) -> Any:
    covariance = np.atleast_2d(_covariance(x, y, rowvar))
    spread = elementwise("sqrt", covariance.diagonal())
    return elementwise("divide", covariance, np.outer(spread, spread)).squeeze()


def _part(name: str) -> Callable[[Any], Any]:
    return lambda z: np.frompyfunc(lambda entry: getattr(entry, name), 1, 1)(objects(z))


def _offered(name: str) -> Callable[[Any], Any]:
    """A special function that NumPy does not have as a ufunc."""
    return lambda x: np.frompyfunc(skewbox._offered_functions()[name], 1, 1)(objects(x))


def _angle(z: Any, deg: bool = False) -> Any:
    turn = np.frompyfunc(lambda entry: complexes.angle(complexes.Complex.of(entry)), 1, 1)
    return elementwise("degrees", turn(objects(z))) if deg else turn(objects(z))


_OURS: dict[Any, Callable[..., Any]] = {
    **algebra.FUNCTIONS,
    **{function: function for function in (np.size, np.ndim, np.shape)},
    **{getattr(np, name): getattr(selections, name) for name in ("where", "select", "piecewise")},
    **{getattr(np.linalg, name): getattr(matrices, name) for name in ("solve", "inv", "det")},
    **{np.real: _part("real"), np.imag: _part("imag"), np.angle: _angle},
    **{function: _offered(function.__name__) for function in (np.sinc, np.i0)},
    np.isclose: selections.isclose,
    np.interp: interp,
    np.average: _average,
    np.cov: _covariance,
    np.corrcoef: _correlation,
}
ON_SCALARS = {np.where, np.select, np.piecewise, np.isclose, np.interp, np.angle, np.clip}
ON_SCALARS |= {np.sinc, np.i0}
