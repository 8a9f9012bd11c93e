"""What a part meets during a solve: goals, incumbents and boxes around planted solutions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from skewbox._numerics.interval import Interval, Mask, down, enclose_rational, up
from skewbox._numerics.kernels import using
from skewbox._parts.context import Context, Incumbent
from skewbox._problem.problem import Problem
from skewbox._settings.assembly import Parts, build_parts, resolve
from skewbox._settings.config import make_config
from skewbox._solving.solve import make_context
from skewbox.testing._planted import Planted, Point

Random = np.random.Generator
Item = TypeVar("Item")


@dataclass(frozen=True)
class Stage:
    """How far a solve has come."""

    goal: str
    incumbent: str | None  # "optimal", or the "runner-up"
    near: bool = False


STAGES = [
    Stage("all", "optimal"),
    Stage("all", None),
    Stage("all", "runner-up"),
    Stage("all", "optimal", near=True),
    Stage("value", "runner-up"),
]


def parts_of(**options: Any) -> Parts:
    """The parts of a configuration, not yet loaded."""
    return build_parts(resolve(make_config(None, **options)))


def sample(items: list[Item], trials: int | None, rng: Random) -> list[Item]:
    """So many of the items, or all, in their order."""
    if trials is not None and trials < 1:
        raise ValueError(f"trials must be at least 1, not {trials}")
    return [items[k] for k in np.sort(rng.permutation(len(items))[:trials])]


def enclose(numbers: Iterable[Fraction]) -> Interval:
    """The tightest doubles around each; a box holds the rational just when it holds these."""
    return Interval(*np.array([enclose_rational(number) for number in numbers]).T)


def context_at(planted: Planted, stage: Stage, options: dict[str, Any]) -> Context:
    """A context in which everything that a part may rely on is true."""
    near = float(planted.excess or 0.5) if stage.near else 0.0
    fixed = {"goal": stage.goal, "near": near, "relax_equalities": planted.relax_equalities}
    context = make_context(planted.model, **{**options, **fixed, "rules": []})
    if stage.incumbent:
        point, value = planted.solutions[0], planted.optimum
        if stage.incumbent == "runner-up":
            point, value = planted.runner_up, value + planted.excess
        context.improve(Incumbent(enclose_rational(value)[1], enclose(point)))
        context.lower_bound = enclose_rational(planted.optimum)[0]
    return context


def boxes_around(points: list[Point], bounds: Interval, count: int, rng: Random) -> Interval:
    """Boxes of all sizes, with a point inside, on a face or in a corner; a few miss it."""
    if count < 1:
        raise ValueError(f"boxes must be at least 1, not {count}")
    around = [enclose(points[k]) for k in rng.permutation(max(count, len(points))) % len(points)]
    lower = np.array([box.lower for box in around[:count]])
    upper = np.array([box.upper for box in around[:count]])
    shape = (2, *lower.shape)
    size = 10.0 ** rng.choice([-12, -8, -5, -3, -2, -1, -1, 0, 0, 1], (count, 1))
    reach = size * rng.random(shape) * np.where(lower == 0, 1.0, np.abs(lower))
    awkward = rng.random((count, 1)) < 0.6
    kind = np.where(awkward, rng.choice(4, shape, p=[0.4, 0.4, 0.05, 0.15]), 0)
    box = Interval(
        np.choose(kind[0], [lower - reach[0], lower, down(lower), -np.inf]),
        np.choose(kind[1], [upper + reach[1], upper, up(upper), np.inf]),
    )
    box[0] = around[0]
    shift = 3 * size * rng.normal(size=lower.shape) * (np.arange(count) % 6 == 1)[:, None]
    return Interval(
        np.clip(box.lower + shift, bounds.lower, bounds.upper),
        np.clip(box.upper + shift, bounds.lower, bounds.upper),
    )


def with_whole_ends(boxes: Interval, problem: Problem, rng: Random) -> Interval:
    """The boxes with whole ends for the integers, of which some are fixed and some widened."""
    inner = rounded(boxes, problem.integer)
    reach = rng.choice([0, 0, 1, 1, 2, 4], (2, *boxes.shape)) * problem.integer
    reach[:, ::3] = 0
    lower = np.minimum(inner.lower, inner.upper)  # a side that held no whole number
    return Interval(lower - reach[0], inner.upper + reach[1]) & problem.bounds


def rounded(boxes: Interval, integer: Mask) -> Interval:
    return Interval(
        np.where(integer, np.ceil(boxes.lower), boxes.lower),
        np.where(integer, np.floor(boxes.upper), boxes.upper),
    )


def show_point(point: Point) -> str:
    return f"({', '.join(map(str, point))})"


def show_box(box: Interval) -> str:
    return " x ".join(f"[{a!r}, {b!r}]" for a, b in zip(box.lower.tolist(), box.upper.tolist()))


def describe(planted: Planted, context: Context) -> str:
    """The model and the state of the solve, for a failure's message."""
    relaxed = f", relax_equalities {planted.relax_equalities}" if planted.relax_equalities else ""
    return (
        f"  model ({planted.name}): {planted.text}\n"
        f"  goal {context.tolerances.goal!r}, near {context.near}{relaxed}, "
        f"cutoff {context.cutoff!r}; the minimum is {planted.optimum}"
    )


def check_incumbent(who: str, planted: Planted, context: Context) -> None:
    """An incumbent that a part sets is a claim like any other."""
    if context.upper_bound < planted.optimum:
        raise AssertionError(
            f"{who} set an incumbent of {context.upper_bound!r}, below the minimum\n"
            + describe(planted, context)
        )


@contextmanager
def calling(where: str, context: Context | None = None) -> Iterator[None]:
    """Call a part as the engine does. Its exceptions keep their tracebacks, and say where."""
    kernels = using(context.evaluator.arithmetic.interval_kernels()) if context else nullcontext()
    try:
        with np.errstate(all="ignore"), kernels:
            yield
    except Exception as error:
        error.add_note(where)
        raise
