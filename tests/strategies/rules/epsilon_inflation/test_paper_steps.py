"""Each step of the paper, on its own examples and on cases that it gets wrong."""

from dataclasses import replace

import numpy as np
import pytest

import skewbox
from skewbox.plugin import Geometry, Incumbent, Interval, SkewedBoxes, make_context
from skewbox_strategies import paper
from skewbox_strategies.bases.svd import Svd

# As the paper states it, the limit on D is a constraint and not only a bound.
PORTFOLIO = """variables A in [0,1000]; B in [0,2000]; C in [0,1250]; D in [0,2500];
minimize {}*A + 3.5*B + {}*C + 3.2*D;
constraints 100*A + 50*B + 80*C + 40*D <= 200000; {}*A + 4*B + {}*C + 4*D >= 18000;
40*D <= 100000; end"""
SINGULAR = PORTFOLIO.format(10, 4, 12, 4.8), [2000 / 3, 0, 0, 2500]
PERTURBED = PORTFOLIO.format(10.1, 4.08, 12.4, 4.88), [8000 / 12.4, 0, 0, 2500]
RING = "variables x in [-2,2]; y in [-2,2]; minimize x^2 + y^2; constraints x^2 + y^2 >= 1; end"


def at(text, point, **options):
    """A context whose upper bound is just above the value at the minimiser `point`."""
    context = make_context(skewbox.parse(text), basis="svd", eps=1e-2, rel_eps=0, **options)
    points = np.array([point], dtype=float)
    value = context.objective.enclose(Interval(points)).upper[0]
    context.improve(Incumbent(value + 1e-9, Interval(points[0])))
    return context, points


def papers_frame(example):
    context, points = at(*example)
    gradients = paper.gradient_matrix(context, points, paper.nearly_active(context, points, 1.0))
    return Svd(scale=False).select(Geometry(gradients))


def assert_parallel(found, expected):
    assert found * np.sign(found @ expected) == pytest.approx(expected, abs=1e-4)


def square(radius):
    alpha = Interval(np.full((1, 2), -radius), np.full((1, 2), radius))
    return SkewedBoxes.from_boxes(alpha)


def test_the_basis_of_example_1():
    frames = papers_frame(SINGULAR)
    assert frames.weak[0] == 1
    table = [
        [-0.3714, 0, 0.9285, 0],
        [-0.2796, 0.9536, -0.1119, 0],
        [0.8833, 0.3005, 0.3533, -0.0682],
        [0.0604, 0.0205, 0.0242, 0.9977],
    ]
    for found, expected in zip(frames.basis[0].T, table):
        assert_parallel(found, expected)


def test_the_weak_direction_of_the_perturbed_example():
    frames = papers_frame(PERTURBED)
    assert frames.weak[0] == 1
    assert_parallel(frames.basis[0, :, 0], [-0.2263, -0.3883, 0.8933, 0])


def test_the_bound_that_only_ends_the_line_is_not_binding():
    assert list(paper.binding_set(*at(*SINGULAR))[0, -4:]) == [False, True, False, True]
    assert list(paper.binding_set(*at(*PERTURBED))[0, -4:]) == [False, True, True, True]
    assert paper.exclude(*at(*SINGULAR)).weak[0] == 1
    assert paper.exclude(*at(*PERTURBED)).weak[0] == 0


def test_radii_share_each_tolerance_among_the_directions():
    slopes = Interval(
        np.array([[[0.0, -4], [0, 1], [9, 9]]]), np.array([[[0.0, 2], [0, 1], [9, 9]]])
    )
    tolerances, basis = np.array([[1, 0.5, np.inf]]), np.eye(2)[None]
    assert paper.radii(slopes, tolerances, basis, np.array([[3.0, 3]]))[0] == pytest.approx(
        [3, 1 / 8]
    )


@pytest.mark.parametrize("start", [1e-6, 0.1, 50])
def test_the_bounding_box_iteration_fits_a_curve_from_any_start(start):
    context, points = at(RING, [0.6, 0.8])
    basis = np.array([[[-0.8, 0.6], [0.6, 0.8]]])
    box = paper.fit_skewed_boxes(
        context, points, basis, paper.binding_set(context, points), 1, start
    )
    assert box.alpha.upper[0, 0] > 0.02  # about the square root of the tolerance
    values = paper.mean_value_forms(context, box).enclose(box.alpha)[0, :2]
    assert (values - 1.0).magnitude.max() <= 1e-2


def test_no_form_is_claimed_across_a_pole():
    text = "variables x in [-2,2]; y in [-2,2]; minimize y + 1/(x - 0.5);"
    context, _ = at(text, [0, 0])
    assert paper.mean_value_forms(context, square(0.25)).known[0, 0]
    assert not paper.mean_value_forms(context, square(1.0)).known[0, 0]


def test_the_objective_varies_far_less_over_lambda_than_over_its_containing_box():
    context, points = at(*SINGULAR)
    inner = paper.exclude(context, points).inner
    outer = paper.inflate(context, inner, np.array([1]), limit=1.0)
    assert (outer.alpha.mignitude == 0).all()
    assert (outer.alpha.width > 1).all()
    skewed = paper.mean_value_forms(context, outer).enclose(outer.alpha)[0, 0]
    assert context.objective.enclose(outer.containing_box()).width[0] > 100 * skewed.width


def test_single_conditions_reject_less_than_their_combinations():
    context, points = at(*SINGULAR)
    found = paper.exclude(context, points)
    assert found.inflated[0]
    alone = paper.inflate(context, found.inner, found.weak, combine=False)
    assert not replace(found, outer=alone).inflated[0]


def test_lambda_has_no_unproved_corner():
    text = "variables x in [-99,99]; y in [-99,99]; minimize x + y; constraints x >= 3; y >= 3; end"
    context, solution = at(text, [3, 3], presolve=False)
    lower = np.array([[1.0, -1], [-99, -1], [-1, 1], [-1, -99]])
    upper = np.array([[99.0, 1], [-1, 1], [1, 99], [1, -1]])
    # All four slivers on the first box's faces are rejected, and their hull holds the solution.
    assert paper.rejected(context, SkewedBoxes.from_boxes(Interval(lower, upper))).all()
    alpha = paper.inflate(context, square(1.0), np.array([0])).alpha
    assert alpha.width.min() > 64
    assert not (solution <= alpha.upper).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_solutions_in_lambda_lie_in_its_core(seed):
    context, _ = at(RING, [1, 0])
    angles = np.random.default_rng(seed).uniform(0, 2 * np.pi, 8)
    found = paper.exclude(context, np.column_stack([np.cos(angles), np.sin(angles)]))
    assert found.inflated.all()
    angles = np.linspace(0, 2 * np.pi, 5000)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    holder = found.locate(Interval(circle))
    assert (holder >= 0).sum() > 50
    core = found.inner[holder[holder >= 0]]
    assert (core.coordinates(Interval(circle[holder >= 0])).magnitude <= core.alpha.upper).all()


def test_boxes_are_located_by_the_inverse_and_not_the_transpose():
    box = SkewedBoxes(np.zeros((1, 2)), 0.9999 * np.eye(2)[None], square(1.0).alpha)
    box = replace(box, basis=box.basis @ [[0.6, -0.8], [0.8, 0.6]])
    found = paper.Exclusions(box, box, np.array([0]), Interval(np.zeros(1)))
    points = np.outer([0.98, 1.0], [0.6, 0.8])
    assert list(found.locate(Interval(points))) == [0, -1]
