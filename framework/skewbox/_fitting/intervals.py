"""Profile intervals: the range of each quantity over the parameters that fit well enough."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real

from scipy.special import chdtri, fdtri

from skewbox._base.errors import ResultError
from skewbox._fitting import report
from skewbox._fitting.losses import Loss
from skewbox._fitting.portable import Portable
from skewbox._fitting.search import Answer
from skewbox._reports.digits import below
from skewbox._result.records import Range
from skewbox._result.result import Result


def allowance(confidence: float, freedom: int, absolute: bool) -> dict[str, float]:
    """How far above the least sum of squares a fit may be, as options of a solve.

    That is by the chi-squared test if the errors' sizes are known, and else by the F test.
    """
    if not (isinstance(confidence, Real) and 0 < confidence < 1):
        raise ResultError(f"the confidence must be between 0 and 1, as 0.95 is, not {confidence!r}")
    if absolute:
        return {"near": float(chdtri(1, 1 - confidence))}
    if freedom < 1:
        raise ResultError(
            "no observation is left over to estimate the noise from; give more data, or sigma "
            "with absolute_sigma=True"
        )
    return {"rel_near": float(fdtri(1, freedom, confidence)) / freedom}


@dataclass(frozen=True, eq=False, repr=False)
class Intervals(Mapping[str, Range]):
    """For each name, a range that is proved to hold the quantity at every fit within a level.

    That the level stands for this `confidence` is statistics. `verified` is the result behind it.
    """

    confidence: float
    _allowance: dict[str, float]
    _answer: Answer
    _loss: Loss
    _split: Portable  # from the answer for a whole set to those for its parts
    _whole: Answer | None = None  # if this is about a part

    @cached_property
    def pieces(self) -> tuple[Intervals, ...]:
        """The same intervals for each part of the set that is proved apart, `popt`'s first."""
        if self._whole is not None or len(parts := self._split(self._answer)) == 1:
            return (self,)
        return tuple(replace(self, _answer=part, _whole=self._answer) for part in parts)

    @property
    def verified(self) -> Result:
        return self._answer.result

    def __getitem__(self, name: str) -> Range:
        return Range(*self.verified.tracked[name].outer)

    def __iter__(self) -> Iterator[str]:
        return iter(self.verified.tracked)

    def __len__(self) -> int:
        return len(self.verified.tracked)

    def summary(self) -> str:
        """The intervals in plain text, rounded outward, and what is claimed of them."""
        [(kind, amount)] = self._allowance.items()
        excess = below(amount, 3) if kind == "near" else f"{below(100 * amount, 3)}%"
        percent = f"{100 * self.confidence:g}%"
        parts = self.pieces if self._split.function is not None else (self,)
        where = "" if self._whole is None else " in this part of the set"
        words = report.paragraphs(
            report.scope(self._answer),
            *dict.fromkeys(report.unfinished(part.verified) for part in parts),
            f"Proved: these intervals hold every fit{where} whose {self._loss.noun} is within "
            f"{excess} of the least.",
            f"Those fits fall into {len(parts)} separate parts." * (len(parts) > 1),
            f"That this means {percent} confidence is statistics and not proof. It assumes the "
            "right model and independent normal errors, and is approximate if the model is "
            f"nonlinear{' or the loss is robust' * self._loss.is_robust}.",
        )
        tables = []
        for k, part in enumerate(parts, start=1):
            rows = [(f"part {k}" if len(parts) > 1 else "quantity", f"{percent} interval", "")]
            rows += [(name, report.span(*ends), part._remark(name)) for name, ends in part.items()]
            tables.append(report.table(rows))
        return "\n\n".join([words, *tables])

    __str__ = __repr__ = summary

    def _remark(self, name: str) -> str:
        """The ends that the search did not finish, and those that a bound sets and not the data."""
        bounds = (self._whole or self._answer).result.bounds.get(name, (-math.inf, math.inf))
        ends = [*zip(("lower", "upper"), self.verified.tracked[name].done, self[name], bounds)]
        reached = " or ".join(side for side, done, end, bound in ends if done and end == bound)
        unfinished = " and ".join(side for side, done, _, _ in ends if not done)
        within = "the bounds" if self._answer.box is None else "the box"
        remarks = [f"the data set no {reached} limit within {within}"] * bool(reached)
        return "; ".join(remarks + [f"{unfinished} end not finished"] * bool(unfinished))
