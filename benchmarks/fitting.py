"""How the time to prove a fit grows with the number of observations.

    python -m benchmarks.fitting [--sizes 1000 10000]

Fits a * exp(-b * x) + c to noisy data by `skewbox.curve_fit`, each parameter within [0, 10], on one
thread. The total runs from the arrays to the proved, unique fit; the solve is a part of it.
"""

from __future__ import annotations

import argparse
import resource
import time
from typing import Any

import numpy as np

import skewbox


def decay(x: Any, a: Any, b: Any, c: Any) -> Any:
    return a * np.exp(-b * x) + c


def measure(size: int) -> str:
    random = np.random.default_rng(0)
    x = np.sort(random.uniform(0, 4, size))
    y = decay(x, 2.5, 1.3, 0.5) + random.normal(0, 0.2, size)
    start = time.perf_counter()
    fit = skewbox.curve_fit(decay, x, y, bounds=(0, 10), threads=1)
    seconds, result = time.perf_counter() - start, fit.verified
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    unique = "proved" if fit.unique and result.exact else str(fit.unique)
    return (
        f"| {size:,} | {result.status} | {unique} | {result.stats.nodes} "
        f"| {result.stats.seconds:.2f} | {seconds:.2f} | {megabytes:.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--sizes", nargs="+", type=int, default=[1000, 10000], metavar="M")
    sizes = parser.parse_args().sizes
    measure(10)  # loads the kernels
    print("| observations | status | unique | nodes | solve (s) | total (s) | peak MB |")
    print("|---|---|---|---|---|---|---|")
    for size in sorted(sizes):
        print(measure(size), flush=True)


if __name__ == "__main__":
    main()
