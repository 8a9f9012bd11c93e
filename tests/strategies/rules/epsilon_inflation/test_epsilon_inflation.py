"""The paper's eliminator in the engine."""

from fractions import Fraction

import pytest

import skewbox

PAPER = {"strategy": "epsilon-inflation", "eps": 1e-2, "rel_eps": 0, "threads": 1}


def test_example_1_takes_a_hundredth_of_globsols_boxes(examples):
    result = skewbox.solve(examples / "portfolio.bch", node_limit=2500, **PAPER)
    assert result.status == "solved"
    assert [component.dimension for component in result.components] == [1]
    assert len(result.regions) == 1
    assert tuple(result.ranges["A"]) == pytest.approx((1000 / 3, 2000 / 3), abs=1e-2)
    assert all([a, 0, Fraction(10000 - 15 * a, 6), 2500] in result for a in range(334, 666, 30))


def test_the_coordinate_rules_alone_show_the_cluster(examples):
    options = {**PAPER, "strategy": "coordinate", "node_limit": 2500}
    result = skewbox.solve(examples / "portfolio.bch", **options)
    assert result.status == "limit"
    assert len(result.regions) > 1000


def test_the_perturbed_example_has_one_minimiser(examples):
    result = skewbox.solve(examples / "portfolio_perturbed.bch", node_limit=163, **PAPER)
    assert result.status == "solved"
    assert result.ranges.midpoint == pytest.approx([8000 / 12.4, 0, 0, 2500], abs=1e-2)


def test_a_curve_takes_many_lambdas_and_fewer_regions():
    model = skewbox.parse("""variables x in [0,2]; y in [0,2];
        minimize x^2 + y^2; constraints x^2 + y^2 >= 1; end""")
    result = skewbox.solve(model, **{**PAPER, "eps": 1e-3})
    baseline = skewbox.solve(model, **{**PAPER, "eps": 1e-3, "strategy": "coordinate"})
    assert result.status == baseline.status == "solved"
    assert 4 * len(result.regions) < len(baseline.regions)
    slopes = (Fraction(k, 200) for k in range(201))
    assert all([(1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)] in result for t in slopes)
