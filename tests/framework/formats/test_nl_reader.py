import gzip
import math
import struct
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skewbox import ModelError
from skewbox._formats import limits
from skewbox._formats.nl import NlFile, read_nl
from skewbox._frontends.floats import evaluate
from skewbox._model.fingerprint import fingerprint

HEADER = """g3 1 1 0\t# problem sample
 3 2 1 1 1\t# vars, constraints, objectives, ranges, eqns
 1 1
 0 0
 2 2 2
 0 0 {arithmetic} 1
 0 0 0 0 0
 5 2
 0 0
 1 0 0 0 0
"""

# maximise t^2 - 7 + 4.8 z with t = 0.1 x + x y, subject to -1 <= sin(t) + 3 + z <= 2.5 and
# x - 1e-3 z = 0.3. Each record comes with the types of its fields in a binary file.
RECORDS = [
    ("S4 1 scaling_factor", "ciis"),
    ("0 2.5", "id"),
    ("S0 1 priority", "ciis"),
    ("1 7", "ii"),
    ("V3 1 0", "ciii"),
    ("0 0.1", "id"),
    ("o2", "ci"),
    ("v0", "ci"),
    ("v1", "ci"),
    ("C0", "ci"),
    ("o0", "ci"),
    ("o41", "ci"),
    ("v3", "ci"),
    ("l3", "ci"),
    ("C1", "ci"),
    ("n0", "cd"),
    ("O0 1", "cii"),
    ("o54", "ci"),
    ("2", "i"),
    ("o5", "ci"),
    ("v3", "ci"),
    ("n2", "cd"),
    ("s-7", "ch"),
    ("d1", "ci"),
    ("0 1", "id"),
    ("x1", "ci"),
    ("2 nan", "id"),
    ("r", "c"),
    ("0 -1 2.5", "cdd"),
    ("4 0.3", "cd"),
    ("b", "c"),
    ("0 -Infinity 0.7", "cdd"),
    ("2 -2", "cd"),
    ("3", "c"),
    ("k2", "ci"),
    ("2", "i"),
    ("3", "i"),
    ("J0 3", "cii"),
    ("0 0", "id"),
    ("1 0", "id"),
    ("2 1", "id"),
    ("J1 2", "cii"),
    ("0 1", "id"),
    ("2 -1e-3", "id"),
    ("G0 2", "cii"),
    ("0 0", "id"),
    ("2 4.8", "id"),
]
TEXT = HEADER.format(arithmetic=0) + "".join(f"{line}\n" for line, _ in RECORDS)


def binary(order="<"):
    data = b"b" + HEADER.format(arithmetic="=<>".index(order))[1:].encode()
    for line, types in RECORDS:
        fields = [line[0], *line[1:].split()] if types[0] == "c" else line.split()
        for field, kind in zip(fields, types, strict=True):
            if kind == "s":
                data += struct.pack(order + "i", len(field))
            if kind in "cs":
                data += field.encode()
            else:
                data += struct.pack(order + kind, float(field) if kind == "d" else int(field))
    return data


def parse(content, objective=None):
    data = content.encode() if isinstance(content, str) else content
    return NlFile("sample.nl", data).model(objective)


def objective_of(tokens):
    header = "g3 1 1 0\n2 0 1 0 0\n0 1\n0 0\n0 2 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n"
    return parse(header + "O0 0\n" + "\n".join(tokens.split()) + "\nb\n3\n3\n").objective


def test_every_part_of_the_model_is_read_exactly():
    model = parse(TEXT)
    assert [(v.name, v.lower, v.upper) for v in model.variables] == [
        ("v0", None, Fraction(7, 10)),
        ("v1", -2, None),
        ("v2", None, None),
    ]
    assert [(c.name, c.lower, c.upper) for c in model.constraints] == [
        ("c0", -1, Fraction(5, 2)),
        ("c1", Fraction(3, 10), Fraction(3, 10)),
    ]
    assert model.maximizing
    x, y, z = point = np.array([0.5, 2.0, -3.0])
    t = 0.1 * x + x * y
    values = evaluate([model.objective, *(c.body for c in model.constraints)], point)
    assert values == pytest.approx([t * t - 7 + 4.8 * z, math.sin(t) + 3 + z, x - 1e-3 * z])


def test_a_number_keeps_digits_that_a_double_would_lose():
    assert objective_of("n0.10000000000000000000001").value == Fraction(10**22 + 1, 10**23)


@pytest.mark.parametrize(
    "content",
    [
        binary("<"),
        binary(">"),
        binary("="),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("sample", "café").encode("cp1252"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "  # note\n\n"),
        TEXT.replace("-", "\N{MINUS SIGN}"),
        TEXT.rstrip(),
    ],
    ids=range(10),
)
def test_other_encodings_give_the_same_model(content):
    assert fingerprint(parse(content)) == fingerprint(parse(TEXT))


UNARY = {
    15: abs,
    16: lambda x: -x,
    37: math.tanh,
    38: math.tan,
    39: math.sqrt,
    40: math.sinh,
    41: math.sin,
    42: math.log10,
    43: math.log,
    44: math.exp,
    45: math.cosh,
    46: math.cos,
    47: math.atanh,
    49: math.atan,
    50: math.asinh,
    51: math.asin,
    53: math.acos,
}


@pytest.mark.parametrize(
    ("tokens", "expected"),
    [
        *((f"o{code} v0", function(0.3)) for code, function in UNARY.items()),
        ("o52 v1", math.acosh(2)),
        ("o1 v0 v1", -1.7),
        ("o3 v0 v1", 0.15),
        ("o5 v1 v0", 2**0.3),
        ("o6 v0 v1", 0),
        ("o6 v1 v0", 1.7),
        ("o11 3 v1 n1 v0", 0.3),
        ("o12 3 v0 v1 n1", 2),
        ("o12 1 v0", 0.3),
        ("o76 v0 n3", 0.027),
        ("o77 v0", 0.09),
        ("o78 n3 v1", 9),
    ],
)
def test_operators(tokens, expected):
    assert evaluate([objective_of(tokens)], np.array([0.3, 2.0])) == pytest.approx([expected])


def test_a_piecewise_linear_term_is_the_integral_of_its_slopes_from_zero():
    term = objective_of("o64 3 n-1 n-2 n0.5 s1 n3 v0")
    points = np.array([[-4.0, 0], [-2, 0], [0, 0], [1, 0], [3, 0]])
    assert evaluate([term], points).ravel() == pytest.approx([1, -1, 0, 0.5, 6.5])


def test_depth_needs_no_recursion():
    assert evaluate([objective_of("o0 v0 " * 5000 + "v1")], np.array([1.0, 2.0])) == [5002]


def test_names_come_from_the_files_beside_the_model(tmp_path):
    (tmp_path / "plan.v2.NL.gz").write_bytes(gzip.compress(binary()))
    (tmp_path / "plan.v2.col").write_text("x['a b']\r\nθ\r\nz\r\n", encoding="utf-16")
    (tmp_path / "plan.v2.ROW").write_text("wave\nbalance\nprofit")
    model = read_nl(tmp_path / "plan.v2.NL.gz")
    assert [variable.name for variable in model.variables] == ["x['a b']", "θ", "z"]
    assert [constraint.name for constraint in model.constraints] == ["wave", "balance"]


@pytest.mark.parametrize("names", ["a\nb\n", "a\nb\na\n", "a\nb\nc\nd\ne\n"])
def test_names_of_another_model_are_not_used(tmp_path, names):
    (tmp_path / "m.nl").write_text(TEXT)
    (tmp_path / "m.col").write_text(names)
    with pytest.warns(UserWarning, match="m.col is ignored"):
        assert read_nl(tmp_path / "m.nl").variables[0].name == "v0"


def test_one_of_several_objectives_is_chosen():
    text = TEXT.replace(" 3 2 1 1 1", " 3 2 2 1 1") + "O1 0\nv1\n"
    with pytest.warns(UserWarning, match="only the first of the 2 objectives"):
        assert parse(text).maximizing
    second = parse(text, 2)
    assert second.objective is second.variables[1] and not second.maximizing
    assert parse(text, 0).objective is None
    with pytest.raises(ModelError, match="no objective 3"):
        parse(text, 3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("g3 1 1 0", "var x;", "1: not an .nl file"),
        (" 3 2 1 1 1", " 0 2 1 1 1", "2: the model has no variables"),
        (" 3 2 1 1 1", " 99999999999 2 1 1 1", "2: .* limit of 1,000,000 variables"),
        (" 3 2 1 1 1", " 3 2 1 1 1 1", "2: logical constraints"),
        ("\n 1 1\n", "\n 1 1 1 0 0 0\n", "3: complementarity"),
        ("\n 0 0 0 0 0\n", "\n 0 0 0 9 0\n", "7: the counts of integer"),
        ("S0 1 priority", "S0 1 sos", "13: special ordered sets"),
        ("S0 1 priority", "F0 1 -1 gsl_gamma", "13: the imported function 'gsl_gamma'"),
        ("V3 1 0", "V4 1 0", "15: the header declares no defined variable 4"),
        ("v1\n", "v3\n", "19: v3 is neither a variable nor defined"),
        ("v1\n", "v-1\n", "19: v-1 is neither"),
        ("o41", "o13", "22: floor .* not supported"),
        ("o41", "o35", "22: if-then-else"),
        ("o41", "o999", "22: the operator o999 is unknown"),
        ("C1", "C0", "25: the segment C0 appears twice"),
        ("C1", "C2", "25: there is no constraint 2"),
        ("n0\n", "o3\nn1\nn0\n", "25: a constant is divided by zero"),
        ("n0\n", "n1e999999999\n", "26: the exponent .* past the limit"),
        ("n0\n", "nNaN\n", "26: 'NaN' is not a number"),
        ("n0\n", "nInfinity\n", "26: infinity can only be a bound"),
        ("n0\n", "n1 000\n", "26: unexpected '000'"),
        ("o54\n2", "o54\n0", "29: .* at least one operand"),
        ("4 0.3", "4 0,3", "40: .* decimal point"),
        ("4 0.3", "5 1 2", "40: complementarity"),
        ("0 -1 2.5", "0 3 2.5", "39: the bounds of the constraint c0 are reversed"),
        ("2 -2", "0 1 -2", "43: the bounds of v1 are reversed"),
        ("2 -2", "2", "43: the line has too few fields"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_cause(old, new, message):
    assert old in TEXT
    with pytest.raises(ModelError, match=f"^sample.nl, line {message}"):
        parse(TEXT.replace(old, new, 1))


def test_an_error_in_a_binary_file_names_the_byte():
    data = binary()
    offset = data.index(b"o" + struct.pack("<i", 41))
    with pytest.raises(ModelError, match=f"^sample.nl, byte {offset}: ceil"):
        parse(data[: offset + 1] + bytes([14]) + data[offset + 2 :])


def test_the_number_of_operations_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STEPS", 10)
    with pytest.raises(ModelError, match="limit of 10 operations"):
        parse(TEXT)


def test_a_file_that_was_cut_short_is_never_read_as_a_smaller_model():
    lines, data = TEXT.splitlines(keepends=True), binary()
    texts = ("".join(lines[:count]) for count in range(len(lines)))
    for content in (*texts, *(data[:size] for size in range(2, len(data)))):
        with pytest.raises(ModelError, match=r"empty|ends too early"):
            parse(content)


@pytest.mark.filterwarnings("ignore:sample.nl")
@settings(max_examples=200)
@given(st.sampled_from([TEXT.encode(), binary()]), st.data())
def test_a_damaged_file_gives_a_model_or_an_error_of_ours(content, data):
    start = data.draw(st.integers(0, len(content)))
    damaged = content[:start] + data.draw(st.binary(max_size=3)) + content[start + 1 :]
    try:
        assert parse(damaged).variables
    except ModelError as error:
        assert str(error).startswith("sample.nl")
