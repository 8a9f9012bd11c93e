"""Ways of writing a function that NumPy takes: each trace is compared with the function itself."""

import math

import numpy as np
import pytest
import scipy.integrate
import scipy.interpolate
import scipy.linalg
import scipy.stats
from numpy.linalg import solve

import skewbox
from skewbox._frontends.floats import evaluate
from skewbox._frontends.stand_ins import maskable
from skewbox._frontends.tracing import Tracer
from skewbox._model.expression import postorder

X = np.array([0.0, 0.5, 1.0, 2.0, 3.5])


def traced(f):
    model = skewbox.Model()
    model.variable("a", -2, 4), model.variable("b", 0, 3), model.variable("c", 0.5, 2)
    return Tracer(model.variables, None).trace(lambda p: f(maskable(X), *p), "f")


def assigned(x, a, b, c):
    y = np.zeros(len(x))
    early = x < a
    y[early] = b * x[early]
    y[~early] += np.exp(-c * x[~early])
    return y


def filled(x, a, b, c):
    y = np.empty_like(x)
    for k, each in enumerate(x):
        y[k] = a * math.exp(-b * each)
    return y


def branching(x, a, b, c):
    return a * x if b > c else np.log(c - b + 1e-3) + x


def circuit(x, a, b, c):
    z = a + 1 / (1 / c + 1j * (x + 1) * b) + 1 / (1j * (x + 1) * c) ** 0.8
    return np.concatenate([z.real, np.imag(z), abs(z), np.angle(z, deg=True)])


CONTINUOUS = {
    "broken line": lambda x, a, b, c: np.where(x < a, c + b * (x - a), c - (x - a)),
    "masks": lambda x, a, b, c: b * (x - a) * (x < a) + c * (x - a) * (x >= a),
    "lag": lambda x, a, b, c: np.where(x > a, b * (1 - np.exp(-(x - a) / c)), 0),
    "heaviside": lambda x, a, b, c: np.heaviside(x - a, 0.5) * np.sin(b * (x - a)),
    "piecewise": lambda x, a, b, c: np.piecewise(x, [x < a], [b, lambda x: b + c * (x - a)]),
    "max": lambda x, a, b, c: a / max(1e-15, 2.5 * b) * np.exp(-(x**2) / max(1e-15, 2 * b**2)),
    "table": lambda x, a, b, c: b * np.interp(x - a, [-1, 0.1, 0.7, 2], [1, 3, -2, 0.3]),
    "heights": lambda x, a, b, c: np.interp(x, [0, 1, 3], [a, b, c]),
    "knots": lambda x, a, b, c: np.interp(x, [0, c, 3], [a, b, 1]),
    "waves": lambda x, a, b, c: abs(np.sum([np.exp(1j * a * x), b * np.tanh(c + 1j * x)], axis=0)),
    "solve": lambda x, a, b, c: [np.linalg.solve([[c + t, -b], [b, c]], [a, 1])[1] for t in x],
    "imported": lambda x, a, b, c: solve(np.array([[c, 0, a], [0, 1, b], [0, 0, 2]]), x[:3]),
    "inverse": lambda x, a, b, c: scipy.linalg.inv([[c, -b], [b, 1j * c + 1]]).real.ravel(),
    "circuit": circuit,
    "filled": filled,
    "control": lambda x, a, b, c: a / (1 + (c / x) ** (b + 1)),
    "any sign": lambda x, a, b, c: b / (1 + a / x),
    "logarithm": lambda x, a, b, c: b / (1 + 10 ** ((a - np.log10(x)) * c)),
    "negative power": lambda x, a, b, c: a / (1 + (x / c) ** -b),
    "unused infinity": lambda x, a, b, c: np.where(x > 0, a * np.log(x), b),
}
JUMPING = {
    "jump": lambda x, a, b, c: np.where(x > a, b, c),
    "root": lambda x, a, b, c: np.where(x >= a, np.sqrt(x - a), np.log(a - x)),
    "select": lambda x, a, b, c: np.select([x < a, (x < b) | (x > 3)], [c, 1 / b], np.sign(a)),
    "equal": lambda x, a, b, c: np.where(a == 0, x, (1 - np.exp(-a * x)) / a),
    "either slope": lambda x, a, b, c: b / (1 + np.exp(a * (np.log(x) - c))),
    "assigned": assigned,
    "branching": branching,
    "phase": lambda x, a, b, c: np.angle(a + 1j * (x - c)),
}


@pytest.mark.parametrize("name", [*CONTINUOUS, *JUMPING])
def test_a_trace_has_the_values_of_its_function(name):
    f = (CONTINUOUS | JUMPING)[name]
    with np.errstate(all="ignore"):
        entries = traced(f)
        points = np.random.default_rng(1).uniform([-2, 0, 0.5], [4, 3, 2], (30, 3))
        points[:4, 0] = X[1:]  # on the switches
        expected = [f(X, *point) for point in points]
    assert evaluate(entries, points) == pytest.approx(np.array(expected))
    assert any(node.op == "step" for node in postorder(entries)) == (name in JUMPING)
    assert np.zeros is np.__dict__["zeros"] and solve is np.linalg.solve


@pytest.mark.parametrize(
    ("f", "advice"),
    [
        (lambda x, a, b, c: scipy.stats.norm.cdf(x, a, c), "ndtr"),
        (lambda x, a, b, c: scipy.integrate.odeint(lambda y, t: -a * y, [b], x), "skewbox.odeint"),
        (lambda x, a, b, c: scipy.interpolate.CubicSpline(x, x)(a), "np.interp"),
        (lambda x, a, b, c: [a if t < b else c for t in np.arange(0.1, 2, 0.2)], "np.where"),
        (lambda x, a, b, c: x[x < a].sum(), "same mask"),
        (lambda x, a, b, c: (x < a) + (x < b), "ambiguous"),
        (lambda x, a, b, c: a + 1j * x, r"\.real"),
        (lambda x, a, b, c: a + np.log(x), "infinity"),
        (lambda x, a, b, c: a * np.sqrt(x - 1), "NaN"),
        (lambda x, a, b, c: np.interp(x, [a, b], [0, 1]), "must rise"),
    ],
)
def test_what_cannot_be_traced_is_refused_with_what_can(f, advice):
    with np.errstate(all="ignore"), pytest.raises(skewbox.ModelError, match=advice):
        traced(f)
