"""`skewbox.roots` lists every root, and proves those that it can."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds

import skewbox


@settings(max_examples=15)
@given(st.dictionaries(st.integers(-20, 20), st.integers(1, 3), min_size=1, max_size=3))
def test_an_expanded_polynomial_has_its_planted_roots(multiplicities):
    coefficients = np.poly([root for root, k in multiplicities.items() for _ in range(k)])
    powers = list(enumerate(coefficients[::-1].tolist()))
    found = skewbox.roots(lambda x: sum(c * (4 * x) ** k for k, c in powers), (None, None))
    truth = np.sort(list(multiplicities)) / 4
    assert found.success and found.proved.tolist() == [True] * len(truth)
    assert np.all((found.lower <= truth) & (truth <= found.upper))
    assert found.x == pytest.approx(truth, abs=1e-9)


@pytest.mark.parametrize("bounds", [[(-3, 3), (None, None)], Bounds([-3, -3], [3, 3])])
def test_a_system_has_a_row_for_each_root(bounds):
    found = skewbox.roots(lambda v, r: [v @ v - r**2, v[0] + v[1]], bounds, args=2)
    assert found.x == pytest.approx(np.sqrt(2) * np.array([[-1, 1], [1, -1]]))
    assert found.proved.all() and found.message.startswith("2 roots proved;")


def test_no_root_is_a_success():
    found = skewbox.roots(lambda v: [np.exp(v[0]) - v[0], v[1]], [(None, None)] * 2)
    assert found.success and found.x.shape == (0, 2) and "no root" in found.message


def test_a_root_without_proof_is_listed():
    found = skewbox.roots(lambda x: (np.cos(x) - 1) * (x - 3), (1, 10))
    assert found.proved.tolist() == [True, False]
    assert found.x == pytest.approx([3, 2 * np.pi])


def test_a_curve_is_one_row_with_a_point_on_it():
    found = skewbox.roots(lambda v: v @ v - 1, [(-2, 2)] * 2, eps=1e-2)
    assert found.dimension.tolist() == [1] and not found.proved.any()
    assert np.hypot(*found.x[0]) == pytest.approx(1, abs=1e-2)


def test_a_stopped_search_loses_no_root():
    found = skewbox.roots(np.sin, (1, 100), node_limit=3)
    truth = np.pi * np.arange(1, 32)[:, None]
    assert not found.success and "node limit" in found.message
    assert ((found.lower <= truth + 1e-13) & (truth - 1e-13 <= found.upper)).any(axis=1).all()


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((3, (0, 1)), {}, "must be a function"),
        ((np.sin, None), {}, "bounds must be"),
        ((lambda x: x[0], (0, 1)), {}, "fails on one number"),
        ((lambda x: x[1], [(0, 1)]), {}, "fails on a vector of 1 unknown"),
        ((lambda x: [], (0, 1)), {}, "at least one value"),
        ((np.sin, (0, 1)), {"goal": "value"}, "every root"),
    ],
)
def test_bad_input_is_named(arguments, options, words):
    with pytest.raises(skewbox.SkewboxError, match=words):
        skewbox.roots(*arguments, **options)
