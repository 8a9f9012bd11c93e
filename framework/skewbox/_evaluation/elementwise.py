"""The elementwise operations of an interval arithmetic."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, Generic, Protocol, TypeVar

from skewbox._base.part import Part
from skewbox._numerics.interval import Interval
from skewbox._problem.tape import Op


class _Indexable(Protocol):
    def __getitem__(self, index: Any, /) -> Any: ...

    def __setitem__(self, index: Any, value: Any, /) -> None: ...


Batch = TypeVar("Batch", bound=_Indexable)


class Elementwise(Part, ABC, Generic[Batch]):
    """What an `Arithmetic` must implement, and all that a tape is evaluated with."""

    @abstractmethod
    def from_interval(self, x: Interval) -> Batch:
        """A new batch that holds `x`, in which `[+inf, -inf]` is the empty set."""

    @abstractmethod
    def to_interval(self, x: Batch) -> Interval:
        """`x` rounded outward to doubles. It may be empty, which becomes `[+inf, -inf]`."""

    @abstractmethod
    def rationals(self, values: Sequence[Fraction]) -> Batch:
        """An enclosure of each value."""

    @abstractmethod
    def pi(self) -> Batch:
        """An enclosure of pi, of shape `(1,)`."""

    @abstractmethod
    def add(self, x: Batch, y: Batch) -> Batch:
        """The sums."""

    @abstractmethod
    def mul(self, x: Batch, y: Batch) -> Batch:
        """The products; zero times an unbounded interval is zero."""

    @abstractmethod
    def div(self, x: Batch, y: Batch) -> Batch:
        """The quotients by the nonzero members of `y`."""

    @abstractmethod
    def minimum(self, x: Batch, y: Batch) -> Batch:
        """The smaller of a member of each."""

    @abstractmethod
    def maximum(self, x: Batch, y: Batch) -> Batch:
        """The larger of a member of each."""

    @abstractmethod
    def intersect(self, x: Batch, y: Batch) -> Batch:
        """The common members."""

    @abstractmethod
    def powi(self, x: Batch, exponent: int) -> Batch:
        """The powers, for an exponent of at least 2."""

    @abstractmethod
    def function(self, op: Op, x: Batch) -> Batch:
        """`SQRT`, `EXP`, `LOG`, `ABS`, or a trigonometric or hyperbolic function or its inverse."""

    @abstractmethod
    def from_record(self, op: Op, x: Batch) -> Batch:
        """Any other function. An `Arithmetic` does this in Arb, unless it has a faster way."""
