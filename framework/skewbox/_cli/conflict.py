"""`skewbox conflict`."""

from __future__ import annotations

import argparse
import json
import textwrap

from skewbox._base.words import printable
from skewbox._cli.flags import options_from
from skewbox._cli.terminal import Exit, say, say_data
from skewbox._formats import read
from skewbox._model.names import constraint_names
from skewbox._questions.conflict import conflict


def run(arguments: argparse.Namespace) -> Exit:
    model = read(arguments.model)
    names = conflict(model, **options_from(arguments))
    if arguments.json:
        say_data(json.dumps(names))
        return Exit.OK
    if not names:
        say("No point lies within the bounds, whatever the constraints.")
        return Exit.OK
    say("It is proved that no point within the bounds satisfies")
    constraints = dict(zip(constraint_names(model.constraints), model.constraints))
    for name in names:
        say(printable(f"  {name}: {textwrap.shorten(repr(constraints[name]), 200)}"))
    return Exit.OK
