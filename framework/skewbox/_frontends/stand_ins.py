"""Stand-ins for the library functions that NumPy's protocols do not pass expressions to.

`np.linalg.solve` on nested lists, `np.zeros`, `max` and `math.exp` are such. They are replaced
only for a second attempt at a function whose trace has failed, in the modules that the failure
passed through, and in every other thread they act as before.
"""

from __future__ import annotations

import builtins
import contextlib
import functools
import math
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

import skewbox
from skewbox._model import matrices
from skewbox._model.complexes import Complex
from skewbox._model.conditions import Comparison
from skewbox._model.expression import Expr
from skewbox._model.selections import Maskable
from skewbox._model.ufuncs import UFUNCS
from skewbox._model.vector import Vector, call_routine, wrap

_LOCK = threading.RLock()
_TRACER = threading.local()
_MATH = {"pow": "power", "lgamma": "gammaln", "atan2": "arctan2"}

StandIn = Callable[..., Any]  # takes the original, and then its arguments


def maskable(data: Any) -> Any:
    """The data as a mask of expressions can index them, if the stand-ins are at work."""
    return data.view(Maskable) if _is_tracer() and type(data) is np.ndarray else data


@contextlib.contextmanager
def standing_in(namespaces: Iterable[dict[str, Any]]) -> Iterator[None]:
    """Replace these functions, and the modules that hold them, in the globals of a user's code."""
    with _LOCK, contextlib.ExitStack() as stack:
        stack.callback(setattr, _TRACER, "active", _is_tracer())
        _TRACER.active = True
        replacements = _replacements()
        for space in namespaces:
            for name, value in list(space.items()):
                if id(value) in replacements:
                    stack.callback(space.__setitem__, name, value)
                    space[name] = replacements[id(value)]
            for name in {"max", "min"} - space.keys():
                stack.callback(space.pop, name)
                space[name] = _wrapper(getattr(builtins, name), _extreme)
        yield


def _is_tracer() -> bool:
    return getattr(_TRACER, "active", False)


class _Module:
    """A module, but for the attributes that are replaced."""

    def __init__(self, module: Any, replacements: dict[int, Any]) -> None:
        self.__module, self.__replacements = module, replacements

    def __getattr__(self, name: str) -> Any:
        value = getattr(self.__module, name)
        return self.__replacements.get(id(value), value)


def _wrapper(original: Any, stand_in: StandIn) -> Any:
    @functools.wraps(original)
    def wrapper(*args: Any, **options: Any) -> Any:
        return stand_in(original, *args, **options) if _is_tracer() else original(*args, **options)

    return wrapper


def _replacements() -> dict[int, Any]:
    """By the identity of each function and module."""
    scalars = {**UFUNCS, **skewbox._offered_functions()}
    table: dict[str, dict[str, StandIn]] = {
        "numpy": {
            **dict.fromkeys(["zeros", "ones", "full", "zeros_like", "ones_like"], _container),
            **dict.fromkeys(["full_like", "empty", "empty_like"], _container),
            **dict.fromkeys(["array", "asarray"], _array),
            **dict.fromkeys(["interp", "piecewise", "select", "where", "real", "imag"], _routine),
            **dict.fromkeys(["angle", "concatenate", "hstack", "vstack", "stack"], _routine),
        },
        "numpy.linalg": dict.fromkeys(["solve", "inv", "det"], _routine),
        "scipy": {},
        "scipy.linalg": {name: _ours(getattr(matrices, name)) for name in ("solve", "inv", "det")},
        "math": {
            name: _ours(scalars[_MATH.get(name, name)])
            for name in vars(math)
            if _MATH.get(name, name) in scalars
        },
        "lmfit.lineshapes": {"not_zero": _not_zero},
    }
    found: dict[int, Any] = {}
    for home, stand_ins in table.items():
        if (module := sys.modules.get(home)) is not None:
            found[id(module)] = _Module(module, found)
            for name in stand_ins.keys() & vars(module).keys():
                found[id(vars(module)[name])] = _wrapper(vars(module)[name], stand_ins[name])
    return found


def _is_symbolic(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(_is_symbolic, value.flat))
    if isinstance(value, list | tuple):
        return any(map(_is_symbolic, value))
    return isinstance(value, Expr | Vector | Complex | Comparison)


def _ours(function: Callable[..., Any]) -> StandIn:
    def stand_in(original: Any, *args: Any, **options: Any) -> Any:
        if not _is_symbolic([*args, *options.values()]):
            return original(*args, **options)
        return wrap(function(*args, **options))

    return stand_in


def _routine(original: Any, *args: Any, **options: Any) -> Any:
    if original.__name__ == "piecewise" or _is_symbolic([*args, *options.values()]):
        return call_routine(original, args, options)
    return original(*args, **options)


def _container(original: Any, *args: Any, **options: Any) -> Any:
    """An array of floats that expressions may be written into."""
    fill = args[1] if original.__name__.startswith("full") and len(args) > 1 else None
    symbolic = _is_symbolic(fill)
    made = original(*((args[0], 0.0, *args[2:]) if symbolic else args), **options)
    if not isinstance(made, np.ndarray) or made.dtype.kind not in "fc":
        return made
    vector = Vector(np.zeros(made.shape, dtype=int) if "empty" in original.__name__ else made)
    if symbolic:
        vector[...] = fill
    return vector


def _array(original: Any, *args: Any, **options: Any) -> Any:
    if args and _is_symbolic(args[0]):
        return wrap(Vector(args[0]).copy()[()]) if original.__name__ == "array" else _same(args[0])
    return maskable(original(*args, **options))


def _same(value: Any) -> Any:
    return value if isinstance(value, Vector) else Vector(value)[()]


def _extreme(original: Any, *args: Any, **options: Any) -> Any:
    items = list(args[0] if len(args) == 1 else args)
    if options or not _is_symbolic(items) or any(map(np.ndim, items)):
        return original(items, **options)
    return functools.reduce(UFUNCS[f"{original.__name__}imum"], items)


def _not_zero(original: Any, value: Any) -> Any:
    """lmfit's own, but for its conversion to a float."""
    if not _is_symbolic(value):
        return original(value)
    tiny = original.__globals__["tiny"]
    return np.copysign(np.maximum(tiny, abs(value)), value)
