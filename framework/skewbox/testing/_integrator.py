"""The conformance check of an integrator."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, arb, fmpq

from skewbox._frontends.rates import plain_tape, trace_rates
from skewbox._model import functions as f
from skewbox._model.expression import Variable
from skewbox._numerics.balls import precision
from skewbox._numerics.interval import Interval
from skewbox._numerics.taylor_models import Monomials, TaylorModels
from skewbox._settings.config import Spec
from skewbox.testing._situations import parts_of

TIMES = [Fraction(1, 10), Fraction(1, 2), Fraction(13, 10), Fraction(3)]
POINTS = 4  # of each box


def _absolute(t: Any, a: Any, b: Any, u: Any) -> list[Any]:
    """For y' = -|y| - a with a > 0, from u > 0."""
    turn = (1 + u / a).log()
    return [(u + a) * (-t).exp() - a if t.real < turn.real else a - a * (t - turn).exp()]


# The rates, and the solution from u, or from (u, 1); None after it has ceased to exist.
CASES: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "y' = b - a y": (
        lambda t, y, a, b: [b - a * y[0]],
        lambda t, a, b, u: [b / a + (u - b / a) * (-a * t).exp()],
    ),
    "a stiff chain": (
        lambda t, y, a, b: [-300 * a * y[0], y[0] - b * y[1] / 7],
        lambda t, a, b, u: [
            u * (fast := (-300 * a * t).exp()),
            (slow := (-b * t / 7).exp()) + u * (slow - fast) / (300 * a - b / 7),
        ],
    ),
    "a rotation": (
        lambda t, y, a, b: [3 * a * y[1], -3 * a * y[0]],
        lambda t, a, b, u: [u * (c := (3 * a * t).cos()) + (s := (3 * a * t).sin()), c - u * s],
    ),
    "a rotation whose speed is its radius squared": (
        lambda t, y, a, b: [(speed := a * (y[0] ** 2 + y[1] ** 2)) * y[1], -speed * y[0]],
        lambda t, a, b, u: [u * (c := (w := a * t * (u * u + 1)).cos()) + w.sin(), c - u * w.sin()],
    ),
    "y' = a y (1 - y/b)": (
        lambda t, y, a, b: [a * y[0] * (1 - y[0] / b)],
        lambda t, a, b, u: [b / (1 + (b / u - 1) * (-a * t).exp())],
    ),
    "y' = a y^2": (
        lambda t, y, a, b: [a * y[0] ** 2],
        lambda t, a, b, u: None if (room := 1 - a * u * t).real <= 0 else [u / room],
    ),
    "y' = -a y / (b + y)": (
        lambda t, y, a, b: [-a * y[0] / (b + y[0])],
        lambda t, a, b, u: [b * (u / b * ((u - a * t) / b).exp()).lambertw()],
    ),
    "y' = a cos(b t) y": (
        lambda t, y, a, b: [a * f.cos(b * t) * y[0]],
        lambda t, a, b, u: [u * (a * (b * t).sin() / b).exp()],
    ),
    "y' = -a sin y": (
        lambda t, y, a, b: [-a * f.sin(y[0])],
        lambda t, a, b, u: [2 * ((u / 2).tan() * (-a * t).exp()).atan()],
    ),
    "y' = a exp(-b y)": (
        lambda t, y, a, b: [a * f.exp(-b * y[0])],
        lambda t, a, b, u: [((b * u).exp() + a * b * t).log() / b],
    ),
    "y' = -a y log y": (
        lambda t, y, a, b: [-a * y[0] * f.log(y[0])],
        lambda t, a, b, u: [(u.log() * (-a * t).exp()).exp()],
    ),
    "y' = -a / sqrt(y)": (
        lambda t, y, a, b: [-a / f.sqrt(y[0])],
        lambda t, a, b, u: (
            None if (cube := u * u.sqrt() - 3 * a * t / 2).real <= 0 else [cube.root(3) ** 2]
        ),
    ),
    "y' = tanh(a t) + atan(t)": (
        lambda t, y, a, b: [f.tanh(a * t) + f.atan(t)],
        lambda t, a, b, u: [u + (a * t).cosh().log() / a + t * t.atan() - (1 + t * t).log() / 2],
    ),
    "y' = -|y| - a": (lambda t, y, a, b: [-abs(y[0]) - a], _absolute),
}


def check_integrator(integrator: Spec, *, seed: int = 0, boxes: int = 6) -> None:
    """Raise AssertionError if a Taylor model misses a solution, or has one where there is none.

    Equations with closed forms are integrated on so many `boxes`, from random Taylor models of
    their parameters. The results are compared with Arb at real points, and at complex ones where
    they claim to be analytic. The integrator is given as in a configuration.
    """
    part, random = parts_of(integrator=integrator, rules=[]).integrator, np.random.default_rng(seed)
    part.load()
    variables = [Variable(j, name, None, None) for j, name in enumerate("abu")]
    for name, (rates, solution) in CASES.items():
        n = len(rates(0, variables, 1, 1))
        traced = trace_rates(_with(rates, variables[:2]), [variables[2], 1][:n], Fraction(0))
        equation, results = traced.equation(TIMES), np.arange(len(TIMES) * n)
        inputs = _random_models(Monomials.of(2, int(random.integers(0, 5))), boxes, random)
        operands = part.evaluate(plain_tape(traced.parameters + traced.initial, 3), inputs)
        whole = np.full(len(results), np.inf)
        found = part.integrate(equation, operands, results, Interval(-whole, whole)).results
        assert found.shape == (boxes, len(results)), f"the results of {name} have a wrong shape"
        with precision(200):
            for box, point in np.ndindex(boxes, POINTS):
                _compare(name, solution, inputs[box], found[box], point % 2 == 1, random)


def _with(rates: Callable[..., Any], parameters: list[Variable]) -> Callable[[Any, Any], Any]:
    return lambda t, y: rates(t, y, *parameters)


def _random_models(monomials: Monomials, boxes: int, random: np.random.Generator) -> TaylorModels:
    """Three positive functions on each box, which may be wide, narrow or uncertain."""
    widths = (10 ** random.uniform(-4, -0.7, (boxes, 1, 1))) ** monomials.degrees
    coefficients = random.uniform(-1, 1, (boxes, 3, len(monomials))) * widths
    coefficients[:, :, 0] = 1.0
    remainder = 10 ** random.uniform(-20, -1, (boxes, 3))
    coefficients *= random.uniform(0.5, 1.5, (boxes, 3, 1))
    return TaylorModels(monomials, coefficients, remainder, np.ones((boxes, 3), dtype=bool))


def _compare(
    name: str,
    solution: Callable[..., Any],
    inputs: TaylorModels,
    found: TaylorModels,
    is_complex: bool,
    random: np.random.Generator,
) -> None:
    """At a point on the edge of one box, with each input at the edge of its remainder."""
    turns = random.uniform(0, 2, 5) if is_complex else random.integers(0, 2, 5).astype(float)
    *point, first, second, third = (acb(float(turn)).exp_pi_i() for turn in turns)
    powers = [
        point[0] ** int(exponents[0]) * point[1] ** int(exponents[1])
        for exponents in inputs.monomials.exponents
    ]

    def value(models: TaylorModels, k: int) -> Any:
        return sum(power * c for power, c in zip(powers, models.coefficients[k].tolist()))

    signs = enumerate((first, second, third))
    arguments = [value(inputs, k) + sign * float(inputs.remainder[k]) for k, sign in signs]
    n = len(found) // len(TIMES)
    for k in np.flatnonzero(np.isfinite(found.remainder) & (found.analytic | (not is_complex))):
        time = TIMES[k // n]
        true = solution(acb(fmpq(time.numerator, time.denominator)), *arguments)
        where = f"{name} at t = {time}, with (a, b, u) = {[complex(x) for x in arguments]}"
        assert true is not None or is_complex, f"the integrator claims a solution of {where}"
        if true is not None:
            miss = abs(true[k % n] - value(found, int(k)))
            assert not miss > arb(float(found.remainder[k])), (
                f"the integrator misses state {k % n} of {where} by {float(miss):.3g}, "
                f"and its remainder is {found.remainder[k]:.3g}"
            )
