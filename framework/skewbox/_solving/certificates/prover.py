"""The phase that proves a finished result again, and writes its certificate."""

from __future__ import annotations

import gzip
import itertools
import math
import time
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from skewbox._base.errors import PluginError, SkewboxError
from skewbox._base.files import PathLike, replacing
from skewbox._engine.run import Run
from skewbox._model.expression import Expr
from skewbox._model.model import Model
from skewbox._numerics.interval import Interval
from skewbox._parts.context import Incumbent
from skewbox._proof.witness import prove_near
from skewbox._result.result import Result
from skewbox._solving.certificates.derivation import encode
from skewbox._solving.certificates.rule import Reasons
from skewbox._solving.certificates.searches import Searches
from skewbox._solving.certificates.statement import compactly, exactly, formulas, statement, typed
from skewbox._solving.certificates.targets import (
    BoundTarget,
    RegionTarget,
    Target,
    TrackedTarget,
    hull_of,
    regions_of,
)
from skewbox._solving.certificates.tree import Node
from skewbox._solving.certificates.witness import find_witness
from skewbox_check import claim
from skewbox_check import intervals as iv
from skewbox_check.proof import above, is_total, with_tracked
from skewbox_check.reading import End, Refusal
from skewbox_check.terms import Terms

LOOKS = 10  # local searches for a solution that the result has lost
CASES, CASES_PER_NODE = 1000, 20  # that regions or ranges may take, and for each of the search's
SHARE_OF_GAP = 0.98  # between the witness and the lower bound that a proof aims at


def certify(
    path: PathLike, model: Model, tracked: Mapping[str, Expr], result: Result, run: Run
) -> str | None:
    """Write what can be proved of a result. Returns a sentence on anything that could not be."""
    try:
        prover = Prover(model, tracked, result, run)
    except Refusal as error:
        return f"No certificate was written: {error}"
    with run.worker.computing():
        prover.bracket()
        prover.cover()
        prover.track()
    try:
        with replacing(path) as file, gzip.GzipFile("", "wb", 4, file, mtime=0) as text:
            prover.write(lambda line: text.write(f"{line}\n".encode()))
    except SkewboxError as error:  # the result must survive a full disk
        return f"No certificate was written: {error}"
    shortfalls = "; ".join(prover.shortfalls)
    return f"The certificate proves less than the search did: {shortfalls}" if shortfalls else None


class Prover:
    """Objectives here are minimised. The result serves as advice, and is not trusted."""

    def __init__(self, model: Model, tracked: Mapping[str, Expr], result: Result, run: Run) -> None:
        self._result, self._run = result, run
        self._model = claim.Model(statement(model, run.worker.job.config.relax_equalities))
        self._formulas = {name: formulas([each])[0] for name, each in tracked.items()}
        self._alone = {name for name in tracked if self._is_partial(name)}
        self._asked = asked = result.tolerances
        self._near = [Fraction(typed(each)) for each in (asked.near, asked.rel_near)]
        self._sign = -1 if result.sense == "maximize" else 1
        self._searched = sorted(self._sign * end for end in result.objective)
        self._searches, self._budget = Searches(run), CASES

        self.lower: End = -math.inf
        self.upper: End = math.inf
        self.shortfalls: list[str] = []
        self._witness: list[Any] | None = None
        self._trees: list[tuple[float, list[str], Node]] = []
        self._regions: list[dict[str, Any]] | None = None
        self._tracked: dict[str, Any] = {}

    def _is_partial(self, name: str) -> bool:
        terms = with_tracked(self._model, [self._formulas[name]])[0]
        return not all(map(is_total, terms[len(self._model.terms) :]))

    @property
    def _gap(self) -> float:
        nearest = iv.round_down(max(self.lower, -self.upper, 0.0))
        return self._asked.gap(nearest)

    @property
    def status(self) -> str:
        if self.lower == math.inf:
            return "infeasible"
        finite = -math.inf < self.lower and self.upper < math.inf
        close = finite and Fraction(self.upper) - Fraction(self.lower) <= self._gap
        return "solved" if close else "limit"

    def bracket(self) -> None:
        """Prove a feasible point, and that none is much better."""
        self._show(self._searches.incumbent)
        if self._result.status == "unbounded":
            self.shortfalls.append("no step can show that an objective is unbounded")
            return
        top = iv.round_up(self.upper) if self._witness else self._searched[1]
        level = top - SHARE_OF_GAP * self._asked.gap(top) if self._searches.incumbent else math.inf
        if self._result.status != "solved" and self._searched[0] < level:
            level = max(self._searched[0], -1e300)
        first, objective = self._searches.incumbent, self._model.objective
        target = BoundTarget(objective, level)
        leaves = self._tree(level, [], self._model.terms.twin(), target).leaves()
        self.lower = min(above(self._model, level), hull_of(leaves, [objective])[0][0])
        if self._searches.incumbent is not first:
            self._show(self._searches.incumbent)
        if self._searches.incumbent and not self._witness:
            self.shortfalls.append("no feasible point could be proved in the model as it was typed")
        if self.lower < level:
            side = "lower" if self._sign > 0 else "upper"
            end = self._sign * iv.round_down(self.lower) + 0.0
            leaves.sort(key=lambda leaf: hull_of([leaf], [objective]))
            self._fall_short(f"the {side} end of its objective is {end:.6g}", leaves)
        elif self._witness and self._result.status == "solved" != self.status:
            self.shortfalls.append("its range of the objective is wider than the tolerance")

    def _fall_short(self, what: str, leaves: list[Node]) -> None:
        """Note a shortfall with its cause, from the first of the leaves that are to blame."""
        names, terms = self._model.names, range(len(self._model.terms))
        ranges = hull_of(leaves[:1], terms)
        endless = [k for k in terms if math.inf in map(abs, ranges[k])]
        if endless and endless[0] < len(names):
            where = f" where {names[endless[0]]} is unbounded (finite bounds may help)"
        else:
            where = " beside a pole or an overflow" * bool(endless)
        self.shortfalls.append(f"{what}, {self._searches.stopped}{where}")

    def _show(self, incumbent: Incumbent | None) -> None:
        """Make a witness of an incumbent. One that beats the search's bound proves a fault."""
        if incumbent is None:
            return
        enough = incumbent.value + 1e-3 * self._asked.gap(incumbent.value)
        enough = enough if enough > -math.inf else math.inf
        halfway = (time.monotonic() + self._searches.deadline) / 2
        value, step = find_witness(self._model, incumbent.witness, enough, halfway)
        if min(value, incumbent.value) < self._searched[0]:
            raise self._fault(incumbent, "which beats the bound on the optimum")
        for component in self._result.components[:LOOKS]:  # another solution may be regular
            if step is None and time.monotonic() < halfway:
                middle = Interval(component.ranges.midpoint)
                value, step = find_witness(self._model, middle, math.inf, halfway)
        if value < self.upper:
            self.upper, self._witness = value, step

    def _look_for_lost_solutions(self, leaves: list[Node]) -> None:
        """A point that is proved to be a solution, outside the result's regions, proves a fault."""
        context, boxes, n = self._run.context, self._result.regions.ranges, len(self._model.names)
        surely = self._searched[0] + self._asked.slack(*self._searched)

        def outside(box: Interval) -> bool:
            return bool(((box.lower > boxes.upper) | (box.upper < boxes.lower)).any(axis=1).all())

        sides = (Interval(*np.transpose(hull_of([leaf], range(n)))) for leaf in leaves)
        for box in itertools.islice(filter(outside, sides), LOOKS):
            local = None if context.expired else context.local.minimize(context, box.midpoint, box)
            for point in () if local is None else (local, np.round(local, 6)):
                found = prove_near(context, point)
                if found and found.value <= surely and outside(found.witness):
                    raise self._fault(found, "a solution that lies in no region")

    def _fault(self, found: Incumbent, what: str) -> PluginError:
        point = [f"{name} = {x:.9g}" for name, x in zip(self._model.names, found.point)]
        rules = ", ".join(label for label, _ in self._run.worker.parts.rules)
        return PluginError(
            f"the search excluded a feasible point that the proof has found, {what}: "
            f"{', '.join(point[:8])}{', ...' * (len(point) > 8)}, with the objective "
            f"{self._sign * found.value:.9g}. Presolve, the arithmetic or one of these rules is "
            f"unsound: {rules}"
        )

    def cover(self) -> None:
        """Prove regions that hold every solution."""
        if (
            self._asked.goal != "all"
            or self._result.status == "unbounded"
            or self.lower == math.inf
        ):
            return
        floor = iv.round_down(self.lower) if self._result.sense != "none" else math.inf
        floor = floor if self.status == "solved" and not any(self._near) else math.inf
        target = RegionTarget(self._result, self._budget // 10, self._model.objective, floor)
        root = self._tree(self._level, [], self._model.terms.twin(), target)
        if far := [
            each for each in root.leaves() if each.ranges and not target.is_close(each.ranges)
        ]:
            self._look_for_lost_solutions(far)
            self._fall_short("its regions reach well beyond the result's", far)
        self._regions = regions_of(root, len(self._result.variables))

    def track(self) -> None:
        """Prove the outer ranges of the tracked quantities."""
        known = [name for name in self._formulas if name in self._result.tracked]
        groups = [[name] for name in known if name in self._alone]
        for names in filter(None, [[name for name in known if name not in self._alone], *groups]):
            terms, tracked = with_tracked(self._model, [self._formulas[name] for name in names])
            wanted = []
            for name, k in zip(names, tracked):
                low, high = self._result.tracked[name].outer
                size = max([1.0, *(abs(end) for end in (low, high) if abs(end) < math.inf)])
                margin = self._asked.range_eps * (high - low if high - low < math.inf else size)
                wanted.append((k, low - margin - 1e-5 * size, high + margin + 1e-5 * size))
            leaves = self._tree(self._level, names, terms, TrackedTarget(wanted)).leaves()
            for name, ends in zip(names, hull_of(leaves, tracked)):
                self._tracked[name] = {"formulas": self._formulas[name], "range": compactly(ends)}
            if unfinished := [leaf for leaf in leaves if not leaf.finished]:
                self._fall_short("its tracked ranges are wider", unfinished)

    @property
    def _level(self) -> float:
        """Of the solutions. Where no witness was proved, that is every feasible point."""
        return iv.round_up(claim.solution_level(self.lower, self.upper, *self._near))

    def _tree(self, level: float, names: list[str], terms: Terms, target: Target) -> Node:
        """The proof of a bound may take any number of nodes, and others a multiple of that."""
        rule, bounding = Reasons(self._model, terms, level, target), isinstance(target, BoundTarget)
        self._searches.search(rule, math.inf if bounding else self._budget, improving=bounding)
        if bounding:
            self._budget = CASES + CASES_PER_NODE * max(
                self._result.stats.nodes, self._searches.nodes
            )
        self._trees.append((level, names, rule.root))
        return rule.root

    def write(self, line: Callable[[str], object]) -> None:
        ends = (self.lower, self.upper) if self._sign > 0 else (-self.upper, -self.lower)
        head = {
            "format": claim.FORMAT,
            "status": self.status,
            "objective": list(map(exactly, ends)),
            "gap": exactly(self._gap),
            "near": str(self._near[0]),
            "rel_near": str(self._near[1]),
            "tracked": self._tracked,
            "regions": self._regions,
            "model": self._model.typed,
        }
        line(encode(head))
        if self._witness:
            line(encode(self._witness))
        for level, names, root in self._trees:
            line(encode(["tree", *compactly([level]), names]))
            for step in root.lines():
                line(step)
            line('["end"]')
