"""The body of an AMPL .nl file: segments in any order, each opened by a letter."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, NoReturn

from skewbox._base.errors import ModelError
from skewbox._formats.nl_expressions import ExpressionReader, Token
from skewbox._formats.nl_streams import TRUNCATED, Header, Stream

COMPLEMENTARITY = "complementarity conditions are not supported; write x >= 0, y >= 0 and x*y = 0"
LOGIC = "logical constraints are not supported; solve one model for each case"


@dataclass
class Function:
    """A nonlinear expression plus linear terms. The file gives the two apart, or only one."""

    place: str
    tokens: list[Token] | None = None
    terms: list[tuple[int, Fraction]] | None = None


class Limits(NamedTuple):
    place: str
    lower: Fraction | float | None
    upper: Fraction | float | None


@dataclass
class Segments:
    """All that a file says about its model."""

    defined: dict[int, Function] = field(default_factory=dict)  # each uses only earlier ones
    constraints: dict[int, Function] = field(default_factory=dict)
    objectives: dict[int, Function] = field(default_factory=dict)
    maximizing: dict[int, bool] = field(default_factory=dict)
    bounds: list[Limits] = field(default_factory=list)
    ranges: list[Limits] = field(default_factory=list)
    suffixes: dict[str, dict[int, Fraction | float]] = field(default_factory=dict)  # of variables


class SegmentReader:
    def __init__(self, stream: Stream, header: Header) -> None:
        self._stream = stream
        self._header = header
        self._found = Segments()
        self._keys: dict[str, None] = {}  # of the segments so far, in order
        self._expressions = ExpressionReader(stream, header.variables, self._found.defined)

    def read(self) -> Segments:
        while not self._stream.at_end():
            key = self._stream.key()
            self._keys[key] = None
            self._segment(key)
        self._check_complete()
        return self._found

    def _segment(self, key: str) -> None:
        stream, header, found = self._stream, self._header, self._found
        match key:
            case "C" | "J" | "O" | "G":
                self._function_part(key)
            case "V":
                self._defined_variable()
            case "b" if not found.bounds:
                found.bounds = [self._limits() for _ in range(header.variables)]
            case "r" if not found.ranges:
                found.ranges = [self._limits() for _ in range(header.constraints)]
            case "b" | "r":
                _repeated(key)
            case "x" | "d":  # starting values
                self._skip_values(stream.count(), real=True)
            case "k" | "K":  # the lengths of the Jacobian's columns
                for _ in range(stream.count()):
                    stream.record()
                    stream.integer()
            case "S":
                self._suffix()
            case "F":
                *_, name = stream.integer(), stream.integer(), stream.integer(), stream.name()
                raise ModelError(
                    f"the imported function {name[:60]!r} cannot be bounded; write out its formula"
                )
            case "L":
                raise ModelError(LOGIC)
            case _:
                raise ModelError(f"expected the letter of a segment, not {key!r}")

    def _function_part(self, key: str) -> None:
        stream = self._stream
        if key in "CJ":
            index = stream.index(self._header.constraints, "constraint")
            function = self._found.constraints.setdefault(index, Function(stream.place))
        else:
            index = stream.index(self._header.objectives, "objective")
            function = self._found.objectives.setdefault(index, Function(stream.place))
        if (function.terms if key in "JG" else function.tokens) is not None:
            _repeated(f"{key}{index}")
        if key in "JG":
            function.terms = self._expressions.linear_terms(stream.count())
            return
        if key == "O":
            self._found.maximizing[index] = stream.count() != 0
        function.place, function.tokens = stream.place, self._expressions.expression()

    def _defined_variable(self) -> None:
        stream, header = self._stream, self._header
        place = stream.place
        index, count, _ = stream.integer(), stream.count(), stream.integer()
        if not 0 <= index - header.variables < header.defined_variables:
            raise ModelError(f"the header declares no defined variable {index}")
        if index in self._found.defined:
            _repeated(f"V{index}")
        terms = self._expressions.linear_terms(count)
        self._found.defined[index] = Function(place, self._expressions.expression(), terms)

    def _limits(self) -> Limits:
        stream = self._stream
        kind = stream.key()
        if kind == "5":
            raise ModelError(COMPLEMENTARITY)
        if kind not in "01234":
            raise ModelError(f"expected a kind of bound from 0 to 4, not {kind!r}")
        lower = stream.limit() if kind in "024" else None
        upper = stream.limit() if kind in "01" else None
        return Limits(stream.place, lower, lower if kind == "4" else upper)

    def _suffix(self) -> None:
        """Suffixes are hints to a solver, but for those that make special ordered sets."""
        kind, count, name = self._stream.count(), self._stream.count(), self._stream.name()
        if name == "sos" and count:
            raise ModelError(
                "special ordered sets are read from the suffixes sosno and ref, not sos; if AMPL "
                "made them from a piecewise-linear term, set `option pl_linearize 0;`"
            )
        if name not in ("sosno", "ref") or kind & 3:
            self._skip_values(count, real=bool(kind & 4))
            return
        stream, values = self._stream, self._found.suffixes.setdefault(name, {})
        for _ in range(count):
            stream.record()
            if not 0 <= (index := stream.integer()) < self._header.variables:
                raise ModelError(f"the suffix {name} is on a variable {index}, which there is not")
            values[index] = stream.limit() if kind & 4 else stream.integer()

    def _skip_values(self, count: int, *, real: bool) -> None:
        for _ in range(count):
            self._stream.record()
            self._stream.integer()
            if real:
                self._stream.skip_real()
            else:
                self._stream.integer()

    def _check_complete(self) -> None:
        """No segment closes a file, so only the header's counts show that one was cut short."""
        header, found = self._header, self._found
        constraints, objectives = found.constraints.values(), found.objectives.values()
        expressions = sum(function.tokens is not None for function in constraints)
        jacobian = _terms(*constraints)
        if list(self._keys)[:1] == ["b"] and not self._keys.keys() & {"k", "K"}:
            # SCIP, which writes so, counts variables that are only in a nonlinear part as well.
            jacobian += sum(map(_unlisted_variables, constraints))
        for what, count, expected in (
            ("objectives (O)", len(found.maximizing), header.objectives),
            ("nonlinear constraints (C)", expressions, header.nonlinear_constraints),
            ("ranges of constraints (r)", len(found.ranges), header.constraints),
            ("bounds of variables (b)", len(found.bounds), header.variables),
            ("terms of constraints (J)", jacobian, header.jacobian_terms),
            ("terms of objectives (G)", _terms(*objectives), header.gradient_terms),
        ):
            if count < expected:
                raise ModelError(f"{TRUNCATED}: it has {count} of the {expected} {what}")


def _terms(*functions: Function) -> int:
    return sum(len(function.terms or ()) for function in functions)


def _unlisted_variables(function: Function) -> int:
    used = {token for token in function.tokens or () if isinstance(token, int)}
    return len(used - {index for index, _ in function.terms or ()})


def _repeated(segment: str) -> NoReturn:
    raise ModelError(f"the segment {segment} appears twice")
