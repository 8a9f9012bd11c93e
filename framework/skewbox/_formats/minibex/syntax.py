"""The grammar of Minibex, and what to say when a file breaks it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import Any

from lark import Lark, Token, Tree, UnexpectedToken
from lark.lexer import Lexer

from skewbox._formats.minibex.tokens import KEYWORDS, OPERAND_ENDS, SIGNS, tokens
from skewbox._formats.minibex.values import FormError
from skewbox._formats.source import Source

# A sign binds more loosely than ^ and more tightly than * and /. As in Ibex, ^ groups leftward.
_GRAMMAR = """
start: _section* _end?
_end: _END | _end _SEMICOLON
_section: _CONSTANTS (constant _SEMICOLON)*
    | _VARIABLES (variables _SEMICOLON)*
    | function
    | goal
    | _CONSTRAINTS block

constant: shaped (EQUALS | IN) sum
variables: variable (_COMMA variable)*
variable: shaped (IN sum)?
shaped: NAME (_LEFT sum _RIGHT)*
function: _FUNCTION NAME _OPEN parameters _CLOSE body _END _SEMICOLON?
parameters: shaped (_COMMA shaped)*
body: (local _SEMICOLON)* _RETURN sum _SEMICOLON?
local: NAME EQUALS sum
goal: GOAL sum _SEMICOLON?

block: (relation _SEMICOLON | loop | _SEMICOLON)* relation?
loop: _FOR counter _SEMICOLON block _END
counter: NAME EQUALS sum _COLON sum
?relation: sum (EQUALS | RELATION | IN) sum
    | INTEGER _OPEN sum _CLOSE -> whole
    | _OPEN relation _CLOSE

?sum: product (SIGN product)*
?product: factor (TIMES factor)*
?factor: power
    | signed
    | power _POWER signed -> raised
signed: SIGN factor
?power: operand | power _POWER operand -> raised
?operand: NAME
    | NUMBER
    | _OPEN sum _CLOSE -> group
    | _OPEN sum (_COMMA sum)+ _CLOSE -> row
    | _OPEN sum (_SEMICOLON sum)+ _CLOSE -> column
    | _LEFT sum _COMMA sum _RIGHT -> interval
    | _SUM _OPEN counter _COMMA sum _CLOSE -> series
    | operand _OPEN index (_COMMA index)* _CLOSE -> call
    | operand _LEFT index _RIGHT -> subscript
    | operand _PRIME -> transposed
?index: sum | sum _COLON sum -> span | _COLON -> span
"""


class _Tokenized(Lexer):
    """Tells Lark that its input is tokens already."""

    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, stream: Any) -> Iterator[Token]:  # type: ignore[override]
        return stream


@cache
def _parser() -> Lark:
    terminals = {*KEYWORDS.values(), *SIGNS.values(), "NAME", "NUMBER", "_SUM", "INTEGER"}
    grammar = f"{_GRAMMAR}%declare {' '.join(sorted(terminals))}\n"
    return Lark(grammar, parser="lalr", lexer=_Tokenized)


def syntax_tree(source: Source) -> tuple[Tree, Counter[str]]:
    """The tree of a file, and how often each name occurs in it."""
    parser = _parser().parse_interactive()
    mentions: Counter[str] = Counter()
    previous = None
    try:
        for token in tokens(source):
            parser.feed_token(token)
            previous = token
            if token.type == "NAME":
                mentions[token.value] += 1
        return parser.feed_eof(), mentions
    except UnexpectedToken as error:
        raise FormError(_complaint(error.token, previous, error.expected)) from None


def _complaint(token: Token, previous: Token | None, expected: set[str]) -> str:
    if previous is None:
        return (
            f"a Minibex model starts with 'variables' or 'constants', not {token.value!r}; "
            "the other formats need the extension .mps, .lp or .nl"
        )
    if token.type == "$END":
        return f"the file ends too early, after {previous.value!r}: a ';', ')' or 'end' is missing"
    found = f"unexpected {token.value!r} after {previous.value!r}"
    if token.type == "INTEGER":
        return f"{found}; integer(x); is a statement of its own, among the constraints"
    if previous.type in OPERAND_ENDS:
        if token.type in ("RELATION", "EQUALS") and "SIGN" not in expected and "IN" in expected:
            return f"{found}; a variable's bounds are written x in [a, b]"
        if token.line != previous.line:
            return f"{found}; is a ';' or a bracket missing at the end of line {previous.line}?"
        if token.type in ("NAME", "NUMBER"):
            return f"{found}; an operator such as * or a ';' is missing"
        if token.type == "RELATION":
            return f"{found}; a constraint has one relation, so write a <= x <= b as x in [a, b]"
    elif token.value.lower() in KEYWORDS and "NAME" in expected:
        return f"{found}; a keyword cannot be a name"
    return found
