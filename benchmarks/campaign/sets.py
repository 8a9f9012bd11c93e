"""Seeded random problems whose solution set is known exactly at every level."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from random import Random

from flint import fmpq_mat

import skewbox

from .cases import Case, model_text
from .integers import slices
from .oracle import Point, approximation, rational

SPARSE = ("0", "0", "1", "1", "-1", "2", "3", "-0.5")
OPTIMA = ("0", "0", "0", "1", "-4.8", "1e9")


@dataclass(frozen=True)
class Problem:
    """A minimisation. `members(room)` are feasible points within `room` of the optimum."""

    text: str
    optimum: Fraction
    members: Callable[[Fraction], list[Point]]
    polyhedral: bool = False  # the members are all the vertices, for each assignment

    def case(self, near: float, rel_near: float) -> Case:
        room = max(Fraction(repr(near)), Fraction(repr(rel_near)) * abs(self.optimum))
        solutions, members = self.members(Fraction(0)), self.members(room)
        complete = bool(members) and (self.polyhedral or not room)
        return Case(self.text, {}, self.optimum, solutions, members=members, complete=complete)


def make_problem(random: Random, kind: str = "", optimum: str = "") -> Problem:
    """Of one of the `KINDS`, with the given optimum; what is left out is drawn."""
    make = KINDS[kind or random.choice([*KINDS, "linear", "mixed", "valley"])]
    while (problem := make(random, Fraction(optimum or random.choice(OPTIMA)))) is None:
        pass
    return problem


def linear(random: Random, count: int) -> str:
    """A sum that leaves some variables out, as a template for their names."""
    terms = [f"({c})*{{{j}}}" for j in range(count) if (c := random.choice(SPARSE)) != "0"]
    return "+".join(terms) or f"{{{random.randrange(count)}}}"


def _polytopes(random: Random, optimum: Fraction, integers: int) -> Problem | None:
    """A linear program for each value of the integers, of which there may be none."""
    count = integers + random.choice((2, 2, 3))
    bounds = [(random.choice(("0", "0", "-1")), random.choice(("1", "2"))) for _ in range(count)]
    used = count - random.randint(0, 1)  # the last variable may be in no row
    rows = [
        f"{linear(random, used)} {random.choice(('<=', '<=', '>=', '='))} {random.randint(0, 2)}"
        for _ in range(random.randint(1, 3))
    ]
    rows += [f"integer({{{j}}})" for j in range(integers)]
    cost = linear(random, count)
    if integers and random.random() < 0.3:
        cost += f"+{{0}}*({linear(random, count)})"
    if random.random() < 0.4:  # then the minimisers lie on faces of the box
        cost = "+".join(f"{{{j}}}" for j in range(count) if j != integers or used == count)
    if optimum > 1e6:  # a level that rounding errors cannot tell from the optimum
        cost = f"1e-3*({cost})"
    parts = slices(skewbox.parse(model_text(bounds, f"minimize {cost};", rows)))
    if not (parts := [part for part in parts if part.least is not None]):
        return None
    least = min(part.least for part in parts)
    return Problem(
        model_text(bounds, f"minimize {cost}+({optimum - approximation(least)});", rows),
        optimum,
        lambda room: [point for part in parts for point in part.corners(least, room)],
        polyhedral=True,
    )


def _ellipsoid(random: Random, optimum: Fraction) -> Problem | None:
    """A power of |A (x - c)|^2 in the plane, whose level sets are c + A^-1 times a disc."""
    rows = [[random.randint(-2, 3) for _ in "xy"] for _ in "uv"]
    if fmpq_mat(rows).det() == 0:
        return None
    center, power = [Fraction(random.randint(-9, 9), 10) for _ in "xy"], random.choice((1, 1, 2))
    squares = "+".join(
        f"({a}*({{0}}-({center[0]}))+({b})*({{1}}-({center[1]})))^2" for a, b in rows
    )

    def members(room: Fraction) -> list[Point]:
        radius = Fraction(float(room) ** (0.5 / power) * (1 - 1e-12))
        steps = (fmpq_mat(rows).solve(fmpq_mat(2, 1, [*map(rational, u)])) for u in _circle())
        offsets = ([radius * approximation(d) for d in step.entries()] for step in steps)
        points = {(center[0] + dx, center[1] + dy) for dx, dy in offsets}
        return sorted(point for point in {*points, tuple(center)} if max(map(abs, point)) <= 9)

    bounds = [random.choice((("-9", "9"), ("-9", "9"), ("-oo", "oo")))] * 2
    return Problem(
        model_text(bounds, f"minimize ({squares})^{power}+({optimum});", []), optimum, members
    )


def _circle() -> list[Point]:
    """Rational points all round the unit circle."""
    slopes = (Fraction(math.tan(math.pi * k / 48)).limit_denominator(99) for k in range(24))
    half = [((1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)) for t in slopes]
    return half + [(-u, -v) for u, v in half]


def _valley(random: Random, optimum: Fraction) -> Problem | None:
    """A penalty on one sum, whose level sets are those of its absolute value: polytopes."""
    count = random.choice((2, 2, 3))
    bounds = [(random.choice(("0", "-1")), random.choice(("1", "2"))) for _ in range(count)]
    excess = f"({linear(random, count)}-{random.choice(('0', '1', '0.3'))})"
    rows = [f"{linear(random, count)} <= {random.randint(1, 2)}"] * random.randint(0, 1)
    power = random.choice((1, 2, 2, 4))

    def members(room: Fraction) -> list[Point]:
        width = Fraction(float(room) ** (1 / power) * (1 - 1e-12))
        sides = [*rows, f"{excess} <= {width}", f"{excess} >= -{width}"]
        [part] = slices(skewbox.parse(model_text(bounds, "minimize 0;", sides)))
        return [] if part.least is None else part.corners(part.least, Fraction(0))

    if not members(Fraction(0)):
        return None
    penalty = f"abs{excess}" if power == 1 else f"{excess}^{power}"
    return Problem(model_text(bounds, f"minimize {penalty}+({optimum});", rows), optimum, members)


def _infimum(random: Random, optimum: Fraction) -> Problem:
    """x + y^2, where a domain keeps x above zero: there is no minimiser."""
    domain = random.choice(("ln({0}) <= 1", "1/{0} >= 0.1"))

    def members(room: Fraction) -> list[Point]:
        pairs = itertools.product((room / 10**9, room), (Fraction(0), -room / 2, room / 2))
        return [(x, y) for x, y in pairs if 0 < x <= 2 and abs(y) <= 1 and x + y * y <= room]

    bounds = [("0", "2"), ("-1", "1")]
    return Problem(
        model_text(bounds, f"minimize {{0}}+{{1}}^2+({optimum});", [domain]), optimum, members
    )


KINDS: dict[str, Callable[[Random, Fraction], Problem | None]] = {
    "linear": lambda random, optimum: _polytopes(random, optimum, 0),
    "mixed": lambda random, optimum: _polytopes(random, optimum, random.choice((1, 1, 2))),
    "ellipsoid": _ellipsoid,
    "valley": _valley,
    "infimum": _infimum,
}
