"""Which variables each format makes integers, and with which bounds."""

import random
import warnings

import pytest

import skewbox
from skewbox import ModelWarning, read
from skewbox._formats.nl import NlFile

pytestmark = pytest.mark.filterwarnings("error")


def integers(model):
    return {v.name: (v.lower, v.upper) for v in model.variables if v.integer}


def written(path, text):
    path.write_text(text.replace("|", "\n"))
    return path


def integers_of_scip(path):
    scip = pytest.importorskip("pyscipopt").Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    return {
        v.name: tuple(None if abs(e) >= 1e20 else e for e in (v.getLbOriginal(), v.getUbOriginal()))
        for v in scip.getVars()
        if v.vtype() != "CONTINUOUS"
    }


def marked_mps(bounds):
    columns = " y c 1| m 'MARKER' 'INTORG'| x c 1| m 'MARKER' 'INTEND'| z c 1"
    return f"NAME a|ROWS| N c|COLUMNS|{columns}|RHS|BOUNDS|{bounds}ENDATA|"


@pytest.mark.parametrize(
    "bounds",
    [
        *(" LO b x 0|", " LO b x 2|", " UP b x 5|", " MI b x|", " PL b x|", " FR b x|"),
        *(" BV b x|", " BV b x 1|", " BV b x| UP b x 0|", " BV b x| FX b x 1|"),
        *(" PL b x| BV b y|", " PL b x| LI b y -2|", " PL b x| LI b z 1| UI b z 4|"),
    ],
)
def test_mps_bounds_agree_with_scip(tmp_path, bounds):
    path = written(tmp_path / "a.mps", marked_mps(bounds))
    assert integers(read(path)) == integers_of_scip(path) != {}


def test_a_marked_column_without_bounds_is_binary(tmp_path):
    path = written(tmp_path / "a.mps", marked_mps(""))
    with pytest.warns(ModelWarning, match="line 7: x, .* is read as binary"):
        assert integers(read(path)) == integers_of_scip(path) == {"x": (0, 1)}


@pytest.mark.parametrize("bound", ["", "x free", "x >= 1", "x = 0", "-3 <= x <= 3"])
@pytest.mark.parametrize("header", ["General", "GENERALS", "gen", "Integers", "Binaries", "bin"])
def test_lp_sections_agree_with_scip(tmp_path, header, bound):
    path = written(tmp_path / "a.lp", f"Min|x + y|st|x + y <= 9|Bounds|{bound}|{header}|x|End|")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert integers(read(path)) == integers_of_scip(path) != {}
    assert len(caught) == ("3" in bound and header.lower().startswith("b"))


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ("General|x gen|Binary|y", {"x": (0, None), "gen": (0, None), "y": (0, 1)}),
        ("General|gen", {"gen": (0, None)}),
        ("Binary| gen| y", {"gen": (0, 1), "y": (0, 1)}),
        ("Binary y General x", {"x": (0, None), "y": (0, 1)}),
    ],
)
def test_a_variable_may_be_named_like_a_section(tmp_path, sections, expected):
    assert integers(read(written(tmp_path / "a.lp", f"Min|x + y + gen|{sections}|End"))) == expected


@pytest.mark.parametrize(
    ("sections", "warning"), [("bin|x|gen|y", "gen is read as a header"), ("bin|z", "in neither")]
)
def test_a_doubtful_declaration_warns(tmp_path, sections, warning):
    with pytest.warns(ModelWarning, match=warning):
        read(written(tmp_path / "a.lp", f"Min|x + y + gen|{sections}|End"))


def test_minibex_marks_variables_entries_and_vectors():
    model = skewbox.parse("""
        variables x in [0, 3]; y; v[3] in [-1, 1]; w[2];
        minimize x + y;
        constraints t = x; integer(t); for i=1:2; integer(v(i)); end (integer(w)); x <= y; end
    """)
    assert list(integers(model)) == ["x", "v(1)", "v(2)", "w(1)", "w(2)"]
    assert model.objective.args[0] is model.variables[0]
    assert (len(model.variables), len(model.constraints)) == (7, 1)


def test_minibex_makes_an_expression_whole_with_a_new_variable():
    model = skewbox.parse("variables x; y; constraints integer(4*x); integer(y); end")
    assert list(integers(model)) == ["y", "integer#3"]
    assert list(map(repr, model.constraints)) == ["4*x - integer#3 == 0"]


@pytest.mark.parametrize("seed", range(25))
def test_nl_files_from_pyomo_keep_every_domain(tmp_path, seed):
    pyo, rng = pytest.importorskip("pyomo.environ"), random.Random(seed)
    m = pyo.ConcreteModel()
    domains = [pyo.Reals, pyo.Binary, pyo.NonNegativeIntegers]
    m.x = pyo.Var(range(9), within=lambda m, k: rng.choice(domains))

    def function():
        return sum(x ** rng.choice([1, 1, 2]) for x in m.x.values())

    m.cost, m.row = pyo.Objective(expr=function()), pyo.Constraint(expr=function() <= 1)
    m.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    expected = {x.name: x.bounds for x in m.x.values() if x.is_integer()}
    assert integers(read(tmp_path / "m.nl")) == integers(skewbox.from_pyomo(m)) == expected


@pytest.mark.parametrize("power", [1, 2])
def test_nl_files_from_scip_keep_every_domain(tmp_path, power):
    scip = pytest.importorskip("pyscipopt").Model()
    x = [scip.addVar(name, kind, 0, 1 if kind == "B" else 5) for name, kind in zip("abcd", "ICBC")]
    scip.addCons((x[0] * x[1] if power > 1 else x[0] + x[1]) + x[2] + x[3] <= 3)
    scip.setObjective(x[0] + x[3])
    scip.writeProblem(str(tmp_path / "m.nl"), verbose=False)
    assert integers(read(tmp_path / "m.nl")) == {"a": (0, 5), "c": (0, 1)}


@pytest.mark.parametrize(
    ("comment", "nonlinear", "in_objective", "expected"),
    [
        ("", "3 2 0", [0, 1], ["v1", "v4"]),  # JuMP, with the objective's group first
        ("", "2 3 0", [2, 3, 4], ["v1", "v4"]),
        ("", "3 4 1", [0, 3, 4, 5], ["v2", "v5"]),
        ("# problem", "2 3 0", [2, 3, 4], ["v1", "v2"]),  # AMPL, with v3 and v4 linear
        ("", "2 3 0", [2], ["v1", "v2"]),
    ],
)
def test_nl_files_from_jump_count_their_groups_differently(
    comment, nonlinear, in_objective, expected
):
    lines = [f"g3 1 1 0 {comment}", "6 0 1 0 0", "0 1", "0 0", nonlinear, "0 0 0 1", "0 0 0 1 1"]
    lines += [f"0 {len(in_objective)}", "0 0", "0 0 0 0 0", "O0 0", "n0", "b", *"333333"]
    lines += [f"G0 {len(in_objective)}", *(f"{index} 1" for index in in_objective)]
    assert list(integers(NlFile("m.nl", "\n".join(lines).encode()).model())) == expected
