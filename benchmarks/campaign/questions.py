"""Trials of tracked expressions, projections and resumes, on problems with known sets."""

from __future__ import annotations

import itertools
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

import skewbox

from .cases import Case, model_text
from .judge import Judge
from .oracle import Point, approximation, exact_values
from .sets import linear, make_problem
from .trials import STRATEGIES, Trial, crash

CHOICES: dict[str, Sequence[Any]] = {
    "goal": ("all", "all", "all", "ranges", "ranges", "projection", "projection", "value"),
    "near": (0, 0, 0, 0, 5e-4, 0.5),
    "rel_near": (0, 0, 0, 0.05, 0.5),
    "eps": (1e-2, 1e-4, 1e-4, 1e-6),
    "strategy": ("skewed", "coordinate", *STRATEGIES),
}
RUNS = 3  # on one checkpoint
EXACT = {"near": 0, "rel_near": 0}
# The kind of problem, its optimum and what the first runs ask. Chance seldom brings these together.
SCENARIOS: tuple[tuple[str, str, list[dict[str, Any]]], ...] = (
    *[("", "", [])] * 4,
    ("mixed", "", [{"goal": "all", **EXACT}]),
    ("", "0", [{"goal": "all", "near": 0, "rel_near": 0.05}]),
    ("linear", "1e9", [{"goal": "ranges", "strategy": "skewed", **EXACT}, {"near": 5e-4}]),
    ("linear", "", [{"goal": "projection", "strategy": "coordinate"}]),
)


def run_question_trial(seed: int, nodes: int, seconds: float) -> Trial:
    """Solve a problem, then resume it from its checkpoint with some options changed."""
    random, (kind, optimum, scenario) = Random(seed), SCENARIOS[seed % len(SCENARIOS)]
    problem = make_problem(random, kind, optimum)
    trial = Trial(problem.case(0, 0))
    count = len(trial.case.model.variables)
    options = {name: random.choice(values) for name, values in CHOICES.items()}
    options["track"] = _quantities(random, count)
    with tempfile.TemporaryDirectory() as folder:
        fixed = {"threads": 1, "time_limit": seconds, "checkpoint": Path(folder, "run")}
        for run in range(RUNS):
            if run < len(scenario):
                options |= {**scenario[run], "node_limit": nodes}
            else:
                for name in random.sample([*CHOICES, "track"], random.randint(0, 2)):
                    options[name] = random.choice(CHOICES.get(name) or [_quantities(random, count)])
                options["node_limit"] = random.choice((nodes, random.randint(1, 12)))
            options["range_eps"] = 0.1 if options["goal"] == "projection" else None
            asked = {**options, "track": None} if options["goal"] == "value" else dict(options)
            case = problem.case(options["near"], options["rel_near"])
            history = [*(earlier for earlier, _ in trial.runs), asked]
            try:
                with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                    result = case.model.solve(resume=run > 0, **fixed, **asked)
                    faults = [*question_faults(case, result, asked["track"] or {})]
                    faults += _resume_faults(trial, result)
                trial.runs.append((asked, result))
                trial.faults += [f"{fault}, with {history}" for fault in faults]
            except skewbox.CheckpointError:  # a resume may be refused
                pass
            except Exception as error:
                trial.faults.append(crash(error, history))
                break
    return trial


def _quantities(random: Random, count: int) -> dict[str, str]:
    """Two formulas, which often have a term in common."""
    names = [f"x{j}" for j in range(count)]
    x, y = random.sample(names, 2)
    sums = [x, y, f"{x}+{y}", "+".join(names), linear(random, count).format(*names)]
    kinds = sums if random.random() < 0.7 else [f"{x}*{y}", f"{y}^2", f"abs({x}-{y})", x]
    first = random.choice(kinds)
    kinds = [*kinds, first, f"1/3+{first}", f"2*({first})-{y}"]
    return {"p": first, "q": random.choice(kinds)}


def question_faults(case: Case, result: skewbox.Result, track: dict[str, str]) -> Iterator[str]:
    """The false claims in a result that tracks these formulas."""
    result.summary()
    yield from Judge(case, [result]).faults(result)
    if result.attained and not case.members:
        yield f"there is no solution, but: {result.headline()}"
    if not track or not result.tracked:
        return
    free = [("-oo", "oo")] * len(case.model.variables)
    formulas = [skewbox.parse(model_text(free, f"minimize {q};", [])) for q in track.values()]

    def image(point: Point) -> Point:
        return tuple(approximation(exact_values(formula, point)[0]) for formula in formulas)

    images = sorted(set(map(image, case.members)))
    for k, name in enumerate(track):
        found = result.tracked[name]
        if lost := [y[k] for y in images if not found.outer.lower <= y[k] <= found.outer.upper]:
            yield f"{name} is {float(lost[0])} at a solution, outside {found.outer}"
        for end, point in enumerate(() if found.points is None else found.points.tolist()):
            value = image(tuple(map(Fraction, point)))[k]
            if abs(value - Fraction(found.inner[end])) > 1e-9 * (1 + abs(value)):
                yield f"{name} is {float(value)} at the point of an end of {found.inner}"
    if result.projection is not None and (
        lost := [y for y in images if not _shows(result.projection, y)]
    ):
        yield f"the projection misses {[*map(float, lost[0])]}"


def _shows(projection: Any, point: Point) -> bool:
    x, y = point
    if projection.outer is None:
        return any(c.x[0] <= x <= c.x[1] and c.y[0] <= y <= c.y[1] for c in projection.cells)
    corners = [tuple(map(Fraction, corner)) for corner in projection.outer.tolist()]
    turns = [
        (c - a) * (y - b) - (d - b) * (x - a)
        for (a, b), (c, d) in itertools.pairwise([*corners, *corners[:1]])
    ]
    within = all(min(side) <= at <= max(side) for at, side in zip(point, zip(*corners)))
    return bool(corners) and within and (min(turns) >= 0 or max(turns) <= 0)


def _resume_faults(trial: Trial, result: skewbox.Result) -> Iterator[str]:
    if trial.runs and result.stats.nodes < (before := trial.runs[-1][1].stats.nodes):
        yield f"the count of nodes fell from {before} to {result.stats.nodes}"
