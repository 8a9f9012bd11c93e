"""The first line of a certificate: a model, and what is said of it."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from math import inf
from typing import Any, NamedTuple

from skewbox_check import reading
from skewbox_check.reading import End, array, record, require
from skewbox_check.terms import ONE, Form, Terms, accumulate, read_form, value_of

FORMAT = 1


class Limit(NamedTuple):
    """At a feasible point, the term lies between these ends."""

    term: int
    lower: End
    upper: End


class Model:
    """Minimise the term `objective` within the limits. A maximised objective is negated."""

    def __init__(self, typed: Any) -> None:
        keys = ("variables", "formulas", "sense", "objective", "constraints", "relax_equalities")
        variables, formulas, self.sense, objective, constraints, relax = record(typed, *keys)
        self.typed = typed
        variables = [array(each, 4) for each in array(variables)]
        constraints = [array(each, 3) for each in array(constraints)]
        self.names = [reading.name(each[0]) for each in variables]
        require(0 < len(variables) == len(set(self.names)), "the variables need distinct names")
        require(all(type(each[3]) is bool for each in variables), "expected true or false")
        require(self.sense in ("minimize", "maximize", "none"), "the sense is unknown")
        require((objective is None) == (self.sense == "none"), "the sense and the objective differ")
        self.slack = _nonnegative(relax)

        bounds = [
            (j, side, root)
            for j, each in enumerate(variables)
            for side, root in enumerate(each[1:3])
            if root is not None
        ]
        roots = [root for _, _, root in bounds] + [body for body, _, _ in constraints]
        self.terms = Terms([each[3] for each in variables])
        forms = self.terms.read(formulas, roots if objective is None else [*roots, objective])
        self.limits = [self._bound(j, side, form) for (j, side, _), form in zip(bounds, forms)]
        for (_, *ends), form in zip(constraints, forms[len(bounds) :]):
            lower, upper = reading.ends(ends)
            require(lower != inf and upper != -inf, "a limit is the wrong infinity")
            if lower == upper:
                lower, upper = Fraction(lower) - self.slack, Fraction(upper) + self.slack
            self.limits.append(Limit(self.terms.term_of(form), lower, upper))
        sign = -ONE if self.sense == "maximize" else ONE
        form = {} if objective is None else accumulate({}, sign, forms[-1])
        self.objective = self.terms.term_of(form)

    def _bound(self, j: int, side: int, form: Form) -> Limit:
        if (value := value_of(form)) is None:  # such as 2*pi: limit the difference
            j = self.terms.term_of(accumulate({j: ONE}, -ONE, form))
        end = Fraction(0) if value is None else reading.fraction(value)
        return Limit(j, -inf, end) if side else Limit(j, end, inf)


@dataclass(frozen=True)
class Region:
    """The points of a box at which some linear forms of the variables lie in their ranges."""

    box: list[tuple[End, End]]
    slabs: list[tuple[Form, tuple[End, End]]]


@dataclass(frozen=True)
class Tracked:
    """The last of these formulas lies in this range at every solution where it is defined."""

    formulas: Any
    range: tuple[End, End]


class Claim:
    """What a certificate says. `check` returns it only once it is proved."""

    def __init__(self, line: Any) -> None:
        require(type(line) is dict and "format" in line, "this is not a certificate")
        known = type(line["format"]) is int and line["format"] == FORMAT
        require(known, f"this checker reads format {FORMAT} only")
        keys = ("format", "model", "status", "objective", "gap", "near", "rel_near")
        _, model, self.status, objective, gap, near, rel_near, regions, tracked = record(
            line, *keys, "regions", "tracked"
        )
        self.model = Model(model)
        self.objective = reading.ends(objective)  # in the model's own sense
        self.gap, self.near, self.rel_near = map(_nonnegative, (gap, near, rel_near))
        self.regions = None if regions is None else list(map(self._region, array(regions)))
        require(type(tracked) is dict, "expected an object of tracked quantities")
        self.tracked = {reading.name(name): self._tracked(each) for name, each in tracked.items()}
        lower, upper = self.minimum
        require(lower <= upper, "the ends of the objective are reversed")
        require(self.status in ("solved", "infeasible", "limit"), "the status is unknown")
        require((self.status == "infeasible") == (lower == inf), "the status does not fit")
        if self.status == "solved":
            finite = lower > -inf and upper < inf
            require(finite and Fraction(upper) - Fraction(lower) <= self.gap, "the gap is wider")

    @property
    def minimum(self) -> tuple[End, End]:
        """The claimed range of the infimum of the term `model.objective`."""
        lower, upper = self.objective
        return (-upper, -lower) if self.model.sense == "maximize" else (lower, upper)

    @property
    def level(self) -> End:
        """No solution's objective is above this."""
        return solution_level(*self.minimum, self.near, self.rel_near)

    def _region(self, value: Any) -> Region:
        box, slabs = record(value, "box", "slabs")
        n = len(self.model.names)
        pairs = [array(each, 2) for each in array(slabs)]
        return Region(
            list(map(reading.ends, array(box, n))),
            [(read_form(form, n), reading.ends(ends)) for form, ends in pairs],
        )

    def _tracked(self, value: Any) -> Tracked:
        formulas, ends = record(value, "formulas", "range")
        Terms([False] * len(self.model.names)).read(formulas, [len(array(formulas)) - 1])
        return Tracked(formulas, reading.ends(ends))


def solution_level(lower: End, upper: End, near: Fraction, rel_near: Fraction) -> End:
    """The greatest f + max(near, rel_near * |f|) for f in a range, which is convex in f."""
    if upper == inf or (lower == -inf and rel_near > 1):
        return inf
    ends = [Fraction(end) for end in (lower, upper) if end > -inf]
    return max((end + max(near, rel_near * abs(end)) for end in ends), default=-inf)


def _nonnegative(value: Any) -> Fraction:
    require((number := reading.rational(value)) >= 0, "expected a number that is not negative")
    return reading.fraction(number)
