"""The conformance check of a function's record."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Callable, Iterator

import numpy as np
from flint import arb, arb_series

from skewbox._evaluation.expansion import Taylor
from skewbox._model.function import NOWHERE, Function, Stretch
from skewbox._numerics.balls import precision
from skewbox._problem.tape import Node, Op, Tape, formula_nodes
from skewbox._settings.config import Spec
from skewbox.testing import _oracle
from skewbox.testing._arithmetic import run_trials
from skewbox.testing._situations import parts_of
from skewbox.testing._tapes import TapeBuilder, single_operation
from skewbox.testing._trials import make_trial

BITS = 400
STEP = 2.0**-100  # of difference quotients, relative to the distance from the nearest landmark


def check_function(
    function: Function,
    reference: Callable[[float], float] | None = None,
    *,
    arithmetic: Spec | None = "numpy",
    seed: int = 0,
    boxes: int = 24,
) -> None:
    """Raise AssertionError if a field of a record contradicts another, or the `reference`.

    The values that the enclosure gives at points are compared with its balls, and with the
    domain, derivative, shape, range, exact value and inverse. `reference` is the same function in
    floating point, from another source: only that can show that a record is about the wrong
    function, or that its domain is too small. Then the function is tried under the `arithmetic`, if
    there is one, as `check_arithmetic` does.
    """
    rng, op = random.Random(seed), Op.of(function)
    with precision(BITS):
        points = _points(function, rng, 10 * boxes)
        for fault in itertools.chain(
            _against_reference(function, reference, points),
            _enclosure(function, points),
            _formulas(op, points),
            _shape(function, points),
            _smoothness(op, 20 * boxes),
        ):
            raise AssertionError(f"the record of {function.name}: {fault}")
    if arithmetic is None:
        return
    part = parts_of(arithmetic=arithmetic, rules=[]).arithmetic
    part.load()
    b = TapeBuilder(2)
    inside = b.tape(b.node(Op.MUL, b.node(op, b.linear(0, (1, 0), (-2, 1))), b.node(op, 1)))
    tapes = {function.name: single_operation(op), f"{function.name} in a product": inside}
    with _oracle.precise():
        trials = [make_trial(name, tape, boxes, 0.1, rng) for name, tape in tapes.items()]
        run_trials(part, trials, np.random.default_rng(seed))


def _landmarks(function: Function) -> list[float]:
    stretches = (function.domain, function.rises, function.falls, function.convex, function.concave)
    marks = {0.0, *function.kinks, *itertools.chain(*stretches)}
    return sorted(float(mark) for mark in marks if math.isfinite(mark))


def _points(function: Function, rng: random.Random, count: int) -> list[float]:
    """The landmarks, and points at every distance from them, within the domain or not."""
    marks = _landmarks(function)
    distances = (10 ** rng.uniform(*rng.choice([(-9, 4), (-1, 1.3)])) for _ in range(count))
    points = {rng.choice(marks) + rng.choice([-1, 1]) * distance for distance in distances}
    return sorted({*marks, *points})


def _inside(function: Function, x: float) -> bool:
    lower, upper = function.domain
    within = lower <= x <= upper if function.closed else lower < x < upper
    return within and not (function.poles and _formula(function.poles, arb(x)) == 0)


def _formula(formula: Callable[..., object], *arguments: arb) -> arb:
    """The value of one of a record's expressions; NaN where it has none."""
    nodes: tuple[Node, ...] = formula_nodes(formula, len(arguments))
    try:
        return _oracle.sweep(Tape.of(len(arguments), nodes, [0]), list(arguments), arb)[-1]
    except (_oracle.UndefinedError, _oracle.UndecidedError):
        return arb.nan()


def _against_reference(
    function: Function, reference: Callable[[float], float] | None, points: list[float]
) -> Iterator[str]:
    for x in points if reference else ():
        try:
            with np.errstate(all="ignore"):
                expected = float(reference(x))  # type: ignore[misc]
        except (ValueError, ArithmeticError):
            continue
        if math.isfinite(expected) and not _inside(function, x):
            yield f"the domain leaves out {x}, where the reference is {expected}"
        value = function.at(arb(x)) if math.isfinite(expected) else arb.nan()
        if abs(value - expected) > 1e-7 * abs(expected) + 1e-12:
            yield f"the enclosure at {x} is {value.str(17)}, but the reference is {expected}"


def _enclosure(function: Function, points: list[float]) -> Iterator[str]:
    """It has a value all over the domain, at any precision, and its balls hold those values."""
    for x in filter(lambda x: _inside(function, x), points):
        value = function.at(arb(x), BITS)
        if not value.is_finite() and not (function.poles and abs(x) > 1):
            yield f"the domain holds {x}, where the enclosure is {value}"
        if value < function.range[0] or value > function.range[1]:
            yield f"the range leaves out {value.str(17)}, the value at {x}"
        for bits, radius in ((24, 0.0), (64, 1e-9), (64, 0.01), (64, 1.0)):
            for centre in (x - radius, x + radius / 2):
                with precision(bits):
                    ball = arb(centre).union(arb(x)).union(arb(centre + radius / 4))
                    found = function.enclosure(ball)
                held = function.domain[0] < ball < function.domain[1]
                if held and found.is_finite() and not found.overlaps(value):
                    yield f"the enclosure of {ball} is {found}, which misses the value at {x}"
    if function.exact and function.enclosure(arb(function.exact[0])) != function.exact[1]:
        yield f"the exact value at {function.exact[0]} is not {function.exact[1]}"


def _formulas(op: Op, points: list[float]) -> Iterator[str]:
    """The derivative against a difference quotient, and the inverse against the argument."""
    function = op.record
    marks = _landmarks(function)
    for x in filter(lambda x: _inside(function, x) and x not in marks, points):
        step = arb(STEP * min(abs(x - mark) for mark in marks))
        below, value, above = (function.at(x + k * step, BITS) for k in (-1, 0, 1))
        quotient = (above - below) / (2 * step)
        slope = _formula(function.derivative, arb(x), value)
        if abs(slope - quotient) > 1e-30 * (abs(quotient) + abs(value)):
            yield f"the derivative at {x} is {slope.str(17)}, but should be {quotient.str(17)}"
        if quotient.is_finite() and not slope.is_finite() and abs(x) < 20:
            yield f"the derivative has no value at {x}, but should be {quotient.str(17)}"
        if function.series and value.is_finite():
            with precision(BITS):
                quick = function.series(arb_series([x, 1], prec=5))
                known = Taylor(arb(x)).integrated(op, value, 5)
            if quick is not None and any(quick[k] != known[k] for k in range(5)):
                yield f"the series at {x} is not the one that the derivative gives"
        if function.inverse and _formula(function.inverse, value) != x:
            yield f"the inverse does not take the value at {x} back there"


def _shape(function: Function, points: list[float]) -> Iterator[str]:
    """Neighbouring values, and the slopes between them, must be in order."""

    def within(stretch: Stretch) -> list[tuple[float, arb]]:
        near = [
            math.nextafter(*ends) for ends in (stretch, stretch[::-1]) if math.isfinite(ends[0])
        ]
        found = sorted({x for x in (*points, *near) if stretch[0] <= x <= stretch[1]})
        return [(x, function.at(arb(x), BITS)) for x in found if _inside(function, x)]

    for field, sign in (("rises", 1), ("falls", -1), ("convex", 1), ("concave", -1)):
        stretch = getattr(function, field)
        values = within(stretch) if stretch != NOWHERE else []
        if field in ("convex", "concave"):
            pairs = itertools.pairwise(values)
            values = [(x, (b - a) / (arb(y) - x)) for (x, a), (y, b) in pairs]
        for (x, first), (_, second) in itertools.pairwise(values):
            if sign * (second - first) < 0:
                yield f"`{field}` is {stretch}, but is false just after {x}"


def _smoothness(op: Op, cells: int) -> Iterator[str]:
    """Close in on the worst bend near the landmarks: at a jump, kink or pole it never flattens."""
    function = op.record
    marks = _landmarks(function)
    lower, upper = max(function.domain[0], marks[0] - 8), min(function.domain[1], marks[-1] + 8)
    cuts = [lower, *sorted(kink for kink in function.kinks if lower < kink < upper), upper]
    for start, stop in itertools.pairwise(cuts) if not function.poles else ():
        margin = (stop - start) / 97
        grid, bends = np.linspace(start + margin, stop - margin / 2, cells), []
        while grid[1] - grid[0] > 1e-10 * (stop - start):
            pairs = itertools.pairwise((arb(x), function.at(arb(x), 128)) for x in grid)
            slopes = [(b - a) / (y - x) for (x, a), (y, b) in pairs]
            jumps = [float(abs(b - a).lower()) for a, b in itertools.pairwise(slopes)]
            worst = int(np.argmax(jumps))
            bends.append(jumps[worst])
            grid = np.linspace(grid[worst], grid[worst + 2], 12)
        if not bends[-1] <= 1e-2 * bends[0]:
            yield f"it is not smooth near {grid[0]:.6g}: declare a kink, the poles or a domain"
