"""Separate fits, constraints, robust losses and bands, against SciPy and textbook formulas."""

import pickle

import numpy as np
import pytest
import scipy.optimize
import scipy.stats

import skewbox

X = np.arange(8.0)
Y = np.array([2.1, 2.4, 3.2, 3.4, 4.1, 4.4, 5.2, 5.4])
OPTIONS = {"threads": 1, "time_limit": 20}


def line(x, a, b):
    return a + b * x


def mirrored(x, a, b):
    return a + b**2 * x


@pytest.fixture(scope="module")
def twins():
    return skewbox.curve_fit(mirrored, X, Y, bounds=(-5, 5), **OPTIONS)


def test_each_best_fit_is_listed_and_printed(twins):
    first, second = twins.alternatives
    assert np.array_equal(first, twins.popt) and second == pytest.approx(first * [1, -1])
    assert "fit 2" in str(twins) and "standard error" in str(twins) and "no error bar" in str(twins)


def test_each_piece_has_the_textbook_interval(twins):
    found, straight = twins.intervals(), scipy.stats.linregress(X, Y)
    half = scipy.stats.t.ppf(0.975, 6) * straight.stderr
    ends = np.sqrt([straight.slope - half, straight.slope + half])
    assert found.pieces[0]["b"].lower < twins.popt[1] < found.pieces[0]["b"].upper
    below, above = sorted(tuple(piece["b"]) for piece in found.pieces)
    assert above == pytest.approx(ends, rel=1e-3) and above[0] <= ends[0] < ends[1] <= above[1]
    assert below == pytest.approx(-ends[::-1], rel=1e-3)
    assert "2 separate parts" in str(found) and str(pickle.loads(pickle.dumps(found))) == str(found)


def test_fits_that_the_level_joins_are_one_piece():
    fit = skewbox.curve_fit(mirrored, X[:4], [1, 0.8, 1.4, 1.1], bounds=(-5, 5), **OPTIONS)
    assert len(fit.alternatives) == 2 and len(fit.intervals().pieces) == 1


def test_a_constraint_picks_one_of_two_fits():
    fit = skewbox.curve_fit(
        mirrored, X, Y, bounds=(-5, 5), constraints=lambda a, b: [b <= 0], **OPTIONS
    )
    assert fit.unique and fit.popt[1] < 0


@pytest.mark.parametrize("constraints", [lambda a, b: a <= b, lambda a, b: [a == b]])
def test_a_constraint_that_binds_moves_the_fit(constraints):
    fit = skewbox.curve_fit(line, X, Y, bounds=(-5, 5), constraints=constraints, **OPTIONS)
    common = (1 + X) @ Y / ((1 + X) @ (1 + X))
    assert fit.unique and fit.popt == pytest.approx([common, common])


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan"])
def test_a_robust_loss_is_scipys(loss):
    y = np.where(X == 5, 9, Y)
    given = {"loss": loss, "f_scale": 0.3, "bounds": (-5, 5)}
    popt, pcov = scipy.optimize.curve_fit(line, X, y, [2, 0.5], **given, ftol=1e-14)
    cost = scipy.optimize.least_squares(lambda p: line(X, *p) - y, popt, **given).cost
    fit = skewbox.curve_fit(line, X, y, **given, **OPTIONS)
    assert fit.unique and fit.squares.lower <= 2 * cost <= fit.squares.upper * (1 + 1e-9)
    assert fit.popt == pytest.approx(popt, rel=1e-5) and fit.pcov == pytest.approx(pcov, rel=1e-3)


def test_a_fit_that_is_drawn_to_equal_rates_has_the_loss_of_the_limit():
    y = [0, 0.62, 0.74, 0.66, 0.52, 0.38, 0.26, 0.17]
    limit = scipy.optimize.least_squares(lambda k: X * np.exp(-k * X) - y, 0.5, ftol=1e-14)
    fit = skewbox.curve_fit(
        lambda x, a, b: (np.exp(-a * x) - np.exp(-b * x)) / (b - a), X, y, bounds=(0, 2), **OPTIONS
    )
    assert fit.verified.status == "solved" and fit.unique is None
    assert fit.squares.lower <= 2 * limit.cost <= fit.squares.upper


def test_the_band_of_a_line_is_the_textbook_one():
    at, straight = np.array([-1, 3.3]), scipy.stats.linregress(X, Y)
    half = scipy.stats.t.ppf(0.975, 6) * straight.stderr * np.sqrt(X.var() + (at - X.mean()) ** 2)
    middle = line(at, straight.intercept, straight.slope)
    lower, upper = skewbox.curve_fit(line, X, Y, bounds=(-5, 5), **OPTIONS).band(at)
    assert (lower <= middle - half).all() and (middle + half <= upper).all()
    assert upper - lower == pytest.approx(2 * half, rel=3e-3)


@pytest.mark.filterwarnings("ignore:the fit is not proved")
def test_a_peak_far_from_one_is_found_without_a_start():
    def peak(x, height, centre):
        return height / (1 + (x - centre) ** 2)

    x = np.linspace(1550, 1560, 11)
    fit = skewbox.curve_fit(peak, x, peak(x, 7, 1556.3).round(2), node_limit=0, **OPTIONS)
    assert fit.popt == pytest.approx([7, 1556.3], rel=1e-2)


def test_the_profiles_cross_the_level_at_the_ends_of_the_intervals(twins, tmp_path):
    pytest.importorskip("matplotlib")
    figure = twins.plot_profiles(path=tmp_path / "profiles.png")
    assert len(figure.axes) == 4 and (tmp_path / "profiles.png").exists()
    level, profile = figure.axes[1].lines
    x, losses = profile.get_data()
    ends = twins.intervals().pieces[0]["b"]
    assert np.array_equal(losses <= level.get_ydata()[0], (ends.lower <= x) & (x <= ends.upper))
