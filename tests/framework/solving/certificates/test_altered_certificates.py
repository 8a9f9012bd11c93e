"""Change any one number of a certificate: the checker refuses it, or the claim is still true.

The oracle evaluates the claim's own model, which may be the altered one, in exact rationals.
"""

import itertools
import math
import operator
from fractions import Fraction
from functools import reduce
from random import Random

import pytest
from certificates import lines_of, refusal

import skewbox

OPERATIONS = {"add": lambda *terms: sum(terms), "div": operator.truediv, "abs": abs}
OPERATIONS |= {name: getattr(operator, name) for name in ("sub", "neg", "mul", "pow")}


def integers():
    model = skewbox.Model()
    j, k = (model.variable(name, 0, 3, integer=True) for name in "jk")
    model.maximize(2 * j + 3 * k)
    model.subject_to(2 * j + 4 * k <= 9, 3 * j - k <= 5)
    return model


CASES = {
    "ties": ("variables x in [-1,1]; y in [0,2]; minimize y - x^2; constraints y >= 1; end", {}),
    "integers": (integers(), {"goal": "value"}),
    "ranges": (
        "variables x in [0,2]; y in [0,2]; minimize x + y; constraints x*y >= 1; end",
        {"goal": "ranges", "near": 0.5, "track": {"q": "x"}, "range_eps": 0.1, "eps": 0.2},
    ),
    "empty": ("variables x in [0,2]; y in [0,2]; constraints x*y >= 1; x + y <= 1.5; end", {}),
}


def number(value):
    return float(value) if value in ("inf", "-inf") else Fraction(value)


def values(formulas, point):
    found = []
    for op, *rest in formulas:
        if op in ("number", "variable"):
            found.append(Fraction(rest[0]) if op == "number" else point[rest[0]])
        else:
            found.append(OPERATIONS[op](*(found[k] for k in rest)))
            if not isinstance(found[-1], Fraction):
                raise ArithmeticError
    return found


def within(value, ends):
    return number(ends[0]) <= value <= number(ends[1])


def feasible_points(model):
    """On a grid, with the objective as it is minimised."""
    slack = Fraction(model["relax_equalities"])
    for point in itertools.product([Fraction(k, 2) for k in range(-3, 8)], repeat=2):
        try:
            at = values(model["formulas"], point)
        except ArithmeticError:
            continue
        holds = all(
            (low is None or at[low] <= x)
            and (high is None or x <= at[high])
            and not (whole and x % 1)
            for x, (_, low, high, whole) in zip(point, model["variables"])
        )
        for body, low, high in model["constraints"]:
            room = slack * (number(low) == number(high))
            holds &= number(low) - room <= at[body] <= number(high) + room
        if holds:
            value = 0 if model["objective"] is None else at[model["objective"]]
            yield point, -value if model["sense"] == "maximize" else value


def assert_true(claim, same_model):
    """The grid holds an optimum of each model as it was written."""
    model, (lower, upper) = claim["model"], map(number, claim["objective"])
    lower, upper = (-upper, -lower) if model["sense"] == "maximize" else (lower, upper)
    points = list(feasible_points(model))
    best = min((value for _, value in points), default=math.inf)
    assert lower <= best and (best <= upper or not same_model)
    optimum = best if same_model else lower
    reach = max(Fraction(claim["near"]), Fraction(claim["rel_near"]) * abs(optimum))
    for point in (point for point, value in points if value <= optimum + reach):
        assert claim["regions"] is None or any(
            all(map(within, point, region["box"])) for region in claim["regions"]
        )
        for each in claim["tracked"].values():
            assert within(values(each["formulas"], point)[-1], each["range"])


def places(value, path=()):
    if isinstance(value, list | dict):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from places(inner, (*path, key))
    elif (
        type(value) in (int, float)
        or (isinstance(value, str) and value.lstrip("-")[:1] in "0123456789")
        or value in ("inf", "-inf")
    ):
        yield path


def changes(value, random):
    if type(value) is int:
        return [value + 1, value - 1]
    if value in ("inf", "-inf"):
        return ["1", "inf" if value == "-inf" else "-inf"]
    exact, step = Fraction(value), Fraction(1, random.choice([1, 2, 1000]))
    return [type(value)(each) for each in (exact + step, exact - step, -exact) if each != exact]


@pytest.mark.parametrize("name", CASES)
def test_an_altered_certificate_is_refused_or_true(name, tmp_path):
    (model, options), path, random = CASES[name], tmp_path / "proof.gz", Random(0)
    model = skewbox.parse(model) if isinstance(model, str) else model
    model.solve(certificate=path, threads=1, **options)
    lines = lines_of(path)
    assert refusal(*lines) is None and lines[0]["status"] != "limit"
    assert_true(lines[0], same_model=True)
    refused = 0
    for *way, last in places(lines):
        holder = reduce(operator.getitem, way, lines)
        original = holder[last]
        for holder[last] in changes(original, random):
            if refusal(*lines):
                refused += 1
            elif way[0] == 0:  # any other change leaves the claim as it was
                assert_true(lines[0], same_model="model" not in way)
        holder[last] = original
    assert refused > 20
