"""The words of an LP file, and the names among them that were probably meant as formulas."""

from __future__ import annotations

import io
import re
import unicodedata
from collections.abc import Container, Iterator
from typing import NamedTuple

from skewbox._formats.text import plain


def _pattern(label: str, rest_of_name: str) -> re.Pattern[str]:
    return re.compile(
        rf"""(?P<label>{label})
          | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?:[,.][0-9]+)?)
          | (?P<relation><=|=<|>=|=>|==|[<>=])
          | (?P<sign>\+|-(?!>))
          | (?P<name>
              (?i:subject\s+to|such\s+that|(?:lazy|general)\s+constraints|user\s+cuts
                  | semi-continuous|semi-integers?)\b
              | [^][\s<>=+*^:/,;-](?:{rest_of_name}|\[[^][\s]*+\])*+)
          | (?P<mark>->|\*\*|\S)""",
        re.VERBOSE,
    )


_NUMBERED = r"^[0-9.][\w.]*+(?=\s*:)"  # a label against the rules, but HiGHS writes them
_CPLEX = _pattern(_NUMBERED, r"[^][\s<>=+*^:;-]++|;(?=\S)")
_GUROBI = _pattern(rf"^\S+(?=:(?!\S))|{_NUMBERED}", r"->|[^][\s<>=*^:]")  # a blank ends a name
_NOT_NAMES = ("inf", "infinity", "nan")

_INDICES = re.compile(r"(?<=.)(?:\(.*\)|\[.*\]|\{.*\})")
_CALL = re.compile(r"(?i:sqrt|sqr|exp|ln|log|log10|abs|sin|cos|tan|min|max|pow)\((.*)\)")


class Token(NamedTuple):
    kind: str  # a group of the pattern, or "end" past the last token
    text: str
    line: int
    flush: bool = False  # whether it starts in the first column

    @property
    def word(self) -> str:
        return " ".join(self.text.lower().split())


def tokens(text: str, writer: str | None) -> Iterator[Token]:
    number, pattern = 0, _GUROBI if writer == "Gurobi" else _CPLEX
    for number, line in enumerate(io.StringIO(plain(text)), 1):
        for match in pattern.finditer(line.partition("\\")[0].lstrip()):
            spelt_number = match[0].lower() in _NOT_NAMES
            kind = "number" if spelt_number else str(match.lastgroup)
            yield Token(kind, match[0], number, not (match.start() or line[0].isspace()))
    while True:
        yield Token("end", "", number + 1)


def is_unbalanced(name: str) -> bool:
    return any(name.count(left) != name.count(right) for left, right in ("()", "{}"))


def resembles_formula(name: str, writer: str | None, names: Container[str]) -> bool:
    """The format allows `x/2`, `x,y` and `sqrt(x)` as names, but only a program means them so."""
    if name.isidentifier() and name.isascii():
        return False
    if writer:  # unless someone has edited its file
        parts = re.split(r"[-+]", name)
        return len(parts) > 1 and all(part in names for part in parts)
    if is_unbalanced(name) or name[0] in "({|" or _CALL.fullmatch(name):
        return True
    return any(map(_is_operator, _INDICES.sub("", name[:255])))


def _is_operator(char: str) -> bool:
    if char.isascii():
        return char in "/,;"
    raised = unicodedata.decomposition(char).startswith(("<super>", "<fraction>"))
    return raised or char == "·" or unicodedata.category(char) == "Sm"
