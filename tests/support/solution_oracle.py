"""Judges a result against a known solution set, with none of the solver's code.

Formulas are evaluated by Python over the rationals, and elementary functions by mpmath.
"""

import math
import random
import re
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache

import mpmath
import numpy as np
from flint import fmpq, fmpq_mat

import skewbox

mp = mpmath.mp.clone()
mp.dps = 70
SLACK = fmpq(1, 10**55)  # for the numbers that are irrational
FAR = 1e6  # an unbounded region is sampled this far out
NUMBER = re.compile(r"(?<![\w.])\d+\.?\d*(?:e-?\d+)?")


class Undefined(ArithmeticError):
    pass


def exact(number):
    """A string is read as a decimal or a fraction, and a float as the double that it is."""
    if isinstance(number, fmpq):
        return number
    if isinstance(number, mp.mpf):
        return fmpq(int(mp.nint(number * 10**65)), 10**65)
    return fmpq(*Fraction(number).as_integer_ratio())


def _elementary(function):
    def apply(x):
        value = function(mp.mpf(int(x.p)) / int(x.q))
        if not (isinstance(value, mp.mpf) and mp.isfinite(value)):
            raise Undefined
        return exact(value)

    return apply


FUNCTIONS = {name: _elementary(getattr(mp, name)) for name in ("sqrt", "exp", "ln", "sin", "cos")}


@cache
def _compiled(formula):
    code = NUMBER.sub(lambda match: f"exact('{match[0]}')", formula)
    code = re.sub(r"\^(-?)exact\('(\d+)(?:\.0)?'\)", r"**\1\2", code)
    return compile(code, formula, "eval")


@dataclass
class Known:
    """A model in Minibex's syntax, with its minimum and some of its solutions."""

    bounds: dict  # name: (lower, upper), as text
    objective: str
    constraints: list
    optimum: object
    solutions: list = field(repr=False)
    dimensions: list  # of the components, ascending

    @property
    def text(self):
        lines = ["variables", *(f"{x} in [{a}, {b}];" for x, (a, b) in self.bounds.items())]
        lines += ["minimize", f"{self.objective};"]
        if self.constraints:
            lines += ["constraints", *(f"{c};" for c in self.constraints), "end"]
        return "\n".join(lines) + "\n"

    def solve(self, **options):
        return skewbox.solve(skewbox.parse(self.text), **{"rel_eps": 0, "threads": 1, **options})

    def value(self, formula, point):
        return eval(
            _compiled(formula), {"exact": exact, **FUNCTIONS}, dict(zip(self.bounds, point))
        )

    def violation(self, point):
        worst = fmpq(0)
        for constraint in self.constraints:
            left, sign, right = re.split("(<=|>=|=)", constraint)
            excess = self.value(left.strip(), point) - self.value(right.strip(), point)
            worst = max(worst, {"<=": excess, ">=": -excess, "=": abs(excess)}[sign])
        return worst

    def walls(self):
        """The finite bounds, as rows [a, b] that mean a @ x <= b."""
        n = len(self.bounds)
        return [
            [*(sign * (i == j) for j in range(n)), sign * exact(end)]
            for i, ends in enumerate(self.bounds.values())
            for sign, end in zip((-1, 1), ends)
            if "oo" not in end
        ]

    def admits(self, point, near):
        """Whether a point is feasible and within `near` of the minimum."""
        return (
            all(sum(a * x for a, x in zip(row, point)) <= row[-1] + SLACK for row in self.walls())
            and self.violation(point) <= SLACK
            and self.value(self.objective, point) <= exact(self.optimum) + exact(str(near)) + SLACK
        )


def _matrix(rows):
    return fmpq_mat([[exact(entry) for entry in row] for row in rows])


def _between(lower, value, upper):
    above = lower == -math.inf or exact(lower) <= value + SLACK
    return above and (upper == math.inf or value - SLACK <= exact(upper))


class Polytope:
    """A region, in its own coordinates."""

    def __init__(self, region, known):
        self.basis = _matrix(region.basis.tolist())
        self.center = _matrix([region.center.tolist()]).transpose()
        self.alpha = region.alpha.tolist()
        rows = known.walls() + region.cuts.tolist() or [[0] * (len(self.alpha) + 1)]
        normals = _matrix(row[:-1] for row in rows)
        self.normals = normals * self.basis
        self.limits = _matrix([row[-1]] for row in rows) - normals * self.center

    def coordinates(self, point):
        """Those of a point of the region, or None."""
        a = self.basis.solve(_matrix([point]).transpose() - self.center)
        inside = all(_between(low, v, high) for (low, high), v in zip(self.alpha, a.entries()))
        return a if inside and min((self.limits - self.normals * a).entries()) >= -SLACK else None

    def extremes(self, anchors, count, rng):
        """Points on the boundary: the ends of chords from anchors and corners to other corners."""
        ends = [[max(-FAR, min(FAR, end)) for end in side] for side in self.alpha]
        for turn in range(count):
            start, end = (_matrix([rng.choice(side)] for side in ends) for _ in range(2))
            start = rng.choice(anchors) if anchors and turn % 3 else start
            first, last = fmpq(0), fmpq(1)
            rooms, slopes = self.limits - self.normals * start, self.normals * (end - start)
            for room, slope in zip(rooms.entries(), slopes.entries()):
                if slope > 0:
                    last = min(last, room / slope)
                elif slope < 0:
                    first = max(first, room / slope)
                elif room < 0:
                    last = fmpq(-1)
            for t in (first, last) if first <= last else ():
                yield (self.center + self.basis * (start + (end - start) * t)).entries()


def _likely_holders(regions, points):
    """For each point, all the regions, with those that floating point favours first."""
    centers, alphas = np.array([r.center for r in regions]), np.array([r.alpha for r in regions])
    inverses = np.linalg.inv([region.basis for region in regions])
    for point in points:
        a = np.einsum("rij,rj->ri", inverses, np.array(list(map(float, point))) - centers)
        yield np.maximum(alphas[:, :, 0] - a, a - alphas[:, :, 1]).max(axis=1).argsort().tolist()


def assert_guarantees(known, result, eps, near=0, sampled=12):
    """The optimum is bracketed, no solution is lost, and no certified region is loose."""
    optimum, regions, rng = exact(known.optimum), list(result.regions), random.Random(0)
    lower, upper = result.objective
    assert result.status in ("solved", "limit", "unresolved")
    assert lower < math.inf and _between(lower, optimum, upper), f"{float(optimum)} is missed"
    assert (result.witness is None) == (upper == math.inf)
    tolerance = exact(str(eps))
    if result.status == "solved":
        assert exact(upper) - exact(lower) <= tolerance
        assert all(region.certified for region in regions)

    polytope = cache(lambda index: Polytope(regions[index], known))
    points, anchors = [list(map(exact, point)) for point in known.solutions], {}
    assert points and regions
    for point, order in zip(points, _likely_holders(regions, points)):
        assert known.admits(point, near), f"the test is wrong: {point} is no solution"
        found = ((i, a) for i in order if (a := polytope(i).coordinates(point)) is not None)
        index, coordinates = next(found, (None, None))
        assert index is not None, f"the solution {point} is lost"
        anchors.setdefault(index, []).append(coordinates)
        for (low, high), x in zip(result.ranges.values(), point):
            assert _between(low, x, high), f"the solution {point} is outside the ranges"

    certified = [index for index, region in enumerate(regions) if region.certified]
    for index in rng.sample(certified, min(sampled, len(certified))):
        chords = max(6, 48 // len(certified))
        for point in polytope(index).extremes(anchors.get(index), chords, rng):
            try:
                value, violation = known.value(known.objective, point), known.violation(point)
            except (Undefined, ZeroDivisionError):
                continue
            ceiling = exact(lower) + exact(str(near)) + tolerance
            assert violation <= tolerance + SLACK and value <= ceiling + SLACK, (
                f"region {index} is loose at {list(map(float, point))}: "
                f"objective {float(value)}, violation {float(violation)}"
            )
