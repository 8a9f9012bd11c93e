import copy
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from model_oracle import bounds, rows, value

import skewbox
from skewbox import Constraint, Model, ModelError
from skewbox._model.expression import as_expr, postorder
from skewbox._model.fingerprint import fingerprint


@pytest.fixture
def model():
    return Model()


@pytest.fixture
def x(model):
    return model.variable("x")


@pytest.mark.parametrize(
    ("number", "expected"),
    [
        (4.8, Fraction(48, 10)),
        (np.float64(0.1), Fraction(1, 10)),
        (np.float32(0.1), Fraction(1, 10)),
        (np.float16(0.1), Fraction(1, 10)),
        (np.array(0.1, dtype=np.float32), Fraction(1, 10)),
        (1e23, 10**23),
        (5e-324, Fraction(5, 10**324)),
        (Decimal("0.12345678901234567890123"), Fraction(12345678901234567890123, 10**23)),
        (Fraction(1, 3), Fraction(1, 3)),
        (2**70 + 1, 2**70 + 1),
        (np.int64(2**62 + 1), 2**62 + 1),
    ],
)
def test_a_number_means_what_was_typed(model, x, number, expected):
    assert value(number * x, [1]) == value(x * number, [1]) == expected
    assert (x <= number).upper == (number >= x).upper == expected
    assert model.variable("y", number).lower == expected


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_float_is_its_shortest_decimal(number):
    assert as_expr(number).value == as_expr(np.float64(number)).value == Fraction(repr(number))


@pytest.mark.parametrize("nan", [math.nan, np.float32("nan"), Decimal("NaN"), Decimal("sNaN")])
def test_nan_is_refused(model, x, nan):
    for use in (lambda: x + nan, lambda: x <= nan, lambda: model.variable("y", nan)):
        with pytest.raises(ModelError, match="NaN"):
            use()


def test_bounds_may_be_infinite_or_irrational(model):
    model.variable("free", -math.inf, np.inf)
    angle = model.variable("angle", 0, 2 * skewbox.pi)
    assert bounds(model)["free"] == (None, None)
    assert value(angle.upper) == 2 * math.pi


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda m, x: 0 <= x <= 1, "two constraints"),
        (lambda m, x: 1 if x else 0, "neither true nor false"),
        (lambda m, x: x >= 0 and x <= 1, "neither true nor false"),
        (lambda m, x: max(x, 0), "skewbox.maximum"),
        (lambda m, x: min(0, x), "skewbox.minimum"),
        (lambda m, x: m.subject_to(x < 1), "write <= or >="),
        (lambda m, x: m.subject_to(x != 1), "abs"),
        (lambda m, x: math.exp(x), "skewbox.exp"),
        (lambda m, x: np.zeros(1).__setitem__(0, x), "np.zeros_like"),
        (lambda m, x: x % 2, "not continuous"),
        (lambda m, x: round(x), "not continuous"),
        (lambda m, x: x ^ 2, r"x\*\*2"),
        (lambda m, x: x + math.inf, "only be a bound"),
        (lambda m, x: x >= math.inf, "nothing satisfies"),
        (lambda m, x: x * Decimal("1e999999999"), "limit"),
        (lambda m, x: skewbox.maximum([x, 1]), "two or more"),
        (lambda m, x: m.variable("x"), "already has a variable named x"),
        (lambda m, x: m.variable(3), "name"),
        (lambda m, x: m.variable("y", 2, 1.5), "reversed: 2 is above 1.5"),
        (lambda m, x: m.variable("y", skewbox.pi, 3), "reversed"),
        (lambda m, x: m.variable("y", 0, x), "depends on the variable x"),
        (lambda m, x: m.variable("y", skewbox.sqrt(-1)), "undefined"),
        (lambda m, x: m.variable("y", "0"), "not str"),
        (lambda m, x: m.vector("y", 2.5), "whole number"),
        (lambda m, x: m.vector("y", 3, [0, 0]), "do not fit"),
        (lambda m, x: m.vector("y", 2, [0, 2], 1), r"y\[1\] are reversed"),
        (lambda m, x: m.minimize(x <= 1), "goes to subject_to"),
        (lambda m, x: m.subject_to((x >= 0) | (x <= -1)), "make no constraint"),
        (lambda m, x: (x >= 0) <= 1, "two constraints"),
        (lambda m, x: m.minimize(x * np.ones(2)), "one expression"),
        (lambda m, x: m.minimize(x + Model().variable("x")), "another model"),
        (lambda m, x: m.subject_to(x >= 0, Model().variable("y") <= x), "another model"),
        (lambda m, x: m.subject_to(x), "not a constraint"),
        (lambda m, x: m.subject_to(sum([]) <= 1), "came out as True"),
    ],
)
def test_a_mistake_gets_advice_and_changes_nothing(model, x, mistake, advice):
    before = fingerprint(model)
    with pytest.raises(ModelError, match=advice):
        mistake(model, x)
    assert fingerprint(model) == before


def test_a_foreign_variable_is_refused_every_time(model, x):
    mixed = x + Model().variable("y")
    for _ in range(2):
        with pytest.raises(ModelError, match="another model"):
            model.minimize(mixed)


def test_constraints_come_in_any_container(model, x):
    y = model.variable("y")
    model.subject_to(x >= 1, [x + y == 2, (x**k <= y + 1 for k in (2,))], Constraint(y, 0, 0.5))
    assert rows(model) == ["x >= 1", "x + y == 2", "x**2 - (y + 1) <= 0", "0 <= y <= 0.5"]


def test_no_simplification_widens_the_domain(x):
    for expression in (
        0 * skewbox.log(x),
        skewbox.log(x) ** 0,
        np.zeros(1) @ np.log(x * np.ones(1)),
    ):
        assert "log" in {node.op for node in postorder([expression])}


def test_a_function_of_a_number_stays_exact():
    assert skewbox.sqrt(2).op == "sqrt"
    assert skewbox.maximum(0.1, 0.3, 0.2).value == Fraction(3, 10)


def test_repr_reads_as_the_same_expression(x):
    for text in ("x - (x - 1)", "(-x)**2", "-x**2", "x/(2*x)", "(x**2)**3", "2 - 3*x", "x**(-1)"):
        assert repr(eval(text)) == text
    assert repr(x ** Fraction(1, 3)) == "x**(1/3)"


def test_a_sum_of_100_000_terms_never_recurses(model, x):
    model.minimize(sum([x] * 100_000))
    assert repr(model.objective).endswith("...")
    twin = pickle.loads(pickle.dumps(model))
    assert sum(1 for _ in postorder([twin.objective])) == 100_000
    del twin


def test_copies_keep_sharing_and_their_variables(model, x):
    shared = sum([x] * 3000)
    model.variable("y", 0, skewbox.pi)
    model.maximize(shared)
    model.subject_to(shared <= 1)
    for twin, own in (copy.deepcopy((model, shared)), pickle.loads(pickle.dumps((model, shared)))):
        assert twin.objective is twin.constraints[0].body
        assert fingerprint(twin) == fingerprint(model)
        twin.minimize(own)
    shallow = copy.copy(model)
    shallow.subject_to(x >= 0)
    assert (len(model.constraints), len(shallow.constraints)) == (1, 2)


def test_fingerprints_tell_models_apart():
    text = "variables x in [0,1]; y; minimize x - 2*y; constraints x + y <= 3;"
    edits = [("1]", "2]"), ("y", "z"), ("min", "max"), ("2*", "2.0000000000000000001*")]
    edits += [("<=", ">="), ("<=", "="), ("x + y", "x + x"), ("x -", "x +"), ("", "")]
    assert len({fingerprint(skewbox.parse(text.replace(*edit))) for edit in edits}) == len(edits)


def test_the_fingerprint_that_stored_files_hold_stays_the_same(model):
    x = model.variable("x", 0.1, skewbox.pi)
    model.maximize(skewbox.sin(x) * skewbox.sin(x))
    model.subject_to(x**2 <= 2)
    first, sine = fingerprint(model), skewbox.sin(x)
    model.maximize(sine * sine)
    assert first == fingerprint(model)
    assert first == "2a6c82efbe232037a1f3c2e5670bd660a3f7ab70ada91f61a70ece6491daf1a1"
