"""Advice that the caller can follow, estimates that are right, and limits before the search."""

import math
import warnings

import numpy as np
import pytest

import skewbox
from skewbox._base import deadline
from skewbox._cli import main

DOSE, RATE = np.array([0.02, 0.06, 0.11, 0.22, 0.56, 1.1]), np.array([62, 102, 131, 155, 196, 204])


def within(error, unit):
    model = skewbox.Model()
    top, half = model.variable("top", 0, 500 * unit), model.variable("half", 0.001, 1)
    residuals = top * DOSE / (half + DOSE) - RATE * unit
    model.subject_to(residuals <= error * unit, residuals >= -error * unit)
    return model


@pytest.mark.parametrize(
    "text",
    [
        "variables x in [0,9]; y in [0,9]; constraints abs(x*y - 9) <= 0.1; end",
        "variables x in [0,9]; y in [0,9]; constraints abs(x - y) <= 1e-3; end",
        "variables x in [0,9]; y in [0,9]; minimize 0.1 + max(abs(x*y - 9) - 0.1, 0);",
    ],
)
def test_a_thin_solid_set_has_full_dimension(text):
    result = skewbox.parse(text).solve(threads=1, eps=1e-2)
    assert [component.dimension for component in result.components] == [2]
    assert "seem to form a 2-dimensional set" in result.headline()


@pytest.mark.parametrize("factor", [lambda x: 1, lambda x: x - 2])
def test_a_flat_root_where_nothing_rounds_is_one_point(factor):
    found = skewbox.roots(lambda x: (np.cosh(x) - np.cos(x)) * factor(x), (-1, 1), threads=1)
    assert found.dimension.tolist() == [0] and found.lower[0] <= 0 <= found.upper[0]


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (within(20, 1e-9), {}),
        (skewbox.parse("variables x in [-1,2]; minimize 1e-9*sin(9*x);"), {"near": 1e-10}),
    ],
)
def test_a_tolerance_larger_than_the_data_is_pointed_out(model, options):
    with pytest.warns(skewbox.ModelWarning, match="too coarse .* try eps=1e-"):
        assert "too coarse" in model.solve(threads=1, **options).summary()


def test_a_small_limit_that_does_not_blur_the_answer_is_not():
    model = skewbox.parse("variables x in [0,1]; y in [0,1]; constraints x*y >= 1e-8; end")
    with warnings.catch_warnings(action="error"):
        assert model.solve(threads=1).status == "solved"


def test_advice_is_spelt_as_the_caller_writes_options(tmp_path, capsys):
    (path := tmp_path / "touch.bch").write_text("variables x in [0,3]; constraints sin(x) = 1; end")
    main(["solve", str(path), "--threads", "1"])
    assert "try --relax-equalities 1e-08" in capsys.readouterr().out
    assert "try relax_equalities=1e-08" in skewbox.solve(path, threads=1).message


@pytest.fixture
def overdue(monkeypatch):
    monkeypatch.setattr(deadline, "GRACE", -1e9)


@pytest.mark.parametrize("goal", ["all", "value", "ranges", "projection"])
def test_a_model_that_is_not_built_in_time_claims_only_its_bounds(overdue, goal, tmp_path):
    model = skewbox.parse("variables x in [0,pi]; y in [1,2]; maximize sin(x*y);")
    result = model.solve(goal=goal, time_limit=1)
    assert result.status == "limit" and result.objective == (-math.inf, math.inf)
    assert result.ranges == result.bounds and "being built" in result.summary()
    assert goal != "all" or [3.14, 2] in result
    assert goal != "ranges" or result.tracked["y"].outer == (1, 2)
    result.save(tmp_path / "result.json")
    assert skewbox.verify(model, tmp_path / "result.json").faults == ()


def test_tracing_honours_the_time_limit(overdue):
    with pytest.warns(UserWarning, match="not proved"):
        fit = skewbox.curve_fit(lambda x, a: a * x, DOSE, RATE, bounds=(0, 500), time_limit=1)
    assert fit.squares == (0, math.inf) and "being built" in str(fit)
    assert fit.intervals()["a"] == (0, 500) and fit.model.objective is not None
    answers = [
        skewbox.minimize(lambda x: np.sum(x * DOSE), bounds=[(0, 1)], time_limit=1),
        skewbox.linprog([1], [[0.5]], [1], time_limit=1),
        skewbox.roots(lambda x: x - 0.5, (0, 1), time_limit=1),
    ]
    assert all(a.verified.status == "limit" and a.model is None and not a.success for a in answers)
