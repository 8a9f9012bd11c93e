"""TOML as people type and save it."""

from __future__ import annotations

import re
import tomllib
import warnings
from typing import Any

from skewbox._base.errors import ConfigError
from skewbox._formats.source import ModelWarning
from skewbox._formats.text import guess_legacy, plain

_LITERALS = re.compile(
    r"""(
        "{3} (?:\\.|\\\Z|[^\\])*? (?:"{3,5}|\Z) | '{3} .*? (?:'{3,5}|\Z)  # strings of several lines
        | " (?:\\.|[^"\\\n])*+ "? | ' [^'\n]*+ '?            # one left open is not tried again
        | [“”„] [^“”„"\n]*+ [“”"] | ‘ [^‘’'\n]*+ [’']        # in curled quotes
        | \# [^\n]*+
    )""",
    re.DOTALL | re.VERBOSE,
)
_BOOLEAN = re.compile(r"\b(?:true|false)\b(?![ \t]*[=.])", re.IGNORECASE)
_CAUSES = {  # of a syntax error, by the value on its line
    r"\s*[-+]?\d+,\d": "write a decimal point in place of the comma",
    r"\s*[-+]?(\.\d|\d+\.(?!\d))": "write a digit on each side of the decimal point",
    r'\s*"[^"]*\\': "write a path with backslashes in 'single quotes'",
    r"[\s\[]*[A-Za-z]": 'write a name in "quotes"',
}


def parse_toml(text: str) -> dict[str, Any]:
    """The table in a text. Strings and comments are left as they are."""
    pieces = _LITERALS.split(guess_legacy(text))
    _question_legacy_strings(text)
    pieces[::2] = [_BOOLEAN.sub(lambda word: word[0].lower(), plain(code)) for code in pieces[::2]]
    pieces[1::2] = map(_straighten, pieces[1::2])
    text = "".join(pieces)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{error}{_advice(text, str(error))}") from None


def _question_legacy_strings(raw: str) -> None:
    """A file does not say which code page it is in, and a wrong guess would garble a path."""
    for literal in _LITERALS.finditer(guess_legacy(raw)):
        inside = slice(literal.start() + 1, literal.end() - 1)
        if literal[0][0] != "#" and raw[inside] != literal.string[inside]:
            line = raw.count("\n", 0, literal.start()) + 1
            warnings.warn(
                f"line {line} of the configuration is not UTF-8, and is read as Windows-1252: "
                f"{literal[0][1:-1][:200]!r}; if that is garbled, save the file as UTF-8",
                ModelWarning,
                stacklevel=2,
            )
            return


def _straighten(literal: str) -> str:
    """A string in the quotes that a word processor has curled."""
    quote = "'" if literal[0] == "‘" else '"'
    return literal if literal[0].isascii() else quote + literal[1:-1] + quote


def _advice(text: str, message: str) -> str:
    place = re.search(r"\(at line (\d+)", message)
    value = text.split("\n")[int(place[1]) - 1].partition("=")[2] if place else ""
    return next((f"; {fix}" for cause, fix in _CAUSES.items() if re.match(cause, value)), "")
