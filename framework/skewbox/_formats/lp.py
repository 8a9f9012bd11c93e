"""CPLEX LP files, with quadratic terms. Every number is read exactly."""

from __future__ import annotations

import math
import re
from collections import deque
from fractions import Fraction

from skewbox._base.errors import ModelError
from skewbox._formats.lp_tokens import Token, is_unbalanced, resembles_formula, tokens
from skewbox._formats.program import USER_CUTS, Limit, OrderedSet, Program, Row, coefficient, limit
from skewbox._formats.source import Source
from skewbox._formats.writers import writer_of
from skewbox._model.model import Model

_GLPK_CONSTANT = re.compile(r"^\\\* constant term = (\S++) \*\\", re.MULTILINE)
_GOAL = re.compile(r"(min|max)(imi[sz]e|imum)?")
_SECTIONS = {
    **dict.fromkeys(["subject to", "such that", "st", "st.", "s.t.", "lazy constraints"], "rows"),
    **dict.fromkeys(["bounds", "bound"], "bounds"),
    **dict.fromkeys(["general", "generals", "gen", "integer", "integers", "int"], "integer"),
    **dict.fromkeys(["binary", "binaries", "bin"], "binary"),
    **dict.fromkeys(["semi-continuous", "semis", "semi"], "semi-continuous"),
    "user cuts": "cuts",
    **dict.fromkeys(["semi-integer", "semi-integers"], "semi-integer"),
    **dict.fromkeys(["general constraints", "gencons", "pwlobj"], "functions"),
    "sos": "sos",
    "end": "end",
}
_LISTS = ("integer", "binary", "semi-continuous", "semi-integer")
_SET_TYPES = ("s1", "s2")
_FUNCTIONS = "general constraints and piecewise-linear objectives are not read from LP files"


def parse(source: Source) -> Model:
    return _Reader(source).read()


class _Reader:
    """The format has no end of statement and no reserved words, so it is read by looking ahead."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.program = Program(source)
        self.writer = writer_of(source.text)
        self.first_lines: dict[str, int] = {}  # of each variable
        self._stream = tokens(source.text, self.writer)
        self._ahead = deque([next(self._stream), next(self._stream)])

    @property
    def token(self) -> Token:
        return self._ahead[0]

    def _take(self) -> Token:
        self._ahead.append(next(self._stream))
        token = self._ahead.popleft()
        self.source.line = token.line
        return token

    def _accept(self, *texts: str) -> bool:
        return self.token.text in texts and bool(self._take())

    def _expect(self, kind: str, what: str) -> str:
        if self.token.kind != kind:
            raise self._unexpected(what)
        return self._take().text

    def _unexpected(self, what: str) -> ModelError:
        if self.token.kind == "end":
            return ModelError(f"expected {what}, but the file ends")
        text = self._take().text
        hint = "; this reads CPLEX's LP format, not lp_solve's" if text in ";:/" else ""
        return ModelError(f"expected {what}, not {text!r}{hint}")

    def read(self) -> Model:
        self._objective()
        section = ""
        while self.token.kind != "end" and section != "end":
            if section in _LISTS and self._in_list(section):
                self._declare(section)
            elif not section or self._at_header():
                if self.token.word not in _SECTIONS:
                    raise self._unexpected("+, - or 'Subject To'")
                section = self._header()
            elif section in ("rows", "cuts"):
                self._constraint()
            elif section == "bounds":
                self._bound()
            elif section == "sos":
                self._set_entry()
            else:
                self._take()
                raise ModelError(_FUNCTIONS)
        if section != "end":
            self.source.warn("the file ends without 'End', so it may be cut short")
        elif self.token.kind != "end":
            self._take()
            self.source.warn("the text after 'End' is ignored")
        self._commented_constant()
        self._question_names()
        return self.program.model()

    def _header(self) -> str:
        section = _SECTIONS[self._take().word]
        self._accept(":")
        if section == "cuts":
            self.source.warn(USER_CUTS)
        return section

    def _in_list(self, section: str) -> bool:
        """A variable named `bin` is told from the header by standing further right."""
        token = self.token
        if not self._at_header():
            return True
        if token.text not in self.program.columns:
            return False
        if not token.flush or _SECTIONS[token.word] == section:
            return True
        self.source.line = token.line
        self.source.warn(f"{token.text} is read as a header; indent it if it is the variable")
        return False

    def _declare(self, section: str) -> None:
        name = self._name()
        if name not in self.program.columns:
            self.source.warn(f"{name} is {section}, but is in neither objective nor constraints")
        column = self.program.column(name)
        column.integer |= section != "semi-continuous"
        column.semicontinuous |= section.startswith("semi")
        column.binary |= section == "binary"

    def _set_entry(self) -> None:
        """A member, `x:1`, or the beginning of a set, `name: S1::`, whose name may be missing."""
        name, label = self._take().text, None
        self._expect_mark(":")
        if self.token.word in _SET_TYPES:
            label, name = name, self._take().text
            self._expect_mark(":")
        if name.lower() in _SET_TYPES and self._accept(":"):
            self.program.sets.append(OrderedSet(self.source.line, label, int(name[1])))
        else:
            weight = self._sign() * coefficient(self._expect("number", "a weight, or S1:: or S2::"))
            self.program.add_member(name, weight)

    def _expect_mark(self, mark: str) -> None:
        if not self._accept(mark):
            raise self._unexpected(repr(mark))

    def _commented_constant(self) -> None:
        """GLPK writes the objective's constant as a comment."""
        match, objective = _GLPK_CONSTANT.search(self.source.text), self.program.objective
        if match and objective:
            self.source.line = self.source.text.count("\n", 0, match.start()) + 1
            if self.writer == "GLPK" and () not in objective.terms:
                objective.add(coefficient(match[1]))
            else:
                self.source.warn("the constant in this comment is not added to the objective")

    def _question_names(self) -> None:
        for name, line in self.first_lines.items():
            if resembles_formula(name, self.writer, self.first_lines):
                self.source.line = line
                self.source.warn(
                    f"{name} is read as the name of one variable; if it is a formula or a list, "
                    "write terms such as 0.5 x + [ y^2 ], and one bound to a line"
                )

    def _name(self) -> str:
        name = self._expect("name", "a variable")
        if name[0] in "({" and is_unbalanced(name) and not self.writer:
            raise ModelError(f"the LP format has no parentheses; multiply out {name} ...")
        self.first_lines.setdefault(name, self.source.line)
        return name

    def _at_header(self) -> bool:
        """A word such as `gen` or `bound` is a name if the line goes on as it would after one."""
        token, after = self._ahead
        if token.word not in _SECTIONS:
            return False
        return after.line > token.line or (
            after.kind in ("name", "number") and after.word != "free"
        )

    def _objective(self) -> None:
        if not _GOAL.fullmatch(self.token.word):
            raise self._unexpected("'Minimize' or 'Maximize'")
        self.program.maximizing = self._take().word.startswith("max")
        self._label()
        self.program.objective = Row(self.source.line)
        if not self._at_header():
            self._polynomial(self.program.objective)

    def _label(self) -> str | None:
        if self._ahead[1].text != ":":
            return None
        name = self._take().text
        self._take()
        return name

    def _sign(self) -> int:
        sign = 1
        while self.token.kind == "sign":
            sign *= -1 if self._take().text == "-" else 1
        return sign

    def _limit(self) -> Limit:
        return self._sign() * limit(self._expect("number", "a number"))

    def _relation(self) -> str:
        text = self._expect("relation", "+, -, <=, >= or =")
        return "<=" if "<" in text else ">=" if ">" in text else "="

    def _column(self) -> int:
        return self.program.column(self._name()).index

    def _polynomial(self, row: Row, sign: int = 1) -> None:
        self._term(row, sign * self._sign())
        while self.token.kind == "sign":
            self._term(row, self._sign())

    def _term(self, row: Row, sign: int) -> None:
        if self._accept("["):
            self._quadratic(row, sign)
        elif self.token.kind != "number":
            row.add(Fraction(sign), self._column())
        else:
            value = sign * coefficient(self._take().text)
            header = self.token.line > self.source.line and self._at_header()
            if self._accept("*") or (self.token.kind == "name" and not header):
                row.add(value, self._column())
            else:
                row.add(value)

    def _quadratic(self, row: Row, sign: int) -> None:
        """`[ 2 x^2 + x * y ]`, perhaps divided by a number, after its opening bracket."""
        inner = Row(self.source.line)
        while not self._accept("]"):
            if inner.terms and self.token.kind != "sign":
                raise self._unexpected("+, - or ]")
            value = Fraction(self._sign())
            if self.token.kind == "number":
                value *= coefficient(self._take().text)
                self._accept("*")
            first = self._column()
            if self._accept("*"):
                inner.add(value, first, self._column())
            elif self._accept("^", "**") and self._accept("2"):
                inner.add(value, first, first)
            else:
                raise self._unexpected("x^2 or x * y between the brackets")
        divisor = coefficient(self._expect("number", "a number")) if self._accept("/") else 1
        if divisor not in (1, 2):
            raise ModelError("quadratic terms can be divided only by 2")
        for columns, value in inner.terms.items():
            row.add(sign * value / divisor, *columns)

    def _constraint(self) -> None:
        name, row = self._label(), self._row()
        if self._accept("->"):
            condition, row = row, self._row()
            (key, weight), *others = condition.terms.items() or [((), 0)]
            plain = len(key) == 1 and weight == 1 and not others
            if not (plain and condition.lower == condition.upper and condition.lower in (0, 1)):
                raise ModelError("an indicator constraint begins as in z = 1 -> or z = 0 ->")
            row.indicator = key[0], int(condition.lower)
        self.program.constrain(name, row)
        if self.token.line == self.source.line and not (
            self._ahead[1].text == ":" or self._at_header()
        ):
            raise self._unexpected("a new line after the right-hand side, which is one number")

    def _row(self) -> Row:
        row, sign = Row(self.token.line), self._sign()
        sides: dict[str, Limit] = {}
        if self.token.kind == "number" and self._ahead[1].kind == "relation":
            sides, sign = self._leading_side(sign), 1
        if self.token.kind != "relation":
            self._polynomial(row, sign)
        sides = self._trailing_side(sides)
        row.lower, row.upper = sides.get("lower", -math.inf), sides.get("upper", math.inf)
        return row

    def _leading_side(self, sign: int) -> dict[str, Limit]:
        value = sign * self._limit()
        return _sides({"<=": ">=", ">=": "<=", "=": "="}[self._relation()], value)

    def _trailing_side(self, leading: dict[str, Limit]) -> dict[str, Limit]:
        trailing = _sides(self._relation(), self._limit())
        if leading.keys() & trailing.keys():
            raise ModelError("two relations must point the same way, as in 1 <= x <= 2")
        return leading | trailing

    def _bound(self) -> None:
        sides = {} if self.token.kind == "name" else self._leading_side(1)
        name = self._name()
        if name not in self.program.columns:
            self.source.warn(f"{name} has a bound, but is in neither objective nor constraints")
        if not sides and self.token.word == "free":
            self._take()
            sides = {"lower": -math.inf, "upper": math.inf}
        elif not sides or self.token.kind == "relation":
            sides = self._trailing_side(sides)
        for side, value in sides.items():
            self.program.bound(name, side, value)


def _sides(relation: str, value: Limit) -> dict[str, Limit]:
    names = {"<=": ["upper"], ">=": ["lower"], "=": ["lower", "upper"]}[relation]
    return dict.fromkeys(names, value)
