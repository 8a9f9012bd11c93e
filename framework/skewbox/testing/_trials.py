"""Tapes, with boxes that seek out trouble and points of those boxes whose values are known."""

from __future__ import annotations

import functools
import math
import random
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skewbox._numerics.interval import Interval
from skewbox._problem.tape import Regularity, Tape
from skewbox.testing import _oracle
from skewbox.testing._tapes import random_tape, small_tapes

HUGE = sys.float_info.max
POINTS = 5  # of each box

# Kinks, poles, turning points and the edges of domains.
LANDMARKS = [0.0, 1.0, -1.0, 1 / math.e, *(k * math.pi / 2 for k in (-3, -2, -1, 1, 2, 3, 4))]
EXTREMES = [
    math.inf,
    HUGE,
    1e300,
    1e155,
    2.0**53,
    1e22,
    745.2,
    710.0,
    1e-17,
    1e-160,
    1e-308,
    5e-324,
]
HARD_INTERVALS = [
    (-math.inf, math.inf),
    (0.0, math.inf),
    (-math.inf, -0.0),
    (0.0, 0.0),
    (-1.0, 1.0),
    (0.0, 1.0),
    (-1.0, 0.0),
    (1.0, 1.0),
    (1.0, 2.0),
    (-2.0, 3.0),
]


@dataclass(frozen=True, eq=False)
class Sample:
    """A point of a box. Where the tape is undefined, it has no values and is UNKNOWN."""

    box: int
    point: list[float]
    values: list[Any]
    regularity: Regularity


@dataclass(frozen=True, eq=False)
class Trial:
    """One tape, and what to try on it."""

    name: str
    tape: Tape
    boxes: Interval
    samples: list[Sample] = field(default_factory=list)

    @property
    def defined(self) -> list[Sample]:
        return [sample for sample in self.samples if sample.values]

    def expect(self, condition: object, claim: str, sample: Sample | None = None) -> None:
        """Fail with the tape, the box and the point, unless `condition` holds."""
        if condition:
            return
        message = f"on the tape '{self.name}': {claim}"
        if sample is not None:
            box = self.boxes[sample.box]
            sides = list(zip(box.lower.tolist(), box.upper.tolist()))
            message += f"; at the point {sample.point} of the box {sides}"
        raise AssertionError(message)

    def expect_holds(self, x: Interval, value: Any, what: str, sample: Sample) -> None:
        """Fail if a true value is proved to lie outside an interval."""
        if _oracle.outside(value, x):
            found = f"[{float(x.lower)!r}, {float(x.upper)!r}]"
            self.expect(False, f"{what} is {found}, which misses {value.str(25)}", sample)

    def expect_array(self, x: Any, shape: tuple[int, ...], what: str) -> None:
        """Fail unless an array, or both ends of an `Interval`, has this shape and no NaN."""
        for array in (x.lower, x.upper) if isinstance(x, Interval) else (x,):
            self.expect(array.shape == shape, f"{what} has the shape {array.shape}, not {shape}")
            self.expect(not np.isnan(array).any(), f"{what} holds NaN")

    def call(self, method: Callable[..., Any], *arguments: Any) -> Any:
        """Call with arrays that are read-only and not contiguous, and see that they survive."""
        given = [_awkward(argument) for argument in arguments]
        result = method(*given)
        for before, after in zip(_arrays(arguments), _arrays(given)):
            same = np.array_equal(before, after, equal_nan=True)
            self.expect(same, f"{method.__name__} changed an argument")
        return result


@functools.lru_cache(maxsize=2)
def make_trials(seed: int, boxes: int) -> list[Trial]:
    """Each small tape, and `boxes // 2` random ones, on that many boxes."""
    rng = random.Random(seed)
    trials = [make_trial(name, tape, boxes, 0.25, rng) for name, tape in small_tapes()]
    for number in range(boxes // 2):
        trials.append(make_trial(f"random {number}", random_tape(rng), boxes, 0.03, rng))
    return trials


def make_trial(name: str, tape: Tape, count: int, wildness: float, rng: random.Random) -> Trial:
    sides = [[_side(wildness, rng) for _ in range(tape.variables)] for _ in range(count)]
    if tape.variables == 1:
        hard = rng.sample(HARD_INTERVALS, min(count // 2, len(HARD_INTERVALS)))
        sides[: len(hard)] = [[side] for side in hard]
    ends = np.array(sides)
    trial = Trial(name, tape, Interval(ends[..., 0].copy(), ends[..., 1].copy()))
    for row, box in enumerate(sides):
        for point in sorted({tuple(_member(*side, i, rng) for side in box) for i in range(POINTS)}):
            try:
                trial.samples.append(Sample(row, list(point), *_oracle.evaluate(tape, point)))
            except _oracle.UndefinedError:
                trial.samples.append(Sample(row, list(point), [], Regularity.UNKNOWN))
            except _oracle.UndecidedError:
                continue
    return trial


def _number(wildness: float, rng: random.Random) -> float:
    if rng.random() < wildness:
        size = rng.choice(EXTREMES) if rng.random() < 0.6 else 10 ** rng.uniform(-20, 20)
        return rng.choice([-1, 1]) * size
    if rng.random() < 0.3:
        landmark = rng.choice(LANDMARKS)
        return math.nextafter(landmark, rng.choice([landmark, landmark, -9, 9]))
    return rng.uniform(-1, 1.5) * rng.choice([1, 1, 3, 10])


def _side(wildness: float, rng: random.Random) -> tuple[float, float]:
    """A point, or an interval that is thin, wide or unbounded."""
    if rng.random() < wildness / 2:
        return rng.choice(HARD_INTERVALS)
    first, kind = _number(wildness, rng), rng.random()
    if kind < 0.5:
        second = _number(wildness, rng)
    else:
        second = first if kind < 0.65 else first + rng.choice([-1, 1]) * 10 ** rng.uniform(-12, 0)
    return min(first, second, HUGE), max(first, second, -HUGE)


def _member(lower: float, upper: float, turn: int, rng: random.Random) -> float:
    """Two corners first, then landmarks and anything else."""
    lower, upper = max(lower, -HUGE), min(upper, HUGE)
    if turn < 2:
        return (lower, upper)[turn]
    landmarks = [x for x in LANDMARKS if lower < x < upper]
    if landmarks and turn == 2:
        return rng.choice([landmarks[0], rng.choice(landmarks)])
    share = rng.choice([0.0, 0.5, 1.0, rng.random(), rng.random(), rng.random()])
    guess = _number(0.1, rng)
    if not lower <= guess <= upper:
        guess = lower * (1 - share) + upper * share
    return min(max(guess, lower), upper)


def _awkward(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        view = np.stack([value, value], axis=-1)[..., 0]
        view.flags.writeable = False
        return view
    parts = _parts(value)
    return type(value)(*map(_awkward, parts)) if parts else value


def _parts(value: Any) -> list[Any]:
    """What an `Interval` or a dataclass is made of."""
    if isinstance(value, Interval):
        return [value.lower, value.upper]
    return [getattr(value, name) for name in getattr(value, "__dataclass_fields__", ())]


def _arrays(values: Any) -> list[Any]:
    return [a for v in values for a in ([v] if isinstance(v, np.ndarray) else _arrays(_parts(v)))]
