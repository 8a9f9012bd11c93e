"""Whether a certificate holds, is about a given model, and agrees with a result."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np

from skewbox._base.errors import ResultError
from skewbox._base.files import PathLike
from skewbox._model.model import Model
from skewbox._result.result import Result
from skewbox._solving.certificates.statement import statement, typed
from skewbox_check import Claim, Refusal, check
from skewbox_check.intervals import round_down, round_up
from skewbox_check.words import in_json

INFEASIBLE = "no point is feasible"


def confirm(path: PathLike, model: Model, result: Result) -> tuple[list[str], list[str]]:
    """The faults that a certificate shows or has, and what it proves, in words."""
    try:
        claim = check(path)
    except OSError as error:
        raise ResultError(f"cannot read {os.fspath(path)}: {error.strerror or error}") from None
    except Refusal as error:
        return [f"the certificate is refused at {error}"], []
    with suppress(Refusal):  # of a model with a function that no certificate can hold
        if claim.model.typed == statement(model, result.relax_equalities):
            return list(contradictions(claim, result)), list(_proved(claim))
    return ["the certificate is about another model"], []


def contradictions(claim: Claim, result: Result) -> Iterator[str]:
    """Where a result cannot be true, given a proved claim about its model."""
    lower, upper = claim.objective
    if result.objective.lower > upper or result.objective.upper < lower:
        yield f"the certificate proves the optimum to lie in {in_json(claim)['objective']}"
    asked = [Fraction(typed(each)) for each in (result.tolerances.near, result.tolerances.rel_near)]
    if (claim.regions is not None or claim.tracked) and asked != [claim.near, claim.rel_near]:
        yield "the certificate is about another near or rel_near"
        return
    if not result.attained:
        return
    for name, each in claim.tracked.items():
        outer = result.tracked[name].outer if name in result.tracked else (-math.inf, math.inf)
        if each.range[0] <= each.range[1] and (
            outer[0] > each.range[1] or outer[1] < each.range[0]
        ):
            yield f"the certificate's range of {name} misses the result's"
    if claim.regions is not None:
        found = result.regions.ranges
        touched = np.zeros(len(result.regions), dtype=bool)
        for region in claim.regions:
            low, high = np.transpose([(round_down(a), round_up(b)) for a, b in region.box])
            touched |= ((found.lower <= high) & (low <= found.upper)).all(axis=1)
        if len(touched) and not touched.any():
            yield "the certificate's regions miss all of the result's"
        if result.sense == "none":  # where a single component is proved to hold a root
            met = set(result.regions.component[touched].tolist())
            if any(each.single and k not in met for k, each in enumerate(result.components)):
                yield "the certificate's regions miss a root of the result"


def _proved(claim: Claim) -> Iterator[str]:
    if claim.status == "infeasible":
        yield INFEASIBLE
        return
    said = in_json(claim)
    if claim.model.sense != "none":
        yield f"the optimum lies in [{said['objective'][0]}, {said['objective'][1]}]"
    elif claim.minimum[1] < math.inf:
        yield "a solution exists"
    if claim.regions is not None:
        yield "its own regions hold every solution"
    for name, (low, high) in said["tracked"].items():
        yield f"{name} lies in [{low}, {high}]"
