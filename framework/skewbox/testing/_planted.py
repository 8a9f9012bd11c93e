"""Small models whose solutions are known as rationals, each a trap for some kind of rule."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

from skewbox._formats import parse
from skewbox._model.model import Model

Point = tuple[Fraction, ...]
STEPS = [Fraction(k) for k in ("0", "1", "1/2", "1/4", "1/10", "1/3", "6/7", "999/1000")]


@dataclass(frozen=True, eq=False)
class Planted:
    """A model with some of its minimisers, and a feasible point that is `excess` worse."""

    name: str
    text: str
    optimum: Fraction  # of the minimised objective
    solutions: list[Point]
    runner_up: Point
    excess: Fraction  # a double, so that `near` can equal it
    relax_equalities: float

    @cached_property
    def model(self) -> Model:
        return parse(self.text)


def _points(text: str) -> list[Point]:
    return [tuple(map(Fraction, point.split())) for point in text.split(",")]


def _along(curve: Callable[[Fraction], Iterable[Any]]) -> list[Point]:
    return [tuple(map(Fraction, curve(t))) for t in STEPS]


def _circle(t: Fraction) -> Point:
    s = 4 * t - 2
    return (1 - s * s) / (1 + s * s), 2 * s / (1 + s * s)


def plant(
    name: str,
    variables: str,
    goal: str,
    constraints: str,
    optimum: str,
    solutions: str | list[Point],
    runner_up: str,
    relax_equalities: float = 0.0,
) -> Planted:
    """`runner_up` is a point, a colon and its excess."""
    text = f"variables {variables}; " + (f"{goal}; " if goal else "")
    text += f"constraints {constraints}; end" if constraints else ""
    point, excess = runner_up.split(":")
    return Planted(
        name,
        text.strip(),
        Fraction(optimum),
        _points(solutions) if isinstance(solutions, str) else solutions,
        _points(point)[0],
        Fraction(excess),
        relax_equalities,
    )


PLANE = "x in [-2,2]; y in [-2,2]"
SPACE = f"{PLANE}; z in [-2,2]"


@cache
def catalogue() -> list[Planted]:
    """The plainest come first, so that a fault is reported where it is easiest to see."""
    # fmt: off
    return [
        plant("a bowl", PLANE, "minimize (x - 1)^2 + y^2", "", "0", "1 0", "0.5 0.5 : 1/2"),
        plant("two tied minima", "x in [-3,2]", "minimize (x^2 - 1)^2", "", "0", "-1, 1",
              "0.5 : 9/16"),
        plant("a corner", "x in [1,2]; y in [-1,3]", "minimize x^3 - y", "", "-2", "1 3",
              "1 2.5 : 1/2"),
        plant("decimal bounds", "x in [0.1,0.7]; y in [-1,0.3]", "maximize y - x - x^2", "",
              "-0.19", "0.1 0.3", "0.1 0.05 : 1/4"),
        plant("a concave objective", "x in [-1,1]; y in [0,1]", "minimize y - x^2", "", "-1",
              "-1 0, 1 0", "0.5 0 : 3/4"),
        plant("an idle and a fixed variable", f"{PLANE}; z in [0.1,0.1]", "minimize x^2 + z", "",
              "0.1", _along(lambda t: (0, 4 * t - 2, "0.1")), "0.5 1 0.1 : 1/4"),
        plant("a decimal vertex", PLANE, "minimize 0.7*x + 1.1*y",
              "x >= 0.1; 3*y >= 1; x + y <= 3", "131/300", "0.1 1/3", "57/70 1/3 : 1/2"),
        plant("an optimal edge", "x in [0,1]; y in [0,5]; z in [0,oo]",
              "minimize 0.3*x + 0.1*y + z", "3*x + y + z >= 2", "0.2",
              _along(lambda t: (2 * t / 3, 2 - 2 * t, 0)), "0 2 0.5 : 1/2"),
        plant("redundant equalities", "x in [-oo,oo]; y in [-oo,oo]; z in [0,oo]", "minimize z",
              "x + y + z = 0.3; 3*x + 3*y + 3*z = 0.9; x - y <= 1; y - x <= 1", "0",
              _along(lambda t: (t - Fraction("0.35"), Fraction("0.65") - t, 0)),
              "0 -0.2 0.5 : 1/2"),
        plant("a kink", PLANE, "minimize abs(x - 0.1) + max(2*y, -y) + x/2", "", "0.05", "0.1 0",
              "0.1 -0.25 : 1/4"),
        plant("a skewed ridge", PLANE, "minimize abs(x - 0.7*y) + 1", "", "1",
              _along(lambda t: ((4 * t - 2) * Fraction("0.7"), 4 * t - 2)), "0.5 0 : 1/2"),
        plant("the edge of a domain", PLANE, "minimize sqrt(x - 0.5) + x + y^2", "", "0.5",
              "0.5 0", "0.75 0 : 3/4"),
        plant("a domain set by a slack constraint", PLANE, "minimize x + y^2",
              "sqrt(x + 1) <= 5", "-1", "-1 0", "-0.75 0.5 : 1/2"),
        plant("a pole", "x in [-2,3]", "minimize (1/x - 2)^2 * (x + 1)^2", "", "0", "0.5, -1",
              "1 : 4"),
        plant("elementary functions", "x in [-1,4]; y in [-3,2]",
              "minimize x - ln(x) + exp(y) - y - cos(x - 1 + y)", "", "1", "1 0", "1 0 : 0"),
        plant("a skewed valley", PLANE, "minimize x^2 + 6*x*y + 9*y^2 - 2*x - 6*y", "", "-1",
              _along(lambda t: (4 * t - 2, 1 - 4 * t / 3)), "0.5 0 : 1/4"),
        plant("a quartic sheet", SPACE, "minimize (x - 0.3*y + z/7)^4", "", "0",
              _along(lambda t: (3 * t / 10 - t * t / 7, t, t * t)), "0.5 0 0 : 1/16"),
        plant("a ring", PLANE, "minimize x^2 + y^2", "x^2 + y^2 >= 1", "1", _along(_circle),
              "1 0.5 : 1/4"),
        plant("an equality", PLANE, "minimize 3*x + 4*y", "x^2 + y^2 = 1", "-5", "-0.6 -0.8",
              "0 -1 : 1"),
        plant("a relaxed equality", PLANE, "minimize x^2 + y", "y - x^2 = 0", "-0.1", "0 -0.1",
              "0 0.025 : 1/8", relax_equalities=0.1),
        plant("a cusp, with no multipliers", PLANE, "minimize x", "y^2 <= x^3", "0", "0 0",
              "0.25 0.125 : 1/4"),
        plant("complementarity", "x in [0,2]; y in [0,2]", "minimize (x - 1)^2 + (y - 1)^2",
              "x*y = 0", "1", "1 0, 0 1", "0.5 0 : 1/4"),
        plant("a system of equations", PLANE, "", "x^2 + y^2 = 1; x*y = 0.48", "0",
              "0.6 0.8, 0.8 0.6, -0.6 -0.8", "-0.8 -0.6 : 0"),
        plant("an unbounded valley", "x in [-oo,oo]; y in [-oo,oo]", "minimize (x*y - 1)^2", "",
              "0", "1 1, -3 -1/3, 1e9 1e-9", "1 0.5 : 1/4"),
        plant("bad scaling", "x in [0,1e9]; y in [0,1e-6]", "minimize 1e-8*x + 1e8*y + 1e6",
              "x*y >= 1", "1000002", "1e8 1e-8", "2e8 5e-9 : 1/2"),
    ]
    # fmt: on
