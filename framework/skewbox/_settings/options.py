"""The options of a part, read off its constructor."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import sys
from collections.abc import Sequence
from types import NoneType, SimpleNamespace, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from skewbox._parts.rules import FathomingRule
from skewbox._settings.checks import LISTS

REQUIRED = inspect.Parameter.empty


@dataclasses.dataclass(frozen=True)
class Option:
    """One keyword argument."""

    annotation: Any
    default: Any
    holds_rules: bool  # it is a list of rules, each configured like those of the main list


@functools.cache
def options_of(part: type) -> dict[str, Option]:
    """The keyword arguments of a part's constructor, by name."""
    factories = {}
    if dataclasses.is_dataclass(part):
        factories = {field.name: field.default_factory for field in dataclasses.fields(part)}
    options = {}
    for name, parameter in inspect.signature(part).parameters.items():
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            annotation = _evaluate(parameter.annotation, part)
            factory = factories.get(name)
            default = factory() if callable(factory) else parameter.default
            options[name] = Option(annotation, default, _is_list_of_rules(annotation))
    return options


def _evaluate(annotation: Any, part: type) -> Any:
    """The type that an annotation names, or Any if it was imported for type checkers only."""
    if annotation is REQUIRED:
        return Any
    names = {"Sequence": Sequence, "FathomingRule": FathomingRule}
    for base in reversed(part.__mro__):
        names |= getattr(sys.modules.get(base.__module__), "__dict__", {})
    try:
        return get_type_hints(SimpleNamespace(__annotations__={"it": annotation}), names)["it"]
    except (NameError, AttributeError, TypeError, SyntaxError):
        return Any


def _is_list_of_rules(annotation: Any) -> bool:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return all(member is NoneType or _is_list_of_rules(member) for member in arguments)
    return origin in LISTS and arguments[:1] == (FathomingRule,)
