"""Seeded random models with integer variables, solved by trying every assignment."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from random import Random

from flint import fmpq

import skewbox

from .cases import PENALTIES, WEIGHTS, Case, model_text
from .formulas import KINKS, POLYNOMIAL, Formulas
from .oracle import Point, UndecidedError, UndefinedError, Value, approximation, exact_values
from .slices import Slice, is_within

RATIONAL = (*POLYNOMIAL[:5], *KINKS[:4], "({a}/{b})")
SMALL = ("1", "1", "-1", "-1", "2", "-2", "3", "5", "0", "0.5", "-1.5")
# The penalties that vanish at one point only.
SHARP = tuple(penalty for penalty in PENALTIES if "cos" not in penalty and ",0)" not in penalty)

Bounds = list[tuple[str, str]]


def make_integer_case(seed: int) -> Case:
    """The same case for the same seed. The integer variables come first."""
    random = Random(seed)
    kind = random.choice((_lattice, _linear, _linear, _bilinear, _followers))
    if seed % 5 == 4:
        kind = random.choice((_binary, _badly_scaled))
    near = random.choice((0, 0, 0, 1e-3, 0.5, 2))
    while True:
        try:
            case = kind(random, Fraction(str(near)))
        except (UndecidedError, skewbox.ModelError):
            continue
        if case.members or random.random() < 0.2:
            break
    eps = random.choice((1e-1, 1e-2, 1e-4, 1e-4, 1e-7))
    case.options.update(eps=eps, near=near, rel_eps=random.choice((0, 1e-6, 1e-6, 1e-2)))
    return case


def _lattice(random: Random, near: Fraction) -> Case:
    """Any functions of integers alone."""
    bounds = _integer_bounds(random)
    draw = replace(Formulas.drawn(random, len(bounds)), extreme=0)
    rows = [_row(random, draw.function()) for _ in range(random.choice((0, 0, 1, 1, 2)))]
    return _enumerated(bounds, 0, _goal(random, draw.function(), rows), rows, near)


def _linear(random: Random, near: Fraction) -> Case:
    """A mixed-integer linear program. Small coefficients make many ties."""
    bounds, reals = _integer_bounds(random), random.choice((0, 1, 2, 2))
    size = len(bounds) + reals
    functions = [_sum(random, range(size)) for _ in range(random.randint(1, 4))]
    rows = [_row(random, function) for function in functions]
    objective = random.choice((_sum(random, range(size)), _sum(random, range(size)), functions[0]))
    return _enumerated(bounds, reals, _goal(random, objective, rows), rows, near)


def _binary(random: Random, near: Fraction) -> Case:
    """A linear or quadratic program in enough binary variables for a search of some depth."""
    size = random.randint(8, 10)

    def function(products: int) -> str:
        pairs = (random.choices(range(size), k=2) for _ in range(products))
        terms = (f"({random.choice(SMALL)})*{{{i}}}*{{{j}}}" for i, j in pairs)
        return f"({'+'.join([_sum(random, range(size)), *terms])})"

    rows = [_row(random, function(random.choice((0, 0, 4)))) for _ in range(random.randint(0, 3))]
    goal = _goal(random, function(random.choice((0, 6, 20))), rows)
    return _enumerated([("0", "1")] * size, 0, goal, rows, near)


def _badly_scaled(random: Random, near: Fraction) -> Case:
    """A linear program with large integers, or with coefficients that defeat a tolerance."""
    bounds, reals = _integer_bounds(random), random.choice((0, 1, 2))
    shifts = [random.choice((0, 0, 10**6, -(10**9), 10**12)) for _ in bounds]
    bounds = [(f"{a}+({shift})", f"{b}+({shift})") for (a, b), shift in zip(bounds, shifts)]

    def function() -> str:
        factors = (*SMALL, "1e6", "-1e7", "1e-7", "0.9999999", "1.0000001")
        offsets = enumerate(shifts + [0] * reals)
        return f"({'+'.join(f'({random.choice(factors)})*({{{j}}}-({s}))' for j, s in offsets)})"

    rows = [_row(random, function()) for _ in range(random.randint(1, 3))]
    return _enumerated(bounds, reals, _goal(random, function(), rows), rows, near)


def _bilinear(random: Random, near: Fraction) -> Case:
    """Linear in the real variables, with coefficients that depend on the integers."""
    bounds, reals = _integer_bounds(random), random.choice((1, 2))
    draw = Formulas(random, len(bounds), RATIONAL)

    def function() -> str:
        terms = (f"{draw.formula(1)}*{{{len(bounds) + j}}}" for j in range(reals))
        return f"({'+'.join([draw.formula(2), *terms])})"

    rows = [_row(random, function()) for _ in range(random.randint(0, 2))]
    return _enumerated(bounds, reals, _goal(random, function(), rows), rows, near)


def _followers(random: Random, near: Fraction) -> Case:
    """A rational problem in integers, with real variables that are best at a function of them."""
    bounds = _integer_bounds(random)
    draw, count = Formulas(random, len(bounds), RATIONAL), len(bounds)
    cost = draw.function() if random.random() < 0.6 else _sum(random, range(count))
    rows = [_row(random, _sum(random, range(count))) for _ in range(random.randint(0, 2))]
    core = _enumerated(bounds, 0, f"minimize {cost};", rows, near)
    targets = [f"({_sum(random, range(count))}/3+0.1)" for _ in range(random.randint(1, 3))]
    for j, target in enumerate(targets, count):
        x, weight = f"{{{j}}}", random.choice(WEIGHTS)
        if (way := random.random()) < 0.5:
            cost += f"+{weight}*{random.choice(SHARP).format(g=x, c=target)}"
        else:
            curve = random.choice(("{}", "{0}^3+{0}", "atan({})", "exp({}/9)"))
            rows.append(f"{curve.format(x)} {'=' if way < 0.7 else '>='} {curve.format(target)}")
            cost += f"+{weight}*({x}-{target})"
    graphs = [skewbox.parse(model_text(bounds, f"minimize {g};", [])) for g in targets]

    def extended(points: list[Point]) -> list[Point]:
        return [(*p, *(approximation(exact_values(g, p)[0]) for g in graphs)) for p in points]

    members = extended(core.members)
    reach = max((abs(x) // 1 + 1 for point in members for x in point[count:]), default=1)
    ends = [random.choice([(f"-{reach}", f"{reach}")] * 3 + [("-oo", "+oo")]) for _ in targets]
    text = _text(bounds, ends, f"minimize {cost};", rows)
    whole = not (near and members)
    return Case(text, {}, core.optimum, extended(core.solutions), members=members, complete=whole)


def _integer_bounds(random: Random) -> Bounds:
    """At most some 250 assignments. A bound need not be whole."""
    count = random.choice((1, 2, 2, 3, 3, 4, 6))
    bounds = []
    for _ in range(count):
        size = random.randint(1, {1: 30, 2: 9, 3: 5, 4: 3, 6: 1}[count])
        lower = random.choice((0, 0, 1, -(size // 2), -size))
        lower, upper = (0, 1) if random.random() < 0.2 else (lower, lower + size)
        bounds.append((f"{lower}{random.choice(('', '', '', '-0.5'))}", f"{upper}"))
    return bounds


def _sum(random: Random, variables: range) -> str:
    return f"({'+'.join(f'({random.choice(SMALL)})*{{{j}}}' for j in variables)})"


def _row(random: Random, function: str) -> str:
    relation = random.choice(("<=", "<=", "<=", ">=", ">=", "="))
    return f"{function} {relation} {random.choice(('0', '1', '2', '3', '-1', '1.5', '4.8', '7'))}"


def _goal(random: Random, objective: str, rows: list[str]) -> str:
    if rows and random.random() < 0.1:
        return ""
    return f"{random.choice(('minimize', 'maximize'))} {objective};"


def _text(integers: Bounds, reals: Bounds, goal: str, rows: list[str]) -> str:
    marks = [f"integer({{{j}}})" for j in range(len(integers))]
    return model_text([*integers, *reals], goal, [*rows, *marks])


def _enumerated(bounds: Bounds, reals: int, goal: str, rows: list[str], near: Fraction) -> Case:
    """The case of a model that is linear in its real variables."""
    case = Case(_text(bounds, [("0", "3"), ("-1.5", "2")][:reals], goal, rows), complete=True)
    parts = [each for each in slices(case.model) if each.least is not None]
    if not parts:
        return case
    least: Value = parts[0].least
    for each in parts:
        least = least if is_within(least, each.least) else each.least
    case.solutions = [point for each in parts for point in each.corners(least, Fraction(0))]
    case.members = [point for each in parts for point in each.corners(least, near)]
    if isinstance(least, fmpq):
        case.optimum = approximation(-least if case.model.maximizing else least)
    return case


def slices(model: skewbox.Model) -> Iterator[Slice]:
    integers = [(x.lower, x.upper) for x in model.variables if x.integer]
    values = (range(-(-lower // 1), upper // 1 + 1) for lower, upper in integers)  # type: ignore[operator, arg-type]
    for assignment in itertools.product(*values):
        try:
            yield Slice(model, tuple(map(Fraction, assignment)))
        except UndefinedError:
            continue
