"""Results of linear programs too large for a dense region, against SciPy's `linprog`."""

import json
import pickle
import tracemalloc

import numpy as np
import pytest
from scipy.optimize import linprog

import skewbox

PERIODS = 60


def storage_model(periods):
    """Buy at a price that varies and store, to meet a demand. Equal prices make ties."""
    random, model = np.random.default_rng(0), skewbox.Model()
    price, demand = random.integers(1, 4, periods) / 10, random.integers(1, 30, periods) / 10
    buy, stock = model.vector("buy", periods, 0, 4), model.vector("stock", periods, 0, 5)
    model.subject_to(stock[t] == stock[t - 1] + buy[t] - demand[t] for t in range(periods))
    model.minimize(price @ buy)
    return model, price, demand


@pytest.fixture(scope="module")
def solved():
    model, price, demand = storage_model(PERIODS)
    result, one = model.solve(near=0.5, threads=1), np.eye(PERIODS)
    balance, cost = np.hstack([one, np.roll(one, -1, axis=1) - one]), np.append(price, 0 * price)
    bounds = [(0, 4)] * PERIODS + [(0, 5)] * PERIODS
    level = linprog(cost, None, None, balance, demand, bounds).fun + 0.5
    return model, result, lambda c: linprog(c, [cost], [level], balance, demand, bounds).fun


def test_ranges_and_dimension(solved):
    _, result, least = solved
    assert (result.status, [c.dimension for c in result.components]) == ("solved", [PERIODS])
    for j in range(0, 2 * PERIODS, 7):
        unit = np.eye(2 * PERIODS)[j]
        found = result.ranges.lower[j], result.ranges.upper[j]
        assert found == pytest.approx((least(unit), -least(-unit)), abs=1e-6)


def test_best_solves_a_linear_program_even_when_loaded(solved, tmp_path):
    _, result, least = solved
    result.save(tmp_path / "result.json")
    cost = np.random.default_rng(1).normal(size=2 * PERIODS)
    for each in (result, skewbox.load_result(tmp_path / "result.json")):
        choice = each.best(cost)
        assert choice.status == "solved" and choice.point in each
        assert choice.bound <= least(cost) + 1e-9 and choice.bound <= choice.value
        assert choice.value == pytest.approx(least(cost), abs=1e-6)


def test_best_says_when_it_stops_short(solved):
    model, result, _ = solved
    with pytest.warns(UserWarning, match="stopped short.*time_limit"):
        choice = result.best(skewbox.sin(9 * model.variables[3]), time_limit=1e-9)
    assert choice.status == "limit" and choice.bound < choice.value


@pytest.mark.parametrize("periods", [15, PERIODS])
def test_samples_span_the_ranges(periods):
    result = storage_model(periods)[0].solve(near=0.5, threads=1)
    points = result.sample(40)
    assert all(point in result for point in points)
    assert np.median(np.ptp(points, axis=0) / (result.ranges.upper - result.ranges.lower)) > 0.9


def test_the_file_is_dense_and_means_the_same(solved, tmp_path):
    model, result, _ = solved
    (stored,), (region,) = json.loads(result.to_json())["regions"], result.regions
    assert np.array_equal(stored["basis"], region.basis)
    assert np.array_equal([[*cut["a"], cut["b"]] for cut in stored["cuts"]], region.cuts)
    result.save(tmp_path / "result.json")
    assert skewbox.load_result(tmp_path / "result.json").to_json() == result.to_json()
    assert pickle.loads(pickle.dumps(result)).to_json() == result.to_json()
    assert skewbox.verify(model, tmp_path / "result.json").faults == ()


def test_verify_notices_a_cut_that_is_missing(solved, tmp_path):
    model, result, _ = solved
    document = json.loads(result.to_json())
    del document["regions"][0]["cuts"][5]
    (tmp_path / "result.json").write_text(json.dumps(document))
    assert "could not be proved within" in str(skewbox.verify(model, tmp_path / "result.json"))


def test_memory_follows_the_nonzeros(solved):
    model = storage_model(1500)[0]
    tracemalloc.start()
    result = model.solve(threads=1)
    dimension, peak = result.regions[0].dimension, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.status == "solved" and dimension > 100
    assert peak < 8 * len(model.variables) ** 2 / 2
