"""Derivatives against Arb's power series."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from flint import arb

from skewbox._numerics.interval import Floats, Interval
from skewbox._problem.tape import Enclosure, Regularity
from skewbox.testing import _oracle
from skewbox.testing._trials import Sample, Trial

Derivative = Callable[..., Interval]


def check_derivatives(
    trial: Trial,
    values: Enclosure,
    rng: np.random.Generator,
    gradients: Derivative,
    directional: Derivative,
    hessians: Derivative,
) -> None:
    """Check three functions of an enclosure, with the signatures of the evaluator's."""
    (count, n), functions, k = trial.boxes.shape, len(trial.tape.outputs), 2
    directions = rng.normal(size=(count, n, k)) * (rng.random((count, n, k)) < 0.8)
    directions[::3] = np.round(directions[::3])
    weights = rng.normal(size=(count, functions)) * (rng.random((count, functions)) < 0.8)
    for rows in (slice(0), slice(None)):
        size = len(directions[rows])
        gradient = trial.call(gradients, values[rows])
        along = trial.call(directional, values[rows], directions[rows])
        hessian = trial.call(hessians, values[rows], weights[rows], directions[rows])
        trial.expect_array(gradient, (size, functions, n), "the gradient")
        trial.expect_array(along, (size, functions, k), "the directional derivative")
        trial.expect_array(hessian, (size, k, k), "the Hessian")
    for sample in trial.defined:
        box = sample.box
        try:
            if values.regularity[box] >= Regularity.LIPSCHITZ:
                _check_slopes(trial, sample, gradient[box], np.eye(n), "the gradient")
                _check_slopes(trial, sample, along[box], directions[box], "the derivative")
            if values.regularity[box] >= Regularity.SMOOTH:
                _check_hessian(trial, sample, hessian[box], weights[box], directions[box])
        except _oracle.UndecidedError:
            continue


def _check_slopes(
    trial: Trial, sample: Sample, slopes: Interval, directions: Floats, what: str
) -> None:
    sides = (1,) if sample.regularity == Regularity.SMOOTH else (1, -1)
    for side, column in itertools.product(sides, range(directions.shape[1])):
        jets = _oracle.expand(trial.tape, sample.point, (side * directions[:, column]).tolist())
        for f, jet in enumerate(jets):
            label = f"{what} of function {f} along {directions[:, column].tolist()}"
            trial.expect_holds(slopes[f, column], side * jet[1], label, sample)


def _check_hessian(
    trial: Trial, sample: Sample, hessian: Interval, weights: Floats, directions: Floats
) -> None:
    def curvature(direction: list[Any]) -> Any:
        jets = _oracle.expand(trial.tape, sample.point, direction)
        return sum(2 * weight * jet[2] for weight, jet in zip(weights.tolist(), jets))

    first, second = directions.T.tolist()
    diagonal = curvature(first), curvature(second)
    mixed = (curvature([arb(a) + b for a, b in zip(first, second)]) - sum(diagonal)) / 2
    for i, j in itertools.product(range(2), repeat=2):
        label = f"Hessian entry ({i}, {j}) for weights {weights.tolist()} along {[first, second]}"
        trial.expect_holds(hessian[i, j], diagonal[i] if i == j else mixed, label, sample)
