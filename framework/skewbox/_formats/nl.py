"""AMPL's .nl format, as AMPL, Pyomo and JuMP write it (D. M. Gay, "Writing .nl Files")."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from skewbox._base.errors import ModelError
from skewbox._formats import limits
from skewbox._formats.nl_expressions import build
from skewbox._formats.nl_integers import discrete_variables
from skewbox._formats.nl_segments import COMPLEMENTARITY, LOGIC, Function, SegmentReader, Segments
from skewbox._formats.nl_streams import (
    HEADER_LINES,
    TRUNCATED,
    BinaryStream,
    Stream,
    TextStream,
    read_header,
)
from skewbox._formats.source import ModelWarning, Source
from skewbox._formats.text import decode, read_bytes, read_text
from skewbox._model.constraint import Constraint
from skewbox._model.expression import Expr, total
from skewbox._model.model import Model

_BINARY = re.compile(rb"[bB][0-9]")
_HEADER = re.compile(rb"(?:[^\n]*\n){%d}" % HEADER_LINES)


def read_nl(path: str | os.PathLike[str], data: bytes | None = None) -> Model:
    """The model in a text or binary .nl file, with the names in the .col and .row beside it."""
    return NlFile(path, data).model()


def stub_of(path: str | os.PathLike[str]) -> str:
    """The path without its .nl, to which the files that go with it add their own extensions."""
    return re.sub(r"(?i)\.nl(\.txt)?(\.gz)?$", "", os.fspath(path))


def _add_sets(model: Model, numbers: Mapping[int, Any], weights: Mapping[int, Any]) -> None:
    """Variables with one number form a special ordered set, of type 2 if that is negative."""
    sets: dict[Any, list[int]] = {}
    for index in sorted(numbers, key=lambda index: weights.get(index, 0)):
        sets.setdefault(numbers[index], []).append(index)
    for number, members in sets.items():
        if number < 0 and len({weights.get(index, 0) for index in members}) < len(members):
            raise ModelError("the suffix ref must differ within a special ordered set of type 2")
        if number:
            variables = [model.variables[index] for index in members]
            model.special_ordered_set(variables, 1 if number > 0 else 2, f"sosno {number}")


class NlFile:
    """A file whose header has been read. `data` stands in for the content at `path`."""

    def __init__(self, path: str | os.PathLike[str], data: bytes | None = None) -> None:
        self._path = os.fspath(path)
        data = read_bytes(path) if data is None else data
        binary = _BINARY.match(data)
        head = _HEADER.match(data) if binary else None
        with self._at(""):
            if binary and not head:
                raise ModelError(TRUNCATED)
            content = decode(head[0] if head else data)
        text, self._commented = TextStream(content), "#" in content.partition("\n")[0]
        self._stream: Stream = text
        with self._at(None):
            self.header = read_header(text, "b" if binary else "g")
            if head:
                self._stream = BinaryStream(data, head.end(), self.header.arithmetic)

    def model(self, objective: int | None = None) -> Model:
        """Read the rest, once. Objectives count from 1, 0 is none, and the default is the first."""
        self._check_header()
        count = self.header.objectives
        if objective is None:
            objective = min(count, 1)
            if count > 1:
                self._warn(f"only the first of the {count} objectives is used")
        elif not 0 <= objective <= count:
            raise ModelError(f"{self._path}: there is no objective {objective}, only {count}")
        with self._at(None):
            segments = SegmentReader(self._stream, self.header).read()
        return self._assemble(segments, objective - 1)

    def _check_header(self) -> None:
        header = self.header
        with self._at("line 2"):
            limits.check(header.variables, limits.MAX_VARIABLES, "variables")
            limits.check(header.constraints, limits.MAX_CONSTRAINTS, "constraints")
            if header.variables == 0:
                raise ModelError("the model has no variables")
            if header.logical_constraints:
                raise ModelError(LOGIC)
        if header.complementarities:
            raise ModelError(f"{self._path}, line 3: {COMPLEMENTARITY}")

    def _assemble(self, segments: Segments, objective: int) -> Model:
        header, model = self.header, Model()
        columns = self._names("col", "v", header.variables, header.defined_variables)
        goals = max(header.objectives, 1)  # SCIP names an objective even if there is none
        rows = self._names("row", "c", header.constraints, goals)
        with self._at("line 7"):
            binary, integer = discrete_variables(header, segments, commented=self._commented)
        references: dict[int, Expr] = {}
        for index, (name, (place, lower, upper)) in enumerate(zip(columns, segments.bounds)):
            if index in binary:
                lower, upper = max(lower or 0, 0), 1 if upper is None else min(upper, 1)
            with self._at(place):
                references[index] = model.variable(name, lower, upper, integer=index in integer)
        for index, function in segments.defined.items():
            references[index] = self._expression(function, references)
        for index, (name, ends) in enumerate(zip(rows, segments.ranges)):
            body = self._expression(segments.constraints.get(index, Function("")), references)
            with self._at(ends.place):
                model.subject_to(Constraint(body, ends.lower, ends.upper, name))
        with self._at(""):
            _add_sets(model, segments.suffixes.get("sosno", {}), segments.suffixes.get("ref", {}))
        if objective >= 0:
            optimize = model.maximize if segments.maximizing[objective] else model.minimize
            optimize(self._expression(segments.objectives[objective], references))
        return model

    def _expression(self, function: Function, references: Mapping[int, Expr]) -> Expr:
        """A linear term with the factor 0 only marks where the Jacobian is not zero."""
        with self._at(function.place):
            terms = [factor * references[k] for k, factor in function.terms or () if factor]
            if function.tokens:
                nonlinear = build(function.tokens, references)
                if nonlinear.value != 0:
                    terms.append(nonlinear)
            return total(terms)

    def _names(self, extension: str, letter: str, count: int, others: int) -> list[str]:
        """The first `count` names in a companion file, which may go on to name `others`."""
        for spelling in (extension, extension.upper()):
            path = f"{stub_of(self._path)}.{spelling}"
            if os.path.isfile(path):
                names = [name for line in read_text(path).split("\n") if (name := line.strip())]
                if len(set(names[:count])) == count and len(names) <= count + others:
                    return names[:count]
                self._warn(f"{Path(path).name} is ignored: it does not hold {count} distinct names")
                break
        return [f"{letter}{index}" for index in range(count)]

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self._path}: {message}", ModelWarning, stacklevel=2)

    @contextmanager
    def _at(self, place: str | None) -> Iterator[None]:
        """Name the file and `place` in an error; None is wherever the stream stopped."""
        try:
            yield
        except ModelError:
            where = self._stream.place if place is None else place
            with Source("", f"{self._path}, {where}" if where else self._path).locating():
                raise
