"""Ranges of terms that keep the steps by which they were found.

Each step is carried out by the checker's own code, so the checker will arrive at the same ranges.
"""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Sequence
from math import inf
from typing import Any

from skewbox_check.intervals import Interval
from skewbox_check.proof import derive
from skewbox_check.ranges import Empty, Ranges
from skewbox_check.terms import CONSTANT, Form, Term, Terms

NOTABLE = 0.9  # of a range's width: a change that leaves more wakes no other term
SWEEPS = 4  # revisions of each term in one propagation, at most

encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


class Derivation(Ranges):
    """Its methods raise the checker's `Empty` once the steps show that no point is left."""

    terms: Terms

    def __init__(self, terms: Sequence[Term]) -> None:
        super().__init__(terms)
        self.steps: list[str] = []
        self._changes = 0
        self._notable: list[int] = []

    def narrow(self, k: int, to: Interval | None) -> None:
        low, high = self.lower[k], self.upper[k]
        if to is None or to[0] > low or to[1] < high:
            self._changes += 1
            super().narrow(k, to)
            if is_notable((low, high), (self.lower[k], self.upper[k])):
                self._notable.append(k)

    def take(self, kind: str, *fields: Any) -> None:
        """Make a step, and keep it unless it changed nothing."""
        before = self._changes, len(self.terms)
        try:
            derive(self.terms, self, kind, *fields)
        except Empty:
            self._changes += 1
            raise
        finally:
            if before != (self._changes, len(self.terms)):
                self.steps.append(encode([kind, *fields]))

    def define(self, kind: str, *fields: Any) -> int:
        """Make a step that adds a term, and return that term."""
        self.take(kind, *(written(each) if isinstance(each, dict) else each for each in fields))
        return len(self.terms) - 1

    def propagate(self, neighbours: Sequence[Sequence[int]]) -> None:
        """Revise the terms around those whose ranges have changed notably, until none has."""
        waiting: deque[int] = deque()
        queued: set[int] = set()
        useful, k = [], -1
        try:
            for _ in range(SWEEPS * len(self.terms) + 50):
                for changed in self._notable:
                    for other in neighbours[changed]:
                        if other not in queued and other != k:
                            queued.add(other)
                            waiting.append(other)
                self._notable.clear()
                if not waiting:
                    break
                queued.remove(k := waiting.popleft())
                useful.append(k)
                before = self._changes
                self.revise(k)
                if before == self._changes:
                    useful.pop()
        finally:
            if useful:
                self.steps.append(encode(["revise", useful]))


def is_notable(old: Interval, new: Interval, share: float = NOTABLE) -> bool:
    if old[1] - old[0] < inf:
        return new[1] - new[0] < share * (old[1] - old[0])
    return any(a != b and not abs(a - b) < 0.3 * abs(b) for a, b in zip(old, new))


def neighbours_of(terms: Sequence[Term]) -> list[list[int]]:
    """For each term, the terms in whose definition it occurs, its own included."""
    found: list[list[int]] = [[] for _ in terms]
    for k, term in enumerate(terms):
        if parts := operands(term):
            for j in (k, *parts):
                found[j].append(k)
    return found


def operands(term: Term) -> Sequence[int]:
    return term.arguments or [k for k in term.form or () if k != CONSTANT]


def written(form: Form) -> list[Any]:
    """A form as the file has it."""
    return [str(form.get(CONSTANT, 0)), *([k, str(c)] for k, c in form.items() if k != CONSTANT)]
