"""How time and memory grow with the size of a convex program.

    python -m benchmarks.convex [--sizes 200 2000]

Memory is the peak that Python and NumPy allocate during a second solve.
"""

from __future__ import annotations

import argparse
import time
import tracemalloc
from collections.abc import Sequence

import numpy as np
from benchmarks import common

import skewbox


def factor_portfolio(n: int) -> skewbox.Model:
    random, model = np.random.default_rng(0), skewbox.Model()
    w = model.vector("w", n, 0, 1)
    exposures, own = random.normal(size=(5, n)).round(2), random.uniform(1, 9, n).round(2)
    model.minimize(((exposures @ w) ** 2).sum() + own @ w**2 - random.random(n).round(2) @ w)
    model.subject_to(w.sum() == 1)
    return model


def total_variation(n: int) -> skewbox.Model:
    signal = (np.arange(n) // 20 % 2 + np.random.default_rng(0).normal(0, 0.3, n)).round(2)
    model = skewbox.Model()
    x = model.vector("x", n)
    model.minimize(((x - signal) ** 2).sum() + abs(x[1:] - x[:-1]).sum())
    return model


def entropy(n: int) -> skewbox.Model:
    model = skewbox.Model()
    p = model.vector("p", n, 0, 1)
    model.minimize(p @ np.log(p))
    model.subject_to(p.sum() == 1, np.arange(n) @ p == n // 3)
    return model


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[200, 2000], metavar="N")
    sizes, rows = parser.parse_args(argv).sizes, []
    options = {"goal": "value", "eps": 1e-6, "threads": 1, "node_limit": 1}
    for program in (factor_portfolio, total_variation, entropy):
        program(sizes[0]).solve(**options)
        for n in sizes:
            model, start = program(n), time.process_time()
            status, seconds = model.solve(**options).status, time.process_time() - start
            tracemalloc.start()
            model.solve(**options)
            megabytes = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            rows.append([program.__name__, n, status, f"{seconds:.2f}", f"{megabytes:.1f}"])
    print(common.markdown(["program", "variables", "status", "CPU seconds", "MB"], rows))


if __name__ == "__main__":
    main()
