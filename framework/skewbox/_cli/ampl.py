"""The protocol by which AMPL, Pyomo and JuMP run a solver: `skewbox STUB -AMPL [name=value ...]`.

The model is in STUB.nl, and the answer goes to STUB.sol. The exit code is 0 whenever the model
was searched, since callers take any other for a crash; the file's result code tells the rest.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from skewbox._base.errors import ConfigError, SkewboxError
from skewbox._base.files import check_writable, write_atomically
from skewbox._cli.ampl_options import option_table, parse_options
from skewbox._cli.ampl_solution import BANNER, failure_file, solution_file
from skewbox._cli.terminal import say
from skewbox._settings.checks import checked
from skewbox._settings.config import make_config

if TYPE_CHECKING:  # `skewbox -v` must answer without loading NumPy
    from skewbox._formats.nl import NlFile


def main(argv: Sequence[str]) -> int:
    """Answer `-v`, `-=` or `STUB -AMPL`. Bad input raises a `SkewboxError`."""
    words = [word for word in argv if word not in ("-AMPL", "-s")]  # -s asks for a .sol file
    if not words:
        raise ConfigError("no model was named; the form is `skewbox STUB -AMPL`")
    if words[0] in ("-v", "-="):
        say(BANNER if words[0] == "-v" else option_table())
        return 0
    from skewbox._formats.nl import NlFile, stub_of  # Pyomo gives `-v` only a few seconds

    name, *arguments = words
    stub = stub_of(name)
    path, answer = f"{stub}.nl" if stub == name else name, f"{stub}.sol"
    if os.path.isfile(answer):  # however this run ends, an earlier answer must not pass for its own
        write_atomically(answer, failure_file(None, "the run ended without an answer"))
    header = None
    try:
        problem = NlFile(path)
        header = problem.header
        check_writable(answer)
        options = parse_options(os.environ.get("skewbox_options", ""), arguments)  # noqa: SIM112
        _solve(problem, options, answer)
    except SkewboxError as error:
        if header or os.path.isfile(answer):
            write_atomically(answer, failure_file(header, str(error)))
        raise
    return 0


def _solve(problem: NlFile, options: dict[str, Any], answer: str) -> None:
    objective = checked(options.pop("objno", None), int | None, "objno")
    full_result = options.pop("json", None)
    config = make_config(options.pop("config", None), **options)
    if full_result is not None:
        check_writable(full_result)
    from skewbox._questions.marginals import marginals

    model = problem.model(objective)
    result = model.solve(config)
    say(f"{BANNER}\n{result.summary()}")
    if full_result is not None:
        result.save(full_result)
    duals = found[0] if (found := marginals(model, config, result)) else None
    write_atomically(answer, solution_file(problem.header, objective or 1, result, duals))
