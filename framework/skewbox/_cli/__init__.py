"""The `skewbox` command. Each subcommand is a module with `run(arguments)`, imported on demand."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Sequence

from skewbox._base.errors import SkewboxError
from skewbox._base.words import on_command_line
from skewbox._cli.parser import parse
from skewbox._cli.terminal import Exit, complain, plain_messages


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    with plain_messages(verbose="--verbose" in words):
        try:
            return int(_dispatch(words))
        except SkewboxError as error:
            complain(error)
            return int(Exit.BAD_INPUT)
        except KeyboardInterrupt:
            return int(Exit.INTERRUPTED)


def _dispatch(words: list[str]) -> int:
    if "-AMPL" in words or words[:1] in (["-v"], ["-="]):
        return importlib.import_module("skewbox._cli.ampl").main(words)
    try:
        arguments = parse(words)
    except SystemExit as stop:  # argparse has printed the help or the version
        return int(stop.code or 0)
    token = on_command_line.set(True)
    try:
        return importlib.import_module(f"skewbox._cli.{arguments.command}").run(arguments)
    finally:
        on_command_line.reset(token)
