"""The three guarantees, on random models with a planted solution set."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted_sets import CURVED, FLAT, ISOLATED, plant
from solution_oracle import assert_guarantees

STRATEGIES = ["skewed", "epsilon-inflation", "coordinate"]
WIDER = np.array([-0.1, 0.1])


@st.composite
def shapes(draw, most):
    n = draw(st.integers(2, most))
    return n, draw(st.integers(0, n - 1))


@pytest.mark.parametrize("strategy", STRATEGIES)
@settings(max_examples=15)
@given(
    kind=st.sampled_from(FLAT + CURVED + ISOLATED),
    shape=shapes(4),
    seed=st.integers(0, 10**6),
    spread=st.integers(0, 3),
    eps=st.sampled_from([0.5, 1e-2, 1e-5]),
    near=st.sampled_from([0, 0, 0.1]),
    nodes=st.sampled_from([200, 30, 1]),
)
def test_guarantees_hold_whenever_a_run_stops(
    strategy, kind, shape, seed, spread, eps, near, nodes
):
    known = plant(kind, *shape, seed, spread, near)
    result = known.solve(strategy=strategy, eps=eps, near=near, node_limit=nodes)
    assert_guarantees(known, result, eps, near, sampled=6)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("kind", FLAT + CURVED + ISOLATED)
def test_every_strategy_finishes_every_kind_in_the_plane(strategy, kind):
    known = plant(kind, 2, 1, seed=1)
    result = known.solve(strategy=strategy, eps=0.3, node_limit=5000)
    assert result.status == "solved"
    assert_guarantees(known, result, 0.3, sampled=6)


@pytest.mark.parametrize("kind", FLAT)
def test_a_flat_set_takes_few_regions_of_its_dimension(kind):
    known = plant(kind, 3, 1, seed=2)
    result = known.solve(eps=1e-6, node_limit=2000)
    assert result.status == "solved" and len(result.regions) <= 20
    assert [component.dimension for component in result.components] == [1]
    assert_guarantees(known, result, 1e-6)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda region: {"alpha": region.alpha / 2}, "is lost"),
        (lambda region: {"alpha": region.alpha + WIDER, "cuts": region.cuts[:0]}, "is loose"),
    ],
)
def test_the_oracle_sees_a_region_that_was_tampered_with(change, complaint):
    known = plant("face", 3, 1, seed=0, spread=0)
    result = known.solve()
    kept = {name: getattr(result, name) for name in ("status", "objective", "witness", "ranges")}
    regions = [replace(region, **change(region)) for region in result.regions]
    with pytest.raises(AssertionError, match=complaint):
        assert_guarantees(known, SimpleNamespace(regions=regions, **kept), 1e-4)
