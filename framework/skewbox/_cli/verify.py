"""`skewbox verify`."""

from __future__ import annotations

import argparse

from skewbox._cli.terminal import Exit, say
from skewbox._formats import read
from skewbox._questions.verify import verify
from skewbox._result.storage import load_result


def run(arguments: argparse.Namespace) -> Exit:
    model, result = read(arguments.model), load_result(arguments.result)
    verdict = verify(model, result, certificate=arguments.certificate)
    say(str(verdict))
    return Exit.OK if verdict.passed else Exit.REFUTED
