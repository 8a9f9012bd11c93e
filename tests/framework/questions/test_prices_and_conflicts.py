"""Prices against differences of SciPy's optima, and conflicts against its feasibility."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import skewbox
from skewbox._cli import main

PLANT = """variables a in [0,100]; b in [0,100]; minimize 20*a + 50*b;
constraints a + b = {}; a - b <= 500; end"""


def random_program(seed, shift=0):
    random = np.random.default_rng(seed)
    rows, costs = random.integers(-2, 3, (5, 3)), random.integers(-3, 4, 3)
    limits = rows @ random.integers(0, 3, 3) + random.integers(0, 2, 5) - shift
    model = skewbox.Model()
    x = model.vector("x", 3, -1, 4)
    model.minimize(costs @ x)
    model.subject_to(
        (skewbox.Constraint(row @ x, None, limit) for row, limit in zip(rows, limits)), name="r"
    )
    return model, costs, rows, limits


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_prices_are_the_one_sided_derivatives(seed):
    model, costs, rows, limits = random_program(seed)
    prices, least = skewbox.shadow_prices(model), linprog(costs, rows, limits, bounds=(-1, 4)).fun
    for i, step in enumerate(np.eye(5) / 1024):
        less, more = (linprog(costs, rows, limits + k * step, bounds=(-1, 4)).fun for k in (-1, 1))
        true = -np.inf if less is None else 1024 * (least - less), 1024 * (more - least)
        assert prices[f"r[{i}]"] == pytest.approx(true, abs=1e-6)


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_a_conflict_is_irreducible(seed):
    model, costs, rows, limits = random_program(seed, shift=4)

    def feasible(some):
        return not some or linprog(costs, rows[some], limits[some], bounds=(-1, 4)).status == 0

    if feasible(list(range(5))):
        with pytest.raises(skewbox.ModelError, match="no conflict"):
            skewbox.conflict(model)
        return
    chosen = [int(name[2]) for name in skewbox.conflict(model)]
    assert not feasible(chosen)
    assert all(feasible([i for i in chosen if i != out]) for out in chosen)


def test_a_maximum_with_a_two_sided_constraint():
    model = skewbox.Model()
    x, y = model.variable("x", 0), model.variable("y", None, 1)
    model.maximize(3 * x + 4 * y)
    model.subject_to(band := skewbox.Constraint(x + y, -2, 5))
    assert skewbox.shadow_prices(model, [band]) == {"c1": pytest.approx((3, 3))}


def test_prices_of_a_convex_model():
    text = "variables x; y; minimize x + y; constraints x^2 + y^2 <= 2; x <= 7; end"
    prices = skewbox.shadow_prices(skewbox.parse(text))
    assert prices["c1"] == pytest.approx((-0.5, -0.5), abs=1e-5) and prices["c2"] == (0, 0)
    text = "variables x in [1,5]; y; minimize x^2 + (y - 1)^2; constraints x >= 1; end"
    assert skewbox.shadow_prices(skewbox.parse(text))["c1"] == pytest.approx((0, 2), abs=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("variables x in [0,3]; minimize sin(3*x); constraints x <= 2; end", "convex"),
        ("variables x in [-1,3]; minimize x; constraints x^2 <= 0; end", "no prices|one proved"),
        ("variables x; minimize x; constraints x <= 2; end", "unbounded"),
        (PLANT.format(300), "infeasible"),
        ("variables x; constraints x <= 2; end", "without an objective"),
    ],
)
def test_models_without_prices(text, cause):
    with pytest.raises(skewbox.ModelError, match=cause):
        skewbox.shadow_prices(skewbox.parse(text))


def test_bad_requests():
    model = skewbox.parse(PLANT.format(100))
    with pytest.raises(skewbox.ConfigError, match="c3"):
        skewbox.shadow_prices(model, ["c3"])
    with pytest.raises(skewbox.ConfigError, match="near"):
        skewbox.conflict(model, near=1)
    model.variable("k", 0, 1, integer=True)
    with pytest.raises(skewbox.ModelError, match="integer"):
        skewbox.shadow_prices(model)


def test_a_nonlinear_conflict_is_named_in_the_summary(caplog):
    model = skewbox.Model()
    x, y = model.vector("x", 2, -9, 9)
    model.subject_to(x**2 + y**2 <= 1, name="disc")
    model.subject_to(x <= y + 5, x * y >= 2)
    assert skewbox.conflict(model) == ["disc", "c3"]
    caplog.set_level("INFO", "skewbox")
    assert "the bounds and disc, c3" in model.solve().summary()
    assert caplog.text.count("finished") == 1


def test_the_commands(tmp_path, capsys):
    path = tmp_path / "plant.bch"
    path.write_text(PLANT.format(100))
    assert main(["prices", str(path), "c1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {"c1": pytest.approx([20, 50])}
    assert main(["prices", str(path)]) == 0 and "c2  [0, 0]" in capsys.readouterr().out
    assert main(["conflict", str(path)]) == 2
    path.write_text(PLANT.format(300))
    assert main(["conflict", str(path)]) == 0
    assert capsys.readouterr().out.endswith("  c1: a + b == 300\n")


def test_linprog_has_scipys_marginals():
    given = {"c": [20, 50, 70], "A_eq": [[1, 1, 1]], "b_eq": [130], "bounds": (0, 100)}
    given |= {"A_ub": [[0, 1, 0], [1, 1, 0]], "b_ub": [10, 500]}
    ours, theirs = skewbox.linprog(**given), linprog(**given)
    for part in ("ineqlin", "eqlin", "lower", "upper"):
        assert ours[part].marginals == pytest.approx(theirs[part].marginals)
        assert ours[part].residual == pytest.approx(theirs[part].residual)
    assert skewbox.linprog([1], A_ub=[[1]], b_ub=[-1]).ineqlin.marginals is None
