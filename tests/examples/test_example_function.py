"""A function that has only a record works everywhere, and a wrong record is caught."""

import copy
import math
import pickle
import runpy
from dataclasses import replace
from math import inf

import cloudpickle
import numpy as np
import pytest
import scipy.optimize
import scipy.special

import skewbox
from skewbox._model.fingerprint import fingerprint
from skewbox.plugin import Interval, Op, make_context
from skewbox.testing import check_function

# erf(x) - x/2 is least where its slope vanishes, on the left.
BEST = -math.sqrt(math.log(4 / math.sqrt(math.pi)))


@pytest.fixture(scope="module")
def erf(examples):
    return runpy.run_path(examples / "skewbox-example-plugin/skewbox_example_erf.py")["erf"]


def tilted(function):
    model = skewbox.Model()
    x, y = model.variable("x", -3, 1.5), model.variable("y", -2, 2)
    model.minimize(function(x) - x / 2 + (function(y) - 0.5) ** 2)
    model.subject_to(function(x + y) <= 0.9)
    return model


def assert_solved(result):
    assert result.status == "solved"
    assert result.objective.lower - 1e-15 <= math.erf(BEST) - BEST / 2 <= result.objective.upper
    assert result.ranges["x"].lower <= BEST <= result.ranges["x"].upper


@pytest.mark.parametrize("arithmetic", ["native", "numpy", "flint", "mpmath"])
def test_every_arithmetic_holds_its_values(erf, arithmetic):
    check_function(erf, math.erf, arithmetic=arithmetic, boxes=1 + (arithmetic == "native"))


@pytest.mark.parametrize(
    "options",
    [
        {"strategy": "coordinate"},
        {"strategy": "epsilon-inflation"},
        {"differentiation": "forward", "local": "slsqp"},
        {"executor": "threads", "threads": 2},
    ],
    ids=str,
)
def test_a_model_is_solved(erf, options):
    assert_solved(tilted(erf).solve(**{"threads": 1, **options}))


def test_a_fit_is_proved_through_scipys_ufunc(erf, plug):
    def curve(x, height, centre):
        return height * scipy.special.erf(x - centre)

    plug("special", skewbox_functions=lambda: {"erf": erf})
    x = np.arange(8.0)
    y = (curve(x, 2, 3.3) + 0.05 * np.cos(5 * x)).round(3)
    fit = skewbox.curve_fit(curve, x, y, bounds=(0, 7), threads=1)
    assert np.allclose(fit.popt, scipy.optimize.curve_fit(curve, x, y, [2, 3])[0], rtol=1e-5)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"derivative": lambda x, y: skewbox.exp(-(x**2))}, "the derivative at"),
        ({"derivative": lambda x, y: 1.1283791670955126 * skewbox.exp(-(x**2))}, "derivative"),
        ({"convex": (-inf, 0.1)}, "`convex`"),
        ({"rises": (0, inf), "falls": (-inf, 0)}, "`falls`"),
        ({"range": (0, 1)}, "the range leaves out"),
        ({"exact": (1, 1)}, "at 1"),
        ({"domain": (0, inf)}, "the domain leaves out"),
        ({"inverse": skewbox.atanh}, "the inverse"),
        ({"enclosure": lambda x: x.erfc()}, "the reference is"),
        ({"enclosure": lambda x: x.mid().erf()}, "misses the value"),
        ({"enclosure": lambda x: x.erf().mid()}, "misses the value"),
        ({"enclosure": lambda x: x.erf() + 0 * x.sqrt()}, "the domain holds"),
    ],
)
def test_a_wrong_record_is_caught(erf, change, fault):
    with pytest.raises(AssertionError, match=fault):
        check_function(replace(erf, **change), math.erf, boxes=4)


def test_a_plugins_record_takes_the_place_of_the_built_in_one(erf, plug):
    plug("special", skewbox_functions=lambda: {"erf": erf})
    parsed = skewbox.parse("variables x in [-1, 1]; minimize erf(2*x);")
    traced = scipy.special.erf(2 * parsed.variables[0])
    assert parsed.objective.op.function is traced.op.function is erf
    assert repr(traced) == "erf(2*x)"
    plug("rival", skewbox_functions=lambda: {"erf": erf})
    with pytest.raises(skewbox.PluginError, match="both offer the function 'erf'"):
        scipy.special.erf(traced)


def test_an_elementary_function_cannot_be_replaced(erf, plug):
    with pytest.raises(skewbox.PluginError, match="cannot be redefined"):
        replace(erf, name="exp")
    plug("special", skewbox_functions=lambda: {"exp": erf})
    with pytest.raises(skewbox.PluginError, match="cannot be redefined"):
        skewbox.parse("variables x; minimize erf(x);")


def test_the_fingerprint_tells_functions_of_one_name_apart(erf):
    other = replace(erf, enclosure=lambda x: (2 * x).erf())
    assert fingerprint(tilted(erf)) == fingerprint(tilted(replace(erf, range=(-2, 2))))
    assert fingerprint(tilted(erf)) != fingerprint(tilted(other))


def test_copies_keep_the_record(erf, plug):
    model, box = tilted(erf), Interval([[0.1, 0.2]], [[0.3, 0.4]])
    assert Op.of(erf) in make_context(copy.deepcopy(model)).problem.tape.operations
    context = make_context(model)
    tape = cloudpickle.loads(cloudpickle.dumps(context.problem.tape))
    assert Op.of(erf) not in tape.operations  # the record came by value, as to a Dask worker
    found = context.evaluator.arithmetic.evaluator(tape).enclose(box).functions
    assert (found.lower == context.evaluator.enclose(box).functions.lower).all()
    plug("special", skewbox_functions=lambda: {"erf": erf})
    assert fingerprint(pickle.loads(pickle.dumps(model))) == fingerprint(model)


def test_an_error_in_an_enclosure_comes_out_of_the_kernels(erf):
    def broken(ball):
        raise KeyboardInterrupt

    evaluator = make_context(tilted(replace(erf, enclosure=broken))).evaluator
    with pytest.raises(KeyboardInterrupt):
        evaluator.enclose(Interval([[0.1, 0.2]]))


def test_the_manual_shows_the_record_that_is_shipped(examples):
    source = (examples / "skewbox-example-plugin/skewbox_example_erf.py").read_text("utf-8")
    record = source[source.index("from math") : source.index("@skewbox")].strip()
    assert record in (examples.parent / "docs/functions.md").read_text(encoding="utf-8")
