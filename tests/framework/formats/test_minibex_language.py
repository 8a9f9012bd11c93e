import math
import re
from fractions import Fraction

import pytest
from hypothesis import given, reject
from hypothesis import strategies as st
from model_oracle import bounds, rows, value

from skewbox import ModelWarning, parse, read

pytestmark = pytest.mark.filterwarnings("error")


def at_three(expression, head=""):
    return value(parse(f"{head} variables u; minimize {expression};").objective, [3])


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-u^2", -9),
        ("-2^2", -4),
        ("3^-2*9*u", 3),
        ("2^-u^2", Fraction(1, 512)),
        ("12/-u*2", -8),
        ("(-u)^2.0", 9),
        ("u**(1+1)", 9),
        ("1.e-6", Fraction(1, 10**6)),
        ("1./11", Fraction(1, 11)),
        (".5E+1 - -+u", 8),
        ("12/u/2 - 1 - 1", 0),
        ("#3FB999999999999A", Fraction(0.1)),
        ("min(u, 1, 2*u) + MAX(u, 7)", 8),
        ("Ln(u) - log(u) + sqr(u) + pow(u, 3)", 36),
        ("cos(PI)", -1),
        ("sum(i=1:3, sum(j=i:3, i*j*u))", 75),
        ("sum(i=1:0, u)", 0),
        ("floor(7/2) + ceil(7/2) + sign(-2)", 6),
        ("inf([1,2]) + 10*mid([1,2]) + 100*sup([1,2]) + [4,4]", 220),
        ("(1, 2)*(u; 4)", 11),
        ("(1; u)'*(1; u)", 10),
        ("(((1, 2); (3, 4))*(u; 1))(2)", 13),
        ("((1; 2), (3; 4))(1, 2)", 3),
        ("((u; 6)/3 - 2*(1; u))[1]", -4),
        ("u /* a\ncomment **/ + // another\n 1", 4),
    ],
)
def test_expressions(expression, expected):
    assert at_three(expression) == expected


def formulas(inner):
    return st.one_of(
        st.tuples(inner, st.sampled_from(["+", "-", " * ", "/"]), inner).map("".join),
        st.tuples(st.sampled_from(["-", "+"]), inner).map("".join),
        st.tuples(inner, st.integers(-2, 3)).map(lambda p: f"abs(({p[0]})^{p[1]}*u)"),
        st.tuples(st.sampled_from(["min", "max"]), inner, inner).map(
            lambda p: "{}({}, {})".format(*p)
        ),
        inner.map("({})".format),
    )


LEAVES = ["u", "v", "u^2", "v^-1", "v^3.0", "2", "2^-2", "0.7", "1.e-1", ".25E1"]


@given(st.recursive(st.sampled_from(LEAVES), formulas, max_leaves=12))
def test_random_formulas_mean_what_they_mean_in_python(formula):
    point = {"u": Fraction(-3, 7), "v": Fraction(5, 11)}
    python = re.sub(r"[\d.]+([eE]-?\d)?", r"F('\g<0>')", formula).replace("^", "**")
    try:
        expected = eval(python, {"F": Fraction, **point})
    except ZeroDivisionError:
        reject()
    assert (
        value(parse(f"variables u; v; minimize {formula};").objective, [*point.values()])
        == expected
    )


def test_a_chain_of_powers_groups_as_in_ibex_and_warns():
    with pytest.warns(ModelWarning, match=r"line 1: a\^b\^c is read as \(a\^b\)\^c"):
        assert at_three("2^u^2") == 64


def test_constants():
    head = (
        "Constants n = 2; w[n] = (1; 2); M[2][3] = ((1,2,3); (4,5,6)); z[2][2] in [7,7]; h in 1/n;"
    )
    assert at_three("w(2) + M(2,1) + M[0][2] + M(2)(2) + z(2,2) + h", head) == Fraction(43, 2)
    assert at_three("M(:,3)'*w + M(1,2:3)*w", head) == 23


def test_domains_and_names_of_components():
    model = parse("""
        constants unit in [0, 1];
        variables
          a; b in unit; c in [-oo, +oo]; d in 2; e in -unit;
          x[2]in ([0, oo]; [-1, 0.1]);
          m[1][2] in [1, 2];
          t in [-pi, 2*pi];
    """)
    found = bounds(model)
    assert [value(end) for end in found.pop("t")] == [-math.pi, 2 * math.pi]
    assert found == {
        **{"a": (None, None), "b": (0, 1), "c": (None, None), "d": (2, 2), "e": (-1, 0)},
        **{"x(1)": (0, None), "x(2)": (-1, Fraction(1, 10)), "m(1,1)": (1, 2), "m(1,2)": (1, 2)},
    }
    assert model.objective is None


def test_a_domain_after_a_list_bounds_the_last_variable_and_warns():
    with pytest.warns(ModelWarning, match="line 2: .* z alone.* x, y unbounded") as caught:
        model = parse("variables\nx, y, z in [0,1];")
    assert bounds(model) == {"x": (None, None), "y": (None, None), "z": (0, 1)}
    assert caught[0].filename == __file__
    assert len(parse("variables x, y; a in [0,1], b in [0,2];").variables) == 4


def test_a_possible_decimal_comma_among_arguments_warns():
    with pytest.warns(ModelWarning, match="write 4.5"):
        assert at_three("max(u, 4,5)") == 5


def test_constraints():
    model = parse("""
        variables x[2]; y;
        constraints
          y < 1; 2 > y; (y = 3); y == 4; y in [5, 6]; y = [7, oo]; y <= oo; y in [0, pi];
          x >= 0; x = (1; 2); x in ([0,1]; [2,3]); x[0] <= x(2)
        end
    """)
    assert rows(model) == [
        *("y <= 1", "y <= 2", "y == 3", "y == 4", "5 <= y <= 6", "y >= 7", "y <= inf"),
        *("y >= 0", "y - pi <= 0", "x(1) >= 0", "x(2) >= 0", "x(1) == 1", "x(2) == 2"),
        *("0 <= x(1) <= 1", "2 <= x(2) <= 3", "x(1) - x(2) <= 0"),
    ]


def test_loops_and_temporary_symbols():
    model = parse("""
        variables x[3];
        constraints
          for i=1:2;
            t = 10*i;
            for j=i+1:3; x(i)*x(j) <= t + j; end
          end;
          t = x(1)^2;
          t = 4;
        end
    """)
    assert rows(model) == ["x(1)*x(2) <= 12", "x(1)*x(3) <= 13", "x(2)*x(3) <= 23", "x(1)**2 == 4"]


def test_functions():
    model = parse("""
        constants k = 2;
        function square(v[2]) return v'*v end
        variables x[2]; y;
        function turn(y, v[2])
          k = k*y;
          return (k*v(2); square(v));
        end
        MAXIMIZE turn(y + 1, x')(1) + turn(0, x)(2) + k
    """)
    assert model.maximizing
    assert value(model.objective, [1, 2, 3]) == 16 + 5 + 2


def test_words_of_the_language_can_be_names_where_that_is_clear():
    model = parse(
        "vArIaBlEs In IN [0,1]; sum; PI; log[2]; min; mInImIzE In+sum+PI+log(2)+min(min,9)"
    )
    assert value(model.objective, [1, 2, 3, 4, 5, 6]) == 17


@pytest.mark.parametrize(
    "ending", ["", ";", "; end", "; END;", "; constraints", "; constraints end"]
)
def test_the_end_is_optional(ending):
    assert repr(parse(f"constants variables x; minimize x{ending}").objective) == "x"


def test_the_portfolio_is_singular_and_its_perturbation_is_not(examples):
    ends = [(Fraction(2000, 3), 0, 0, 2500), (Fraction(1000, 3), 0, Fraction(2500, 3), 2500)]
    exact, moved = (read(examples / f"portfolio{end}.bch") for end in ("", "_perturbed"))
    assert [value(exact.objective, end) for end in ends] == [Fraction(44000, 3)] * 2
    assert [value(exact.constraints[1].body, end) for end in ends] == [18000] * 2
    assert value(moved.objective, (Fraction(20000, 31), 0, 0, 2500)) == Fraction(450000, 31)


def test_the_public_problems_are_read(shared):
    paths = [*shared.glob("problems/coconut/*.bch"), *shared.glob("problems/minibex/*")]
    assert paths
    for path in paths:
        assert read(path).variables
