"""`curve_fit` and `least_squares` against SciPy's, and against the theory of linear models."""

import numpy as np
import pytest
from scipy import optimize, stats

import skewbox
from skewbox import ConfigError, ModelError, ResultError

X = np.linspace(0, 4, 15)
NOISE = np.random.default_rng(0).normal(0, 0.05, len(X))
SIGMA = np.linspace(0.03, 0.08, len(X))


def decay(x, a, b):
    return a * np.exp(-b * x)


def line(x, slope, intercept):
    return slope * x + intercept


Y = decay(X, 2.5, 1.3) + NOISE
BOUNDS = (0, 10)


@pytest.fixture(scope="module")
def fit():
    return skewbox.curve_fit(decay, X, Y, bounds=BOUNDS)


@pytest.mark.parametrize(
    "weights",
    [
        {},
        {"sigma": SIGMA},
        {"sigma": 0.05, "absolute_sigma": True},
        {"sigma": np.diag(SIGMA**2), "absolute_sigma": True},
    ],
)
def test_it_agrees_with_scipy(weights):
    expected = optimize.curve_fit(decay, X, Y, bounds=BOUNDS, ftol=1e-14, **weights)
    popt, pcov = fit = skewbox.curve_fit(decay, X, Y, bounds=BOUNDS, maxfev=5, **weights)
    assert popt == pytest.approx(expected[0], rel=1e-6)
    assert pcov == pytest.approx(expected[1], rel=1e-4)
    assert (fit.unique, fit.verified.exact, fit.box, fit.trade_offs) == (True, True, None, ())


def test_correlated_errors():
    sigma = 0.01 * 0.5 ** np.abs(np.subtract.outer(range(5), range(5)))
    expected = optimize.curve_fit(line, X[:5], Y[:5], sigma=sigma)
    popt, pcov = skewbox.curve_fit(line, X[:5], Y[:5], sigma=sigma, bounds=(-9, 9))
    assert popt == pytest.approx(expected[0], rel=1e-6)
    assert pcov == pytest.approx(expected[1], rel=1e-4)


def test_it_finds_the_fit_that_a_local_search_misses():
    def wave(x, a, w):
        return a * np.sin(w * x)

    y, bounds = wave(X, 2, 7) + NOISE, ([0, 0], [5, 10])
    assert abs(optimize.curve_fit(wave, X, y, [1, 1], bounds=bounds)[0][1] - 7) > 1
    fit = skewbox.curve_fit(wave, X, y, [1, 1], bounds=bounds)
    assert fit.popt == pytest.approx([2, 7], rel=0.02)
    assert fit.squares.lower <= ((wave(X, *fit.popt) - y) ** 2).sum() <= (NOISE**2).sum()


@pytest.mark.parametrize("units", [1e-9, 1e9])
def test_units_do_not_matter(fit, units):
    scaled = skewbox.curve_fit(decay, X, Y * units, bounds=(0, [10 * units, 10]))
    assert scaled.popt == pytest.approx(fit.popt * [units, 1], rel=1e-6)
    assert scaled.pcov[1, 1] == pytest.approx(fit.pcov[1, 1], rel=1e-4)
    assert scaled.unique


def test_exact_data():
    fit = skewbox.curve_fit(decay, X, decay(X, 2, 1), bounds=BOUNDS)
    assert fit.popt == pytest.approx([2, 1])
    assert fit.verified.status == "solved"
    assert 0 <= fit.squares.lower <= fit.squares.upper < 1e-20


def test_a_narrow_peak_in_exact_data():
    def peak(x, a, middle, width):
        return a * np.exp(-(((x - middle) / width) ** 2))

    x = np.linspace(0, 4, 200)
    fit = skewbox.curve_fit(peak, x, peak(x, 3, 2.2, 0.1), bounds=(0.01, 9), node_limit=2000)
    assert fit.popt == pytest.approx([3, 2.2, 0.1]) and fit.unique


def test_parameters_that_trade_off_are_named():
    with pytest.warns(optimize.OptimizeWarning, match="Covariance"):
        fit = skewbox.curve_fit(lambda x, a, b, c: (a + c) * x + b, X, Y, bounds=(-5, 5))
    assert fit.unique is False
    assert fit.trade_offs == (("a", "c"),)
    assert np.isinf(fit.pcov).all()
    assert "a and c trade off" in str(fit)


@pytest.mark.parametrize("absolute", [False, True])
def test_the_intervals_of_a_line_are_the_textbook_ones(absolute):
    fit = skewbox.curve_fit(line, X, Y, sigma=SIGMA, absolute_sigma=absolute)
    assert fit.box is None
    found = fit.intervals(0.9, {"at 2": lambda slope, intercept: 2 * slope + intercept})
    popt, pcov = optimize.curve_fit(line, X, Y, sigma=SIGMA, absolute_sigma=absolute)
    quantile = (stats.norm if absolute else stats.t(len(X) - 2)).ppf(0.95)
    for name, weights in {"slope": [1, 0], "intercept": [0, 1], "at 2": [2, 1]}.items():
        reach = quantile * np.sqrt(weights @ pcov @ weights)
        assert np.array(found[name]) - weights @ popt == pytest.approx([-reach, reach], rel=3e-3)
    assert "statistics and not proof" in str(found)


def test_a_profile_interval_ends_where_the_profile_crosses_the_level(fit):
    level = fit.squares.upper * (1 + stats.f.ppf(0.95, 1, len(X) - 2) / (len(X) - 2))

    def excess(b):
        return np.linalg.lstsq(np.exp(-b * X)[:, None], Y)[1][0] - level

    ends = np.array([optimize.brentq(excess, fit.popt[1], end) for end in (0.5, 3)])
    found = fit.intervals(derived={"time": lambda a, b: 1 / b})
    assert found["b"].lower <= ends[0] and ends[1] <= found["b"].upper
    assert found["b"] == pytest.approx(ends, rel=1e-3)
    assert found["time"] == pytest.approx(1 / ends[::-1], rel=1e-3)


def test_an_interval_that_a_bound_ends_is_marked():
    fit = skewbox.curve_fit(decay, X[::5], [2, 0.01, -0.02], bounds=BOUNDS)
    assert "the data set no upper limit" in str(fit.intervals())


def test_without_bounds_the_box_is_named_first():
    free = skewbox.curve_fit(lambda x, w: np.sin(w * x), X, np.sin(0.9 * X) + NOISE)
    assert free.popt == pytest.approx([0.9], rel=0.02)
    assert free.box["w"].lower < -8 and free.box["w"].upper > 9
    assert free.summary().startswith("These claims are only about the box w in [")
    assert str(free.intervals()).startswith("These claims are only about the box")


def test_a_search_that_is_cut_short_still_gives_the_local_fit(fit):
    with pytest.warns(optimize.OptimizeWarning, match="not proved"):
        popt, _, details, message, code = skewbox.curve_fit(
            decay, X, Y, time_limit=1e-6, full_output=True
        )
    assert popt == pytest.approx(fit.popt, rel=1e-5)
    assert details["fvec"] == pytest.approx(decay(X, *popt) - Y)
    assert "did not finish" in message and code == 5


def test_pandas_columns_with_gaps(fit):
    pandas = pytest.importorskip("pandas")
    table = pandas.DataFrame({"x": [*X, np.nan, 5], "y": [*Y, 1, None]}, index=range(7, 24))
    options = {"nan_policy": "omit", "bounds": BOUNDS}
    assert skewbox.curve_fit(decay, table.x, table.y, **options).popt == pytest.approx(fit.popt)
    by_name = skewbox.curve_fit(
        lambda t, a, b: decay(t["x"], a, b), table[["x"]], table.y, **options
    )
    assert by_name.popt == pytest.approx(fit.popt)


def test_several_predictors_and_unnamed_parameters():
    x = np.array([X, np.cos(X)])
    x[1, 3] = np.nan
    y = 2 * X - np.cos(X)
    fit = skewbox.curve_fit(
        lambda x, *p: p[0] * x[0] + p[1] * x[1], x, y, [1, 1], nan_policy="omit"
    )
    assert fit.popt == pytest.approx([2, -1])
    assert fit.verified.variables == ("p[0]", "p[1]")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ydata": [np.nan, *Y[1:]]}, "ydata must not contain infs or NaNs, but entry 0"),
        ({"xdata": [*X[1:], np.inf], "nan_policy": "omit"}, "xdata must not contain"),
        ({"ydata": Y * np.nan, "nan_policy": "omit"}, "every observation"),
        ({"nan_policy": "propagate"}, "nan_policy must be"),
        ({"ydata": Y[1:]}, "xdata has 15 entries, but ydata has 14"),
        ({"xdata": [], "ydata": []}, "vector of observations"),
        ({"ydata": Y * 1j}, "real numbers"),
        (
            {"xdata": X[:1], "ydata": Y[:1], "bounds": (-np.inf, np.inf)},
            "2 parameters cannot be fitted to only 1 data point",
        ),
        ({"sigma": SIGMA[1:]}, "sigma has the shape"),
        ({"sigma": 0 * SIGMA}, "sigma must be positive"),
        ({"sigma": np.ones((15, 15))}, "positive definite"),
        ({"bounds": [(0, 1), (0, 1), (0, 1)]}, "bounds must be"),
        ({"bounds": (0, None)}, "write np.inf"),
        ({"bounds": (1, 1)}, "lower bound of a"),
        ({"p0": [1, 11]}, "initial guess of b"),
        ({"f": lambda x, *p: p[0] * x}, "number of parameters"),
        ({"f": lambda x, a: a * x[:3]}, "f returns the shape"),
        ({"f": lambda x, a: np.floor(a * x)}, "f cannot be traced"),
        ({"f": lambda x, a: np.floor(a * x), "bounds": (0, np.inf)}, "f cannot be traced"),
        ({"f": 3}, "f must be a function"),
        ({"loss": "hubert"}, "loss must be one of"),
        ({"loss": "huber", "f_scale": 0}, "f_scale must be"),
        ({"constraints": [1]}, "constraints must be a function"),
        ({"constraints": lambda a, b: [a > b]}, "write <= or >="),
    ],
)
def test_bad_input_is_named(changes, words):
    with pytest.raises(ModelError, match=words):
        skewbox.curve_fit(**{"f": decay, "xdata": X, "ydata": Y, "bounds": BOUNDS} | changes)


def test_bad_questions_are_named(fit):
    with pytest.raises(ConfigError, match="time_limt"):
        fit.intervals(time_limt=1)
    with pytest.raises(ConfigError, match="sets 'goal' itself"):
        fit.intervals(goal="all")
    with pytest.raises(ResultError, match="between 0 and 1"):
        fit.intervals(95)
    with pytest.raises(ModelError, match="a is a parameter"):
        fit.intervals(derived={"a": lambda a, b: b})
    with pytest.warns(optimize.OptimizeWarning), pytest.raises(ResultError, match="left over"):
        skewbox.curve_fit(decay, X[:2], Y[:2], bounds=BOUNDS).intervals()


def test_least_squares_has_scipys_fields():
    def residuals(p, x, *, y):
        return decay(x, *p) - y

    given = {"bounds": ([0, 0], [10, 1]), "args": (X,), "kwargs": {"y": Y}, "ftol": 1e-14}
    ours, theirs = (m.least_squares(residuals, [1, 0.5], **given) for m in (skewbox, optimize))
    for field in ("x", "cost", "fun", "jac", "grad", "active_mask"):
        assert ours[field] == pytest.approx(theirs[field], abs=1e-5)
    assert ours.success and ours.unique and set(theirs) <= set(ours)
    assert ours.squares.upper == pytest.approx(2 * ours.cost)
    found = ours.intervals(derived={"twice": lambda p: 2 * p[0]})
    assert found["twice"] == pytest.approx(2 * np.array(found["x[0]"]), rel=1e-3)


def test_the_band_of_a_line_is_the_textbook_one(tmp_path):
    pytest.importorskip("matplotlib")
    fit = skewbox.curve_fit(line, X, Y, bounds=(-9, 9))
    ax = fit.plot(path=tmp_path / "fit.png")
    assert (tmp_path / "fit.png").stat().st_size > 1000
    x, y = ax.collections[-1].get_paths()[0].vertices.T
    rows = np.column_stack([x, np.ones(len(x))])
    reach = stats.t.ppf(0.975, len(X) - 2) * np.sqrt((rows @ fit.pcov * rows).sum(axis=1))
    assert np.abs(y - line(x, *fit.popt)) == pytest.approx(reach, rel=0.06)
