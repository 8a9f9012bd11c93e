"""The small values that a result is made of."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from skewbox._model.expression import Variable
from skewbox._model.vector import Vector
from skewbox._numerics.interval import Floats, Interval
from skewbox._parts.statistics import RuleStatistics
from skewbox._result.deferred import deferring


class Range(NamedTuple):
    """A closed interval, whose ends may be infinite."""

    lower: float
    upper: float

    @property
    def midpoint(self) -> float:
        """A finite point of the interval, near its middle."""
        return float(Interval(self.lower, self.upper).midpoint)


class Ranges(Mapping[str, Range]):
    """A range for each variable by name; `lower` and `upper` hold them all, in order."""

    def __init__(self, names: tuple[str, ...], box: Interval) -> None:
        self._names = names
        self.lower: Floats = box.lower
        self.upper: Floats = box.upper

    @property
    def midpoint(self) -> Floats:
        """A finite point of each range, near its middle."""
        return Interval(self.lower, self.upper).midpoint

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self._names)}

    def __getitem__(self, name: str | Variable) -> Range:
        if isinstance(name, Vector):
            raise TypeError("a vector has a range for each entry: write ranges.of(vector)")
        place = self._places[_name_of(name)]
        return Range(float(self.lower[place]), float(self.upper[place]))

    def of(self, variables: Iterable[str | Variable]) -> Ranges:
        """The ranges of some variables, such as those of a vector, in the order given."""
        names = tuple(map(_name_of, variables))
        return Ranges(names, box_of(self)[[self._places[name] for name in names]])

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return repr({name: tuple(ends) for name, ends in self.items()})


def _name_of(variable: Any) -> str:
    """A variable, ours or Pyomo's, stands for its name."""
    return getattr(variable, "name", variable)


def box_of(ranges: Ranges) -> Interval:
    return Interval(ranges.lower, ranges.upper)


@deferring("basis", "cuts")
@dataclass(frozen=True, eq=False)
class Region:
    """`{center + basis @ a : a in alpha}`, cut by the variables' bounds and by `cuts`."""

    center: Floats  # (n,)
    basis: Floats  # (n, n), [variable, direction]
    alpha: Floats  # (n, 2)
    cuts: Floats  # (k, n + 1); a row [a, b] means a @ x <= b
    dimension: int  # a numerical estimate
    certified: bool
    component: int
    ranges: Ranges  # of the solutions that the region stands for


@dataclass(frozen=True)
class Component:
    """A group of touching regions. Two components are proved disjoint."""

    dimension: int  # a numerical estimate
    ranges: Ranges
    single: bool = False  # proved to hold at most one solution; in a system, exactly one


@dataclass(frozen=True)
class Statistics:
    """What the solve cost."""

    nodes: int
    seconds: float
    open_boxes: int = 0  # left by a search that did not finish, before any were merged
    rules: dict[str, RuleStatistics] = field(default_factory=dict)
    engine: RuleStatistics = field(default_factory=RuleStatistics)  # removed between the rules


@dataclass(frozen=True)
class FlatDirection:
    """A feasible move from the optimum that barely changes the objective. An estimate."""

    step: dict[str, float]  # of each variable that moves
    change: float  # by which the objective worsens over that step


@dataclass(frozen=True)
class Selection:
    """The best solution by a second objective."""

    point: dict[str, float]  # in a certified region, up to rounding
    value: float  # of the second objective there, in floating point
    bound: float  # proved: no true solution does better
    status: str = "solved"  # "limit" or "unresolved" if `value` stopped short of `bound`


@dataclass(frozen=True, eq=False)
class Tracked:
    """The range of one quantity over the solutions."""

    outer: Range  # proved to hold it at every solution
    inner: Range | None  # its extremes at points within the tolerances and the level
    points: Floats | None  # (2, n) those two points
    done: tuple[bool, bool]  # for each end: outer and inner agree as closely as was asked


class TrackedRanges(dict[str, Tracked]):
    """By name. A variable stands for its name."""

    def __missing__(self, key: Any) -> Tracked:
        if isinstance(key, str):
            raise KeyError(key)
        return self[str(_name_of(key))]


class Cell(NamedTuple):
    """A rectangle of a projection that is not proved empty."""

    x: Range
    y: Range
    reached: bool  # it holds a point within the tolerances and the level


@dataclass(frozen=True, eq=False)
class Projection:
    """The solutions in two quantities: polygons for a linear program, and otherwise cells."""

    names: tuple[str, str]
    outer: Floats | None = None  # (k, 2) the vertices of a convex polygon that holds it
    inner: Floats | None = None  # of one that points within the tolerances and the level span
    cells: tuple[Cell, ...] = ()  # which together hold it
