"""Fields of a result that are costly to make and seldom read."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

T = TypeVar("T")


def later(function: Callable[..., T], *arguments: Any) -> T:
    """Stands for `function(*arguments)` in a field that its class is `deferring`."""
    return cast(T, partial(function, *arguments))


def deferring(*names: str) -> Callable[[type[T]], type[T]]:
    """Lets these fields of a dataclass take values made `later`, when they are first read."""

    def decorate(cls: type[T]) -> type[T]:
        for name in names:
            setattr(cls, name, property(partial(_read, name), partial(_write, name)))
        return cls

    return decorate


def _read(name: str, instance: Any) -> Any:
    if isinstance(value := vars(instance)[name], partial):
        _write(name, instance, value := value())
    return value


def _write(name: str, instance: Any, value: Any) -> None:
    vars(instance)[name] = value
