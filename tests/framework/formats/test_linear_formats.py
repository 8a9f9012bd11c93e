"""MPS and LP files: exact numbers, and agreement with HiGHS where doubles suffice."""

import math
import random
from fractions import Fraction

import highspy
import numpy as np
import pytest
from model_oracle import bounds, rows, value
from scipy import sparse

from skewbox import ModelError, ModelWarning, read

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def load(tmp_path):
    def load(extension, text):
        path = tmp_path / f"model.{extension}"
        path.write_text(text.replace("|", "\n"))
        return read(path)

    return load


def mps(columns=" x c 1 r 1", rest="", kind="L"):
    return f"NAME|ROWS| N c| {kind} r|COLUMNS|{columns}|{rest}|ENDATA"


def assert_agrees_with_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    lp, model = highs.getLp(), read(path)
    assert [variable.name for variable in model.variables] == lp.col_names_
    assert model.maximizing == (lp.sense_ == highspy.ObjSense.kMaximize)
    marked = [kind == highspy.HighsVarType.kInteger for kind in lp.integrality_]
    assert [variable.integer for variable in model.variables] == (marked or [False] * lp.num_col_)
    for items, lower, upper in (
        (model.variables, lp.col_lower_, lp.col_upper_),
        (model.constraints, lp.row_lower_, lp.row_upper_),
    ):
        assert [-math.inf if i.lower is None else i.lower for i in items] == pytest.approx(lower)
        assert [math.inf if i.upper is None else i.upper for i in items] == pytest.approx(upper)
    point = np.random.default_rng(0).uniform(1, 2, lp.num_col_)
    a = lp.a_matrix_
    matrix = sparse.csc_array((a.value_, a.index_, a.start_), (lp.num_row_, lp.num_col_))
    assert [value(c.body, point) for c in model.constraints] == pytest.approx(matrix @ point)
    objective = lp.offset_ + np.dot(lp.col_cost_, point)
    hessian = highs.getModel().hessian_
    if hessian.dim_:
        half = sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), (len(point),) * 2)
        objective += point @ half @ point - half.diagonal() @ point**2 / 2
    assert value(model.objective, point) == pytest.approx(objective)


def random_mps(rng, integers):
    def number():
        return rng.choice([-1, 1]) * rng.randint(1, 999) / 10

    names = [f"r{i}" for i in range(5)]
    lines = ["NAME random", "OBJSENSE", rng.choice(["  MAX", "  MIN"]), "ROWS", " N cost"]
    lines += [f" {rng.choice('LGE')} {name}" for name in names] + ["COLUMNS"]
    for j in range(6):
        column = [f" x{j} {name} {number()}" for name in ["cost", *rng.sample(names, 3)]]
        marked = [" m 'MARKER' 'INTORG'", *column, " m 'MARKER' 'INTEND'"]
        lines += marked if integers and rng.random() < 0.5 else column
    lines += ["RHS", *(f" b {name} {number()}" for name in ["cost", *rng.sample(names, 4)])]
    lines += ["RANGES", *(f" w {name} {number()}" for name in rng.sample(names, 3)), "BOUNDS"]
    kinds = ["UP", "LO", "FX", "FR", "MI", "PL", *["BV", "LI", "UI"] * integers]
    for j, kind in enumerate(rng.sample(kinds, 6)):
        size = rng.randint(2, 99) if integers else abs(number())
        amount = {"UP": size, "UI": size, "LO": -size, "LI": size, "FX": -size}.get(kind, "")
        lines.append(f" {kind} d x{j} {amount}")
    lines += rng.choice(
        [
            [],
            ["QUADOBJ", " x0 x0 3", f" x0 x1 {number()}", " x1 x1 5"],
            ["QMATRIX", " x0 x0 3", " x0 x1 -0.7", " x1 x0 -0.7", " x1 x1 5"],
        ]
    )
    return "\n".join([*lines, "ENDATA", ""])


@pytest.mark.parametrize("seed", range(20))
def test_random_programs_agree_with_highs(tmp_path, seed):
    path = tmp_path / "typed.mps"
    path.write_text(random_mps(random.Random(seed), integers=seed % 2))
    assert_agrees_with_highs(path)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    for written in (tmp_path / "written.mps", tmp_path / "written.lp"):
        highs.writeModel(str(written))
        assert_agrees_with_highs(written)


def test_the_public_programs_agree_with_highs(shared):
    for name in ("afiro", "adlittle", "e_coli_core"):
        assert_agrees_with_highs(shared / "problems" / "lp" / f"{name}.mps")


@pytest.mark.parametrize("number", ["1e-12", "1e16", "1e-400", "0.12345678901234567890123"])
def test_no_entry_is_dropped_or_rounded(load, number):
    for model in (
        load("mps", mps(f" x c {number} r {number}")),
        load("lp", f"min|{number} x|st|{number} x <= 0|end"),
    ):
        assert value(model.objective, [1]) == Fraction(number)
        assert value(model.constraints[0].body, [1]) == Fraction(number)


def test_a_huge_bound_is_finite_and_warns(load):
    with pytest.warns(ModelWarning, match="line 8: the bound 1e\\+30"):
        assert bounds(load("mps", mps(rest="BOUNDS| UP b x 1e30"))) == {"x": (0, 10**30)}


@pytest.mark.parametrize(
    ("kind", "width", "expected"),
    [
        ("G", "-0.2", "0.1 <= x <= 0.3"),
        ("L", "2D-1", "-0.1 <= x <= 0.1"),
        ("E", "0.2", "0.1 <= x <= 0.3"),
        ("E", "-0.2", "-0.1 <= x <= 0.1"),
        ("L", "0", "x == 0.1"),
    ],
)
def test_ranges_are_exact(load, kind, width, expected):
    assert rows(load("mps", mps(rest=f"RHS| r 0.1|RANGES| r {width}", kind=kind))) == [expected]


def test_a_negative_upper_bound_alone_frees_the_lower_and_warns(load):
    with pytest.warns(ModelWarning, match="negative upper bound"):
        assert bounds(load("mps", mps(rest="BOUNDS| UP b x -1"))) == {"x": (None, -1)}
    assert bounds(load("mps", mps(rest="BOUNDS| UP b x -1| LO b x -2"))) == {"x": (-2, -1)}


def test_mps_needs_no_extension(load):
    assert rows(load("txt", "* a comment||" + mps())) == ["x <= 0"]


def test_a_column_may_have_only_quadratic_terms(load):
    model = load("mps", mps(rest="BOUNDS| UP b y 2|QUADOBJ| y y 4"))
    assert (repr(model.objective), bounds(model)["y"]) == ("x + 2*y**2", (0, 2))


def test_fixed_mps_with_blanks_in_names(load):
    model = load(
        "mps",
        "NAME          TWO WORDS|ROWS| N  COST| G  ROW 1| N  SPARE|COLUMNS|"
        "    MY X      COST               1.5   ROW 1               2.|"
        "    MY X      SPARE                9|"
        "RHS|              ROW 1                4|"
        "BOUNDS| UP           MY X                 7|ENDATA",
    )
    assert (bounds(model), rows(model)) == ({"MY X": (0, 7)}, ["2*MY X >= 4"])


def test_free_mps_in_its_looser_forms(load):
    model = load(
        "mps",
        "NAME|OBJSENSE MAXIMIZE|OBJNAME|gain|ROWS|N other|N gain|L RHS|COLUMNS|"
        "NAME gain 2 $ a comment|NAME RHS 1|y other 1|RHS|RHS RHS 3 gain 5|"
        "BOUNDS|FR NAME|UP NAME 4|MI y 0|QCMATRIX RHS|NAME y 3|y NAME 3|ENDATA",
    )
    assert model.maximizing
    assert repr(model.objective) == "2*NAME - 5"
    assert rows(model) == ["NAME + 6*(NAME*y) <= 3"]
    assert bounds(model) == {"NAME": (None, 4), "y": (None, None)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (mps(" S1 s 'MARKER' 'SOSORG'| x c 1"), "line 6: special ordered sets"),
        (mps(rest="INDICATORS| IF r x 1"), "an indicator must be a binary variable"),
        (mps(rest="BOUNDS| UI b x"), "has no number"),
        (mps(rest="BOUNDS| BV b y"), "unknown column 'y'"),
        (mps(rest="SOS| x 1"), "begins with its type"),
        (mps(" x r 1 r 2"), "two entries"),
        (mps(" x r 1| y r 1| x c 1"), "x is declared twice"),
        (mps(" x q 1"), "line 6: unknown row 'q'"),
        (mps(" x r 1,5"), "line 6: .*not a comma"),
        (mps(" x r nan"), "NaN"),
        (mps(" x r inf"), "only be a bound"),
        (mps(" x r 1_0"), "not a number"),
        (mps(" x r 1e999999999"), "past the limit"),
        (mps(" x r"), "a line of COLUMNS holds"),
        (mps(rest="RHS| b r 1| b r 2"), "in RHS twice"),
        (mps(rest="RHS| a r 1| b c 2"), "two sets"),
        (mps(rest="BOUNDS| UP b y 1"), "line 8: unknown column 'y'"),
        (mps(rest="BOUNDS| UP b x"), "has no number"),
        (mps(rest="BOUNDS| UP b x 1| UP b x 2"), "already has the upper bound 1"),
        (mps(" x c 1| y c 1", "QUADOBJ| x y 1| y x 1"), "two entries"),
        (mps().replace(" L r", " L c"), "c is declared twice"),
        (mps().removesuffix("ENDATA"), "cut short"),
        ("variables x;", "line 1: expected an MPS section"),
    ],
)
def test_mps_errors(load, text, cause):
    with pytest.raises(ModelError, match=f"model.mps.*{cause}"):
        load("mps", text)


def test_lp(load):
    model = load(
        "lp",
        r"\* a title *\|MAXIMISE|gain: 2x + y[1,2] + [ x^2 - 4 x * gen ]/2|+ 7|Subject  To|"
        r"a: x + x - 0.5 gen|=< 3 \ a comment|-1 <= x - y[1,2] <= 1|13b: x + 1 > 2|"
        r"st: - [ 3 gen ^ 2 ] >= -4|"
        r"Bounds|x free|-inf <= y[1,2] <= 5|gen >= -1|2 >= gen|Generals|Binaries|End",
    )
    assert model.maximizing
    assert value(model.objective, [1, 2, 3]) == Fraction(11, 2)
    assert rows(model) == [
        *("2*x - 0.5*gen <= 3", "-1 <= x - 1*y[1,2] <= 1", "x + 1 >= 2", "-3*gen**2 >= -4")
    ]
    assert [constraint.name for constraint in model.constraints] == ["a", None, "13b", "st"]
    assert bounds(model) == {"x": (None, None), "y[1,2]": (None, 5), "gen": (-1, 2)}


def test_lp_warnings(load):
    with pytest.warns(ModelWarning, match="cut short"):
        assert rows(load("lp", "min|obj:|st|x = 1")) == ["x == 1"]
    with pytest.warns(ModelWarning, match="line 4: y has a bound"):
        assert bounds(load("lp", "min|x|bounds|y = 1|end"))["y"] == (1, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x <= 1|General|x 3", "line 6: expected a variable"),
        ("x <= 1|General|x|General Constraints|g: y = ABS ( x )", "general constraints"),
        ("x <= 1|SOS|s1: S1:: x:1 x:2", "special ordered set twice"),
        ("b = 1 -> x <= 1", "indicator"),
        ("2,5x <= 1", "line 4: .*not a comma"),
        ("x <= 1,5", "not a comma"),
        ("x <= nan", "NaN"),
        ("x >= 1 - y|-x <= 4", "right-hand side"),
        ("x y <= 1", "not 'y'"),
        ("x * y <= 1", "not '\\*'"),
        ("[ x^3 ] <= 1", "between the brackets"),
        ("1 <= x >= 0", "same way"),
        ("x <= 1;", "lp_solve"),
        ("3 (x + y) <= 1", "line 4: .*no parentheses"),
    ],
)
def test_lp_errors(load, text, cause):
    with pytest.raises(ModelError, match=f"model.lp.*{cause}"):
        load("lp", f"Minimize|x|Subject To|{text}|End")


@pytest.mark.parametrize(
    ("extension", "text"),
    [("mps", mps(rest="SOS")), ("lp", "Minimize|x|Subject To|x <= 1|SOS|End")],
)
def test_an_empty_section_of_sets_is_read(load, extension, text):
    assert len(load(extension, text).constraints) == 1


@pytest.mark.parametrize(
    ("extension", "text"),
    [("mps", mps(rest="BOUNDS| UP b x 1| LO b x 2")), ("lp", "Minimize|x|Bounds|x <= -2|End")],
)
def test_reversed_bounds_are_infeasible_as_for_other_solvers(load, extension, text):
    with pytest.warns(ModelWarning, match="is below its lower"):
        assert load(extension, text).solve(threads=1).status == "infeasible"
