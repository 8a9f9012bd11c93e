"""Solver options as AMPL, Pyomo and JuMP pass them: `name=value` or `name value`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

from skewbox._base.errors import ConfigError
from skewbox._cli.flags import assignment, words
from skewbox._settings.checks import in_words, unknown
from skewbox._settings.config import ANNOTATIONS, layered

# Beside the options of `Config`.
OWN_OPTIONS = {
    "config": "a TOML file of options",
    "json": "a file for the full result",
    "objno": "the objective to use, from 1; 0 for none",
}
PATHS = ("config", "json", "checkpoint")
NAME_LISTS = ("rules", "extra_rules", "skip_rules")

_PAIR = re.compile(
    r"""\s*([^\s=]+)(?:\s*=\s*|\s+)("[^"]*"|'[^']*'|\[[^\]]*\]|[^\s=]+(?=\s|$)(?!\s*=))"""
)
_TRUTH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


def parse_options(environment: str, arguments: Sequence[str]) -> dict[str, Any]:
    """The options in the text of `skewbox_options`, and over them those of the command line."""
    options: dict[str, Any] = {}
    for text in (environment, " ".join(map(_quoted, arguments))):
        for key, literal in _pairs(text):
            options = layered(options, _option(key, literal))
    return options


def option_table() -> str:
    """What `skewbox -=` prints."""
    kinds = {key: in_words(annotation) for key, annotation in ANNOTATIONS.items()}
    kinds = {key: "a name" if kind == "anything" else kind for key, kind in kinds.items()}
    kinds |= dict.fromkeys(NAME_LISTS, "names, with commas between") | OWN_OPTIONS
    return "\n".join(f"{key:20} {kind}" for key, kind in sorted(kinds.items()))


def _quoted(argument: str) -> str:
    """An argument `json=my file` is one option, but `eps=1e-6 near=1` is two."""
    match = re.fullmatch(r"""([^\s=]+)=([^="'\[]* [^="]*)""", argument)
    return f'{match[1]}="{match[2]}"' if match else argument


def _pairs(text: str) -> Iterator[tuple[str, str]]:
    text, position = text.strip(), 0
    while position < len(text):
        match = _PAIR.match(text, position)
        if not match:
            raise ConfigError(f"expected name=value in the options, at {text[position:].strip()!r}")
        key, literal = match.groups()
        yield key.lower(), literal[1:-1] if literal[0] in "\"'" else literal
        position = match.end()


def _option(key: str, literal: str) -> dict[str, Any]:
    ((name, value),) = assignment(f"{key}={literal}").items()
    if name not in ANNOTATIONS and name not in OWN_OPTIONS:
        raise unknown("option", name, [*ANNOTATIONS, *OWN_OPTIONS])
    if name in PATHS:
        value = literal
    elif name in NAME_LISTS and isinstance(value, str):
        value = words(value)
    elif ANNOTATIONS.get(name) is bool:
        value = _TRUTH.get(literal.lower(), value)
    elif isinstance(value, str) and re.fullmatch(r"[0-9]*\.[0-9]*([eE][+-]?[0-9]+)?", value):
        value = float(value) if re.match(r"\.?[0-9]", value) else value  # TOML has no `.5` or `5.`
    return {name: value}
