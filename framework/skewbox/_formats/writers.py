"""Programs whose files must be read in their own way, known by the comments that they open with."""

from __future__ import annotations

import re

_OPENING = re.compile(r"(?:\s++|[*\\].*+)*+")
_SIGNATURES = {
    "GLPK": re.compile(r"^\\\* Problem: .* \*\\|^\* Problem:.*\n\* Class: +(LP|MIP)\b", re.M),
    "Gurobi": re.compile(r"^\\ LP format - for model browsing", re.M),
}


def writer_of(text: str) -> str | None:
    """The program that wrote an LP or MPS file, if that matters."""
    opening = _OPENING.match(text)
    comments = opening[0] if opening else ""
    return next((name for name, mark in _SIGNATURES.items() if mark.search(comments)), None)
