"""The grammar of the command line."""

from __future__ import annotations

import argparse
import os
from collections.abc import Collection
from typing import Any, NoReturn

from skewbox import __version__
from skewbox._base.errors import ConfigError
from skewbox._cli.flags import add_budget, add_long_runs, add_parts, add_question, numbers, words
from skewbox._settings.checks import unknown
from skewbox._settings.config import DEFAULTS

MODEL_HELP = "a Minibex (.bch, .mbx), MPS, LP or AMPL (.nl) file"
EXIT_CODES = (
    "Exit code: 0 solved, or proved infeasible or unbounded; 3 stopped at a limit, or unresolved; "
    "2 bad input."
)


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, and takes no abbreviations, which a new flag would break."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise ConfigError(f"{message} (see `{self.prog} --help`)")


def parse(argv: list[str]) -> argparse.Namespace:
    """The arguments of a subcommand. With none, print the help."""
    parser = Parser(
        prog="skewbox",
        description="A verified global optimiser that returns the whole solution set.",
        epilog="As a solver for AMPL, Pyomo or JuMP: skewbox STUB -AMPL",
    )
    parser.add_argument("--version", action="version", version=f"skewbox {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for add in (_add_solve, _add_compare, _add_verify, _add_check, _add_causes, _add_plugins):
        add(commands)
    if argv and not argv[0].startswith("-") and argv[0] not in commands.choices:
        if os.path.isfile(argv[0]):
            raise ConfigError(f"a command must come first, as in `skewbox solve {argv[0]}`")
        raise unknown("command", argv[0], commands.choices)
    arguments, left_over = parser.parse_known_args(argv or ["--help"])
    if left_over:
        command = commands.choices[arguments.command]
        if left_over[0].startswith("-"):
            raise _unknown_flag(left_over[0].partition("=")[0], command._option_string_actions)
        command.error(f"unexpected argument {left_over[0]!r}")
    return arguments


def _unknown_flag(flag: str, flags: Collection[str]) -> ConfigError:
    """Some options have no flag of their own: point to `--set` for those."""
    key = flag.lstrip("-").replace("-", "_")
    settable = key in DEFAULTS and f"--{key.replace('_', '-')}" not in flags
    if "--set" in flags and (settable or key == "precision"):
        key = key if settable else "arithmetic.precision"
        return ConfigError(f"unknown flag {flag!r}; did you mean '--set {key}=VALUE'?")
    return unknown("flag", flag, flags)


def _add_solve(commands: Any) -> None:
    parser = commands.add_parser(
        "solve",
        help="find the optimum of a model and all its solutions",
        description="Enclose the optimum of a model and the set of all its solutions, with proof.",
        usage="%(prog)s MODEL [options]",
        epilog=EXIT_CODES,
    )
    parser.add_argument("model", metavar="MODEL", help=MODEL_HELP)
    _add_outputs(parser, "the result", "the range of each variable", "the regions").add_argument(
        "--certificate", metavar="FILE", help="write a proof of the answer, for `skewbox check`"
    )
    add_question(parser).add_argument(
        "--eps",
        type=float,
        metavar="E",
        help="absolute tolerance of the objective and the constraints (default 1e-4)",
    )
    add_budget(parser)
    add_long_runs(parser)
    parts = add_parts(parser)
    parts.add_argument(
        "--strategy",
        metavar="NAME",
        help="skewed (default), coordinate, epsilon-inflation or skewed-contraction",
    )
    parts.add_argument("--config", metavar="FILE.toml", help="read options; flags override them")


def _add_compare(commands: Any) -> None:
    parser = commands.add_parser(
        "compare",
        help="run several strategies or configurations under one budget",
        description="Solve each model with each strategy and configuration, at each tolerance. "
        "Other flags hold for every run. With no time or node limit, a run gets 10 s.",
        usage="%(prog)s MODEL... [options]",
        epilog="Exit code: 0 no results contradict each other; 1 some do; 2 bad input; 3 Ctrl-C.",
    )
    parser.add_argument("models", metavar="MODEL", nargs="+", help=MODEL_HELP)
    group = parser.add_argument_group("what to compare (each may be repeated)")
    group.add_argument(
        "--strategy",
        dest="strategies",
        type=words,
        action="extend",
        metavar="NAME,...",
        help="strategies (default: all that are installed, unless --config is given)",
    )
    group.add_argument(
        "--config", dest="configs", action="append", metavar="FILE.toml", help="a configuration"
    )
    group.add_argument(
        "--eps",
        dest="tolerances",
        type=numbers,
        action="extend",
        metavar="E,...",
        help="absolute tolerances (default 1e-4)",
    )
    _add_outputs(parser, "the table", "the table", "the covers, and regions against tolerance")
    add_question(parser)
    add_budget(parser)
    add_parts(parser)


def _add_verify(commands: Any) -> None:
    parser = commands.add_parser(
        "verify",
        help="check a saved result with a second arithmetic",
        description="Prove the witness and each certified region of a saved result again, with "
        "Arb. Only a certificate shows that the rest of the space holds no solution.",
        epilog="Exit code: 0 confirmed; 1 rejected; 2 bad input.",
    )
    parser.add_argument("model", metavar="MODEL", help=MODEL_HELP)
    parser.add_argument("result", metavar="RESULT", help="a file written by `solve --json`")
    parser.add_argument("--certificate", metavar="FILE", help="check this against both as well")


def _add_check(commands: Any) -> None:
    parser = commands.add_parser(
        "check",
        help="prove a certificate again, without the solver",
        description="Prove a certificate again, and print its claim with the model.",
        epilog="Exit code: 0 proved; 1 refused; 2 the file cannot be opened.",
    )
    parser.add_argument("certificate", metavar="FILE", help="written by `solve --certificate`")
    parser.add_argument("--json", action="store_true", help="print the claim as JSON")


def _add_causes(commands: Any) -> None:
    prices = commands.add_parser(
        "prices",
        help="find the range of each constraint's shadow price",
        description="Enclose the optimal multipliers of a linear or convex model, with proof.",
    )
    conflict = commands.add_parser(
        "conflict",
        help="name the constraints that make a model infeasible",
        description="Find constraints that are proved not to hold together, while any fewer do.",
    )
    for parser in (prices, conflict):
        parser.epilog = "Exit code: 0 answered; 2 bad input, or the model has no such answer."
        add = parser.add_argument
        add("model", metavar="MODEL", help=MODEL_HELP)
        add("--json", action="store_true", help="print the answer as JSON")
        add("--fractions", action="store_const", const=True, help="read 0.3333333333333333 as 1/3")
        add("--time-limit", type=float, metavar="S", help="stop after S seconds")
        add("--node-limit", type=float, metavar="N", help="stop each search after about N boxes")
    prices.add_argument("names", metavar="CONSTRAINT", nargs="*", help="only these constraints")


def _add_plugins(commands: Any) -> None:
    parser = commands.add_parser(
        "plugins",
        help="list the installed strategies, rules and backends",
        description="List what is installed, with each option's type and default.",
    )
    parser.add_argument(
        "kind", metavar="KIND", nargs="?", help="only one kind, such as rules or arithmetic"
    )
    parser.add_argument("--verbose", action="store_true", help="show a plugin's traceback")


def _destination(path: str) -> str:
    return "-" if path == "/dev/stdout" else path


def _add_outputs(parser: argparse.ArgumentParser, json: str, csv: str, plot: str) -> Any:
    group = parser.add_argument_group("output")
    for flag, text in (("--json", f"write {json} as JSON"), ("--csv", f"write {csv} as CSV")):
        group.add_argument(flag, type=_destination, metavar="FILE", help=f"{text}; - prints it")
    group.add_argument("--plot", metavar="FILE", help=f"draw {plot} (.png, .svg, .pdf)")
    volume = group.add_mutually_exclusive_group()
    volume.add_argument("--quiet", action="store_true", help="print only warnings and errors")
    volume.add_argument(
        "--verbose", action="store_true", help="log each step, and show a plugin's traceback"
    )
    return group
