"""Planted models of any size, for faults that show only with many variables or constraints."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cache

from skewbox.testing._planted import Planted, plant


def _point(size: int, *pattern: str, first: str | None = None) -> str:
    """The pattern over and over, perhaps with another first entry."""
    entries = [pattern[k % len(pattern)] for k in range(size)]
    return " ".join([first or entries[0], *entries[1:]])


def _valley(n: int) -> Planted:
    goal = f"minimize sum(i=1:{n}, (x(i) - 0.1)^2) + sum(i=2:{n}, (x(i) - x(i-1))^4)"
    worse = f"{_point(n, '0.1', first='0.6')} : 5/16"
    return plant("a long valley", f"x[{n}] in [-2,2]", goal, "", "0", _point(n, "0.1"), worse)


def _wells(n: int) -> Planted:
    goal = f"maximize 1 - sum(i=1:{n}, (x(i)^2 - 1)^2)"
    best = f"{_point(n, '1')}, {_point(n, '-1', '1', '1')}, {_point(n, '-1')}"
    worse = f"{_point(n, '1', first='0.5')} : 9/16"
    return plant("many tied minima", f"x[{n}] in [-3,1]", goal, "", "-1", best, worse)


def _face(n: int) -> Planted:
    goal, rows = f"minimize sum(i=1:{n}, x(i))", f"for i=2:{n}; x(i-1) + x(i) >= 0.6; end"
    patterns = [("0", "0.6")] if n % 2 else [("0", "0.6"), ("0.6", "0"), ("1/3", "4/15")]
    best = ", ".join(_point(n, *pattern) for pattern in patterns)
    worse = f"{_point(n, '0', '0.6', first='0.25')} : 1/4"
    optimum = str(Fraction("0.6") * (n // 2))
    return plant("a chain of inequalities", f"x[{n}] in [0,oo]", goal, rows, optimum, best, worse)


def _sphere(n: int) -> Planted:
    goal, row = f"minimize sum(i=1:{n}, x(i))", f"sum(i=1:{n}, x(i)^2) = {n}"
    worse = f"{_point(n, '-1', first='1')} : 2"
    return plant("a sphere", f"x[{n}] in [-2,2]", goal, row, str(-n), _point(n, "-1"), worse)


def _cycle(n: int) -> Planted:
    rows = f"for i=2:{n}; x(i-1)^2 + x(i) = 2; end x({n})^2 + x(1) = 2"
    roots = f"{_point(n, '1')}, {_point(n, '-2')}"
    other = f"{_point(n, '1')} : 0"
    return plant("a cycle of equations", f"x[{n}] in [-3,3]", "", rows, "0", roots, other)


def _kinks(n: int) -> Planted:
    goal = f"minimize sum(i=1:{n}, abs(x(i) - 0.1))"
    rows = f"for i=2:{n}; exp(x(i-1)) + sqrt(x(i)) <= 2; x(i-1)*x(i) >= 0.01; end"
    worse = f"{_point(n, '0.1', first='0.35')} : 1/4"
    return plant("many kinks", f"x[{n}] in [-1,1]", goal, rows, "0", _point(n, "0.1"), worse)


_SIZES: dict[Callable[[int], Planted], tuple[int, ...]] = {
    _valley: (4, 10, 33),
    _wells: (5, 11, 130),
    _face: (6, 13, 66),
    _sphere: (7, 12, 24),
    _cycle: (8, 10, 20),
    _kinks: (9, 16),
}


@cache
def large_catalogue() -> list[Planted]:
    """Each kind at several sizes, the smallest first."""
    models = [make(size) for make, sizes in _SIZES.items() for size in sizes]
    return sorted(models, key=lambda planted: len(planted.runner_up))
