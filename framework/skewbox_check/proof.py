"""The steps of a proof in their order, and whether they add up to the claim."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from math import floor, inf
from typing import Any

from skewbox_check import reading
from skewbox_check.claim import Claim, Limit, Model
from skewbox_check.combinations import combine
from skewbox_check.functions import SQUARE
from skewbox_check.intervals import WHOLE, Interval
from skewbox_check.operations import PRODUCT
from skewbox_check.polynomials import Expansion
from skewbox_check.ranges import Empty, Ranges
from skewbox_check.reading import End, Refusal, array, require
from skewbox_check.terms import Term, Terms, read_form
from skewbox_check.witness import Witness

MOST_RANGES = 20_000_000  # held at one time: the depth of the splits times the terms
DEEPEST = 100_000
LENGTHS = {"witness": 3, "tree": 2, "end": 0, "split": 2, "else": 0, "join": 0, "region": 2}
LENGTHS |= {"revise": 1, "combine": 1, "sum": 1, "product": 2, "identity": 1}


@dataclass
class Case:
    """The feasible points under the tree's level that are on one side of each open split."""

    ranges: Ranges | None  # None if there are none
    covered: bool = False  # by the claim's regions


@dataclass
class Split:
    terms: int  # how many there were
    other: Case  # the second case while it waits, and then the first
    second: bool = False


class Tree:
    """An argument about the feasible points whose objective is at most `level`.

    If it tracks quantities, it is about those of the points at which they are defined.
    """

    def __init__(self, claim: Claim, level: End, names: list[str]) -> None:
        self.claim, self.level = claim, level
        formulas = [claim.tracked[name].formulas for name in names]
        self.terms, tracked = with_tracked(claim.model, formulas)
        self.tracked = dict(zip(names, tracked))
        self.splits: list[Split] = []
        self.case = Case(ranges := Ranges(self.terms))
        try:
            ranges.start([*claim.model.limits, Limit(claim.model.objective, -inf, level)])
        except Empty:
            self.case = Case(None)

    def step(self, kind: str, *fields: Any) -> None:
        """In a case without points every step holds, so only the numbering is kept up."""
        try:
            if kind == "split":
                self._split(*fields)
            elif kind in ("else", "join"):
                self._leave(kind)
            elif kind == "region":
                self._region(*fields)
            else:
                derive(self.terms, self.case.ranges, kind, *fields)
        except Empty:
            self.case = Case(None)

    def _split(self, term: Any, value: Any) -> None:
        k, at = reading.index(term, len(self.terms)), reading.double(value)
        depth = len(self.splits)
        require(depth < DEEPEST and depth * len(self.terms) <= MOST_RANGES, "the tree is too deep")
        first, second = (self._side(k, side) for side in ((-inf, at), (at, inf)))
        self.splits.append(Split(len(self.terms), second))
        self.case = first

    def _side(self, k: int, side: Interval) -> Case:
        if self.case.ranges is None:
            return Case(None)
        ranges = self.case.ranges.copy()
        try:
            ranges.narrow(k, side)
        except Empty:
            return Case(None)
        return Case(ranges, self.case.covered)

    def _leave(self, kind: str) -> None:
        """End a case, and forget the terms that it defined."""
        expected = self.splits and ("join" if self.splits[-1].second else "else")
        require(kind == expected, f"{kind!r} is out of place")
        split, case = self.splits[-1], self.case
        del self.terms[split.terms :]
        if case.ranges is not None:
            del case.ranges.lower[split.terms :], case.ranges.upper[split.terms :]
        if kind == "else":
            self.case, split.other, split.second = split.other, case, True
            return
        first = self.splits.pop().other
        if case.ranges is None:
            self.case = first
        elif first.ranges is not None:
            case.ranges.join(first.ranges)
            case.covered = case.covered and first.covered

    def _region(self, number: Any, sums: Any) -> None:
        regions = self.claim.regions or []
        region, ranges = regions[reading.index(number, len(regions))], self.case.ranges
        sides = list(enumerate(region.box))
        for term, (form, ends) in zip(array(sums, len(region.slabs)), region.slabs):
            k = reading.index(term, len(self.terms))
            require(self.terms[k].form == form, "a term is not the form of its slab")
            sides.append((k, ends))
        inside = ranges is None or all(_within(ranges[k], ends) for k, ends in sides)
        require(inside, "the case may reach outside the region")
        self.case.covered = True


def with_tracked(model: Model, quantities: Sequence[Any]) -> tuple[Terms, list[int]]:
    """The model's terms followed by those of some quantities, and the term of each quantity."""
    terms = model.terms.twin()
    tracked = [terms.term_of(terms.read(each, [len(each) - 1])[0]) for each in quantities]
    if len(tracked) > 1:  # or the domain of one would hide values of another
        require(all(map(is_total, terms[len(model.terms) :])), "a quantity needs a tree of its own")
    return terms, tracked


def is_total(term: Term) -> bool:
    return term.operation is None or term.operation.defined([WHOLE] * len(term.arguments))


def derive(terms: Terms, ranges: Ranges | None, kind: str, *fields: Any) -> None:
    """A step that keeps the set of points as it is. It raises `Empty` if there are none."""
    if kind in ("revise", "combine"):
        if ranges is not None and kind == "combine":
            combine(ranges, fields[0])
        elif ranges is not None:
            for k in array(fields[0]):
                ranges.revise(reading.index(k, len(terms)))
        return
    if kind == "product":
        j, k = (reading.index(each, len(terms)) for each in fields)
        term = terms.operation(SQUARE, j) if j == k else terms.operation(PRODUCT, j, k)
    else:
        term = terms.sum(form := read_form(fields[0], len(terms)))
        require(kind == "sum" or not Expansion(terms)(form), "the identity does not hold")
    terms.append(term)
    if ranges is not None:
        ranges.lower.append(0.0 if kind == "identity" else -inf)
        ranges.upper.append(0.0 if kind == "identity" else inf)
        ranges.revise(len(terms) - 1)


def above(model: Model, level: End) -> End:
    """No objective that is above a level is below this."""
    whole = model.terms[model.objective].whole and -inf < level < inf
    return Fraction(floor(level) + 1) if whole else level


def _within(part: Interval, ends: tuple[End, End]) -> bool:
    return ends[0] <= part[0] and part[1] <= ends[1]


class Proof:
    """What the steps have proved so far."""

    def __init__(self, claim: Claim) -> None:
        self.claim = claim
        self.tree: Tree | None = None
        self.lower: End = -inf  # no feasible point's objective is below this
        self.upper: End = inf  # some feasible point's is not above this
        self.covered = False  # every solution lies in a region of the claim
        self.tracked: set[str] = set()  # the quantities whose claimed ranges hold

    def step(self, line: Any) -> None:
        require(array(line) and reading.name(line[0]) in LENGTHS, "the kind of step is unknown")
        kind, *fields = array(line, 1 + LENGTHS[line[0]])
        require((self.tree is None) == (kind in ("witness", "tree")), f"{kind!r} is out of place")
        if kind == "witness":
            self.upper = min(self.upper, Witness(self.claim.model, *fields).value)
        elif self.tree is None:
            names = list(map(reading.name, array(fields[1])))
            require(self.claim.tracked.keys() >= set(names), "the claim tracks no such quantity")
            self.tree = Tree(self.claim, reading.end(fields[0]), names)
        elif kind == "end":
            self._conclude(self.tree)
            self.tree = None
        else:
            self.tree.step(kind, *fields)

    def _conclude(self, tree: Tree) -> None:
        require(not tree.splits, "a split is not joined")
        ranges = tree.case.ranges
        if not tree.tracked:
            least = inf if ranges is None else ranges.lower[self.claim.model.objective]
            self.lower = max(self.lower, min(above(self.claim.model, tree.level), least))
        if tree.level >= self.claim.level:  # its points include every solution
            self.covered |= not tree.tracked and (ranges is None or tree.case.covered)
            for name, k in tree.tracked.items():
                if ranges is None or _within(ranges[k], self.claim.tracked[name].range):
                    self.tracked.add(name)

    def finish(self) -> None:
        claim, (lower, upper) = self.claim, self.claim.minimum
        require(self.tree is None, "the file ends inside a tree")
        sides = ["lower", "upper"][:: -1 if claim.model.sense == "maximize" else 1]
        require(self.lower >= lower, f"no step proves the {sides[0]} end of the objective")
        require(self.upper <= upper, f"no step proves the {sides[1]} end of the objective")
        require(claim.regions is None or self.covered, "no step proves that the regions suffice")
        for name in claim.tracked.keys() - self.tracked:
            raise Refusal(f"no step proves the range of {name[:40]!r}")


def check(
    path: str | os.PathLike[str], progress: Callable[[int, float], None] | None = None
) -> Claim:
    """The claim of a certificate, once it is proved. Otherwise `Refusal` names the line.

    `progress` gets the number of each line, and the share of the file that has been read.
    """
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size

        def report(line: int) -> None:
            if progress is not None and size:
                progress(line, file.tell() / size)

        return check_lines(reading.lines(file), report)


def check_lines(lines: Iterator[Any], report: Callable[[int], None] = lambda line: None) -> Claim:
    number, ended = 1, object()
    try:
        proof = Proof(Claim(next(lines, None)))
        for number in count(2):
            if (line := next(lines, ended)) is ended:
                break
            proof.step(line)
            report(number)
        proof.finish()
    except Refusal as error:
        raise Refusal(f"line {number}: {error}") from None
    except MemoryError:
        raise Refusal(f"line {number}: the memory ran out") from None
    return proof.claim
