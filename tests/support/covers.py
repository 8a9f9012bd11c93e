"""Covers of known sets, built by hand, and results made from them without a search."""

import time
from types import SimpleNamespace

import numpy as np

from skewbox import Model
from skewbox._numerics.interval import Interval, hulls
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._parts.context import Incumbent
from skewbox._parts.statistics import Counts, RuleStatistics
from skewbox._parts.tables import Nodes, Regions
from skewbox._parts.tolerances import Tolerances
from skewbox._phases.conclusion import Conclusion
from skewbox._phases.merging import merge_if_many
from skewbox._phases.verdict.examiner import Findings
from skewbox._solving.build import build_result


def nodes(lower, upper):
    lower, upper = np.array(lower, dtype=float), np.array(upper, dtype=float)
    return Nodes(lower, upper, np.zeros(len(lower)), np.zeros(len(lower), dtype=np.int64))


def boxes(lower, upper):
    return Regions.uncertified(nodes(lower, upper))


def skewed(center, basis, widths, cuts=None, dimension=-1):
    """Regions about their centres; `cuts` has a list of rows [a, b] for each."""
    center = np.atleast_2d(np.array(center, dtype=float))
    count, n = center.shape
    basis = np.broadcast_to(basis, (count, n, n)).astype(float)
    radius = np.broadcast_to(widths, (count, n)) / 2
    hull = SkewedBoxes(center, basis, Interval(-radius, radius)).containing_box()
    rows = np.empty(count, dtype=object)
    for row in range(count):
        rows[row] = np.array(cuts[row] if cuts else [], dtype=float).reshape(-1, n + 1)
    return Regions(
        hull.lower,
        hull.upper,
        np.zeros(count),
        np.zeros(count, dtype=np.int64),
        center,
        basis,
        -radius,
        radius,
        rows,
        np.zeros(count),
        np.ones(count, dtype=bool),
        np.full(count, dimension),
        np.zeros(count, dtype=bool),
    )


def turn(angle):
    """Rotations of the plane, whose first column points at `angle`."""
    c, s = np.cos(angle), np.sin(angle)
    return np.moveaxis(np.array([[c, -s], [s, c]]), (0, 1), (-2, -1))


def rotation(n, seed=0):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(n, n)))[0]


def ring(count, radius=1.0, n=2, thin=1e-16):
    """Skewed boxes along a circle in the first two of n variables."""
    angle, step = np.arange(count) * 2 * np.pi / count, 2 * np.pi / count
    center, basis = np.zeros((count, n)), np.tile(np.eye(n), (count, 1, 1))
    center[:, :2], basis[:, :2, :2] = radius * turn(angle)[:, :, 0], turn(angle + np.pi / 2)
    return skewed(center, basis, [1.01 * radius * step, radius * step**2 / 3, *[thin] * (n - 2)])


def grid(distance, size, n, thickness=0.9):
    """The cubes of a grid on [-2, 2]^n that are close to the set where `distance` is zero."""
    centers, width = np.zeros((1, n)), 4.0
    corners = np.array(list(np.ndindex(*[2] * n))) - 0.5
    while width > size:
        width /= 2
        centers = (centers[:, None] + corners * width).reshape(-1, n)
        centers = centers[np.abs(distance(centers)) <= thickness * width]
    return boxes(centers - width / 2, centers + width / 2)


def result_of(
    regions,
    *,
    bounds=(-10, 10),
    names=None,
    status="solved",
    message="",
    objective=(1.0, 1.0),
    open_boxes=None,
    maximizing=False,
    has_objective=True,
    relaxed=None,
    **tolerances,
):
    """The result of a search that ended with these regions, all certified."""
    n = regions.lower.shape[1]
    names = tuple(names or (f"x{j}" for j in range(n)))
    model = Model()
    for name in names:
        model.variable(name)
    problem = SimpleNamespace(
        names=names,
        bounds=Interval(*(np.broadcast_to(end, n) for end in bounds)),
        maximizing=maximizing,
        has_objective=has_objective,
        is_linear=False,
        has_integers=False,
        integer=np.zeros(n, dtype=bool),
        relaxed=np.array([False, bool(relaxed)]),
        exact_limits=(None, (-relaxed, relaxed) if relaxed else None),
    )
    point = regions.center[0] if len(regions) else np.zeros(n)
    incumbent = Incumbent(objective[1], Interval(point)) if objective[1] < np.inf else None
    rules = {"range": RuleStatistics(7, 3, 0.25)}
    left = open_boxes or Nodes.none(n)
    every = Regions.join([regions, Regions.uncertified(merge_if_many(left))])
    certified = np.arange(len(every)) < len(regions)
    if tolerances.get("goal") == "value" or status in ("infeasible", "unbounded"):
        every, certified = every[:0], certified[:0]
    label = every.components(problem.bounds)
    point = hulls(every.box, label, len(set(label))).width.max(axis=1) <= 0.02
    unique = point.tolist() == [True] if status == "solved" and len(every) else None
    findings = Findings(label, np.zeros_like(point), point, unique, attained=incumbent is not None)
    conclusion = Conclusion(
        status,
        message,
        objective[0],
        incumbent,
        Counts(7, rules),
        len(left),
        every,
        certified,
        findings,
    )
    record = {"configuration": {"strategy": "skewed"}, "versions": {"skewbox": "0.1.0"}}
    return build_result(
        model, problem, conclusion, Tolerances(**tolerances), record, time.perf_counter()
    )


def nothing(n):
    return Regions.uncertified(Nodes.none(n))
