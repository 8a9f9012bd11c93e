"""Checks of names and values against what is known and what is annotated."""

from __future__ import annotations

import difflib
import numbers
import os
import reprlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from skewbox._base.errors import ConfigError

LISTS = (list, tuple, Sequence)
WORDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "a string",
    Path: "a path",
    NoneType: "None",
    Any: "anything",
}


def suggestion(name: object, known: Iterable[str]) -> str:
    """The nearest of the known names, or all of them when none is near."""
    choices = sorted(known)
    typed = str(name).lower()
    completions = [choice for choice in choices if choice.startswith(typed)]
    if nearest := sorted(completions, key=len) or difflib.get_close_matches(typed, choices, n=1):
        return f"did you mean {nearest[0]!r}?"
    return f"choose from {', '.join(choices)}" if choices else "there are none"


def spelled(name: Any, known: Collection[str]) -> Any:
    """The one known name that differs from `name` only in letter case, or else `name`."""
    if name in known or not isinstance(name, str):
        return name
    alike = [each for each in known if each.lower() == name.lower()]
    return alike[0] if len(alike) == 1 else name


def unknown(what: str, name: object, known: Iterable[str], owner: str = "") -> ConfigError:
    """The error for a name that is not among the known ones."""
    return ConfigError(
        f"unknown {what} {name!r}{owner and ' of '}{owner}; {suggestion(name, known)}"
    )


def checked(value: Any, annotation: Any, what: str) -> Any:
    """`value` as the annotated type. An annotation that is not understood accepts anything."""
    try:
        return _convert(value, annotation)
    except (TypeError, OverflowError):
        message = f"{what} must be {in_words(annotation)}, not {reprlib.repr(value)}"
        if get_origin(annotation) is Literal and isinstance(value, str):
            hint = suggestion(value, map(str, get_args(annotation)))
            message += f"; {hint}" * hint.endswith("?")
        raise ConfigError(message) from None


def in_words(annotation: Any) -> str:
    """What an annotation accepts, for a reader who may be writing TOML."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return " or ".join(map(repr, arguments))
    if origin in (Union, UnionType):
        return " or ".join(in_words(member) for member in arguments if member is not NoneType)
    if origin in LISTS:
        typed = arguments and arguments[0] is not Any
        return f"a list, each entry {in_words(arguments[0])}" if typed else "a list"
    if origin in (dict, Mapping):
        typed = arguments and arguments[1] is not Any
        return f"a table, each entry {in_words(arguments[1])}" if typed else "a table"
    return WORDS.get(annotation) or f"a {getattr(annotation, '__name__', annotation)}"


def _convert(value: Any, annotation: Any) -> Any:
    if annotation is Any or (type(value) is annotation and value == value):
        return value
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        if value is None and NoneType in arguments:
            return None
        for member in arguments:
            try:
                return _convert(value, member)
            except TypeError:
                continue
        raise TypeError
    if origin is Literal:
        _expect(any(type(value) is type(choice) and value == choice for choice in arguments))
    elif origin in LISTS:
        _expect(isinstance(value, list | tuple))
        if origin is tuple and arguments[1:] != (...,):
            _expect(len(value) == len(arguments))
            return tuple(map(_convert, value, arguments))
        entries = [_convert(entry, arguments[0] if arguments else Any) for entry in value]
        return entries if origin is list else tuple(entries)
    elif origin in (dict, Mapping) and arguments:
        _expect(isinstance(value, Mapping))
        return {_convert(k, arguments[0]): _convert(v, arguments[1]) for k, v in value.items()}
    elif annotation is float:
        _expect(isinstance(value, numbers.Real) and not isinstance(value, bool) and value == value)
        return float(value)
    elif annotation is int:
        _expect(isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0)
        return int(value)
    elif annotation is Path:
        _expect(isinstance(value, str | os.PathLike))
        return Path(value)
    elif isinstance(annotation, type) and not getattr(annotation, "_is_protocol", False):
        _expect(isinstance(value, annotation))
    return value


def _expect(condition: object) -> None:
    if not condition:
        raise TypeError
