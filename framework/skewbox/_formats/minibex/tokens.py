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
    line, depth, kind = 1, 0, ""
    for match in _TOKEN.finditer(text):
        if not (group := match.lastgroup):
            return
        word = match[group]
        source.line = line = line + match[0].count("\n")
        if group == "NAME":
            kind = _word_kind(word, kind, text, match.end())
        elif group == "NUMBER":
            kind = group
        elif word in SIGNS:
            kind = SIGNS[word]
            depth += (word in "([") - (word in ")]")
            limits.check(depth, limits.MAX_NESTING, "levels of nesting")
        else:
            raise _unexpected(word)
        yield Token(kind, word, None, line)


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
        raise ModelError("integer constraints are not supported: all variables are continuous")
    return KEYWORDS.get(lower, "NAME")


def _unexpected(char: str) -> FormError:
    hint = f"; {_HINTS[char]}" if char in _HINTS else ""
    return FormError(f"unexpected character {char!r}{hint}")
