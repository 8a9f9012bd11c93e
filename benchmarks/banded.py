"""How the time to prove all roots of a banded system grows with its size.

    python -m benchmarks.banded [--sizes 100 1000]

Both systems are from the collection of Moré, Garbow and Hillstrom, and have one root in their box.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from fractions import Fraction

from benchmarks import common

import skewbox


def boundary_value(n: int) -> skewbox.Model:
    model, h = skewbox.Model(), Fraction(1, n + 1)
    x = [0, *model.vector("x", n, -10, 10), 0]
    for i in range(1, n + 1):
        model.subject_to(2 * x[i] - x[i - 1] - x[i + 1] + h * h / 2 * (x[i] + i * h + 1) ** 3 == 0)
    return model


def broyden(n: int) -> skewbox.Model:
    model = skewbox.Model()
    x = [0, *model.vector("x", n, -100, 0), 0]
    for i in range(1, n + 1):
        model.subject_to((3 - 2 * x[i]) * x[i] - x[i - 1] - 2 * x[i + 1] + 1 == 0)
    return model


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 1000], metavar="N")
    sizes, rows = parser.parse_args(argv).sizes, []
    options = {"eps": 1e-6, "threads": 1, "time_limit": 60}
    for system in (boundary_value, broyden):
        common.warm_up(system(sizes[0]), **options)
        results = [common.timed_solve(system(n), **options) for n in sizes]
        for n, result in zip(sizes, results):
            proved, seconds = sum(part.single for part in result.components), result.stats.seconds
            growth = seconds / results[0].stats.seconds
            rows.append(
                [system.__name__, n, result.status, proved, f"{seconds:.3f}", f"{growth:.1f}"]
            )
    print(common.markdown(["system", "equations", "status", "roots", "seconds", "ratio"], rows))


if __name__ == "__main__":
    main()
