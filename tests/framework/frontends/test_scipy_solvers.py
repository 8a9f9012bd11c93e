import numpy as np
import pytest
from scipy import optimize, sparse

import skewbox
from skewbox import ConfigError, ModelError
from skewbox._model.fingerprint import fingerprint

PORTFOLIO = {
    "c": [10, 3.5, 4, 3.2],
    "A_ub": [[100, 50, 80, 40], [-12, -4, -4.8, -4]],
    "b_ub": [200_000, -18_000],
    "bounds": [(0, 1000), (0, 2000), (0, 1250), (0, 2500)],
}
SQUARE = [(-2, 2), (-2, 2)]


def two_wells(x, depth=1):
    return (x[0] ** 2 - depth) ** 2 + x[1] ** 2


def test_rosenbrock_has_one_minimiser():
    found = skewbox.minimize(optimize.rosen, bounds=SQUARE)
    assert isinstance(found, optimize.OptimizeResult)
    assert (found.success, found.status, found.unique) == (True, 0, True)
    assert found.x == pytest.approx([1, 1], abs=0.05) and [1, 1] in found.verified
    assert found.fun == pytest.approx(optimize.rosen(found.x), abs=1e-12)
    assert found.verified.fingerprint == fingerprint(found.model)
    assert "unique" in repr(found)


@pytest.mark.parametrize("minimize", [skewbox.minimize, optimize.minimize])
def test_a_call_written_for_scipy_finds_both_wells(minimize):
    def with_gradient(x, depth):
        return two_wells(x, depth), np.array([4 * x[0] * (x[0] ** 2 - depth), 2 * x[1]])

    method = "SLSQP" if minimize is skewbox.minimize else skewbox.minimize
    found = minimize(
        with_gradient,
        [1, 1],
        2.25,
        method,
        True,
        bounds=SQUARE,
        tol=1e-6,
        options={"seed": 3},
        constraints={"type": "ineq", "fun": lambda x, least: x[1] - least, "args": [0.5]},
    )
    assert found.unique is False and "not unique" in found.message
    assert [-1.5, 0.5] in found.verified and [1.5, 0.5] in found.verified
    assert found.fun == pytest.approx(0.25, abs=1e-6)
    assert found.verified.tolerances.objective == 1e-6


def test_options_of_scipys_methods_are_ignored_aloud_and_typos_refused(capsys):
    with pytest.warns(optimize.OptimizeWarning, match="ignores ftol, maxiter") as caught:
        found = skewbox.minimize(
            two_wells, bounds=SQUARE, options={"maxiter": 1, "ftol": 1, "disp": True}, goal="value"
        )
    assert caught[0].filename == __file__
    assert found.success and found.unique is None
    assert "Minimum" in capsys.readouterr().out
    with pytest.raises(ConfigError, match="did you mean 'time_limit'"):
        skewbox.minimize(two_wells, bounds=SQUARE, options={"timelimit": 1})


def test_callbacks_get_feasible_points_in_scipys_forms():
    points = []
    for callback in (
        points.append,
        lambda intermediate_result: points.append(intermediate_result.x),
        lambda x, state: points.append(state.x),
    ):
        points.clear()
        assert skewbox.minimize(two_wells, bounds=SQUARE, callback=callback).success
        assert two_wells(points[-1]) <= 1e-4


def test_the_callback_of_linprog_gets_scipys_fields():
    states = []
    skewbox.linprog([-1, -2], [[1, 1], [1, 0]], [4, 3], callback=states.append)
    last = states[-1]
    assert last.slack == pytest.approx([0, 3], abs=1e-3) and last.con.shape == (0,)
    assert (last.status, last.phase, last.success) == (0, 2, False) and last.message


@pytest.mark.parametrize("option", ["permc_spec", "pivot", "mip_max_nodes", "subproblem_maxiter"])
def test_rarer_options_are_ignored_too(option):
    with pytest.warns(optimize.OptimizeWarning, match=f"ignores {option}"):
        assert skewbox.linprog([1], options={option: 1}).success


def test_nfev_counts_the_calls():
    calls = []
    found = skewbox.minimize(lambda x: calls.append(x) or x[0] ** 2, bounds=[(-1, 1)])
    assert (found.nfev, found.njev) == (len(calls), 0)


def test_a_callback_can_stop_the_search():
    def stop(x):
        raise StopIteration

    found = skewbox.minimize(lambda x: (x @ x - 1) ** 2, bounds=SQUARE, callback=stop)
    assert (found.success, found.status) == (False, 1)
    assert [0.6, 0.8] in found.verified


@pytest.mark.parametrize("matrix", [list, np.array, sparse.csr_array, sparse.lil_matrix])
def test_linprog_finds_the_line_of_portfolios(matrix):
    found = skewbox.linprog(**{**PORTFOLIO, "A_ub": matrix(PORTFOLIO["A_ub"])})
    assert found.success and found.unique is False
    assert found.fun == pytest.approx(44000 / 3)
    assert found.verified.ranges["x[0]"] == pytest.approx((1000 / 3, 2000 / 3), abs=0.01)
    assert found.slack == pytest.approx(
        PORTFOLIO["b_ub"] - np.dot(PORTFOLIO["A_ub"], found.x), abs=1e-6
    )
    assert found.con.shape == (0,)


@pytest.mark.parametrize(
    "arguments",
    [
        {"c": [1, 2]},
        {"c": [1, 2], "bounds": [(0, 1), (3, 2)]},
        {"c": [1, 2], "bounds": (3, 2), "A_ub": [[1, 1]], "b_ub": [9]},
        {"c": [1, 2], "bounds": [(np.inf, None), (0, 1)]},
        {"c": [1, 2], "bounds": None, "A_ub": np.empty((0, 2)), "b_ub": [], "integrality": 0},
        {"c": [[1], [-2]], "bounds": (-1, 3)},
        {"c": [1, -2], "bounds": np.array([(1, None), (None, 3)], dtype=float)},
        {"c": [1, 2], "A_eq": [[1, 1]], "b_eq": 0.3, "A_ub": [[1, 0]], "b_ub": [[0.1]]},
        {"c": [1, 2], "A_ub": [[1, 1]], "b_ub": [-1]},
        {"c": [-1, 2], "A_ub": [[-1, 1]], "b_ub": [1]},
    ],
)
def test_linprog_agrees_with_scipy(arguments):
    found = skewbox.linprog(**arguments)
    expected = optimize.linprog(**arguments)
    assert (found.status, found.success) == (expected.status, expected.success)
    for key in ("x", "fun", "slack", "con"):
        assert found[key] == pytest.approx(expected[key], abs=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"integrality": 4}, "semi-integer"),
        ({"integrality": 0.5}, "not 0.5"),
        ({"integrality": [1, 0]}, "one for each of 4"),
        ({"c": [[1, 2], [3, 4]]}, "c must be a vector"),
        ({"c": [1, 2, 3, np.nan]}, "c: NaN"),
        ({"A_ub": [[1, 2]]}, "A_ub must be a matrix"),
        ({"b_ub": [1]}, "A_ub has 2 rows, but b_ub has 1"),
        ({"b_ub": [1, None]}, "b_ub must hold finite numbers"),
        ({"b_eq": [1]}, "A_eq has 0 rows"),
    ],
)
def test_linprog_names_a_bad_argument(change, message):
    with pytest.raises(ModelError, match=message):
        skewbox.linprog(**PORTFOLIO | change)
