"""Choosing by a second objective, and the notice of flat directions, on real solves."""

import math

import pytest

import skewbox
from skewbox._base.errors import ResultError


@pytest.fixture(scope="module")
def portfolio(examples):
    return skewbox.solve(examples / "portfolio.bch", threads=1)


@pytest.mark.parametrize("objective", ["C", {"C": 1}, [0, 0, 1, 0]])
def test_the_best_portfolio_by_a_linear_objective(portfolio, objective):
    choice = portfolio.best(objective, maximize=True)
    assert choice.point in portfolio
    assert choice.point["A"] == pytest.approx(1000 / 3, abs=1e-3)
    assert choice.value == pytest.approx(2500 / 3, abs=1e-3)
    assert 2500 / 3 <= choice.bound <= 2500 / 3 + 1e-3


def test_a_nonlinear_objective_on_a_loaded_result(portfolio, tmp_path):
    portfolio.save(tmp_path / "result.json")
    names = skewbox.Model()
    c, a = names.variable("C"), names.variable("A")
    choice = skewbox.load_result(tmp_path / "result.json").best(a**2 + c**2)
    least = (5000 / 3) ** 2 / 7.25  # the squared distance from 0 to the line 2.5 A + C = 5000/3
    assert choice.bound <= least <= choice.bound * (1 + 1e-6)
    assert choice.value == pytest.approx(least, rel=1e-6)
    assert choice.point in portfolio


def test_the_best_point_of_a_curve():
    model = skewbox.Model()
    x, y = model.variable("x", -2, 2), model.variable("y", -2, 2)
    model.subject_to(x**2 + y**2 == 1)
    result = model.solve(eps=1e-2, threads=1)
    choice = result.best(x + 2 * y)
    assert choice.point in result
    assert -math.sqrt(5) - 0.02 <= choice.bound <= -math.sqrt(5)
    assert choice.value == pytest.approx(choice.bound, abs=1e-4)


def test_a_second_objective_without_a_bound():
    result = skewbox.parse("Variables x in [0, oo]; y in [0, 1]; Minimize y;").solve(threads=1)
    with pytest.warns(UserWarning, match="stopped short.*may be unbounded"):
        choice = result.best("x", maximize=True)
    assert (choice.bound, choice.status) == (math.inf, "unresolved")
    assert result.best("x").value == pytest.approx(0, abs=1e-6)


def test_bad_second_objectives(portfolio):
    model = skewbox.Model()
    for objective, cause in [
        (model.variable("E"), "no variable named 'E'"),
        ([1, 2], "expected 4 values"),
        (skewbox.log(-1 - model.variable("A")), "defined at no point"),
    ]:
        with pytest.raises(ResultError, match=cause):
            portfolio.best(objective)


def test_the_perturbed_portfolio_is_nearly_flat(examples):
    result = skewbox.solve(examples / "portfolio_perturbed.bch", threads=1)
    flattest = result.flat_directions[0]
    swap = 4.88 / 12.4  # of A for one of C, at the same income
    shares = (100000 - 100 * 8000 / 12.4) / (80 - 100 * swap)  # until the budget is spent
    assert flattest.step == pytest.approx({"A": -shares * swap, "C": shares})
    assert flattest.change == pytest.approx(shares * (4.08 - 10.1 * swap))
    assert "near=92" in result.summary()


def flat_directions(objective, constraints="", x="[-3, 3]"):
    constraints = constraints and f"Constraints {constraints}; end"
    text = f"Variables x in {x}; y in [-3, 3]; Minimize {objective}; {constraints}"
    result = skewbox.parse(text).solve(threads=1, eps=1e-8)
    assert result.unique
    return result.flat_directions


@pytest.mark.parametrize(
    ("objective", "constraints", "slope"),
    [
        ("(x - 2*y)^2 + 1e-5*x^2", "", 0.5),
        ("1e6*(x - 2*y)^2 + 10*x^2", "", 0.5),
        ("x + 1.001*y", "x + y >= 0", -1),
        ("x + y + 1e-5*x^2", "x + y >= 0", -1),
    ],
)
def test_a_flat_direction_is_found(objective, constraints, slope):
    (flat,) = flat_directions(objective, constraints)
    assert flat.step["y"] / flat.step["x"] == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize(
    ("objective", "constraints", "x"),
    [
        ("(x - 1)^2 + 30*(y - x)^2", "", "[-3, 3]"),
        ("1e-3*((x - 1)^2 + y^2)", "", "[-3, 3]"),
        ("(x - 1000)^2 + (y - 1)^2", "", "[0, 1e4]"),
        ("(x/1000 - 1)^2 + (y - 1)^2", "", "[0, 1e4]"),
        ("x + y", "", "[1000, 1e6]"),
        ("x + 2*y", "x^2 + y^2 <= 1", "[-3, 3]"),
        ("x^2 + y^2", "y >= 0", "[0, 3]"),
        ("abs(x) + abs(y)", "", "[-3, 3]"),
    ],
)
def test_no_notice_on_well_conditioned_problems(objective, constraints, x):
    assert flat_directions(objective, constraints, x) == ()
