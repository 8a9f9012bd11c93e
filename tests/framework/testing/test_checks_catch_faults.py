"""Each classic fault of a part is caught, with a message that says what went wrong."""

import re
from dataclasses import replace

import numpy as np
import pytest

from skewbox.plugin import (
    FathomingRule,
    Frames,
    Incumbent,
    Interval,
    LocalOptimizer,
    Regularity,
    SkewedBoxes,
    matvec,
)
from skewbox.testing import check_basis_selector, check_local_optimizer, check_lp_solver, check_rule
from skewbox.testing._planted import catalogue
from skewbox.testing._planted_large import large_catalogue
from skewbox.testing._situations import Stage, context_at, enclose
from skewbox_backends.lp.highs import HighsSolver
from skewbox_strategies.bases.svd import Svd


def rule_of(apply):
    return type("Faulty", (FathomingRule,), {"apply": staticmethod(apply)})()


def non_strict(boxes, context):
    boxes.discard(context.objective.enclose(boxes).lower >= context.cutoff)


def forgets_near(boxes, context):
    boxes.discard(context.objective.enclose(boxes).lower > context.upper_bound)


def monotonicity(ignoring=None):
    """Drops boxes with no stationary point, unless one of three conditions forbids it."""

    def apply(boxes, context):
        bounds, values = context.problem.inner_bounds, context.evaluator.enclose(boxes.box)
        slopes = context.gradients(values)[:, 0]
        conditions = {
            "bounds": ((boxes.lower > bounds.lower) & (boxes.upper < bounds.upper)).all(axis=1),
            "near": context.near == 0,
            "domains": values.regularity >= Regularity.LIPSCHITZ,
        }
        drop = (slopes.mignitude > 0).any(axis=1) & (not context.constraints)
        for name in conditions.keys() - {ignoring}:
            drop &= conditions[name]
        boxes.discard(drop)

    return apply


def rounds_a_limit_to_nearest(boxes, context):
    for function, (least, _) in zip(context.problem.linear, context.problem.exact_limits):
        if function and least is not None and len(function.coefficients) == 1:
            [(variable, slope)] = function.coefficients.items()
            to = boxes.box.copy()
            to.lower[:, variable] = float(least / slope)
            boxes.shrink(to)


def bounds_in_plain_floats(boxes, context):
    if (function := context.problem.linear[0]) is not None:
        bound = np.full(len(boxes), float(function.constant))
        for j, slope in function.coefficients.items():
            bound += float(slope) * (boxes.lower if slope > 0 else boxes.upper)[:, j]
        boxes.raise_bound(bound)


def collapses_flat_directions(boxes, context):
    slopes = context.gradients(context.evaluator.enclose(boxes.box))
    flat = (slopes.magnitude < 1e-200).all(axis=1)
    boxes.shrink(Interval(boxes.lower, np.where(flat, boxes.lower, boxes.upper)))


def rotation(transposes):
    """Hands over each box in a turned frame, which is orthogonal only to nine digits."""

    def apply(boxes, context):
        rows = np.flatnonzero(np.isfinite(boxes.box.width).all(axis=1))
        box, n = boxes.box[rows], boxes.lower.shape[1]
        turn = np.linalg.qr(np.eye(n) + np.tri(n))[0] * (1 - 1e-9)
        cells = SkewedBoxes(box.midpoint, np.tile(turn, (len(rows), 1, 1)), box)
        alpha = matvec(turn.T, box - cells.center) if transposes else cells.coordinates(box)
        boxes.hand_over(replace(cells, alpha=alpha), rows)

    return apply


def trusts_hints(boxes, context):
    boxes.shrink(Interval(boxes.hints.point))


def trusts_an_infeasible_point(boxes, context):
    point = Interval(boxes.box.midpoint)
    values = context.evaluator.enclose(point)
    if values.regularity[0] >= Regularity.DEFINED:
        context.improve(Incumbent(float(values.functions.upper[0, 0]), point[0]))


@pytest.mark.parametrize(
    ("apply", "message"),
    [
        (non_strict, r"solution \(1, 0\), of objective 0, exactly at the cutoff: it discarded"),
        (forgets_near, "lost the near-optimal point"),
        (monotonicity(ignoring="bounds"), r"(?s)lost the solution \(1, 3\).*a corner"),
        (monotonicity(ignoring="near"), "(?s)near-optimal point.*near 0.5"),
        (monotonicity(ignoring="domains"), "the edge of a domain"),
        (rounds_a_limit_to_nearest, r"\(1/10, 1/3\).* shrank"),
        (bounds_in_plain_floats, "raised the box's bound"),
        (collapses_flat_directions, "shrank the box too far"),
        (rotation(transposes=True), "handed over a skewed box that misses it"),
        (trusts_hints, "shrank"),
        (trusts_an_infeasible_point, "set an incumbent of .* below the minimum"),
        (lambda boxes, context: boxes, "returned a value"),
        (lambda boxes, context: boxes.lower.fill(np.nan), "malformed boxes"),
    ],
)
def test_a_faulty_rule_is_caught(apply, message):
    with pytest.raises(AssertionError, match=message):
        check_rule(rule_of(apply))


@pytest.mark.parametrize("apply", [monotonicity(), rotation(transposes=False)])
def test_the_same_rule_passes_without_its_fault(apply):
    check_rule(rule_of(apply), boxes=8)


def test_an_exception_keeps_its_type_and_names_the_model():
    with pytest.raises(IndexError, match="two tied minima"):
        check_rule(rule_of(lambda boxes, context: boxes.discard(boxes.lower[:, 1] > 9)))


@pytest.mark.parametrize("option", ["boxes", "trials"])
def test_a_check_of_nothing_is_refused(option):
    with pytest.raises(ValueError, match=f"{option} must be at least 1"):
        check_rule("range", **{option: 0})


@pytest.mark.parametrize(("variables", "constraints"), [(4, 0), (10, 0), (100, 0), (10, 50)])
def test_a_fault_that_needs_a_large_model_is_caught(variables, constraints):
    def apply(boxes, context):
        large = boxes.lower.shape[1] >= variables and len(context.problem.limits) > constraints
        boxes.discard(np.full(len(boxes), large))

    with pytest.raises(AssertionError, match="discarded the box"):
        check_rule(rule_of(apply), boxes=2)


@pytest.mark.parametrize("planted", catalogue() + large_catalogue(), ids=lambda each: each.name)
def test_the_planted_points_are_feasible(planted):
    context = context_at(planted, Stage("all", None), {})
    claims = [(point, planted.optimum) for point in planted.solutions]
    for point, value in [*claims, (planted.runner_up, planted.optimum + planted.excess)]:
        values = context.evaluator.enclose(enclose(point)[None]).functions[0]
        assert values.lower[0] <= value <= values.upper[0] < values.lower[0] + 1e-8
        assert ((values & context.problem.limits).width >= 0).all()
        assert ((enclose(point) & context.problem.bounds).width >= 0).all()


@pytest.mark.parametrize("planted", catalogue() + large_catalogue()[:6], ids=lambda each: each.name)
def test_the_planted_points_are_optimal(planted):
    options = {"relax_equalities": planted.relax_equalities, "node_limit": 500, "threads": 1}
    ends = planted.model.solve(goal="value", rel_eps=0, **options).objective
    lower = -ends.upper if planted.model.maximizing else ends.lower
    assert planted.optimum - 1e-3 <= lower <= planted.optimum


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda frames: frames.basis, "returned ndarray, not Frames"),
        (lambda frames: Frames(frames.basis[0], frames.weak), "of shape"),
        (lambda frames: Frames(2 * frames.basis, frames.weak), "not orthonormal"),
        (lambda frames: Frames(frames.basis, frames.weak / 2), "integers from 0 to"),
        (lambda frames: Frames(frames.basis[:, :, ::-1], frames.weak), "weak columns come first"),
        (lambda frames: Frames(frames.basis.swapaxes(1, 2), frames.weak), "not orthogonal to"),
    ],
)
def test_a_faulty_basis_selector_is_caught(spoil, message):
    class Faulty(Svd):
        def select(self, geometry):
            return spoil(super().select(geometry))

    with pytest.raises(AssertionError, match=f"Faulty .*{message}"):
        check_basis_selector(Faulty())


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda start, box: (start, 0.0), "must return None or 2 finite numbers"),
        (lambda start, box: start[:1], "must return None or 2 finite numbers"),
        (lambda start, box: start + 0.1, "outside the box"),
        (lambda start, box: start.fill(0), "changed the start"),
        (lambda start, box: np.clip(start + 0.1, box.lower, box.upper), "went uphill"),
        (lambda start, box: np.clip(start - 0.1, box.lower, box.upper), "infeasible point"),
    ],
)
def test_a_faulty_local_optimizer_is_caught(answer, message):
    class Faulty(LocalOptimizer):
        def minimize(self, context, start, box):
            return answer(start, box)

    with pytest.raises(AssertionError, match=f"Faulty .*{message}"):
        check_local_optimizer(Faulty())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda found: {"duals": -found.duals}, "are the signs right|proves nothing"),
        (lambda found: {"points": found.points + 1}, "no solution"),
        (lambda found: {"points": found.points[:, 0]}, "points of shape"),
        (lambda found: {"infeasible": found.infeasible & False}, "set infeasible to False"),
    ],
)
def test_a_faulty_lp_solver_is_caught(spoil, message):
    class Faulty(HighsSolver):
        def solve(self, polytopes, costs):
            found = super().solve(polytopes, costs)
            return replace(found, **spoil(found))

    with pytest.raises(AssertionError, match=message):
        check_lp_solver(Faulty())


def test_a_pass_says_how_often_the_rule_acted(capsys):
    class Idle(FathomingRule):
        def apply(self, boxes, context):
            pass

    check_rule(Idle(), boxes=4, trials=2)
    assert "Idle lost no solution in 18 boxes, but it acted on none" in capsys.readouterr().out
    check_rule("hc4", boxes=12, trials=6)
    boxes, acted, discarded, shrunk, _, handed = map(
        int, re.findall(r" (\d+)", capsys.readouterr().out)
    )
    assert boxes >= acted >= discarded + shrunk > shrunk > handed == 0
