"""Each rule alone, on boxes of every size around the planted solutions.

A search soon leaves the wide and lopsided boxes on which a flawed rule shows.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from skewbox._numerics.interval import enclose_rational
from skewbox._numerics.kernels import using
from skewbox._settings.assembly import build_parts, resolve
from skewbox._settings.config import make_config
from skewbox.plugin import BoxBatch, Incumbent, Interval, Mask, make_context

from .cases import Case

RULES = (
    "hc4",
    "finite-bounds",
    "monotonicity",
    "mean-value",
    "shaving",
    "newton",
    "lp-relaxation",
    {"name": "convexity", "variables": 1},
    "second-order",
    "lifted-relaxation",
    "skewed-contraction",
    "epsilon-inflation",
    "affine-relaxation",
    "sparse-newton",
)
BOXES = 48


def rule_faults(case: Case, seed: int, **options: Any) -> Iterator[str]:
    """The rules that lose a planted solution, given the tightest cutoff that is true."""
    if case.optimum is None:
        return
    random = np.random.default_rng(seed)
    config = resolve(make_config(None, **case.options, **options, rules=list(RULES)))
    context = make_context(case.model, config)
    problem = context.problem
    ends = np.array([[enclose_rational(x) for x in point] for point in case.solutions])
    points = Interval(ends[..., 0], ends[..., 1])[random.integers(len(ends), size=BOXES)]
    if case.precision:
        points += Interval(-case.precision, case.precision)
    optimum = enclose_rational(-case.optimum if problem.maximizing else case.optimum)[1]
    context.improve(Incumbent(optimum, points[0]))
    with np.errstate(all="ignore"), using(context.evaluator.arithmetic.interval_kernels()):
        start = _boxes_around(points, problem.integer, random) & problem.bounds
        for label, rule in build_parts(config).rules:
            if problem.has_integers and not rule.integers:
                continue
            floor = random.choice([-np.inf, np.nextafter(optimum, -np.inf)], BOXES)
            boxes = BoxBatch.of(start, len(problem.limits), floor, depth=1)
            rule.load()
            rule.apply(boxes, context)
            lost = ~boxes.alive | (boxes.bound > optimum) | _apart(boxes.box, points)
            for offer in boxes.offers:
                coordinates = offer.boxes.coordinates(points[offer.rows])
                lost[offer.rows] |= _apart(coordinates, offer.boxes.alpha)
            if lost.any():
                row = lost.argmax()
                yield f"the rule {label} loses {points[row].lower.tolist()} from {start[row]}"


def _boxes_around(points: Interval, integer: Mask, random: np.random.Generator) -> Interval:
    """Some have the point on a face, and some are unbounded."""
    size = 10 ** random.choice([-9.0, -5, -3, -2, -1, -1, 0, 0, 1], (len(points), 1))
    below, above = size * random.choice(
        [0, 0.01, 0.3, 1, 2, np.inf], (2, *points.shape), p=[0.1, 0.1, 0.26, 0.26, 0.26, 0.02]
    )
    below, above = np.where(
        integer, random.choice([0, 0, 1, 3], (2, *points.shape)), (below, above)
    )
    return Interval(points.lower - below, points.upper + above)


def _apart(first: Interval, second: Interval) -> Mask:
    return (first & second).holds_nothing()
