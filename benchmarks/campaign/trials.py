"""One trial: a case, solved under several configurations, and everything that is wrong."""

from __future__ import annotations

import traceback
import warnings
from dataclasses import dataclass, field
from random import Random
from typing import Any

import numpy as np

import skewbox
from skewbox.plugin import Floats

from .cases import Case, in_other_units
from .claims import contradictions
from .judge import Judge
from .probes import RULES, rule_faults
from .scip import scip_point

STRATEGIES = ("skewed", "coordinate", "epsilon-inflation", "skewed-contraction")
# Each arithmetic's weight in the draw, and the share of the node limit that it can afford.
ARITHMETICS = {"native": (40, 1.0), "numpy": (5, 0.03), "flint": (1, 0.003), "mpmath": (1, 0.003)}


@dataclass
class Trial:
    """`runs` holds the options and the result of each solve that returned one."""

    case: Case
    runs: list[tuple[dict[str, Any], skewbox.Result]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    scip_answered: bool = False
    doubts: list[str] = field(default_factory=list)  # raised by SCIP or another run; not proved


def run_trial(case: Case, seed: int, nodes: int, seconds: float, scip: bool = False) -> Trial:
    """Solve a case with the default parts, with two random choices, and in other units."""
    trial, random = Trial(case), Random(-seed)
    limits = {"threads": 1, "time_limit": seconds, "node_limit": nodes}
    for choice in ({}, _variant(random, nodes), _variant(random, nodes)):
        _solve(trial, {**trial.case.options, **limits, **choice})
    trial.faults += rule_faults(trial.case, seed, presolve=random.random() < 0.7)
    point = scip_point(trial.case.model, seconds) if scip else None
    trial.scip_answered = point is not None
    _judge(trial, point)
    twin = Trial(in_other_units(trial.case, random))
    if twin.case.text != trial.case.text:
        _solve(twin, {**trial.case.options, **limits})
        _judge(twin, None)
        trial.faults += [f"in other units, {fault}\n{twin.case.text}" for fault in twin.faults]
    proved, others = contradictions([result for _, result in trial.runs + twin.runs])
    trial.faults += proved
    trial.doubts += others
    return trial


def _judge(trial: Trial, point: Floats | None) -> None:
    if not trial.runs:
        return
    results = [result for _, result in trial.runs]
    with np.errstate(all="ignore"):
        judge = Judge(trial.case, results, [] if point is None else [point])
        for options, result in trial.runs:
            trial.faults += [f"{fault}, with {options}" for fault in judge.faults(result)]
            if point is not None and judge.seems_beaten(result, point):
                trial.doubts.append(f"SCIP's {point.tolist()} seems to beat {result.objective}")


def _variant(random: Random, nodes: int) -> dict[str, Any]:
    [arithmetic] = random.choices(list(ARITHMETICS), [weight for weight, _ in ARITHMETICS.values()])
    options: dict[str, Any] = {
        "arithmetic": arithmetic,
        "strategy": random.choice(STRATEGIES),
        "goal": random.choice(("all", "all", "all", "value", "ranges")),
        "presolve": random.random() < 0.7,
        "node_limit": 1 + int(nodes * ARITHMETICS[arithmetic][1] * random.random() ** 2),
    }
    extras = {
        "rules": ["range", *random.sample(RULES, random.randint(1, 3))],  # so none hides another
        "local": "none",  # so that the incumbent keeps changing
        "differentiation": "forward",
        "basis": random.choice(("identity", "svd", "qr", "second-order")),
        "batch_size": 16,
    }
    return options | {name: value for name, value in extras.items() if random.random() < 0.25}


def _solve(trial: Trial, options: dict[str, Any]) -> None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.filterwarnings("ignore", ".* is too coarse", skewbox.ModelWarning)
            result = skewbox.solve(trial.case.model, **options)
            result.summary()
            trial.runs.append((options, result))
            if len(result.regions) <= 8:  # Arb is slow
                faults = skewbox.verify(trial.case.model, result).faults
                trial.faults += [f"verify: {fault}, with {options}" for fault in faults]
    except Exception as error:
        trial.faults.append(crash(error, options))


def crash(error: Exception, options: object) -> str:
    report = "".join(traceback.format_exception(error.__cause__ or error, limit=-3))
    return f"crash, with {options}\n{report}"
