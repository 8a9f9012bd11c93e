"""`skewbox solve`."""

from __future__ import annotations

import argparse
from typing import Any

from skewbox._cli.flags import options_from
from skewbox._cli.outputs import check_outputs, write_outputs
from skewbox._cli.progress import live_display
from skewbox._cli.terminal import Exit
from skewbox._formats import read
from skewbox._result.encoding import encode
from skewbox._settings.config import make_config
from skewbox._solving.solve import solve


def run(arguments: argparse.Namespace) -> Exit:
    config = make_config(arguments.config, **options_from(arguments))
    check_outputs(arguments, [arguments.model, arguments.config], config.checkpoint)
    model = read(arguments.model)
    with live_display(arguments.model, quiet=arguments.quiet) as display:
        result = solve(model, config, callback=display.update, certificate=arguments.certificate)
    texts: dict[str, Any] = {"json": lambda: encode(result), "csv": result.to_csv}
    if not write_outputs(arguments, result.summary, texts, result.plot):
        return Exit.BAD_INPUT
    return Exit.UNFINISHED if result.status in ("limit", "unresolved") else Exit.OK
