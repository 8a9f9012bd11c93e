"""Typed access to parsed JSON, with errors that say where a wrong value is."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar

import numpy as np

from skewbox._base.errors import ResultError
from skewbox._numerics.interval import Floats, Interval

T = TypeVar("T")

INFINITIES = {"inf": math.inf, "-inf": -math.inf}
KINDS = {dict: "an object", list: "a list", str: "text", bool: "true or false", int: "an integer"}
REQUIRED: Any = object()


@dataclass(slots=True)
class Field:
    """A value of a JSON document, and the path that leads to it."""

    value: Any
    path: str = ""

    def refuse(self, expected: str) -> NoReturn:
        raise ResultError(f"{self.path or 'the file'} should be {expected}")

    def of(self, kind: type[T]) -> T:
        if type(self.value) is not kind:
            self.refuse(KINDS[kind])
        return self.value

    def get(self, key: str, default: Any = REQUIRED) -> Field:
        path = f"{self.path}.{key}" if self.path else key
        value = self.of(dict).get(key, default)
        if value is REQUIRED:
            raise ResultError(f"{path} is missing")
        return Field(value, path)

    def items(self) -> Iterator[Field]:
        return (Field(item, f"{self.path}[{i}]") for i, item in enumerate(self.of(list)))

    def entries(self) -> Iterator[tuple[str, Field]]:
        return ((key, self.get(key)) for key in self.of(dict))

    def choice(self, *allowed: str) -> str:
        if self.of(str) not in allowed:
            self.refuse(f"one of {', '.join(allowed)}")
        return self.of(str)

    def count(self, most: float = math.inf) -> int:
        if not 0 <= self.of(int) <= most:
            self.refuse("at least 0" if most == math.inf else f"between 0 and {most}")
        return self.of(int)

    def number(self, least: float = -math.inf) -> float:
        """A finite number."""
        if (value := float(self.array())) < least:
            self.refuse(f"at least {least:g}")
        return value

    def array(self, *shape: int, finite: bool = True) -> Floats:
        """Nested lists of numbers."""
        numbers = to_array(self.value, shape, finite)
        if numbers is None:
            noun = "finite number" if finite else "number"
            self.refuse(f"{' x '.join(map(str, shape))} {noun}s" if shape else f"a {noun}")
        return numbers

    def box(self, n: int) -> Interval:
        """A list of n pairs `[lower, upper]`."""
        pairs = self.array(n, 2, finite=False)
        if not in_order(pairs):
            self.refuse("pairs [lower, upper] that each hold a real number")
        return as_interval(pairs)


def to_array(value: Any, shape: tuple[int, ...], finite: bool) -> Floats | None:
    """Nested lists as an array, or None if they are not numbers in that shape."""
    flat = [value]
    for size in shape:
        if any(type(item) is not list or len(item) != size for item in flat):
            return None
        flat = [entry for item in flat for entry in item]
    if not set(map(type, flat)) <= {float, int}:
        flat = [INFINITIES.get(item) if type(item) is str else item for item in flat]
        if not set(map(type, flat)) <= {float, int}:
            return None
    try:
        numbers = np.array(flat, dtype=np.float64).reshape(shape)
    except OverflowError:
        return None
    return numbers if (np.isfinite(numbers) if finite else numbers == numbers).all() else None


def in_order(pairs: Floats) -> bool:
    lower, upper = pairs[..., 0], pairs[..., 1]
    return bool(((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all())


def as_interval(pairs: Floats) -> Interval:
    return Interval(pairs[..., 0].copy(), pairs[..., 1].copy())
