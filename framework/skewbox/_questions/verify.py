"""A second opinion: the claims of a result that can be checked alone, proved again with Arb."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from skewbox._base.errors import ResultError
from skewbox._base.files import PathLike
from skewbox._base.words import count, printable
from skewbox._formats import read
from skewbox._model.fingerprint import fingerprint
from skewbox._model.fractions import with_fractions
from skewbox._model.model import Model
from skewbox._numerics.interval import Interval, enclose_rational
from skewbox._parts.context import Context
from skewbox._problem.problem import Bound
from skewbox._proof.certify import Certifier
from skewbox._proof.recheck import unproved
from skewbox._proof.witness import confirm_witness
from skewbox._questions.consistency import inconsistencies, objective_tolerance, some_regions
from skewbox._questions.verify_verdict import is_pivoted, verdict_faults
from skewbox._result.records import box_of
from skewbox._result.result import Result
from skewbox._result.storage import load_result
from skewbox._solving.solve import make_context

BATCH = 64


@dataclass(frozen=True)
class Verdict:
    """What `verify` found. It is true if the result passed, and prints as a report."""

    faults: tuple[str, ...]
    proved: tuple[str, ...]
    unchecked: tuple[str, ...] = ()  # the claims that rest on the original search alone
    certified: tuple[str, ...] = ()  # what a certificate proves

    @property
    def passed(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        if self.faults:
            return "\n".join(["Rejected:", *(f"  - {printable(fault)}" for fault in self.faults)])
        proved = ", ".join(self.proved) or "nothing, as there is no witness or certified region"
        opening = "Partly checked" if self.unchecked else "Verified"
        lines = [
            f"{opening}: the result is consistent, and was made for this model.",
            f"Proved again with Arb: {proved}.",
        ]
        if self.certified:
            lines.append(f"The certificate agrees, and proves: {'; '.join(self.certified)}.")
        if self.unchecked:
            beyond = " beyond that" * bool(self.certified)
            lines.append(f"Not checked{beyond}, and so resting on the original search alone:")
        return "\n".join([*lines, *(f"  - {claim}" for claim in self.unchecked)])


def verify(
    model: Model | PathLike, result: Result | PathLike, *, certificate: PathLike | None = None
) -> Verdict:
    """Prove the witness and each certified region again, and check the result's consistency.

    Either argument may be a file. The elimination of the rest of the space is not checked; the
    verdict lists the claims that rest on it. A `certificate` is checked too: it must hold, be
    about this model, and not contradict the result.
    """
    model = read(model) if isinstance(model, str | os.PathLike) else model
    result = load_result(result) if isinstance(result, str | os.PathLike) else result
    if not isinstance(model, Model) or not isinstance(result, Result):
        given = f"{type(model).__name__} and {type(result).__name__}"
        raise ResultError(f"verify takes a Model and then a Result, or their files, not {given}")
    recorded = result.record.get("configuration")
    if isinstance(recorded, dict) and recorded.get("fractions") is True:
        model = with_fractions(model)
    names = tuple(variable.name for variable in model.variables)
    if result.variables != names or result.fingerprint != fingerprint(model):
        return Verdict(("the result was not made for this model: the fingerprints differ",), ())
    presolve = not (isinstance(recorded, dict) and recorded.get("presolve") is False)
    compiled = partial(
        make_context,
        model,
        arithmetic="flint",
        near=result.tolerances.near,
        rel_near=result.tolerances.rel_near if any(result.objective) else 0.0,  # of exactly 0
        relax_equalities=result.relax_equalities,
    )
    context = compiled(presolve=presolve)
    faults, proved = [*inconsistencies(result), *_misstatements(context, result)], []
    with np.errstate(all="ignore"):
        if result.witness is not None:
            found = list(_witness_faults(context, result, box_of(result.witness)))
            faults += found
            proved += [] if found else ["the witness"]
        if certified := int(result.regions.certified.sum()):
            found = list(_region_faults(context, result))
            if found and presolve:  # which may ask more of a multiple root than the model does
                found = found if any(_region_faults(compiled(presolve=False), result)) else []
            faults += found
            proved += [] if found else [count(certified, "certified region")]
        if not faults:
            faults += verdict_faults(context, result, proved)
    unchecked, shown = tuple(_unchecked(context, result)), list[str]()
    if certificate is not None:
        from skewbox._solving.certificates.agreement import INFEASIBLE, confirm

        found, shown = confirm(certificate, model, result)
        faults += found
        unchecked = () if INFEASIBLE in shown and result.status == "infeasible" else unchecked
    return Verdict(tuple(faults), tuple(proved), unchecked, tuple(map(printable, shown)))


def _unchecked(context: Context, result: Result) -> Iterator[str]:
    """The result's claims that need the rest of the space eliminated, or exact pivots."""
    if result.status in ("infeasible", "unbounded"):
        yield f"that the problem is {result.status}"
        return
    if result.sense != "none":
        yield "that no point beats the objective's bound"
    if result.tolerances.goal != "value":
        yield f"that no solution lies outside the {'regions and ' * bool(result.regions)}ranges"
    if result.tracked:
        yield "the ranges of the tracked quantities, both outer and inner"
    if result.projection is not None:
        yield "the projection"
    if result.attained and result.sense != "none":
        yield "that the optimum is attained"
    if result.unique:
        yield "that the solution is unique"
    elif result.unique is False and not result.distinct:
        yield "that the solution is not unique"
    elif result.unique is False and result.sense != "none":
        yield "that the two points are optimal, which rests on the objective's bound"
    if is_pivoted(context) and any(component.single for component in result.components):
        yield "that each component marked single holds at most one solution"


def _misstatements(context: Context, result: Result) -> Iterator[str]:
    """Where the result's account of the model is wrong."""
    problem, bounds = context.problem, result.bounds
    sense = "maximize" if problem.maximizing else "minimize"
    if result.sense != (sense if problem.has_objective else "none"):
        yield "the sense of the objective is not the model's"
    if result.integers != tuple(itertools.compress(problem.names, problem.integer)):
        yield "the integer variables are not the model's"
    ends = [bounds.lower, bounds.upper], [problem.bounds.lower, problem.bounds.upper]
    inner = problem.inner_bounds
    narrowed = (bounds.lower > inner.lower) | (bounds.upper < inner.upper)
    if narrowed.any() or not np.allclose(*ends, rtol=1e-9, atol=1e-12):
        yield "the variables' bounds are not the model's"


def _minimized(context: Context, result: Result) -> tuple[float, float]:
    lower, upper = result.objective
    return (-upper, -lower) if context.problem.maximizing else (lower, upper)


def _witness_faults(context: Context, result: Result, witness: Interval) -> Iterator[str]:
    lower, upper = _minimized(context, result)
    value = confirm_witness(context, witness)
    if value is None:
        yield "the witness could not be proved to hold a feasible point"
    elif value > upper > -math.inf:
        yield f"the witness falls short of the objective's bound, by {value - upper:.3g}"
    elif value < lower:
        yield f"the witness beats what is claimed to be possible, by {lower - value:.3g}"


def _region_faults(context: Context, result: Result) -> Iterator[str]:
    certifier = Certifier(context)
    cover, allowed = result.regions, _allowed(certifier.guarded, result)
    rows = np.flatnonzero(cover.certified)
    if context.problem.has_integers:
        loose = cover.certified & ~context.problem.lattice.are_fixed(cover.ranges)
        if loose.any():
            yield f"{some_regions(loose)} is marked certified, but does not fix each integer"
    failed = np.zeros((len(cover), len(allowed)), dtype=bool)
    for start in range(0, len(rows), BATCH):
        batch = rows[start : start + BATCH]
        failed[batch] = unproved(certifier, cover.skewed[batch], cover.cuts[batch], allowed)
        if failed[batch].any():  # a failed proof is slow, and one is enough
            break
    for function in np.flatnonzero(failed.any(axis=0))[:5]:
        subject = f"constraint {function}" if function else "the objective"
        subject = subject if function < len(context.limits) else "the domain of a function"
        yield (
            f"{some_regions(failed[:, function])} is marked certified, "
            f"but {subject} could not be proved within tolerance on it"
        )


def _allowed(context: Context, result: Result) -> Interval:
    """The range `(F,)` that each function may have on a certified region, rounded inward."""
    problem, asked = context.problem, result.tolerances

    def furthest(limit: Bound, slack: Fraction) -> float:
        return math.inf if limit is None else enclose_rational(limit + slack)[0]

    best = _minimized(context, result)[0]
    slack = Fraction(asked.slack(*_minimized(context, result))) + objective_tolerance(result)
    lower, upper = (
        [-math.inf],
        [furthest(Fraction(best), slack) if math.isfinite(best) else -math.inf],
    )
    equalities = (problem.equality | problem.relaxed)[1:]
    for (low, high), equality in zip(problem.exact_limits[1:], equalities):
        slack = Fraction(asked.equality if equality else asked.inequality)
        lower.append(-furthest(None if low is None else -low, slack))
        upper.append(furthest(high, slack))
    return Interval(lower, upper)
