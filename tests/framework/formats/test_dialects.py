"""Files as other programs write them, and as people mistype them."""

import time
from fractions import Fraction

import pytest
from model_oracle import bounds, rows, value

from skewbox import ConfigError, ModelError, ModelWarning, parse, read
from skewbox._settings.config import make_config

pytestmark = pytest.mark.filterwarnings("error")

MPS = "NAME|ROWS| N c| G r|COLUMNS| x c 1 r 1|RHS| b c 5 r 1|ENDATA|"
LP = "Minimize| x|Subject To| r: x >= 1|End|"
GUROBI = (
    "\\ Model m|\\ LP format - for model browsing. Use MPS format to capture full model detail.|"
)


@pytest.fixture
def load(tmp_path):
    def load(name, text):
        (tmp_path / name).write_text(text.replace("|", "\n"), encoding="utf-8")
        return read(tmp_path / name)

    return load


@pytest.mark.parametrize("name", ["m.nl", "m.nl.txt"])
def test_a_nonlinear_model_of_scips(tmp_path, load, name):
    scip = pytest.importorskip("pyscipopt")
    written = scip.Model()
    written.hideOutput()
    x, y, z = (written.addVar(name, lb=1, ub=9) for name in "xyz")
    written.addCons(x * y + scip.sqrt(y) + x <= z)
    written.addCons(x + 2 * z >= 1)
    written.writeProblem(str(tmp_path / "m.nl"), verbose=False)
    lines = (tmp_path / "m.nl").read_text().splitlines(keepends=True)
    model = load(name, "".join(lines))
    assert list(bounds(model)) == ["x", "y", "z"]
    assert [value(row.body, [2, 4, 5]) for row in model.constraints] == [7, 12]
    for count in range(10, len(lines)):
        with pytest.raises(ModelError, match="ends too early"):
            load(name, "".join(lines[:count]))


@pytest.mark.parametrize("name", ["m.lp.txt", "m.mps.txt", "m"])
@pytest.mark.parametrize("text", [LP, "\\ note|" + LP, MPS, MPS.removeprefix("NAME|")])
def test_the_start_of_a_file_tells_its_format(load, name, text):
    assert rows(load(name, text)) == ["x >= 1"]


def test_rows_of_an_lp_may_share_a_name(load):
    model = load("m.lp", "min|x|Subject To:|a: x >= 1|a: x >= 2|end")
    assert rows(model) == ["x >= 1", "x >= 2"]
    assert model.solve().objective == pytest.approx((2, 2), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "text", "warning", "expected"),
    [
        ("m.lp", LP.replace("End", "User Cuts|x >= 0|End"), "user cuts", ["x >= 1", "x >= 0"]),
        ("m.mps", MPS.replace("COL", "USERCUTS| G u|COL"), "user cuts", ["x >= 1", "0 >= 0"]),
        ("m.lp", LP + "x <= 0", "line 6: the text after", ["x >= 1"]),
        ("m.mps", MPS + "* note|Regards, Ann|ROWS", "line 11: the text after", ["x >= 1"]),
        ("m.mps", MPS + MPS, "the text after", ["x >= 1"]),
    ],
)
def test_extra_sections_warn(load, name, text, warning, expected):
    with pytest.warns(ModelWarning, match=warning):
        assert rows(load(name, text)) == expected


def test_quadratic_terms_may_follow_endata(load):
    model = load("m.mps", MPS + "NAME again|QMATRIX| x x 2|ENDATA")
    assert value(model.objective, [3]) == 3 + 9 - 5


@pytest.mark.parametrize("objective", ["COST", "    "])
def test_blank_names_in_fixed_mps(load, objective):
    model = load(
        "m.mps",
        f"NAME|ROWS| N  {objective}| G  R|COLUMNS|"
        f"    X         {objective}               1.5|"
        "              R                    2|"
        "RHS|              R                    4|ENDATA",
    )
    assert (repr(model.objective), rows(model)) == ("1.5*X", ["2*X >= 4"])


def test_the_objective_constant_of_glpk(load):
    header = "* Problem:    t|* Class:      LP|* Rows:       1|* Format:     Free MPS|*|"
    assert value(load("m.mps", header + MPS).objective, [1]) == 6
    assert value(load("m.mps", MPS).objective, [1]) == -4
    text = LP.replace("Subject", "\\* constant term = -2.5 *\\||Subject")
    assert value(load("m.lp", "\\* Problem: t *\\||" + text).objective, [1]) == Fraction(-3, 2)
    with pytest.warns(ModelWarning, match="line 3: the constant in this comment"):
        assert value(load("m.lp", text).objective, [1]) == 1


def test_the_names_of_gurobi(load):
    text = "Minimize|  2 NY-LA - a+b + [ 2 f[A-B,1] ^2 ] / 2|Subject To| 1-2: NY-LA + A->B >= 1|"
    model = load("m.lp", GUROBI + text + "Bounds| -infinity <= NY-LA <= 4|End")
    assert list(bounds(model)) == ["NY-LA", "a+b", "f[A-B,1]", "A->B"]
    assert (bounds(model)["NY-LA"], model.constraints[0].name) == ((None, 4), "1-2")
    assert value(model.objective, [1, 5, 3, 0]) == 6
    with pytest.warns(ModelWarning, match="x-y is read as the name"):
        load("m.lp", GUROBI + "Minimize| x + y|Subject To| x-y >= 1|End")


@pytest.mark.parametrize("term", ["x/2", "x²", "x,y", "3(x)", "sqrt(x)", "√x", "½x", "x(y + z)"])
def test_a_formula_that_is_read_as_a_name_warns(load, term):
    with pytest.warns(ModelWarning, match="line 4: .* is read as the name of one variable"):
        load("m.lp", f"min|x|st|{term} >= 1|end")


@pytest.mark.parametrize("name", ["x(1,2)", "x[a/b,c]", "x.1", "~r_1", "x₁", "débit", "x#2"])
def test_an_ordinary_name_does_not(load, name):
    assert list(bounds(load("m.lp", f"min|{name}|end"))) == [name]


def test_a_mutable_constant_of_ibex():
    model = parse("constants * a = 1; *b[2] = (2; 3); variables x; minimize a*x + b(2);")
    assert value(model.objective, [2]) == 5
    with pytest.raises(ModelError, match="unexpected"):
        parse("variables * x;")


def test_a_toml_string_in_a_legacy_code_page_warns(tmp_path):
    path = tmp_path / "a.toml"
    path.write_bytes("# итог\ncheckpoint = 'итог'".encode("cp1251"))
    with pytest.warns(ModelWarning, match="line 2 .*'èòîã'.* save the file as UTF-8"):
        make_config(path)
    path.write_bytes("# it's é\ngoal = “value”".encode("cp1252"))
    assert make_config(path).goal == "value"


@pytest.mark.parametrize(
    ("name", "start", "piece", "end"),
    [
        *(("m.bch", "variables x; minimize ", piece, "x;") for piece in ("-", "+-", "x^", "x^-")),
        *(("m.bch", "variables x; minimize x", piece, ";") for piece in ("'", "(1)")),
        ("m.bch", "variables x; constraints ", "for i=1:1;", ""),
        ("m.mps", "NAME|ROWS| N c|COLUMNS| x c ", "1", "x|ENDATA"),
        ("m.toml", "goal = ", '\\"', ""),
        ("m.toml", "goal = ", '\\"""', "\\"),
    ],
)
def test_a_long_repetition_is_refused_at_once(tmp_path, name, start, piece, end):
    path = tmp_path / name
    path.write_text((start + piece * 500_000 + end).replace("|", "\n"))
    began = time.process_time()
    with pytest.raises((ModelError, ConfigError)):
        make_config(path) if name.endswith("toml") else read(path)
    assert time.process_time() - began < 2
