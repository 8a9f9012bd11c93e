"""The conformance check of an arithmetic, and of the evaluator that it offers."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from flint import arb, arb_mat

from skewbox._evaluation import doubles
from skewbox._evaluation.evaluator import PLANES, Arithmetic, Evaluator
from skewbox._numerics.balls import bracket
from skewbox._numerics.interval import Interval
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._problem.tape import Enclosure, Op, Regularity
from skewbox._settings.config import Spec
from skewbox.testing import _oracle
from skewbox.testing._derivatives import check_derivatives
from skewbox.testing._situations import Random, parts_of
from skewbox.testing._trials import Sample, Trial, make_trials


def check_arithmetic(arithmetic: Spec, *, seed: int = 0, boxes: int = 24) -> None:
    """Raise AssertionError if an operation, or a method of the evaluator, breaks its contract.

    Every operation and some random tapes are tried on `boxes` boxes each, which seek out kinks,
    poles, the edges of domains, and huge, tiny and infinite bounds. Arb gives the true values at
    points of each box; no enclosure, narrowed range, plane, affine form or derivative may miss one.
    The arithmetic is given as in a configuration.
    """
    part = parts_of(arithmetic=arithmetic, rules=[]).arithmetic
    part.load()
    with _oracle.precise():
        run_trials(part, make_trials(seed, boxes), np.random.default_rng(seed))


def run_trials(part: Arithmetic[Any], trials: list[Trial], rng: Random) -> None:
    for trial in trials:  # the operations alone, so that a fault of theirs is named as such
        _check_enclosure(trial, Evaluator(trial.tape, part).enclose(trial.boxes))
    for trial in trials:
        evaluator = part.evaluator(trial.tape)
        values = trial.call(evaluator.enclose, trial.boxes)
        _check_enclosure(trial, values)
        _check_no_boxes(trial, evaluator, values[:0])
        narrowed = _check_propagation(trial, evaluator, values, rng)
        _check_shaving(trial, evaluator, rng)
        _check_relaxation(trial, evaluator, values.nodes, rng)
        _check_relaxation(trial, evaluator, narrowed, rng)
        _check_affine(trial, evaluator, rng)
        check_derivatives(
            trial, values, rng, evaluator.adjoints, evaluator.tangents, evaluator.hessians
        )


def _label(trial: Trial, node: int) -> str:
    return f"node {node} ({Op(trial.tape.op[node]).name})"


def _check_ranges(
    trial: Trial, ranges: Interval, width: int, samples: list[Sample], method: str
) -> None:
    """The first `width` nodes keep their values at the samples, and an empty box is all empty."""
    trial.expect_array(ranges, (len(trial.boxes), width), f"the result of {method}")
    for sample in samples:
        for node in range(width):
            what = f"after {method}, {_label(trial, node)}"
            trial.expect_holds(ranges[sample.box, node], sample.values[node], what, sample)
    dead = ranges[doubles.is_empty(ranges).any(axis=1)]
    all_empty = (dead.lower == np.inf).all() and (dead.upper == -np.inf).all()
    trial.expect(all_empty, f"{method} left an empty box with entries other than [+inf, -inf]")


def _check_enclosure(trial: Trial, values: Enclosure, method: str = "enclose") -> None:
    tape = trial.tape
    _check_ranges(trial, values.nodes, len(tape), trial.defined, method)
    outputs = values.nodes[:, tape.outputs]
    same = np.array_equal(outputs.lower, values.functions.lower)
    same &= np.array_equal(outputs.upper, values.functions.upper)
    trial.expect(same, f"after {method}, the functions are not the nodes at the outputs")
    trial.expect_array(values.regularity, (len(trial.boxes),), "the regularity")
    for sample in trial.samples if method == "enclose" else trial.defined:
        level = Regularity(values.regularity[sample.box])
        claim = f"{method} says {level.name} where the tape is {sample.regularity.name}"
        trial.expect(level <= sample.regularity, claim, sample)
    if tape.op.tolist() == [Op.VARIABLE, Op.TAN] and method == "enclose":  # no double is a pole
        pole = (trial.boxes.lower <= math.pi / 2) & (trial.boxes.upper > math.pi / 2)
        trial.expect(not values.regularity[pole[:, 0]].any(), "a pole is said to be DEFINED")


def _check_no_boxes(trial: Trial, evaluator: Evaluator, values: Enclosure) -> None:
    tape, boxes = trial.tape, trial.boxes[:0]
    limits = doubles.full((len(tape.outputs),), doubles.WHOLE)
    results = {
        "enclose": evaluator.enclose(boxes).nodes,
        "propagate": evaluator.propagate(values.nodes, limits),
        "shave": evaluator.shave(boxes, limits, np.zeros((0, 1), dtype=np.int64), 2),
        "affine": evaluator.affine(SkewedBoxes.from_boxes(boxes), boxes).remainder,
        "relax": evaluator.relax(values.nodes, np.zeros(len(tape)))[1],
    }
    for method, result in results.items():
        trial.expect(len(result) == 0, f"{method} returns boxes when it is given none")


def _windows(values: list[Any], rng: Random) -> Interval:
    """An interval around each value. Each end is as close as can be, or loose, or infinite."""
    ends = np.array([bracket(value) for value in values]).T
    slack = rng.choice([0.0, 0.0, 0.0, 1e-9, 0.5, np.inf], size=ends.shape)
    return Interval(ends[0] - slack[0], ends[1] + slack[1])


def _within(samples: list[Sample], nodes: Any, ranges: Interval) -> list[Sample]:
    """The samples whose values at some nodes are in their box's `ranges`."""
    return [
        sample
        for sample in samples
        if all(_oracle.inside(sample.values[k], ranges[sample.box, i]) for i, k in enumerate(nodes))
    ]


def _limits(trial: Trial, rng: Random) -> tuple[Interval, list[Sample]]:
    """Limits on the functions that some sample just meets, and all the samples that meet them."""
    outputs, samples = trial.tape.outputs, trial.defined
    limits = doubles.full((len(outputs),), doubles.WHOLE)
    if samples:
        chosen = samples[rng.integers(len(samples))]
        limits = _windows([chosen.values[k] for k in outputs], rng)
    return limits, _within(samples, outputs, doubles.full((len(trial.boxes), len(limits)), limits))


def _check_propagation(
    trial: Trial, evaluator: Evaluator, values: Enclosure, rng: Random
) -> Interval:
    """With limits; then with each box's own nodes cut down around one of its samples."""
    n, size = trial.tape.variables, len(trial.tape)
    limits, kept = _limits(trial, rng)
    narrowed = trial.call(evaluator.propagate, values.nodes, limits)
    _check_ranges(trial, narrowed, size, kept, "propagate")
    nodes = values.nodes.copy()
    nodes[::2, n:] = doubles.WHOLE
    samples = trial.defined
    for sample in {samples[i].box: samples[i] for i in rng.permutation(len(samples))}.values():
        nodes[sample.box, n:] = nodes[sample.box, n:] & _windows(sample.values[n:], rng)
    narrowed = trial.call(evaluator.propagate, nodes, doubles.full(limits.shape, doubles.WHOLE))
    _check_ranges(trial, narrowed, size, _within(samples, range(size), nodes), "propagate")
    return narrowed


def _check_shaving(trial: Trial, evaluator: Evaluator, rng: Random) -> None:
    count, n = trial.boxes.shape
    limits, kept = _limits(trial, rng)
    order = rng.integers(n, size=(count, min(n, 2)))
    shaved = trial.call(evaluator.shave, trial.boxes, limits, order, int(rng.integers(2, 5)))
    _check_ranges(trial, shaved, n, kept, "shave")


def _check_relaxation(trial: Trial, evaluator: Evaluator, nodes: Interval, rng: Random) -> None:
    tape = trial.tape
    nonlinear = np.flatnonzero(tape.nonlinear)
    anchor = rng.choice([np.nan, 0.0, 1.0, *rng.normal(size=4)], size=len(tape))
    weights, ranges = trial.call(evaluator.relax, nodes, anchor)
    shape = (len(nodes), len(nonlinear), PLANES)
    trial.expect_array(weights, (*shape, 3), "the weights of relax")
    trial.expect_array(ranges, shape, "the ranges of relax")
    trial.expect(np.isfinite(weights).all(), "relax has an infinite weight")
    unused = weights[:, tape.second[nonlinear] < 0, :, 2]
    trial.expect(not unused.any(), "relax weighs an operand that is not there")
    for sample in _within(trial.defined, range(len(tape)), nodes):
        for m, node in enumerate(nonlinear.tolist()):
            triple = [sample.values[k] for k in (node, tape.first[node], tape.second[node])]
            for row, plane in enumerate(weights[sample.box, m].tolist()):
                total = sum(value * weight for value, weight in zip(triple, plane))
                what = f"the range of plane {row}, {plane}, of {_label(trial, node)}"
                trial.expect_holds(ranges[sample.box, m, row], total, what, sample)


def _check_affine(trial: Trial, evaluator: Evaluator, rng: Random) -> None:
    """Every third box is a coordinate box; the others are turned, and just hold their samples."""
    (count, n), outputs = trial.boxes.shape, trial.tape.outputs
    turned = (np.arange(count) % 3 > 0) & (trial.boxes.magnitude < 1e100).all(axis=1)
    rotation = np.linalg.qr(rng.normal(size=(count, n, n)))[0]
    basis = np.where(turned[:, None, None], rotation, np.eye(n))
    center = np.where(turned[:, None], trial.boxes.midpoint, 0.0)
    alpha = doubles.where(turned[:, None], 0.0, trial.boxes)
    coordinates = {}
    for sample in trial.defined:
        step = [[arb(x) - c] for x, c in zip(sample.point, center[sample.box].tolist())]
        found = arb_mat(basis[sample.box].tolist()).solve(arb_mat(step)).entries()
        coordinates[sample] = found
        alpha[sample.box] = alpha[sample.box] | Interval(*zip(*map(bracket, found)))
    within = doubles.where(rng.random((count, 1)) < 0.5, trial.boxes, doubles.WHOLE)
    forms = trial.call(evaluator.affine, SkewedBoxes(center, basis, alpha), within)
    _check_enclosure(trial, forms.enclosure, "affine")
    trial.expect_array(forms.slopes, (count, len(outputs), n), "the slopes of affine")
    trial.expect_array(forms.remainder, (count, len(outputs)), "the remainder of affine")
    trial.expect(np.isfinite(forms.slopes).all(), "affine has an infinite slope")
    for sample, found in coordinates.items():
        for f, slopes in enumerate(forms.slopes[sample.box].tolist()):
            rest = sample.values[outputs[f]] - sum(a * slope for a, slope in zip(found, slopes))
            what = f"the affine remainder of function {f}, beside the slopes {slopes},"
            trial.expect_holds(forms.remainder[sample.box, f], rest, what, sample)
