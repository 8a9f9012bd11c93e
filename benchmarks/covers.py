"""Regions, nodes and time of the three strategies that differ only in the eliminator.

    python -m benchmarks.covers [--nodes N] [--finest DIGITS] [--picture PNG]

Each run has one thread and no relative tolerance, and its time is that of the processor. Once a
strategy hits the limit on a model, it is not tried there at finer tolerances. The picture needs
matplotlib.
"""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks import common

import skewbox

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
MODELS = ("portfolio", "ring", "hat")
STRATEGIES = ("coordinate", "epsilon-inflation", "skewed-contraction")
DRAWN = {"coordinate": "coordinate", "skewed": "skewed-contraction"}  # by the kind of box
OPTIONS = {"rel_eps": 0, "threads": 1}
SHOWN = 0.1  # the tolerance of the covers in the picture: coarse enough to see single boxes


@dataclass(frozen=True)
class Run:
    status: str
    regions: int
    nodes: int
    seconds: float


Series = dict[float, Run]  # by tolerance


def sweep(model: skewbox.Model, strategy: str, tolerances: Sequence[float], nodes: int) -> Series:
    options = {**OPTIONS, "strategy": strategy, "node_limit": nodes}
    common.warm_up(model, **options)
    series = {}
    for eps in tolerances:
        start = time.process_time()
        result = common.timed_solve(model, **options, eps=eps)
        seconds = time.process_time() - start
        series[eps] = Run(result.status, len(result.regions), result.stats.nodes, seconds)
        common.note(f"{strategy:20}{eps:<8g}{series[eps]}")
        if result.status == "limit":
            break
    return series


def table(runs: dict[str, dict[str, Series]], tolerances: Sequence[float]) -> str:
    """Times are ratios to that of the last strategy."""
    rows = []
    for model, by_strategy in runs.items():
        for eps in tolerances:
            found = [by_strategy[strategy].get(eps) for strategy in STRATEGIES]
            unit = found[-1].seconds if found[-1] else math.nan
            cells = [_cell(run, unit) for run in found]
            rows.append([model, f"{eps:.0e}".replace("e-0", "e-"), *cells, f"{unit:.3f}"])
    return common.markdown(["model", "eps", *STRATEGIES, "seconds"], rows)


def _cell(run: Run | None, unit: float) -> str:
    if run is None or run.status != "solved":
        return run.status if run else "not run"
    return f"{run.regions:,} / {run.nodes:,} / {run.seconds / unit:.1f}"


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--nodes", type=int, default=200_000, help="the limit of a run (200000)")
    parser.add_argument("--finest", type=int, default=6, help="go down to eps = 1e-DIGITS (6)")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    parser.add_argument("--picture", type=Path, help="a PNG file to draw the ring's covers in")
    arguments = parser.parse_args(argv)
    if arguments.picture and ("ring" not in arguments.models or arguments.finest < 2):
        parser.error("the picture needs the ring, at two tolerances or more")
    tolerances = [float(f"1e-{digits}") for digits in range(1, arguments.finest + 1)]
    models = {name: skewbox.read(EXAMPLES / f"{name}.bch") for name in arguments.models}
    runs = {}
    for name, model in models.items():
        common.note(name)
        runs[name] = {way: sweep(model, way, tolerances, arguments.nodes) for way in STRATEGIES}
    print(f"Regions / nodes / time, within {arguments.nodes:,} nodes.\n\n{table(runs, tolerances)}")
    if arguments.picture:
        from benchmarks.covers_picture import draw

        covers = {
            kind: models["ring"].solve(**OPTIONS, strategy=way, eps=SHOWN)
            for kind, way in DRAWN.items()
        }
        counts = {
            kind: {e: run.regions for e, run in runs["ring"][way].items() if run.status == "solved"}
            for kind, way in DRAWN.items()
        }
        draw(covers, counts, arguments.picture)


if __name__ == "__main__":
    main()
