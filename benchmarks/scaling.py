"""How much faster threads and Dask make a solve, and what one Dask task costs.

    python benchmarks/scaling.py [MODEL ...] [--size N] [--workers N] [--skip-dask]

Without a model, it generates one that scatters `--size` points in a square. Each model is
solved for its optimal value on one thread, on several, and on a local Dask cluster, whose start
is part of the time. Threads pay on solves of seconds, and Dask on solves of about a minute.
"""

from __future__ import annotations

import argparse
import itertools
import statistics
import time
from pathlib import Path
from typing import Any

import skewbox
from skewbox._engine.tasks import Task
from skewbox._parts.tables import Leaves, Nodes
from skewbox._settings.assembly import resolve
from skewbox.plugin import Job, make_context
from skewbox_backends.executors.dask import Dask

QUESTION: dict[str, Any] = {"goal": "value", "eps": 1e-6, "relax_equalities": 1e-8}
TASK_SIZES = (16, 256, 4096)  # boxes
REPEATS = 40


def scattered_points(count: int) -> skewbox.Model:
    """Place points in the unit square, from left to right, as far apart as possible."""
    model = skewbox.Model()
    x, y = model.vector("x", count, 0, 1), model.vector("y", count, 0, 1)
    squared_distance = model.variable("d", 0, 2)
    model.maximize(squared_distance)
    model.subject_to(left <= right for left, right in itertools.pairwise(x))
    model.subject_to(
        (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 >= squared_distance
        for i, j in itertools.combinations(range(count), 2)
    )
    return model


def compare(name: str, model: skewbox.Model, ways: dict[str, dict[str, Any]], limit: float) -> None:
    skewbox.solve(model, **QUESTION, node_limit=8)  # loads the kernels
    results = {
        way: skewbox.solve(model, **QUESTION, **options, time_limit=limit)
        for way, options in ways.items()
    }
    alone = results["1 thread"]
    for way, result in results.items():
        nodes, seconds = result.stats.nodes, result.stats.seconds
        solved = alone.status == result.status == "solved"
        speed_up = f"{alone.stats.seconds / seconds:.2f}" if solved else "-"
        rate = nodes / seconds / (alone.stats.nodes / alone.stats.seconds)
        print(
            f"{name:16}{way:12}{result.status:10}{nodes:10,}{seconds:9.2f}{speed_up:>10}{rate:11.2f}",
            flush=True,
        )


def task_costs() -> None:
    """The round trip of tasks whose time is up before they start, so that they do no work."""
    model, config = scattered_points(5), resolve(skewbox.Config())
    problem = make_context(model, config).problem
    executor = Dask(workers=1)
    executor.load()

    def round_trip(count: int) -> float:
        task = Task(Nodes.join([Leaves.root(problem).open] * count))
        task.boxes.depth[:] = 1
        start = time.perf_counter()
        executor.submit(task, 0.0).result()
        return time.perf_counter() - start

    start = time.perf_counter()
    executor.start(Job(problem, config))
    try:
        while not executor.slots():
            if time.perf_counter() > start + 120:
                raise SystemExit("the Dask cluster did not start")
            time.sleep(0.01)
        round_trip(1)
        print(
            f"\nA local cluster gives its first answer after {time.perf_counter() - start:.1f} s."
        )
        for count in TASK_SIZES:
            cost = statistics.median(round_trip(count) for _ in range(REPEATS))
            print(
                f"A task of {count:,} boxes in 11 variables costs {1000 * cost:.1f} ms: "
                f"a time slice is {Dask.time_slice / cost:.0f} times as long."
            )
    finally:
        executor.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", type=Path, metavar="MODEL")
    parser.add_argument("--size", type=int, default=10, help="points of the generated model")
    parser.add_argument("--workers", type=int, default=2, help="threads, and Dask workers")
    parser.add_argument("--time-limit", type=float, default=300, help="seconds for each solve")
    parser.add_argument("--skip-dask", action="store_true")
    arguments = parser.parse_args()

    count = arguments.workers
    ways: dict[str, dict[str, Any]] = {
        "1 thread": {"threads": 1},
        f"{count} threads": {"threads": count},
    }
    if not arguments.skip_dask:
        ways[f"Dask, {count}"] = {"executor": {"name": "dask", "workers": count}}
    models = {path.stem: skewbox.read(path) for path in arguments.models}
    models = models or {f"{arguments.size} points": scattered_points(arguments.size)}
    print(f"{'model':16}{'on':12}{'status':10}     nodes  seconds  speed-up  node rate")
    for name, model in models.items():
        compare(name, model, ways, arguments.time_limit)
    if not arguments.skip_dask:
        task_costs()


if __name__ == "__main__":
    main()
