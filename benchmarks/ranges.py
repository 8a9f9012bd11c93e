"""Time and memory of proved ranges of linear programs, beside warm-started HiGHS without proof.

    python -m benchmarks.ranges                       # a made-up power system, and ten times that
    python -m benchmarks.ranges --rel-near 0.01 *.mps # every variable of some files

Each run has a process of its own and one thread. Times leave out reading the file.
"""

from __future__ import annotations

import argparse
import math
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import highspy
import numpy as np
from benchmarks.common import markdown, note, shifted_mean

import skewbox

CAPACITIES = ["wind", "solar", "gas", "battery"]


class Question(NamedTuple):
    path: Path
    rel_near: float
    track: list[str] | None
    limit: float


class Run(NamedTuple):
    seconds: float
    megabytes: float
    variables: int
    ranges: dict[str, tuple[float, float]] | None  # None if it did not finish


def power_system(hours: int) -> str:
    """An LP file: build capacities that meet each hour's demand, in random weather."""
    random, t = np.random.default_rng(0), np.arange(hours)
    clouds, gusts = (
        np.convolve(random.random(hours + 23), np.ones(24) / 24, "valid") for _ in "cg"
    )
    sun = np.maximum(np.sin((t - 6) * np.pi / 12), 0) * clouds
    breeze = np.clip(4 * gusts - 1.6, 0.02, 1)
    demand = 10 + 2 * np.sin((t - 12) * np.pi / 12) + random.random(hours)
    fuel = "".join(f"\n + {400 / hours:.4f} burn{k}" for k in t)
    lines = ["minimize", f"110 wind + 30 solar + 50 gas + 9 battery {fuel}", "subject to"]
    for k in t:
        weather = f"{breeze[k]:.3f} wind + {sun[k]:.3f} solar"
        lines += [
            f"{weather} + burn{k} + out{k} - in{k} >= {demand[k]:.2f}",
            f"level{k} - level{(k - 1) % hours} - 0.95 in{k} + 1.05 out{k} = 0",
            f"level{k} - battery <= 0",
            f"burn{k} - gas <= 0",
        ]
    return "\n".join([*lines, "end", ""])


def _peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def by_skewbox(question: Question) -> Run:
    import scipy.sparse  # noqa: F401  # so that no import is timed

    options = {"goal": "ranges", "rel_near": question.rel_near, "threads": 1, "eps": 1e-6}
    skewbox.parse("variables x in [1,2]; minimize x;").solve(**options)
    model, start = skewbox.read(question.path), time.process_time()
    result = model.solve(track=question.track, time_limit=question.limit, **options)
    seconds, ranges = time.process_time() - start, None
    if result.status == "solved":
        ranges = {
            name: (each.outer.lower, each.outer.upper) for name, each in result.tracked.items()
        }
    return Run(seconds, _peak(), len(model.variables), ranges)


def by_highs(question: Question) -> Run:
    """One primal simplex run for each end, but for bounds that an earlier answer has met."""
    highs, kinds = highspy.Highs(), highspy.HighsModelStatus
    highs.silent()
    highs.setOptionValue("time_limit", question.limit)
    highs.readModel(str(question.path))
    start = time.process_time()
    highs.run()
    lp, optimum = highs.getLp(), highs.getObjectiveValue()
    names, cost = list(lp.col_names_), np.array(lp.col_cost_)
    every, used = np.arange(len(cost), dtype=np.int32), np.flatnonzero(cost).astype(np.int32)
    bounds = np.array([lp.col_lower_, lp.col_upper_])
    met, ends = bounds == np.array(highs.getSolution().col_value), bounds.copy()
    finished = highs.getModelStatus() == kinds.kOptimal
    level, room = optimum - lp.offset_, question.rel_near * abs(optimum)
    highs.addRow(level - room, level + room, len(used), used, cost[used])
    highs.changeObjectiveSense(highspy.ObjSense.kMinimize)
    highs.setOptionValue("simplex_strategy", 4)
    wanted = [names.index(name) for name in question.track] if question.track else every.tolist()
    for side, sign in enumerate((1.0, -1.0)):
        for j in (j for j in wanted if finished and not met[side, j]):
            highs.changeColsCost(len(every), every, sign * (every == j))
            highs.run()
            if (status := highs.getModelStatus()) == kinds.kOptimal:
                point = np.array(highs.getSolution().col_value)
                ends[side, j] = point[j]
                met |= bounds == point
            elif status != kinds.kUnbounded:
                finished = False
    ranges = {names[j]: (ends[0, j], ends[1, j]) for j in wanted} if finished else None
    return Run(time.process_time() - start, _peak(), len(names), ranges)


def apart(solver: Callable[[Question], Run], question: Question) -> Run:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(solver, [question])


def disagreement(ours: Run, theirs: Run) -> str:
    """The largest difference of an end, as a share of its range's width or of 1."""
    if ours.ranges is None or theirs.ranges is None:
        return "-"
    shares = [
        abs(a - b) / max(upper - lower if math.isfinite(upper - lower) else abs(b), 1.0)
        for name, (lower, upper) in theirs.ranges.items()
        for a, b in zip(ours.ranges[name], (lower, upper))
        if a != b
    ]
    return f"{max(shares, default=0.0):.0e}"


def report(runs: dict[str, tuple[Run, Run]], limit: float) -> str:
    def cells(run: Run) -> list[str]:
        return [
            "unfinished" if run.ranges is None else f"{run.seconds:.2f}",
            f"{run.megabytes:.0f}",
        ]

    rows = [
        [name, f"{ours.variables:,}", *cells(ours), *cells(theirs), disagreement(ours, theirs)]
        for name, (ours, theirs) in runs.items()
    ]
    header = ["model", "variables", "Skewbox, s", "MB", "HiGHS, s", "MB", "ends differ by"]
    ours, theirs = (
        shifted_mean(limit if run.ranges is None else run.seconds for run in column)
        for column in zip(*runs.values())
    )
    return f"{markdown(header, rows)}\n\nSkewbox takes {ours / theirs:.2f} times HiGHS's time."


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("files", nargs="*", type=Path, help="linear programs, as MPS or LP")
    parser.add_argument("--hours", type=int, default=500, help="of the smaller power system")
    parser.add_argument("--rel-near", type=float, default=0.05)
    parser.add_argument("--track", nargs="+", help="variables of the files (default: all)")
    parser.add_argument("--limit", type=float, default=300.0, help="seconds a run")
    options, runs = parser.parse_args(arguments), {}
    with tempfile.TemporaryDirectory() as folder:
        paths, track = options.files, options.track if options.files else CAPACITIES
        for hours in () if paths else (options.hours, 10 * options.hours):
            paths.append(Path(folder) / f"power system, {hours} hours.lp")
            paths[-1].write_text(power_system(hours))
        for path in paths:
            note(path.name)
            question = Question(path, options.rel_near, track, options.limit)
            runs[path.name.split(".")[0]] = apart(by_skewbox, question), apart(by_highs, question)
    print(report(runs, options.limit))


if __name__ == "__main__":
    main()
