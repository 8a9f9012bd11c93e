"""`skewbox check`, which loads nothing of the solver."""

from __future__ import annotations

import argparse

from skewbox_check.__main__ import run as check


def run(arguments: argparse.Namespace) -> int:
    return check(arguments.certificate, arguments.json)
