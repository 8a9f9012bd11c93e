"""Minibex, the modelling language of Ibex, with `maximize` added."""

from __future__ import annotations

import re

from skewbox._base.errors import ModelError
from skewbox._formats.minibex.statements import ModelBuilder
from skewbox._formats.minibex.syntax import syntax_tree
from skewbox._formats.minibex.values import FormError
from skewbox._formats.source import Source
from skewbox._model.model import Model


def parse(source: Source) -> Model:
    try:
        tree, mentions = syntax_tree(source)
        builder = ModelBuilder(source, mentions)
        model = builder.build(tree)
        if not builder.integers:
            return model
        source.forget_warnings()  # integer(x) comes after x has been made, so all is made again
        return ModelBuilder(source, mentions, builder.integers).build(tree)
    except FormError as error:
        raise ModelError(f"{error}{_decimal_comma_hint(source)}") from None


def _decimal_comma_hint(source: Source) -> str:
    line = source.text.split("\n", source.line)[source.line - 1].partition("//")[0]
    outside_intervals = re.sub(r"\[[^][,;]*,[^][,;]*\]", " ", line)
    match = re.search(r"(?<![\w.])([0-9]+),([0-9]+)", outside_intervals)
    return f"; if {match[0]} has a decimal comma, write {match[1]}.{match[2]}" if match else ""
