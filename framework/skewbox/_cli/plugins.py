"""`skewbox plugins`."""

from __future__ import annotations

import argparse
import inspect
import json
import shutil
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from skewbox._base.errors import SkewboxError
from skewbox._cli.terminal import Exit, say
from skewbox._settings.assembly import preset_of
from skewbox._settings.checks import in_words, unknown
from skewbox._settings.choices import Chooser
from skewbox._settings.options import REQUIRED, Option, options_of
from skewbox._settings.plugins import KINDS, Kind, Offer, load_class
from skewbox._settings.record import plain


def run(arguments: argparse.Namespace) -> Exit:
    if arguments.kind not in (None, *KINDS):
        raise unknown("kind", arguments.kind, KINDS)
    keys = [arguments.kind] if arguments.kind else KINDS
    say("\n\n".join("\n".join(_section(key)) for key in keys))
    return Exit.OK


def _section(key: str) -> Iterator[str]:
    chooser, kind = Chooser(), KINDS[key]
    offered = chooser.offered(kind)
    margin = max(map(len, offered), default=0) + 4
    width = max(shutil.get_terminal_size((100, 24)).columns, margin + 30)
    yield f"{key} (from {', '.join(dict.fromkeys(offer.plugin for offer in offered.values()))})"
    for name, offer in offered.items():
        try:
            lines = _strategy(chooser, name) if key == "strategy" else _part(kind, name, offer)
        except SkewboxError as error:
            lines = [f"unavailable: {error}"]
        for index, line in enumerate(lines):
            yield textwrap.fill(
                line,
                width,
                break_on_hyphens=False,
                subsequent_indent=" " * (margin + 2),
                initial_indent=("" if index else f"  {name}").ljust(margin),
            )


def _strategy(chooser: Chooser, name: str) -> list[str]:
    preset = preset_of(chooser, name)
    return [f"{key}: {_brief(plain(spec))}" for key, spec in preset.items()] or ["the defaults"]


def _brief(spec: Any) -> str:
    """`name(option=value)`, with the rules of a composite in brackets."""
    if isinstance(spec, list):
        return ", ".join(map(_brief, spec))
    if not isinstance(spec, Mapping):
        return spec if isinstance(spec, str) else json.dumps(spec)
    options = ", ".join(
        f"{key}=[{_brief(value)}]" if isinstance(value, list) else f"{key}={_brief(value)}"
        for key, value in spec.items()
        if key != "name"
    )
    return spec.get("name", "") + (options and f"({options})")


def _part(kind: Kind, name: str, offer: Offer) -> list[str]:
    part = load_class(kind, name, offer)
    summary = inspect.cleandoc(part.__doc__ or part.__name__).partition("\n\n")[0]
    return [summary, *(_option(key, option) for key, option in options_of(part).items())]


def _option(key: str, option: Option) -> str:
    accepts = "a list of rules" if option.holds_rules else in_words(option.annotation)
    if option.default is REQUIRED:
        return f"- {key}: {accepts}; required"
    default = "unset" if option.default is None else json.dumps(plain(option.default))
    return f"- {key}: {accepts}; default {default}"
