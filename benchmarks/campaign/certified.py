"""A certificate of a case, held against its results and against what is known of it."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import skewbox
from skewbox._solving.certificates.agreement import contradictions
from skewbox_check import Claim, check
from skewbox_check.claim import Region
from skewbox_check.reading import fraction

from .cases import Case
from .oracle import Point
from .trials import Trial, crash


def certify(trial: Trial, nodes: int, seconds: float) -> str:
    """Add what a certificate shows to a trial's faults. Returns the certificate's status."""
    options = {**trial.case.options, "threads": 1, "time_limit": seconds, "node_limit": nodes}
    try:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", skewbox.ModelWarning)
            path = Path(folder, "proof.gz")
            result = skewbox.solve(trial.case.model, certificate=path, **options)
            claim = check(path)
    except Exception as error:
        trial.faults.append(crash(error, "a certificate"))
        return "none"
    for used, each in [(options, result), *trial.runs]:
        trial.faults += [f"{fault}, with {used}" for fault in contradictions(claim, each)]
    trial.faults += false_claims(trial.case, claim)
    return claim.status


def false_claims(case: Case, claim: Claim) -> Iterator[str]:
    """These would be faults of the checker."""
    if case.optimum is not None and not claim.objective[0] <= case.optimum <= claim.objective[1]:
        yield f"the checker accepts a range that misses the optimum {case.optimum}"
    slack = Fraction(case.precision)
    for point in [*case.solutions, *case.members] if claim.regions is not None else ():
        if not any(_holds(region, point, slack) for region in claim.regions or ()):
            yield f"the checker accepts regions that miss {list(map(float, point))}"
            return


def _holds(region: Region, point: Point, slack: Fraction) -> bool:
    sides = [(x, slack, ends) for x, ends in zip(point, region.box)]
    for form, ends in region.slabs:
        weights = [(fraction(c), point[j]) for j, c in form.items()]
        room = slack * sum(abs(c) for c, _ in weights)
        sides.append((sum(c * x for c, x in weights), room, ends))
    return all(low <= x + room and x - room <= high for x, room, (low, high) in sides)
