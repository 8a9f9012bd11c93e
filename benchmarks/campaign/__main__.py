"""Run the campaign from the checkout's root: `python -m benchmarks.campaign --seeds 0 1000`."""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from pathlib import Path

from .cases import make_case
from .certified import certify
from .integers import make_integer_case
from .questions import run_question_trial
from .trials import run_trial


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.campaign", description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=(0, 200), metavar=("FIRST", "STOP"))
    parser.add_argument("--nodes", type=int, default=1000, help="the node limit of a solve")
    parser.add_argument("--seconds", type=float, default=2.0, help="the time limit of a solve")
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument("--scip", action="store_true", help="judge SCIP's points too")
    kinds.add_argument("--integers", action="store_true", help="models with integer variables")
    kinds.add_argument("--questions", action="store_true", help="ranges, projections and resumes")
    parser.add_argument("--save", type=Path, help="a folder for faulty and unfinished models")
    arguments = parser.parse_args()
    counts: Counter[str] = Counter()
    for seed in range(*arguments.seeds):
        if arguments.questions:
            trial = run_question_trial(seed, arguments.nodes, arguments.seconds)
        else:
            case = (make_integer_case if arguments.integers else make_case)(seed)
            trial = run_trial(case, seed, arguments.nodes, arguments.seconds, arguments.scip)
            counts[f"certified {certify(trial, arguments.nodes, arguments.seconds)}"] += 1
        counts.update({"models": 1, "faults": len(trial.faults), "scip": trial.scip_answered})
        for options, result in trial.runs:
            counts.update(["solves", result.status, options.get("arithmetic", "native")])
        for fault in trial.faults:
            print(f"seed {seed}: {fault}", flush=True)
        for doubt in trial.doubts[:1]:
            print(f"seed {seed}: unproved: {doubt}", flush=True)
        outcome = "fault" if trial.faults else trial.runs[0][1].status
        if arguments.save and outcome in ("fault", "limit", "unresolved"):
            arguments.save.mkdir(parents=True, exist_ok=True)
            trial.case.save(arguments.save / f"{outcome}-{seed}.bch")
        if counts["models"] % 50 == 0 or seed + 1 == arguments.seeds[1]:
            print(", ".join(f"{name}: {count}" for name, count in counts.items()), flush=True)
    return int(counts["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main())
