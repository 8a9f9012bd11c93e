"""Colours and labels that all the pictures share."""

from __future__ import annotations

from typing import Any

from skewbox._base.words import printable

CERTIFIED = "#1f66b0"
OPEN = "#e08a1e"
FAINT = "#e3e3e3"
INK = "#333333"
TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # a name is never markup
LONGEST_LABEL = 40


def label(name: str) -> str:
    text = printable(name)
    return text if len(text) <= LONGEST_LABEL else f"{text[: LONGEST_LABEL - 3]}..."
