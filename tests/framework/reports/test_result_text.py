import csv
import io
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pytest
from covers import boxes, nodes, nothing, result_of, ring, skewed, turn
from hypothesis import given
from hypothesis import strategies as st

from skewbox._parts.tables import Regions
from skewbox._reports.digits import ball, outward, proved_digits
from skewbox._result.records import FlatDirection

INF = np.inf
doubles = st.floats(allow_nan=False, allow_infinity=False)


@given(doubles, doubles)
def test_printed_bounds_enclose(a, b):
    for lower, upper in (sorted([a, b]), (a, a), (float(np.nextafter(a, 0)), a)):
        lower, upper = sorted([lower, upper])
        low, high = map(Fraction, outward(lower, upper))
        assert low <= lower and upper <= high
        center, radius = (Fraction(text or 0) for text in ball(lower, upper))
        assert center - radius <= lower and upper <= center + radius
        if " " not in (text := proved_digits(lower, upper)):
            last = Fraction(10) ** Decimal(text).as_tuple().exponent
            assert max(abs(Fraction(text) - Fraction(end)) for end in (lower, upper)) <= last


def test_a_line_of_optima():
    line = boxes([[1000 / 3, 0, 0, 2500]], [[2000 / 3, 0, 2500 / 3, 2500]])
    line.dimension[:] = 1
    text = result_of(
        line, names="ABCD", bounds=(0, 2500), objective=(44000 / 3 - 1e-9, 44000 / 3)
    ).summary()
    assert "the optimum is not unique" in text and "a 1-dimensional set" in text
    assert (
        "A  runs from 333.33 to 666.67\n  C  runs from 0 to 833.34\n  B  = 0\n  D  = 2500\n" in text
    )
    assert "Minimum: in [14666.6666666, 14666.6666667]" in text


POINT = skewed([1, 2], turn(1), 1e-9)
TWO = Regions.join([POINT, skewed([3, 2], turn(1), 1e-9)])
RAY = boxes([[0, 1]], [[INF, 1]])
MANY = boxes([[0] * 30], [[0] * 29 + [1]])
CLOSE = boxes([[0, 0], [500, 500]], [[9, 9], [500.1, 500.1]])
STOPPED = {"status": "limit", "message": "time", "open_boxes": nodes([[4, 4]], [[5, 5]])}
STUCK = STOPPED | {"status": "unresolved", "objective": (0, INF)}


@pytest.mark.parametrize(
    ("regions", "options", "unique", "phrases"),
    [
        (POINT, {}, True, ["optimum is unique (within tolerance)", "x1  = 2 (+/- 7e-10)"]),
        (POINT, {"has_objective": False}, True, ["solution is unique"]),
        (POINT, {"maximizing": True, "objective": (-3.0, -2.0)}, True, ["Maximum: in [2, 3]"]),
        (POINT, {"relaxed": Fraction(1, 10**8)}, True, ["|c(x)| <= 1e-8"]),
        (TWO, {}, False, ["2 isolated points", "2.  3.00000000  2.00000000  no"]),
        (Regions.join([TWO, ring(50)]), {}, False, ["a 1-dimensional set and 2 isolated points"]),
        (CLOSE, {}, False, ["form a 2-dimensional set and a tiny cluster", "2. tiny cluster:"]),
        (
            ring(50),
            {"near": 0.5},
            False,
            ["within 0.5 of the optimum seem to form a 1-dimensional set"],
        ),
        (RAY, {"objective": (0.0, 0.0)}, False, ["not unique (within", "an unbounded 1-d"]),
        (RAY, {"objective": (0.0, 1e-9)}, False, ["0 to inf", "infinity in x0"]),
        (nothing(2), {"goal": "value"}, None, ["was not asked", "feasible point is proved"]),
        (nothing(2), {"status": "infeasible", "objective": (INF, INF)}, None, ["Infeasible"]),
        (nothing(2), {"status": "unbounded", "objective": (-INF, -INF)}, None, ["no lower bound"]),
        (POINT, STOPPED, None, ["Reason: time", "2 regions (1 certified)"]),
        (nothing(2), STUCK, None, ["Unresolved", "there may be none"]),
        (MANY, {}, False, ["ranges:\n  x29  runs", "10 more variables, of which 0 vary"]),
    ],
)
def test_summaries(regions, options, unique, phrases):
    result = result_of(regions, bounds=(-INF, INF), **options)
    assert result.unique is unique
    assert ("is unique (" in result.summary()) == (unique is True)
    assert ("not unique" in result.summary()) == (unique is False and "near" not in options)
    for phrase in phrases:
        assert phrase in result.summary()
    assert result.headline() in "".join(ElementTree.fromstring(result._repr_html_()).itertext())


def test_a_flat_direction_is_named():
    flat = FlatDirection({"x0": -0.5, "x1": 2.0}, 0.0123)
    text = replace(result_of(POINT), flat_directions=(flat,)).summary().replace("\n", " ")
    assert "nearly flat" in text and "x1 by +2, x0 by -0.5" in text and "near=0.013" in text


def test_names_stay_text():
    names = ["=1+1", " @x", "<b>&", "a\x1b[2J\r", 'q,"']
    result = result_of(boxes([[-0.1] * 5], [[0.1] * 4 + [INF]]), names=names, bounds=(-1, INF))
    assert "\x1b" not in result.summary()
    assert "<b>&" in "".join(ElementTree.fromstring(result._repr_html_()).itertext())
    header, *rows = csv.reader(io.StringIO(result.to_csv()))
    assert header == ["variable", "lower", "upper"]
    assert [row[0] for row in rows] == ["'=1+1", "' @x", "<b>&", "a\\x1b[2J\\r", 'q,"']
    assert Fraction(rows[0][1]) <= Fraction(-0.1) and float(rows[0][1]) == -0.1
    assert rows[4][2] == "inf"
