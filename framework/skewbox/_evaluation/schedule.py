"""The nodes of a tape in groups that one array operation can evaluate together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from skewbox._evaluation import doubles
from skewbox._numerics.interval import Indices, Interval
from skewbox._problem.tape import BINARY, Op, Tape


class Segments:
    """Reduces the rows of an array that share a key; the results are in the order of `keys`."""

    def __init__(self, keys: Indices) -> None:
        self._order = np.argsort(keys, kind="stable")
        ordered = keys[self._order]
        self._starts = np.flatnonzero(np.diff(ordered, prepend=-1))
        self.keys = ordered[self._starts]
        self.heads = self._order[self._starts]

    @cached_property
    def rounds(self) -> list[tuple[Indices, Indices]]:
        """A pairwise summation: each round adds some rows into others, and ends in `heads`."""
        sizes = np.diff(self._starts, append=len(self._order))
        rank = np.arange(len(self._order)) - np.repeat(self._starts, sizes)
        rounds = []
        for step in range(int(sizes.max(initial=1) - 1).bit_length()):
            stride = 1 << step
            added = np.flatnonzero(rank % (2 * stride) == stride)
            rounds.append((self._order[added - stride], self._order[added]))
        return rounds

    def sum(self, rows: Any, add: Callable[[Any, Any], Any] = doubles.add) -> Any:
        """The sum for each key. `rows` is overwritten."""
        for left, right in self.rounds:
            rows[left] = add(rows[left], rows[right])
        return rows[self.heads]

    def intersect(self, rows: Interval) -> Interval:
        """The intersection for each key."""
        if len(self.keys) == len(self._order):
            return rows[self._order]
        return Interval(
            np.fmax.reduceat(rows.lower[self._order], self._starts),
            np.fmin.reduceat(rows.upper[self._order], self._starts),
        )


class Group:
    """Nodes with one operation and one exponent, none of which depends on another.

    Edge i leads from node `operands[i]` to node `nodes[owners[i]]`. The edges are the terms of
    linear nodes, or else every first operand and then every second one.
    """

    def __init__(self, tape: Tape, op: Op, exponent: Fraction, members: list[int]) -> None:
        self.op, self.exponent = op, exponent
        self.nodes = np.array(members, dtype=np.int64)
        self.first, self.second = tape.first[self.nodes], tape.second[self.nodes]
        self.binary = op in BINARY
        if op == Op.LINEAR:
            terms = [i for k in members for i in range(tape.start[k], tape.start[k + 1])]
            sizes = tape.start[self.nodes + 1] - tape.start[self.nodes]
            self.operands = tape.terms[terms]
            self.owners = np.repeat(np.arange(len(members)), sizes)
            self.constant = tape.constant[self.nodes, None]
            self.coefficient = tape.coefficient[terms][:, None]
            self.rationals = [tape.exact_constant[k] for k in members]
            self.rationals += [tape.exact_coefficient[i] for i in terms]
        else:
            sides = [self.first, self.second] if self.binary else [self.first]
            self.operands = np.concatenate(sides)
            self.owners = np.tile(np.arange(len(members)), len(sides))

    @cached_property
    def summands(self) -> Segments:
        """Each linear node's summands, among rows that hold the constants and then the terms."""
        return Segments(np.concatenate([np.arange(len(self.nodes)), self.owners]))

    @cached_property
    def by_operand(self) -> Segments:
        return Segments(self.operands)

    def read(self, values: Any) -> tuple[Any, Any]:
        """The operands of nonlinear nodes. Where there is only one, it comes twice."""
        first = values[self.first]
        return first, values[self.second] if self.binary else first


@dataclass(frozen=True, eq=False)
class Schedule:
    """The groups in evaluation order; variables and pi are in none."""

    tape: Tape
    groups: list[Group]
    pi: Indices
    nonlinear: Indices

    @cached_property
    def families(self) -> list[Group]:
        """The nonlinear nodes by operation and exponent alone, for work that has no order."""
        return _grouped(self.tape, self.nonlinear.tolist(), [0] * len(self.tape))

    @cached_property
    def by_output(self) -> Segments:
        return Segments(self.tape.outputs)


def make_schedule(tape: Tape) -> Schedule:
    """Group the nodes by their distance from the variables."""
    depth = [0] * len(tape)
    computed = np.flatnonzero(tape.nonlinear | (tape.op == Op.LINEAR)).tolist()
    for k in computed:
        operands = [tape.first[k], tape.second[k], *tape.terms[tape.start[k] : tape.start[k + 1]]]
        depth[k] = 1 + max((depth[j] for j in operands if j >= 0), default=0)
    return Schedule(
        tape,
        _grouped(tape, computed, depth),
        np.flatnonzero(tape.op == Op.PI),
        np.flatnonzero(tape.nonlinear),
    )


def _grouped(tape: Tape, nodes: list[int], depth: list[int]) -> list[Group]:
    members = defaultdict(list)
    for k in nodes:
        op = Op(tape.op[k])
        exponent = tape.exact_constant[k] if op in (Op.POWI, Op.POWR) else Fraction(0)
        members[depth[k], op, exponent].append(k)
    return [Group(tape, key[1], key[2], members[key]) for key in sorted(members)]
