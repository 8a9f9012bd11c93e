"""The words, numbers and signs of a Minibex file."""

from __future__ import annotations

import re
from collections.abc import Iterator

from lark import Token

from skewbox._base.errors import ModelError
from skewbox._formats import limits
from skewbox._formats.minibex.values import FormError
from skewbox._formats.source import Source
from skewbox._formats.text import plain

# The terminal of each keyword and sign. Lark leaves those with an underscore out of the tree.
KEYWORDS = {
    **{word: f"_{word.upper()}" for word in ("constants", "variables", "constraints", "function")},
    **{word: f"_{word.upper()}" for word in ("return", "for", "end")},
    **dict.fromkeys(["minimize", "maximize", "minimise", "maximise"], "GOAL"),
}
SIGNS = {
    **{"(": "_OPEN", ")": "_CLOSE", "[": "_LEFT", "]": "_RIGHT", "'": "_PRIME"},
    **{";": "_SEMICOLON", ",": "_COMMA", ":": "_COLON", "^": "_POWER", "**": "_POWER"},
    **{"+": "SIGN", "-": "SIGN", "*": "TIMES", "/": "TIMES", "=": "EQUALS", "∈": "IN"},
    **dict.fromkeys(["<=", ">=", "<", ">", "=="], "RELATION"),
}
OPERAND_ENDS = {"NAME", "NUMBER", "_CLOSE", "_RIGHT", "_PRIME"}
_SECTIONS = {"_CONSTANTS", "_VARIABLES", "_CONSTRAINTS", "_FUNCTION", "GOAL"}

_COMMENT = re.compile(r"//.*|/\*(?s:.*?)(\*/|\Z)")
_TOKEN = re.compile(
    r"""\s*+(?:
        (?P<NUMBER>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|\#[0-9a-fA-F]+\b)
      | (?P<NAME>(?:[A-Za-z_]|[^\0-\x7f∈])(?:\w+|[^\0-\x7f∈])*+)
      | (?P<sign>\*\*|[<>=]=|\S)
      | \Z
    )""",
    re.VERBOSE | re.ASCII,
)
_RANGE_FOLLOWS = re.compile(r"\s*+\(\s*+[^\s=(),;]++\s*+=")
_CALL_FOLLOWS = re.compile(r"\s*+\(")
_HINTS = {
    **dict.fromkeys("#%", "a comment starts with //"),
    **dict.fromkeys("²³", "write a power with ^"),
    **dict.fromkeys("!≠", "a constraint is written with <=, >= or ="),
    "·": "write * for a product and a point in a decimal number",
    "\ufffd": "save the file as UTF-8",
}


def tokens(source: Source) -> Iterator[Token]:
    """The tokens of `source`, whose `line` follows them."""
    limits.check(sum(map(source.text.count, "+-−*/^,;(['")), limits.MAX_STEPS, "operations")
    text = plain(_without_comments(source))
    text = re.sub(r"·(?:(?<![0-9]·)|(?![0-9]))", "*", text)  # 1·5 may be a decimal number
    line, kind, section, nesting = 1, "", "", _Nesting()
    for match in _TOKEN.finditer(text):
        if not (group := match.lastgroup):
            return
        word = match[group]
        source.line = line = line + match[0].count("\n")
        previous = kind
        declares = section == "_CONSTANTS" and previous in (section, "_SEMICOLON")
        if word == "*" and declares and not nesting.brackets:
            kind = ""  # Ibex's mark of a constant that a program may change
            continue
        if group == "NAME":
            kind = _word_kind(word, kind, text, match.end())
        elif group == "NUMBER":
            kind = group
        elif word in SIGNS:
            kind = SIGNS[word]
        else:
            raise _unexpected(word)
        section = kind if kind in _SECTIONS else section
        nesting.follow(kind, previous)
        yield Token(kind, word, None, line)


class _Nesting:
    """Refuses what is sure to be nested too deeply, before the parser spends its time on it."""

    def __init__(self) -> None:
        self.brackets: list[int] = []  # `_chain` as it was outside each
        self._chain = 0  # the signs, powers, primes and indices of the current factor
        self._loops = 0

    def follow(self, kind: str, previous: str) -> None:
        if kind in ("NAME", "NUMBER"):
            return
        after_operand = previous in OPERAND_ENDS
        if kind in ("_OPEN", "_LEFT"):
            self.brackets.append(self._chain + after_operand)
            self._chain = 0
        elif kind in ("_CLOSE", "_RIGHT"):
            self._chain = self.brackets.pop() if self.brackets else 0
        elif kind in ("_POWER", "_PRIME") or (kind == "SIGN" and not after_operand):
            self._chain += 1
        else:
            self._chain = 0
            self._loops = max(self._loops + (kind == "_FOR") - (kind == "_END"), 0)
        depth = len(self.brackets) + self._chain + self._loops
        limits.check(depth, limits.MAX_NESTING, "levels of nesting")


def _without_comments(source: Source) -> str:
    def blank(comment: re.Match[str]) -> str:
        if comment[1] == "":
            source.line = source.text.count("\n", 0, comment.start()) + 1
            raise ModelError("the comment that starts with /* here is never closed")
        return " " + "\n" * comment[0].count("\n")

    return _COMMENT.sub(blank, source.text)


def _word_kind(word: str, previous: str, text: str, end: int) -> str:
    """`in` and `sum` are keywords only where no name could stand, so `In` can be a variable."""
    if not word.isidentifier():
        raise _unexpected(next((char for char in word if not f"_{char}".isidentifier()), word[0]))
    lower = word.lower()
    if lower == "in" and previous in OPERAND_ENDS:
        return "IN"
    if lower == "sum" and _RANGE_FOLLOWS.match(text, end):
        return "_SUM"
    if word == "integer" and _CALL_FOLLOWS.match(text, end):
        return "INTEGER"
    return KEYWORDS.get(lower, "NAME")


def _unexpected(char: str) -> FormError:
    hint = f"; {_HINTS[char]}" if char in _HINTS else ""
    return FormError(f"unexpected character {char!r}{hint}")
