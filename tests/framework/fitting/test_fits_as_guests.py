"""Fits take what SciPy takes, travel between processes, and leave their process alone."""

import pickle
import threading
import warnings

import numpy as np
import pytest
from scipy import optimize

import skewbox

X = np.linspace(0, 4, 15)
Y = 2.5 * np.exp(-1.3 * X) + 0.05 * np.sin(7 * X)
OPTIONS = {"bounds": (0, 10), "threads": 1}


def decay(x, a, b):
    return a * np.exp(-b * x)


def test_a_fit_of_a_lambda_pickles_with_all_that_it_can_do():
    fit = skewbox.curve_fit(lambda x, a, b: decay(x, a, b), X, Y, **OPTIONS)
    copy = pickle.loads(pickle.dumps(fit))
    assert str(copy) == str(fit)
    assert dict(pickle.loads(pickle.dumps(copy.intervals()))) == dict(fit.intervals())
    assert copy._curve.function(1.0, 2.0, 0.0) == 2.0
    answer = skewbox.least_squares(lambda p: decay(X, *p) - Y, [1, 1], **OPTIONS)
    assert pickle.loads(pickle.dumps(answer)).summary() == answer.summary()


def test_a_function_that_cannot_be_pickled_does_not_lose_the_fit():
    lock = threading.Lock()
    fit = skewbox.curve_fit(lambda x, a, b: lock and decay(x, a, b), X, Y, **OPTIONS)
    copy = pickle.loads(pickle.dumps(fit))
    assert str(copy) == str(fit) and np.array_equal(copy.pcov, fit.pcov)
    with pytest.raises(skewbox.ResultError, match="could not be pickled"):
        copy._curve.function(X, 1, 1)


@pytest.mark.parametrize("local", ["auto", "slsqp"])
def test_the_filters_of_warnings_are_never_replaced(local):
    def watched(x, a, b):
        assert warnings.filters is filters
        return decay(x, a, b)

    def watch(_):
        watched(X, 1, 1)

    skewbox.curve_fit(decay, X, Y, local=local, **OPTIONS)  # imports add some
    filters, before = warnings.filters, list(warnings.filters)
    skewbox.curve_fit(watched, X, Y, callback=watch, local=local, **OPTIONS)
    assert warnings.filters == before


def test_an_infinite_sigma_leaves_its_observation_out():
    sigma, y = np.where(X == 2, np.inf, 0.05), np.where(X == 2, 99, Y)
    fit = skewbox.curve_fit(decay, X, y, sigma=sigma, **OPTIONS)
    popt, pcov = optimize.curve_fit(decay, X, y, sigma=sigma)
    assert fit.popt == pytest.approx(popt, rel=1e-5) and fit.pcov == pytest.approx(pcov, rel=1e-3)
    without = skewbox.curve_fit(decay, X[X != 2], y[X != 2], sigma=0.05, **OPTIONS)
    assert fit.intervals()["b"] == pytest.approx(without.intervals()["b"], rel=1e-3)


def test_scipys_other_arguments_are_taken():
    seen, best = [], optimize.curve_fit(decay, X, Y)[0]
    fit = skewbox.curve_fit(decay, X, Y, callback=seen.append, kwargs={}, **OPTIONS)
    assert seen[-1] == pytest.approx(best, rel=1e-2) and fit.popt == pytest.approx(best, rel=1e-5)
    twice = skewbox.curve_fit(lambda x, a, b: np.tile(decay(x, a, b), 2), X, [*Y, *Y], **OPTIONS)
    assert twice.popt == pytest.approx(best, rel=1e-5)
    local = (1e-8, 1e-8, 1e-8, 1.0, "linear", 1.0, None, None, None, None, None, 0)
    arguments = (lambda p, y: decay(X, *p) - y, [1, 1], "2-point", (0, 10), "trf", *local, (Y,))
    assert skewbox.least_squares(*arguments, threads=1).x == pytest.approx(best, rel=1e-5)


def test_unfinished_intervals_do_not_blame_the_data():
    words = str(skewbox.curve_fit(decay, X, Y, **OPTIONS).intervals(node_limit=0))
    assert "data set no" not in words and "lower and upper end not finished" in words
