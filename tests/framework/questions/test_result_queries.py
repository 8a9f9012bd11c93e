from fractions import Fraction

import numpy as np
import pytest
from covers import boxes, nodes, nothing, result_of, ring, rotation, skewed, turn
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial.distance import cdist, pdist

from skewbox import Model
from skewbox._base.errors import ResultError
from skewbox._parts.tables import Regions

TINY = Fraction(1, 10**40)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(2, 5), st.sampled_from([1.0, 1e-9, 1e-17]))
def test_membership_is_exact_at_a_face(seed, n, thickness):
    basis = rotation(n, seed)
    region = result_of(skewed(np.arange(n), basis, [1.0, *[thickness] * (n - 1)]))

    def point(last):
        alpha = [Fraction(1, 7), *[0] * (n - 2), last]
        return [i + sum(Fraction(b) * a for b, a in zip(row, alpha)) for i, row in enumerate(basis)]

    face = Fraction(thickness) / 2
    assert point(face) in region
    assert point(face + TINY) not in region
    assert point(-face - TINY) not in region


def test_membership_respects_cuts_exactly():
    result = result_of(skewed([0, 0], np.eye(2), 2.0, [[[1, 3, 1]]]))
    assert [0, Fraction(1, 3)] in result
    assert [TINY, Fraction(1, 3)] not in result
    assert result.contains([0.001, Fraction(1, 3)], tolerance=0.001)
    assert not result.contains([0.01, Fraction(1, 3)], tolerance=0.001)


def test_a_float_passes_as_a_double_or_as_a_decimal():
    assert [0.1] in result_of(skewed([0], [[1]], 2.0, [[[10, 1]]]))
    assert [Fraction(0.1)] not in result_of(skewed([0], [[1]], 2.0, [[[10, 1]]]))
    assert 0.1 in result_of(boxes([[0.1]], [[0.1]]))


def test_points_by_name_and_bad_points():
    result = result_of(boxes([[0, 2]], [[1, np.inf]]), names="ab", bounds=(0, np.inf))
    assert {"b": 1e300, Model().variable("a"): np.float32(0.5)} in result
    assert {"a": 0.5, "b": 1} not in result
    for point, cause in [
        ([1], "expected 2 values"),
        ({"a": 1}, "no value is given for the variable 'b'"),
        ({"a": 1, "b": 1, "c": 1}, "no variable named 'c'"),
        ([1, np.nan], "finite numbers"),
        ("ab", "finite numbers"),
    ]:
        with pytest.raises(ResultError, match=cause):
            result.contains(point)


def test_what_claims_nothing_refuses_queries():
    with pytest.raises(ResultError, match="goal 'value'"):
        result_of(nothing(1), goal="value").contains([0])
    stopped = result_of(nothing(1), open_boxes=nodes([[0]], [[1]]), status="limit")
    assert [0.5] in stopped
    with pytest.raises(ResultError, match="no region is certified"):
        stopped.sample(3)
    assert [0] not in result_of(nothing(1), status="infeasible", objective=(np.inf, np.inf))


def test_samples_are_spread_round_a_ring_and_reach_a_lone_point():
    result = result_of(Regions.join([ring(200), skewed([3, 3], turn(1), 1e-13)]))
    points = result.sample(41, seed=1)
    assert all(point in result for point in points)
    assert (np.linalg.norm(points - 3, axis=1) < 1e-9).sum() == 1
    assert pdist(points).min() > 0.4 * 2 * np.pi / 40
    assert np.array_equal(points, result.sample(41, seed=1))
    assert not np.array_equal(points, result.sample(41, seed=2))


@pytest.mark.parametrize("count", [0, 1, 1200])
def test_sample_gives_as_many_points_as_asked(count):
    points = result_of(skewed([0, 0], turn(1), [2, 1e-12])).sample(count)
    assert points.shape == (count, 2)
    assert len(np.unique(points, axis=0)) == count


def test_samples_fill_a_face_that_is_a_speck_of_its_skewed_box():
    n, k, random = 50, 10, np.random.default_rng(0)
    basis, normals = rotation(n), random.normal(size=(80, k)) * np.geomspace(1, 30, k)
    cuts = np.column_stack([normals @ basis[:, :k].T, np.ones(80)])
    result = result_of(skewed(np.zeros(n), basis, [20] * k + [1e-12] * (n - k), [cuts]))
    points = result.sample(100)
    assert all(point in result for point in points)
    for axis in (0, k - 1):
        ends = [
            linprog(s * np.eye(k)[axis], normals, np.ones(80), bounds=(None, None)) for s in (1, -1)
        ]
        assert np.ptp(points @ basis[:, axis]) > -0.5 * (ends[0].fun + ends[1].fun)


def test_samples_keep_a_variable_that_the_ranges_fix():
    regions = skewed([0, 0, 0], rotation(3), [2, 2, 1e-3])
    regions.lower[0, 1] = regions.upper[0, 1] = 0.25
    result = result_of(regions)
    points = result.sample(20)
    assert (points[:, 1] == 0.25).all()
    assert all(point in result for point in points)
    assert cdist(points, points).max() > 1


def test_samples_of_an_unbounded_region_are_finite():
    result = result_of(skewed([1, 1], turn(1), [np.inf, 1e-9]), bounds=(-np.inf, np.inf))
    points = result.sample(10)
    assert all(point in result for point in points)
    assert np.ptp(points[:, 0]) > 1
