"""Proved fits of differential equations, beside SciPy's local fits from many starts.

    python -m benchmarks.equations [--starts 100] [--only PATTERN] [--time-limit 60]

The data are a model's values with 1% of noise. SciPy runs `least_squares` on `solve_ivp` (LSODA,
rtol 1e-8) from uniform random starts within the same bounds. Times are CPU seconds on one thread.
"""

from __future__ import annotations

import argparse
import re
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

import skewbox


@dataclass(frozen=True)
class Case:
    name: str
    rates: Callable[..., Any]
    start: list[float]
    duration: float
    truth: list[float]
    bounds: tuple[float, float]
    times: int = 10

    def states(self, t: Any, *parameters: Any) -> Any:
        call = self.rates, (0, self.duration), self.start, "LSODA", t
        return skewbox.solve_ivp(*call, args=parameters, rtol=1e-8, atol=1e-10).y.ravel()


def predators(t: Any, y: Any, a: Any, b: Any) -> Any:
    return [a * y[0] * (1 - y[1]), b * y[1] * (y[0] - 1)]


def chain(order: int) -> Callable[..., Any]:
    """Each species turns into the next; the rate constants are used in turn."""

    def rates(t: Any, y: Any, *constants: Any) -> Any:
        flows = [constants[i % len(constants)] * y[i] ** order for i in range(len(y))]
        return [gain - loss for gain, loss in zip([0, *flows], flows)]

    return rates


def cases() -> Iterator[Case]:
    yield Case("predators", predators, [1.2, 1.1], 10, [3, 1], (0.1, 10))
    constants = [2, 1, 1.5, 0.7, 1.2, 0.5]
    for kind, order, sizes in (
        ("second-order", 2, [(2, 2, 10), (2, 2, 100), (2, 2, 1000), (4, 2, 10), (8, 2, 10)]),
        ("second-order", 2, [(3, 3, 10), (4, 4, 10)]),
        ("linear", 1, [(2, 2, 10), (8, 2, 10), (4, 4, 10), (5, 5, 10)]),
    ):
        for n, d, times in sizes:
            start = [1.0] + [0.0] * (n - 1)
            yield Case(f"{kind} chain", chain(order), start, 4, constants[:d], (0.1, 4), times)


def measure(case: Case, starts: int, limit: float) -> str:
    random = np.random.default_rng(0)
    t = np.linspace(0, case.duration, case.times + 1)[1:].round(6)
    y = case.states(t, *case.truth)
    y = (y + random.normal(0, 0.01 * y.max(), y.shape)).round(4)
    middle = np.full(len(case.truth), np.mean(case.bounds))
    began = time.process_time()
    options = {"bounds": case.bounds, "threads": 1, "time_limit": limit}
    fit = skewbox.curve_fit(case.states, t, y, middle, **options)
    ours, began = time.process_time() - began, time.process_time()
    found = [
        2 * least_squares(lambda p: case.states(t, *p) - y, start, bounds=case.bounds).cost
        for start in random.uniform(*case.bounds, (starts, len(case.truth)))
    ]
    theirs = time.process_time() - began
    best = sum(squares <= 1.001 * fit.squares.upper for squares in found)
    return (
        f"| {case.name} | {len(case.start)} | {len(case.truth)} | {len(y):,} "
        f"| {fit.verified.status} | {fit.verified.stats.nodes:,} | {ours:.1f} "
        f"| {theirs:.1f} | {best} of {starts} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--starts", type=int, default=100)
    parser.add_argument("--only", default="", metavar="PATTERN")
    parser.add_argument("--time-limit", type=float, default=60.0)
    asked = parser.parse_args()
    warnings.simplefilter("ignore")
    measure(Case("", chain(2), [1.0], 1, [1], (0.5, 2)), 1, 60)  # loads the kernels
    names = "model, states, parameters, observations, status, nodes, Skewbox (s), SciPy (s)"
    print(f"| {names.replace(',', ' |')} | starts that reach the best fit |")
    print("|---|--:|--:|--:|---|--:|--:|--:|--:|")
    for case in cases():
        if re.search(asked.only, case.name):
            print(measure(case, asked.starts, asked.time_limit), flush=True)


if __name__ == "__main__":
    main()
