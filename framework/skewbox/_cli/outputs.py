"""The files that a command writes: checked before the work, and written independently after it."""

from __future__ import annotations

import argparse
import functools
import itertools
import os
from collections.abc import Callable, Iterable, Mapping

from skewbox._base.errors import ConfigError, SkewboxError
from skewbox._base.extras import require
from skewbox._base.files import check_writable, write_text
from skewbox._cli.terminal import complain, say, say_data

STDOUT = "-"


def check_outputs(
    arguments: argparse.Namespace, inputs: Iterable[str | None], checkpoint: object = None
) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other."""
    wanted = {"--json": arguments.json, "--csv": arguments.csv, "--plot": arguments.plot}
    wanted |= {"--checkpoint": checkpoint, "--certificate": vars(arguments).get("certificate")}
    paths = {flag: str(path) for flag, path in wanted.items() if path is not None}
    for (flag, path), (other_flag, other) in itertools.combinations(paths.items(), 2):
        if _same_file(path, other):
            raise ConfigError(f"{flag} and {other_flag} would both write to {path}")
    sources = [source for source in inputs if source is not None]
    for flag, path in paths.items():
        if path == STDOUT and flag in ("--json", "--csv"):
            continue
        if path in ("", STDOUT):
            raise ConfigError(f"{flag} needs the name of a file")
        if any(_same_file(path, source) for source in sources):
            raise ConfigError(f"{flag} would overwrite the input {path}")
        check_writable(path)
    if arguments.plot is not None:
        _check_picture(arguments.plot)


def _same_file(first: str, second: str) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def _check_picture(path: str) -> None:
    require("matplotlib", "plot")
    from skewbox._pictures.figure import picture_format

    picture_format(path)


def prints_report(arguments: argparse.Namespace) -> bool:
    """The report is left out on request, and when standard output carries data."""
    return not arguments.quiet and STDOUT not in (arguments.json, arguments.csv)


def write_outputs(
    arguments: argparse.Namespace,
    report: Callable[[], str],
    texts: Mapping[str, Callable[[], str | Iterable[str]]],
    plot: Callable[..., object],
) -> bool:
    """Write the JSON and CSV of `texts`, the report and the picture. Say if all went well."""
    steps: list[tuple[str, Callable[[], object]]] = []
    targets = {kind: path for kind in texts if (path := getattr(arguments, kind)) is not None}
    for kind, path in targets.items():
        steps.append((path, functools.partial(_deliver, texts[kind], path)))
    if prints_report(arguments):
        steps.append(("the summary", lambda: say(report())))
    if arguments.plot is not None:
        steps.append((arguments.plot, lambda: plot(path=arguments.plot)))
    return all([_attempt(*step) for step in steps])


def _deliver(make: Callable[[], str | Iterable[str]], path: str) -> None:
    pieces = [text] if isinstance(text := make(), str) else text
    if path == STDOUT:
        say_data("".join(pieces))
    else:
        write_text(path, pieces)


def _attempt(name: str, step: Callable[[], object]) -> bool:
    try:
        step()
    except SkewboxError as error:
        complain(error)
    except Exception as error:  # whatever it is, the other outputs of a long run must survive it
        complain(f"cannot write {name}: {str(error) or type(error).__name__}")
    else:
        return True
    return False
