"""Seeded random models. Most have solutions that are known by construction."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from random import Random

import skewbox

from .formulas import Formulas
from .oracle import Point, UndecidedError, UndefinedError, approximation, exact_values

COORDINATES = ("0", "0", "1", "1", "-1", "2", "0.5", "0.1", "-0.3", "0.7", "1.5", "-2.4", "1/3")
REACHES = ("1", "1", "2", "0.3", "0.3", "5", "1e-7", "100")
# Each is nonnegative where it is defined, and zero where g = c.
PENALTIES = (
    "({g}-{c})^2",
    "({g}-{c})^2",
    "(({g})^2-2*{g}*{c}+({c})^2)",
    "abs({g}-{c})",
    "({g}-{c})^4",
    "max({g}-{c},0)",
    "sqrt({g}-{c})",
    "(1-cos({g}-{c}))",
    "(exp({g}-{c})-1-{g}+{c})",
    "ln(1+({g}-{c})^2)",
    "max({g}-{c},2*({c}-{g}))",
    "(1-exp(-({g}-{c})^2))",
)
WEIGHTS = ("1", "1", "1", "2", "0.1", "30", "1e-5", "1e4")


@dataclass
class Case:
    """A model in Minibex, the options that define its problem, and what is known of it."""

    text: str
    options: dict[str, float] = field(default_factory=dict)
    optimum: Fraction | None = None
    solutions: list[Point] = field(default_factory=list)
    precision: float = 0.0  # how far a listed solution may be from a true one
    members: list[Point] = field(default_factory=list)  # feasible, and within `near` of the optimum
    complete: bool = False  # whether, for each assignment, `members` spans all such points

    @cached_property
    def model(self) -> skewbox.Model:
        return skewbox.parse(self.text)

    def save(self, path: Path) -> None:
        """As a model file that opens with a comment `// name: JSON` for each other field."""
        known = {name: value for name, value in asdict(self).items() if name != "text"}
        lines = (f"// {name}: {json.dumps(value, default=str)}\n" for name, value in known.items())
        path.write_text("".join(lines) + self.text, encoding="utf-8")

    @classmethod
    def load(cls, path: Path) -> Case:
        text, comment = path.read_text(encoding="utf-8"), r"(?m)^// (\w+): (.*)\n"
        known = {name: json.loads(value) for name, value in re.findall(comment, text)}
        case = cls(re.sub(comment, "", text), **known)
        case.optimum = None if case.optimum is None else Fraction(case.optimum)
        for points in (case.solutions, case.members):
            points[:] = [tuple(map(Fraction, point)) for point in points]
        return case


def make_case(seed: int) -> Case:
    """The same case for the same seed."""
    random = Random(seed)
    kind = random.choice((_unknown, _unknown, _planted, _planted, _tied, _graph, _face))
    while True:
        try:
            case = kind(Formulas.drawn(random, random.choice((1, 2, 2, 2, 3, 3, 4, 5))))
            model = case.model
            for point in case.solutions if not case.precision else ():
                exact_values(model, point)
        except (UndefinedError, UndecidedError, skewbox.ModelError):
            continue
        case.options["eps"] = random.choice((1e-1, 1e-2, 1e-2, 1e-4, 1e-4, 1e-7))
        case.options["near"] = random.choice((0, 0, 0, 1e-3, 0.3))
        case.options["rel_eps"] = random.choice((0, 1e-6, 1e-6, 1e-2))
        return case


def in_other_units(case: Case, random: Random) -> Case:
    """The same problem, with each real variable multiplied by a power of ten."""
    factors = [
        Fraction(10) ** (0 if x.integer else random.choice((-6, -3, -1, 2, 5)))
        for x in case.model.variables
    ]

    def rewritten(match: re.Match[str]) -> str:
        factor = factors[int(match[1])]
        if factor == 1:
            return match[0]
        if match[2] is None:
            return f"({match[0]}/({factor}))"
        ends = (end if "oo" in end else f"({end})*{factor}" for end in match[2].split(", "))
        return f"x{match[1]} in [{', '.join(ends)}]"

    def scaled(points: list[Point]) -> list[Point]:
        return [tuple(x * factor for x, factor in zip(point, factors)) for point in points]

    return replace(
        case,
        text=re.sub(r"\bx(\d+)\b(?: in \[(.*)\])?", rewritten, case.text),
        solutions=scaled(case.solutions),
        members=scaled(case.members),
        precision=case.precision * 1e5,
    )


def _unknown(draw: Formulas) -> Case:
    random, point = draw.random, _point(draw)
    constraints = [
        f"{(g := draw.function())} {random.choice(('<=', '<=', '>=', '='))} "
        f"{_at(g, point) if random.random() < 0.3 else draw.number()}"
        for _ in range(random.choice((0, 0, 1, 1, 2, 3)))
    ]
    objective = f"{random.choice(('minimize', 'maximize'))} {draw.function()}+{draw.function()};"
    if constraints and random.random() < 0.1:
        objective = ""
    text = model_text(_bounds(random, [point]), objective, constraints)
    return Case(text, {"relax_equalities": random.choice((0, 0, 1e-8, 1e-2))})


def _planted(draw: Formulas) -> Case:
    """Penalties that vanish at a point, plus multiples of the constraints that bind there."""
    random, point = draw.random, _point(draw)
    terms, constraints, bounds = [_penalties(draw, point)], [], _bounds(random, [point])
    for _ in range(random.choice((0, 1, 1, 2, 3))):
        g = draw.function()
        relation, slack = random.choice(("<=", "<=", "=")), random.choice(("", "", "", "+0.5"))
        limit = _at(g, point) + (slack if relation == "<=" else "")
        constraints += [f"{g} {relation} {limit}"] * random.choice((1, 1, 1, 2))
        if not slack and random.random() < 0.7:
            terms.append(f"{random.choice(WEIGHTS)}*({limit}-{g})")
    for j, (lower, _) in enumerate(bounds):
        if lower == f"({point[j]})" and random.random() < 0.5:
            terms.append(f"({{{j}}}-{lower})")
    return _with_optimum(random, bounds, "+".join(terms), constraints, [point])


def _tied(draw: Formulas) -> Case:
    """Two points with the same optimal value, which may be very close."""
    random, first = draw.random, _point(draw)
    second = random.choice((_point(draw), first[::-1], (first[0] + Fraction(1, 10**5), *first[1:])))
    join = random.choice(("({a})*({b})", "min({a},{b})"))
    objective = join.format(a=_penalties(draw, first), b=_penalties(draw, second))
    constraints = [
        f"{(g := draw.function())} <= max({_at(g, first)},{_at(g, second)})"
        for _ in range(random.choice((0, 0, 1, 2)))
    ]
    points = [first, second]
    return _with_optimum(random, _bounds(random, points), objective, constraints, points)


def _graph(draw: Formulas) -> Case:
    """A curve or surface of solutions: the later variables are functions of the first ones."""
    random, middle = draw.random, _point(replace(draw, variables=max(draw.variables, 2)))
    free = replace(draw, variables=random.choice((1, 1, min(2, len(middle) - 1))))
    functions = [free.function() for _ in middle[free.variables :]]
    unbounded = [("-oo", "+oo")] * free.variables
    graphs = [skewbox.parse(model_text(unbounded, f"minimize {g};", [])) for g in functions]
    points = []
    for _ in range(12):
        at = tuple(x + Fraction(random.randint(-40, 40), 100) for x in middle[: free.variables])
        points.append((*at, *(approximation(exact_values(graph, at)[0]) for graph in graphs)))
    if max(abs(x) for point in points for x in point) > 10**12:
        raise UndecidedError
    terms, constraints = ["0"], []
    for j, g in enumerate(functions, free.variables):
        if (way := random.random()) < 0.4:
            terms.append(random.choice(PENALTIES).format(g=f"{{{j}}}", c=g))
        else:
            constraints.append(f"{{{j}}} {'=' if way < 0.7 else '>='} {g}")
            terms += [f"{{{j}}}-{g}"] * (way >= 0.7)
    columns = list(zip(*points))
    bounds = [(f"({min(xs)})", f"({max(xs)})") for xs in columns[: free.variables]]
    for xs in columns[free.variables :]:
        wide = (f"({min(xs) // 1 - 1})", f"({max(xs) // 1 + 2})")
        bounds.append(random.choice((wide, wide, ("-oo", "+oo"))))
    case = _with_optimum(random, bounds, "+".join(terms), constraints, [])
    return replace(case, solutions=points, precision=1e-40)


def _face(draw: Formulas) -> Case:
    """A linear or piecewise linear program whose optimal face holds some points on a line."""
    random, first = draw.random, _point(replace(draw, variables=draw.variables + 1))
    step = [Fraction(random.choice(COORDINATES)) for _ in first[1:]] + [Fraction(1)]
    points = [tuple(x + t * d for x, d in zip(first, step)) for t in (0, Fraction(1, 3), 1)]
    terms, constraints, kinked = ["0"], [], random.random() < 0.4
    for _ in range(random.randint(1, len(first) + 2)):
        row = [Fraction(random.choice(COORDINATES)) for _ in first]
        if flat := random.random() < 0.6:
            row[-1] -= sum(a * d for a, d in zip(row, step))
        scale = random.choice(WEIGHTS)
        g = f"{scale}*({'+'.join(f'({a})*{{{j}}}' for j, a in enumerate(row))})"
        limit = f"max({_at(g, points[0])},{_at(g, points[-1])})"
        if flat and kinked:
            terms.append(random.choice(PENALTIES).format(g=g, c=limit))
        else:
            constraints.append(f"{g} {random.choice(('<=', '<=', '=' if flat else '<='))} {limit}")
            terms += [f"({limit}-{g})"] * (flat and random.random() < 0.7)
    return _with_optimum(random, _bounds(random, points), "+".join(terms), constraints, points)


def _point(draw: Formulas) -> Point:
    scales = [10 ** draw.random.choice((-6, -3, 3, 6)) for _ in range(draw.variables)]
    return tuple(
        Fraction(draw.random.choice(COORDINATES))
        * (Fraction(str(scale)) if draw.random.random() < draw.extreme else 1)
        for scale in scales
    )


def _at(formula: str, point: Point) -> str:
    return formula.format(*(f"({x})" for x in point))


def _penalties(draw: Formulas, point: Point) -> str:
    """Usually one for each variable, so that the point is often isolated."""
    random, terms = draw.random, []
    for j in range(max(1, draw.variables - random.choice((0, 0, 0, 1)))):
        g = f"({{{j}}}+{draw.number()}*{draw.formula(random.randint(0, 2))})"
        penalty = random.choice(PENALTIES).format(g=g, c=_at(g, point))
        terms.append(f"{random.choice(WEIGHTS)}*{penalty}")
    return "+".join(terms)


def _bounds(random: Random, points: Sequence[Point]) -> list[tuple[str, str]]:
    """Bounds that hold the points, and often touch them."""
    infinite = random.choice((0, 0, 0, 0.5))

    def end(x: Fraction, sign: str) -> str:
        if random.random() < infinite:
            return f"{sign}oo"
        if random.random() < 0.2:
            return f"({x})"
        return f"({x}){sign}{'pi' if random.random() < 0.05 else random.choice(REACHES)}"

    return [(end(min(xs), "-"), end(max(xs), "+")) for xs in zip(*points)]


def _with_optimum(
    random: Random,
    bounds: list[tuple[str, str]],
    excess: str,
    constraints: list[str],
    solutions: list[Point],
) -> Case:
    """The case whose objective is worse than its optimum by `excess`."""
    optimum = Fraction(random.choice(("0", "0", "1", "-4.8", "1e5")))
    goal = random.choice((f"minimize {optimum}+({excess});", f"maximize {optimum}-({excess});"))
    return Case(model_text(bounds, goal, constraints), {}, optimum, solutions)


def model_text(bounds: list[tuple[str, str]], objective: str, constraints: list[str]) -> str:
    names = [f"x{j}" for j in range(len(bounds))]
    lines = ["variables", *(f"  {x} in [{lo}, {hi}];" for x, (lo, hi) in zip(names, bounds))]
    lines += [objective] * bool(objective)
    if constraints:
        lines += ["constraints", *(f"  {constraint};" for constraint in constraints), "end"]
    return "\n".join(lines).format(*names) + "\n"
