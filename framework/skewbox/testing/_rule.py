"""The conformance check of a fathoming rule."""

from __future__ import annotations

import itertools
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np
from flint import fmpq, fmpq_mat

from skewbox._numerics.interval import Interval, Mask, enclose_rational
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._parts.boxes import BoxBatch, Offer
from skewbox._parts.context import Context
from skewbox._parts.rules import FathomingRule
from skewbox._settings.config import Spec
from skewbox.testing import _situations as situations
from skewbox.testing._planted import Planted, Point, catalogue
from skewbox.testing._planted_integer import integer_catalogue
from skewbox.testing._planted_large import large_catalogue
from skewbox.testing._situations import STAGES, Random, enclose, show_box, show_point


def check_rule(
    rule: Spec, *, seed: int = 0, boxes: int = 24, trials: int | None = None, **options: Any
) -> None:
    """Raise AssertionError if a rule loses a planted solution; else print how often it acted.

    The rule is an object, a class, an installed name or a table, as in a configuration. A trial is
    a model of 1 to 130 variables with known solutions (ties, bounds, kinks, poles, edges of
    domains, skewed and curved sets) at one stage of a solve: with or without an incumbent, `near`
    or the goal "value".
    The rule gets the root box, then `boxes` boxes around the solutions, then what it left of them.
    In exact arithmetic, no solution may be discarded, shrunk away, put below its box's bound or
    left out of a skewed box that is handed over. A rule that sets `integers` also gets models with
    integer variables, whose solutions are found by enumeration.

    `trials` takes a sample of so many. `options` choose the other parts, as `arithmetic="numpy"`.
    """
    rng = np.random.default_rng(seed)
    pairs = list(itertools.product(catalogue(), STAGES))
    for number, planted in enumerate(large_catalogue(), seed):  # these take the stages in turn
        pairs.append((planted, STAGES[number % len(STAGES)]))
    [(label, first)] = situations.parts_of(**{**options, "rules": [rule]}).rules
    if first.integers:
        pairs += itertools.product(integer_catalogue(seed), STAGES)
    acted = Counter[str]()
    for planted, stage in situations.sample(pairs, trials, rng):
        context = situations.context_at(planted, stage, options)
        [(name, part)] = situations.parts_of(**{**options, "rules": [rule]}).rules
        part.load()
        if not part.holds_for(context):
            continue
        points = [(point, planted.optimum) for point in planted.solutions]
        if stage.near or not planted.excess:
            points.append((planted.runner_up, planted.optimum + planted.excess))
        _Trial(f"the rule {name}", part, planted, context, points, acted).run(boxes, rng)
    print(_report(label, acted))


def _report(name: str, acted: Counter[str]) -> str:
    start = f"The rule {name} lost no solution in {acted['boxes']:,} boxes"
    if not acted["any"]:
        return f"{start}, but it acted on none, so that shows little."
    return (
        f"{start}, and acted on {acted['any']:,}: it discarded {acted['discarded']:,}, shrank "
        f"{acted['shrunk']:,}, raised the bound of {acted['bounded']:,} and handed over "
        f"{acted['handed over']:,}."
    )


@dataclass
class _Trial:
    """One rule on one model, with the points that it must keep and their objectives."""

    who: str
    rule: FathomingRule
    planted: Planted
    context: Context
    points: list[tuple[Point, Fraction]]
    acted: Counter[str]  # the boxes of all trials, by what the rule did to them

    def run(self, count: int, rng: Random) -> None:
        problem, functions = self.context.problem, len(self.context.problem.limits)
        self._apply(BoxBatch.of(problem.bounds[None], functions))
        box = situations.boxes_around([p for p, _ in self.points], problem.bounds, count, rng)
        if problem.has_integers:
            box = situations.with_whole_ends(box, problem, rng)
        batch = BoxBatch.of(box, functions, depth=rng.integers(1, 40, count))
        batch.bound[rng.random(count) < 0.5] = self.context.lower_bound
        self._apply(batch)
        if problem.has_integers:  # as the engine does after each rule
            batch.shrink(situations.rounded(batch.box, problem.integer))
        batch = batch[batch.alive].survivors(self.context.cutoff)
        if len(batch):
            _mislead(batch, rng)
            self._apply(batch)

    def _apply(self, batch: BoxBatch) -> None:
        before, bound = batch.box.copy(), batch.bound.copy()
        with situations.calling(situations.describe(self.planted, self.context), self.context):
            returned = self.rule.apply(batch, self.context)  # type: ignore[func-returns-value]
        if returned is not None:
            self._fail("returned a value; a rule works through the methods of the batch")
        intact = batch.lower.shape == batch.upper.shape == before.shape
        if not (intact and (batch.lower <= batch.upper).all()) or np.isnan(batch.bound).any():
            self._fail("left malformed boxes; change them through the methods of the batch only")
        if not all(_is_well_formed(offer.boxes) for offer in batch.offers):
            self._fail("handed over an empty box or a basis that is far from orthogonal")
        situations.check_incumbent(self.who, self.planted, self.context)
        for point, value in self.points:
            if value <= self.context.cutoff:
                self._check_kept(point, value, before, batch)
        offered = [row for offer in batch.offers for row in offer.rows.tolist()]
        acts = {
            "discarded": ~batch.alive,
            "shrunk": batch.alive & ~_holds(batch.box, before),
            "bounded": batch.alive & (batch.bound > bound),
            "handed over": np.isin(np.arange(len(batch)), offered),
        }
        acts["any"] = np.any(list(acts.values()), axis=0)
        self.acted.update({act: int(rows.sum()) for act, rows in acts.items()}, boxes=len(batch))

    def _check_kept(self, point: Point, value: Fraction, before: Interval, after: BoxBatch) -> None:
        def fail(row: int, fault: str, detail: str = "") -> NoReturn:
            tie = ", exactly at the cutoff" if value == self.context.cutoff else ""
            kind = "solution" if value == self.planted.optimum else "near-optimal point"
            self._fail(
                f"lost the {kind} {show_point(point)}, of objective {value}{tie}: it {fault}\n"
                f"  box: {show_box(before[row])}{detail}"
            )

        tight = enclose(point)
        held = _holds(before, tight)
        for row in np.flatnonzero(held & ~after.alive).tolist():
            fail(row, "discarded the box, or shrank it to nothing")
        for row in np.flatnonzero(held & ~_holds(after.box, tight)).tolist():
            fail(row, "shrank the box too far", f"\n  to:  {show_box(after.box[row])}")
        for row in np.flatnonzero(held & (after.bound > enclose_rational(value)[0])).tolist():
            fail(row, f"raised the box's bound to {float(after.bound[row])!r}")
        for offer in after.offers:
            for row, cell in _cells(offer, held):
                if (alpha := _coordinates_if_outside(cell, point)) is not None:
                    fail(
                        row,
                        "handed over a skewed box that misses it",
                        f"\n  center {cell.center.tolist()}, basis {cell.basis.tolist()}"
                        f"\n  alpha: {show_box(cell.alpha)}, but the point is at {alpha}",
                    )

    def _fail(self, fault: str) -> NoReturn:
        where = situations.describe(self.planted, self.context)
        raise AssertionError(f"{self.who} {fault}\n{where}")


def _mislead(batch: BoxBatch, rng: Random) -> None:
    """Hints prove nothing, so a rule must be sound with any."""
    hints = batch.hints
    hints.point[:] = np.clip(rng.normal(size=hints.point.shape), batch.lower, batch.upper)
    hints.multipliers[:] = rng.normal(size=hints.multipliers.shape)
    hints.multipliers[:, 0] = 1.0


def _holds(boxes: Interval, point: Interval) -> Mask:
    return np.all((boxes.lower <= point.lower) & (point.upper <= boxes.upper), axis=1)


def _is_well_formed(cells: SkewedBoxes) -> bool:
    with np.errstate(all="ignore"):
        ordered = np.isfinite(cells.center).all() and (cells.alpha.lower <= cells.alpha.upper).all()
        return bool(ordered and np.isfinite(cells.inverse().width).all())


def _cells(offer: Offer, wanted: Mask) -> list[tuple[int, SkewedBoxes]]:
    """The wanted rows of an offer with their skewed boxes; one that all rows share comes once."""
    places = np.flatnonzero(wanted[offer.rows])
    if len(offer.boxes) == 1:
        return [(offer.rows[place], offer.boxes[0]) for place in places[:1]]
    return [(offer.rows[place], offer.boxes[place]) for place in places]


def _coordinates_if_outside(cell: SkewedBoxes, point: Point) -> list[float] | None:
    def matrix(rows: Any) -> fmpq_mat:
        return fmpq_mat([[fmpq(*entry.as_integer_ratio()) for entry in row] for row in rows])

    step = matrix([point]) - matrix([cell.center.tolist()])
    solved = matrix(cell.basis.tolist()).solve(step.transpose())
    alpha = [Fraction(int(entry.p), int(entry.q)) for entry in solved.entries()]
    return None if _holds(cell.alpha[None], enclose(alpha))[0] else list(map(float, alpha))
