"""The two encodings of an AMPL .nl file, text and binary, and the header that they share."""

from __future__ import annotations

import math
import re
import struct
from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction

from skewbox._base.errors import ModelError
from skewbox._model.numbers import decimal, exact

HEADER_LINES = 10
TRUNCATED = "the file ends too early; it may have been cut short"

_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE | re.ASCII)


class Stream(ABC):
    """A sequence of records, each a few fields, of which the first may be a one-letter key."""

    @property
    @abstractmethod
    def place(self) -> str:
        """Where the current record is, for a message."""

    @abstractmethod
    def at_end(self) -> bool:
        """Whether no record follows."""

    @abstractmethod
    def record(self) -> None:
        """Move to the next record."""

    @abstractmethod
    def key(self) -> str:
        """Move to the next record and take its key."""

    @abstractmethod
    def integer(self, *, short: bool = False) -> int: ...

    @abstractmethod
    def limit(self) -> Fraction | float:
        """An exact number, or an infinity."""

    @abstractmethod
    def skip_real(self) -> None:
        """Pass over a number that is no part of the model, and so may be anything."""

    @abstractmethod
    def name(self) -> str: ...

    def real(self) -> Fraction:
        return exact(self.limit())

    def count(self) -> int:
        value = self.integer()
        if value < 0:
            raise ModelError(f"expected a count, not {value}")
        return value

    def index(self, size: int, what: str) -> int:
        value = self.integer()
        if not 0 <= value < size:
            raise ModelError(f"there is no {what} {value}: the header declares {size}")
        return value


class TextStream(Stream):
    """One record to a line; `#` starts a comment."""

    def __init__(self, text: str) -> None:
        self._lines = (
            (number, content)
            for number, line in enumerate(text.replace("\N{MINUS SIGN}", "-").split("\n"), start=1)
            if (content := line.partition("#")[0].strip())
        )
        self._next = next(self._lines, None)
        self._line = 1
        self._fields: list[str] = []  # those left in the record, last first
        self._numbers: dict[str, Fraction | float] = {}

    @property
    def place(self) -> str:
        return f"line {self._line}"

    def at_end(self) -> bool:
        if self._fields:
            raise ModelError(f"unexpected {self._fields[-1][:30]!r} at the end of the line")
        return self._next is None

    def record(self) -> None:
        self._fields = self._advance().split()[::-1]

    def key(self) -> str:
        content = self._advance()
        self._fields = content[1:].split()[::-1]
        return content[0]

    def _advance(self) -> str:
        if self.at_end() or self._next is None:
            raise ModelError(TRUNCATED)
        (self._line, content), self._next = self._next, next(self._lines, None)
        return content

    def has_field(self) -> bool:
        return bool(self._fields)

    def name(self) -> str:
        if not self._fields:
            raise ModelError("the line has too few fields")
        return self._fields.pop()

    def integer(self, *, short: bool = False) -> int:
        text = self.name()
        if not _INTEGER.fullmatch(text):
            raise ModelError(f"expected a whole number, not {text[:30]!r}")
        return int(text)

    def limit(self) -> Fraction | float:
        text = self.name()
        if text not in self._numbers:
            self._numbers[text] = float(text) if _INFINITY.fullmatch(text) else decimal(text)
        return self._numbers[text]

    def skip_real(self) -> None:
        self.name()


class BinaryStream(Stream):
    """Fields packed without separators. A double is read as the decimal that text would show."""

    def __init__(self, data: bytes, start: int, arithmetic: int) -> None:
        if arithmetic not in range(3):
            raise ModelError("the numbers are not IEEE doubles; write the file as text")
        self._order = "=<>"[arithmetic]
        self._data = data
        self._record = self._offset = start

    @property
    def place(self) -> str:
        return f"byte {self._record}"

    def at_end(self) -> bool:
        return self._offset == len(self._data)

    def record(self) -> None:
        self._record = self._offset

    def key(self) -> str:
        self.record()
        return chr(self._take(1)[0])

    def _take(self, size: int) -> bytes:
        start, self._offset = self._offset, self._offset + size
        if self._offset > len(self._data):
            raise ModelError(TRUNCATED)
        return self._data[start : self._offset]

    def name(self) -> str:
        return self._take(self.count()).decode(errors="replace")

    def integer(self, *, short: bool = False) -> int:
        code, size = ("h", 2) if short else ("i", 4)
        return struct.unpack(self._order + code, self._take(size))[0]

    def limit(self) -> Fraction | float:
        (value,) = struct.unpack(self._order + "d", self._take(8))
        return value if math.isinf(value) else exact(value)

    def skip_real(self) -> None:
        self._take(8)


@dataclass(frozen=True)
class Header:
    """The first ten lines, which are text in both encodings."""

    options: tuple[int, ...]  # the writer's own, which a .sol file must hand back
    bound_tolerance: str | None  # likewise
    variables: int
    constraints: int
    objectives: int
    logical_constraints: int
    nonlinear_constraints: int
    complementarities: int
    arithmetic: int  # the byte order: 0 this machine's, 1 little-endian, 2 big-endian
    nonlinear_variables: tuple[int, ...]  # in constraints, in objectives, in both
    discrete_variables: tuple[int, ...]  # linear: binary, integer; in both, constraints, objectives
    jacobian_terms: int
    gradient_terms: int
    defined_variables: int


def read_header(stream: TextStream, key: str) -> Header:
    """Read the header of a file that must begin with `key`: "g" for text, "b" for binary."""
    if stream.at_end():
        raise ModelError("the file is empty")
    if stream.key().lower() != key:
        raise ModelError(
            "not an .nl file, whose first line is like `g3 1 1 0`; "
            "in AMPL, `write gNAME;` makes NAME.nl"
        )
    options = tuple(stream.integer() for _ in range(stream.count() if stream.has_field() else 0))
    tolerance = None
    if options[1:2] == (3,) and stream.has_field():
        tolerance = stream.name()
        decimal(tolerance)
    sizes, nonlinear, _, curved, machine, discrete, terms, _, defined = (
        _counts(stream, least) for least in (3, 2, 2, 2, 2, 2, 2, 2, 5)
    )
    return Header(
        options,
        tolerance,
        variables=sizes[0],
        constraints=sizes[1],
        objectives=sizes[2],
        logical_constraints=sum(sizes[5:6]),
        nonlinear_constraints=nonlinear[0],
        complementarities=sum(nonlinear[2:4]),
        arithmetic=sum(machine[2:3]),
        nonlinear_variables=(*curved, 0)[:3],
        discrete_variables=(*discrete, 0, 0, 0)[:5],
        jacobian_terms=terms[0],
        gradient_terms=terms[1],
        defined_variables=sum(defined),
    )


def _counts(stream: TextStream, least: int) -> list[int]:
    """A line of the header; later versions of the format add fields at its end."""
    stream.record()
    counts: list[int] = []
    while len(counts) < least or stream.has_field():
        counts.append(stream.count())
    return counts
