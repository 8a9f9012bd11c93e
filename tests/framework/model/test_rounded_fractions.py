"""Rounded fractions are found and restored, and other numbers are left alone."""

import math
import random
from fractions import Fraction

import pytest
from model_oracle import bounds, rows

import skewbox
from skewbox._model.fingerprint import fingerprint
from skewbox._model.fractions import describe_rounded, rounded_fractions, with_fractions


def found_in(*numbers):
    model = skewbox.Model()
    x = model.variable("x")
    model.minimize(sum(number * x for number in numbers))
    return rounded_fractions(model)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("0.3333333333333333", "1/3"),
        ("-0.33333333333333331", "-1/3"),
        ("3.333333333333333148e-01", "1/3"),
        ("0.666666666666667", "2/3"),
        ("45.35294117647059", "771/17"),
        ("0.10000000000000001", "1/10"),
        ("1.1574074074074073e-05", "1/86400"),
        ("3.3333333333333333e-21", Fraction(1, 3 * 10**20)),
        ("333333333333.3333", Fraction(10**12, 3)),
    ],
)
def test_a_rounded_fraction_is_found(typed, meant):
    assert found_in(Fraction(typed)) == {Fraction(typed): Fraction(meant)}


def test_every_small_quotient_is_found():
    quotients = {Fraction(p, q) for p in range(1, 60) for q in range(1, 400)}
    long = {each for each in quotients if 10**20 % each.denominator}
    assert set(found_in(*map(float, quotients)).values()) == long


def test_other_numbers_are_left_alone():
    typed = ["1.00000000000000001", "1e-400", "1e400", "1/3", "3333333333333333", "0.333333333"]
    computed = [math.pi, math.sqrt(2), 0.1 * 3, 1 - 2**-53, 1 + 2**-52, 2**-20, Fraction(1 / 3)]
    rng = random.Random(0)
    measured = [rng.lognormvariate(0, 5) for _ in range(20_000)]
    assert found_in(0, *map(Fraction, typed), *computed, *measured) == {}
    assert found_in(1) == {}


def test_the_copy_has_fractions_everywhere_and_the_original_none():
    def build(third, seventh):
        model = skewbox.Model()
        x = model.variable("x", third, third * skewbox.pi)
        y = model.variable("y", 0, 1)
        model.maximize(x**third + seventh)
        model.subject_to(skewbox.Constraint(third * x + y, -seventh, 1, "row"), y <= third)
        return model

    model = build(1 / 3, 2 / 7)
    before, copy = fingerprint(model), with_fractions(model)
    assert fingerprint(copy) == fingerprint(build(Fraction(1, 3), Fraction(2, 7)))
    assert fingerprint(model) == before != fingerprint(copy)
    assert (rows(copy)[1], copy.constraints[0].name) == ("y <= 1/3", "row")
    assert bounds(copy)["x"][0] == Fraction(1, 3) and not rounded_fractions(copy)
    copy.subject_to(copy.objective >= 0)


def test_the_fraction_makes_a_model_feasible():
    model = skewbox.parse("variables x in [0, 3]; constraints 0.3333333333333333*x >= 1; end")
    assert with_fractions(model).solve().status == "solved"
    assert "(0.3333333333333333 for 1/3)" in describe_rounded(rounded_fractions(model))
    assert "and 3 more" in describe_rounded(found_in(*(k / 7 for k in range(1, 7))))
