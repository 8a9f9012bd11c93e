import runpy

import numpy as np
import pytest
from scipy.optimize import curve_fit, linprog


@pytest.fixture
def run(examples):
    return lambda name: runpy.run_path(str(examples / f"{name}.py"))


def assert_tight(ranges, expected, slack):
    """Each range holds the expected one, which is rounded, and is at most `slack` wider."""
    lower, upper = np.transpose(expected)
    assert np.all((lower - slack <= ranges.lower) & (ranges.lower <= lower + 1e-6))
    assert np.all((upper - 1e-6 <= ranges.upper) & (ranges.upper <= upper + slack))


def test_portfolio(run):
    script = run("portfolio")
    result = script["result"]
    assert result.unique is False and result.objective.midpoint == pytest.approx(44000 / 3)
    assert_tight(result.ranges, [(1000 / 3, 2000 / 3), (0, 0), (0, 2500 / 3), (2500, 2500)], 0.01)
    for choice, shares in (("cheapest", [2000, 0, 0, 7500]), ("most_even", [1600, 0, 1000, 7500])):
        point = list(script[choice].point.values())
        assert point == pytest.approx(np.divide(shares, 3), abs=0.5)


def test_unidentifiable_fit(run):
    script = run("unidentifiable_fit")
    (start, rate), _ = curve_fit(
        lambda t, start, rate: start * np.exp(-rate * t), script["HOURS"], script["MEASURED"]
    )
    result = script["fit"].verified
    assert [component.dimension for component in result.components] == [1]
    expected = [(0.4, 1), (40 / start, 100 / start), (rate, rate)]
    assert_tight(result.ranges, expected, np.array([0.01, 0.5, 0.005]))
    assert script["fractions"] / script["volumes"] == pytest.approx(start / 100, rel=0.01)


def test_metabolic_network(run):
    result = run("metabolic_network")["result"]
    assert [component.dimension for component in result.components] == [2]
    expected = [(10, 10), (3, 7), (3, 7), (0, 0), (2, 2), (0, 8), (4, 12), (4, 4), (6, 6)]
    assert_tight(result.ranges, expected, 1e-3)


def test_energy_mix(run):
    script = run("energy_mix")
    cost, emissions = script["COST"], script["EMISSIONS"]
    rows, limits = [*-script["AVAILABLE"], emissions], [*-script["DEMAND"], 10]
    optimum = linprog(cost, rows, limits, bounds=(0, 40)).fun

    def least(objective):
        return linprog(objective, [*rows, cost], [*limits, 1.02 * optimum], bounds=(0, 40)).fun

    assert script["cheapest"].unique
    assert script["cheapest"].objective.midpoint == pytest.approx(optimum)
    assert_tight(script["affordable"].ranges, [(least(e), -least(-e)) for e in np.eye(4)], 0.01)
    cleanest = list(script["cleanest"].point.values())
    assert emissions @ cleanest == pytest.approx(least(emissions), abs=1e-2)
