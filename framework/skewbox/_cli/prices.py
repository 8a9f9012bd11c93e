"""`skewbox prices`."""

from __future__ import annotations

import argparse
import json

from skewbox._base.words import printable
from skewbox._cli.flags import options_from
from skewbox._cli.terminal import Exit, say, say_data
from skewbox._questions.prices import shadow_prices
from skewbox._reports.digits import outward


def run(arguments: argparse.Namespace) -> Exit:
    prices = shadow_prices(arguments.model, arguments.names or None, **options_from(arguments))
    if arguments.json:
        ends = {
            name: [e if abs(e) < float("inf") else str(e) for e in p] for name, p in prices.items()
        }
        say_data(json.dumps(ends))
        return Exit.OK
    say("The change of the optimum for one more unit of each limit is proved to lie in")
    width = max(map(len, map(printable, prices)), default=0)
    for name, price in prices.items():
        say(f"  {printable(name):{width}}  [{', '.join(outward(*price, digits=6))}]")
    return Exit.OK
