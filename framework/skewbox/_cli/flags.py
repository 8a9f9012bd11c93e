"""The flags that set options of the configuration. Each has the name of its option."""

from __future__ import annotations

import argparse
import tomllib
from typing import Any

from skewbox._settings.config import ANNOTATIONS, layered


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def numbers(text: str) -> list[float]:
    return [float(word) for word in text.split(",")]


def assignment(text: str) -> dict[str, Any]:
    """`a.b=1` as `{"a": {"b": 1}}`. The value is TOML, or else a string."""
    key, equals, literal = (piece.strip() for piece in text.partition("="))
    if not (key and equals):
        raise argparse.ArgumentTypeError(f"expected KEY=VALUE, not {text!r}")
    value: Any
    try:
        value = tomllib.loads(f"value = {literal}")["value"]
    except (ValueError, RecursionError):
        value = literal
    first, *rest = key.split(".")
    for name in reversed(rest):
        value = {name: value}
    return {first.replace("-", "_"): value}


def add_question(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("what to prove")
    add = group.add_argument
    add(
        "--goal",
        metavar="GOAL",
        help="all solutions (default), or their value, ranges or projection",
    )
    add("--near", type=float, metavar="DELTA", help="enclose every point within DELTA of optimal")
    add("--rel-near", type=float, metavar="SHARE", help="or within this share of the optimum")
    add(
        "--track",
        action="append",
        metavar="NAME[=EXPRESSION]",
        help="a quantity whose range is wanted",
    )
    add(
        "--range-eps", type=float, metavar="SHARE", help="how closely, of each range's width (1e-3)"
    )
    add("--relax-equalities", type=float, metavar="H", help="read c(x) = 0 as |c(x)| <= H")
    add("--fractions", action="store_const", const=True, help="read 0.3333333333333333 as 1/3")
    add("--rel-eps", type=float, metavar="R", help="relative tolerance of the objective (1e-6)")
    return group


def add_budget(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("limits and workers").add_argument
    add("--time-limit", type=float, metavar="S", help="stop after S seconds")
    add("--node-limit", type=float, metavar="N", help="stop after about N boxes")
    add("--memory-limit", type=float, metavar="MB", help="stop at MB megabytes")
    add("--threads", type=int, metavar="N", help="use N threads (default: all cores)")
    add("--executor", metavar="NAME", help="threads (default), serial or dask")
    add("--workers", type=int, metavar="N", help="start a local Dask cluster of N processes")
    add("--scheduler", metavar="ADDRESS", help="join a running Dask cluster")


def add_long_runs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("long runs").add_argument
    add("--checkpoint", metavar="FILE", help="save the search at intervals and when it stops")
    add("--resume", action="store_const", const=True, help="go on from the checkpoint")


def add_parts(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("parts (`skewbox plugins` lists them)")
    add = group.add_argument
    add("--arithmetic", metavar="NAME", help="native (default), numpy, mpmath or flint")
    add("--differentiation", metavar="NAME", help="reverse (default) or forward")
    add("--local", metavar="NAME", help="the local optimiser")
    add("--basis", metavar="NAME", help="how the axes of skewed boxes are chosen")
    add("--lp", metavar="NAME", help="the LP solver")
    add("--branching", metavar="NAME", help="where boxes are bisected")
    add("--selection", metavar="NAME", help="which boxes go first")
    for flag, key, text in (
        ("--rules", "rules", "replace the strategy's rules"),
        ("--extra-rule", "extra_rules", "run these rules after the strategy's"),
        ("--skip-rule", "skip_rules", "switch these rules off"),
    ):
        add(flag, dest=key, type=words, action="extend", metavar="NAME,...", help=text)
    add(
        "--set",
        dest="assignments",
        type=assignment,
        action="append",
        metavar="KEY=VALUE",
        help="set any option, as in seed=1 or arithmetic.precision=200",
    )
    return group


def options_from(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options of the configuration that the flags set."""
    given = {key: value for key, value in vars(arguments).items() if value is not None}
    options = {key: value for key, value in given.items() if key in ANNOTATIONS}
    if cluster := {key: given[key] for key in ("scheduler", "workers") if key in given}:
        options["executor"] = {"name": options.get("executor", "dask"), **cluster}
    for change in given.get("assignments", ()):
        options = layered(options, change)
    return options
