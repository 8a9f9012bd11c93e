"""A linear or quadratic program by rows and columns, as MPS and LP files describe it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction

from skewbox._base.errors import ModelError
from skewbox._formats import limits
from skewbox._formats.source import Source
from skewbox._formats.text import plain
from skewbox._model.constraint import Constraint
from skewbox._model.expression import Expr, Variable, total
from skewbox._model.model import Model
from skewbox._model.numbers import decimal, exact, show

Limit = Fraction | float  # a float is infinite

USER_CUTS = "user cuts are read as constraints, which changes nothing if the others imply them"

_HUGE = 10**20


def coefficient(text: str) -> Fraction:
    value = limit(text)
    return value if isinstance(value, Fraction) else exact(value)  # which says why not


def limit(text: str) -> Limit:
    """A number exactly as it is written, or an infinity that is spelt out."""
    text = plain(text)
    if text.lstrip("+-").lower() in ("inf", "infinity"):
        return -math.inf if text.count("-") % 2 else math.inf
    return exact(math.nan) if text.lstrip("+-").lower() == "nan" else decimal(text)


@dataclass
class Column:
    """A variable. `bounds` holds the sides, "lower" and "upper", that the file gives."""

    index: int
    line: int
    bounds: dict[str, Limit] = field(default_factory=dict)
    integer: bool = False
    binary: bool = False  # within the bounds, if there are any
    semicontinuous: bool = False


@dataclass
class Row:
    """A polynomial between limits; a term's key lists the columns that it multiplies."""

    line: int
    terms: dict[tuple[int, ...], Fraction] = field(default_factory=dict)
    lower: Limit = -math.inf
    upper: Limit = math.inf
    indicator: tuple[int, int] | None = None  # it holds only where that column has that value

    def add(self, value: Fraction, *columns: int) -> None:
        key = tuple(sorted(columns))
        self.terms[key] = self.terms[key] + value if key in self.terms else value

    def expression(self, variables: list[Variable]) -> Expr:
        return total(
            _term(value, [variables[k] for k in key]) for key, value in self.terms.items() if value
        )


def _term(value: Fraction, factors: list[Variable]) -> Expr | Fraction:
    if not factors:
        return value
    first, last = factors[0], factors[-1]
    monomial = first if len(factors) == 1 else first**2 if first is last else first * last
    return monomial if value == 1 else value * monomial


@dataclass
class OrderedSet:
    """A special ordered set, with a weight for each member's name."""

    line: int
    name: str | None
    kind: int
    weights: dict[str, Fraction] = field(default_factory=dict)


class Program:
    """Collects what a reader finds, and makes the model of it."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.columns: dict[str, Column] = {}
        self.constraints: list[tuple[str | None, Row]] = []
        self.sets: list[OrderedSet] = []
        self.objective: Row | None = None
        self.maximizing = False
        self._warned_of_size = False

    def column(self, name: str) -> Column:
        """The column of that name, which is added if it is new."""
        if name not in self.columns:
            limits.check(len(self.columns) + 1, limits.MAX_VARIABLES, "variables")
            self.columns[name] = Column(len(self.columns), self.source.line)
        return self.columns[name]

    def constrain(self, name: str | None, row: Row) -> None:
        limits.check(len(self.constraints) + 1, limits.MAX_CONSTRAINTS, "constraints")
        self.constraints.append((name, row))

    def bound(self, name: str, side: str, value: Limit) -> None:
        """Solvers disagree on which of two finite bounds counts, so that is an error."""
        column = self.column(name)
        earlier = column.bounds.get(side, value)
        if isinstance(earlier, Fraction) and earlier != value:
            raise ModelError(f"{name} already has the {side} bound {show(earlier)}")
        column.bounds[side], column.line = value, self.source.line

    def add_member(self, name: str, weight: Fraction) -> None:
        """To the last set."""
        if not self.sets:
            raise ModelError("a special ordered set begins with its type, S1 or S2")
        if name not in self.columns:
            raise ModelError(f"{name} is in a special ordered set, but is no variable")
        if name in (weights := self.sets[-1].weights):
            raise ModelError(f"{name} is in this special ordered set twice")
        weights[name] = weight

    def model(self) -> Model:
        model = Model()
        for name, column in self.columns.items():
            self.source.line = column.line
            lower, upper = column.bounds.get("lower", 0), column.bounds.get("upper", math.inf)
            if column.binary:
                if any(isinstance(end, Fraction) and not 0 <= end <= 1 for end in (lower, upper)):
                    self.source.warn(f"{name} is binary, so its bounds are cut to [0, 1]")
                lower, upper = max(lower, 0), min(upper, 1)
            self._note_size(lower, upper)
            integer, reversed_ = (
                column.integer or column.binary,
                -math.inf < upper < lower < math.inf,
            )
            semi = column.semicontinuous
            if semi and reversed_:
                lower, upper, reversed_ = 0, 0, False
            variable = model.variable(
                name, lower, None if reversed_ else upper, integer=integer, semicontinuous=semi
            )
            if reversed_:
                self.source.warn(
                    f"the upper bound of {name}, {show(Fraction(upper))}, is below its lower, "
                    f"{show(Fraction(lower))}{'' if 'lower' in column.bounds else ' by default'}, "
                    "so the model is infeasible"
                )
                model.subject_to(variable <= upper)
        for label, row in self.constraints:
            self.source.line = row.line
            self._note_size(row.lower, row.upper)
            body = row.expression(model.variables)
            constraint = Constraint(body, row.lower, row.upper, label)
            if row.indicator is None:
                model.subject_to(constraint)
            else:
                flag, value = row.indicator
                model.indicator(model.variables[flag], constraint, value=value)
        for each in self.sets:
            self.source.line, weights = each.line, each.weights
            if each.kind == 2 and len(set(weights.values())) < len(weights):
                raise ModelError("the weights of a special ordered set of type 2 must differ")
            columns = [self.columns[name] for name in sorted(weights, key=weights.__getitem__)]
            members = [model.variables[column.index] for column in columns]
            model.special_ordered_set(members, each.kind, each.name)
        if self.objective is not None:
            choose = model.maximize if self.maximizing else model.minimize
            choose(self.objective.expression(model.variables))
        return model

    def _note_size(self, *ends: Limit) -> None:
        for end in ends:
            if isinstance(end, Fraction) and abs(end) >= _HUGE and not self._warned_of_size:
                self._warned_of_size = True
                self.source.warn(
                    f"the bound {show(end)} and others of its size are finite, as written; "
                    "many solvers would read them as infinite, for which write inf"
                )
