import pytest
from model_oracle import value

from skewbox import ModelError, parse
from skewbox._formats import limits

HEAD = "constants c in [1, 2];\nvariables x; v[2];\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("minimize y;", "unknown name y"),
        ("minimize X;", "did you mean x"),
        ("minimize sqroot(x);", "unknown name sqroot"),
        ("constraints z = x + 1;", "unknown name z"),
        ("x in [0, 1];", "x is declared twice"),
        ("c;", "c is declared twice"),
        ("constraints for x=1:2; v(x) = 0; end", "x is declared twice"),
        ("y in [2, 1];", "bounds of y are reversed"),
        ("y in [pi, 3];", "reversed"),
        ("constraints x in [2, 1];", "reversed"),
        ("y in [0, nan];", "NaN"),
        ("minimize #7ff8000000000000;", "NaN"),
        ("y in [oo, oo];", "infinity"),
        ("y in [0, x];", "depends on the variable x"),
        ("y in [0, ln(0)];", "undefined"),
        ("y[2] in (0, 1);", r"\[a, b\] an interval"),
        ("y >= 0;", r"written x in \[a, b\]"),
        ("y[0];", "at least 1"),
        ("y[1.5];", "constant integer"),
        ("minimize x + oo;", "only be a bound"),
        ("minimize x + 1/0;", "divided by zero"),
        ("minimize c*x;", r"interval \[1, 2\] cannot be used as a number"),
        ("minimize sign(x);", "sign is not supported"),
        ("minimize floor(x);", "floor is not supported"),
        ("minimize chi(x, 1, 2);", "chi is not supported"),
        ("minimize atan2(x, 1);", "atan2 is not supported"),
        ("minimize diff(x^2, x);", "diff is not supported"),
        ("minimize integer(x);", "a statement of its own"),
        ("constraints integer([0, 1]);", "cannot be used as a number"),
        ("minimize v(0);", "counts from 1"),
        ("minimize v[2];", "index 2 is outside"),
        ("minimize v(x);", "constant integer"),
        ("minimize v;", "expected a scalar"),
        ("minimize v*v;", "dot product"),
        ("minimize sin;", "needs its arguments"),
        ("minimize 2x;", r"such as \*"),
        ("minimize 2(1);", r"\* is missing"),
        ("minimize x(x + 1);", r"needs a \*"),
        ("minimize x²;", r"write a power with \^"),
        ("minimize 1·5*x;", "point in a decimal"),
        ("minimize x; maximize x;", "second objective"),
        ("minimize x; # note", "comment starts with //"),
        ("minimize x; /* note", "never closed"),
        ("minimize (x", "ends too early"),
        ("constraints for i=1:2; x <= i;", "ends too early"),
        ("constraints 0 <= x <= 1;", "one relation"),
        ("constraints x != 1;", "<=, >= or ="),
        ("constraints x <= 1; end x <= 0;", "unexpected 'x' after 'end'"),
        ("function f(a) return f(a); end minimize f(x);", "unknown name f"),
        ("function f(a, a) return a; end", "two arguments named a"),
        ("function f(a) return a; end minimize f(v);", "is a scalar, not a column of 2"),
        ("minimize x\x1b[2J;", r"'\\x1b'"),
        ("minimize __import__('os');", "unexpected"),
    ],
)
def test_an_error_names_the_line_and_the_cause(line, cause):
    with pytest.raises(ModelError, match=f"^line 3: .*{cause}"):
        parse(HEAD + line)


@pytest.mark.parametrize(
    "line",
    [
        "y in [0, 1,5];",
        "y in [1,5;2,5];",
        "y in 1,5;",
        "constants k = 1,5;",
        "minimize 1,5*x;",
        "minimize (1,5)*x;",
        "minimize (x - 1,5)^2;",
        "minimize exp(1,5*x);",
        "constraints x <= 1,5;",
        "constraints (1,5*x) <= 0;",
    ],
)
def test_a_decimal_comma_is_named(line):
    with pytest.raises(ModelError, match=r"^line 3: .*1,5 has a decimal comma, write 1\.5"):
        parse(HEAD + line)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "^the model is empty"),
        ("// nothing", "^the model has no variables"),
        ("NAME afiro", "starts with 'variables'"),
        ("variables\n/*\n\n*/ x\ny;", "^line 5: .* at the end of line 4"),
    ],
)
def test_other_errors(text, message):
    with pytest.raises(ModelError, match=message):
        parse(text)


DOUBLING = "function f0(a) return a*a; end " + " ".join(
    f"function f{k + 1}(a) return f{k}(a) + f{k}(a + 1); end" for k in range(60)
)

BOMBS = {
    "exponent": "minimize 1e999999999;",
    "small exponent": "minimize 1e-999999999;",
    "long exponent": f"minimize 1e{'9' * 5000};",
    "digits": f"minimize {'9' * 5000};",
    "tower": "minimize 10^(10^10);",
    "negative tower": "minimize 0.5^(-10^100);",
    "squaring": "constants k0 = 3; " + " ".join(f"k{k + 1} = k{k}*k{k};" for k in range(60)),
    "brackets": "minimize " + "(" * 100_000,
    "signs": "minimize " + "-" * 11_000 + "x;",
    "length": "minimize " + "x+" * 4_000_000,
    "lines": "\n" * 6_000_000,
    "variables": "y[100000][100000];",
    "constant matrix": "constants k[100000][100000] = 0;",
    "matrix product": "constants k[200][200] = 1; p = k*k;",
    "long entries": "constants k[100000] = 7; p[100001] = (0; k)*(3^40000/5^27000);",
    "loop": "constraints for i=1:1e12; end",
    "loops": "constraints for i=1:1e3; for j=1:1e3; for k=1:1e3; x <= i; end end end",
    "sums": "minimize sum(i=1:1e5, sum(j=1:1e3, x));",
    "long fractions": "minimize sum(i=1:1e5, (3^40000 + i)/(5^27000)*x);",
    "calls": f"{DOUBLING} minimize f60(x);",
}


@pytest.mark.parametrize("name", BOMBS)
def test_a_bomb_meets_a_stated_limit(name):
    with pytest.raises(ModelError, match=r"past the limit of \d"):
        parse(HEAD + BOMBS[name])


def test_the_number_of_constraints_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CONSTRAINTS", 3)
    with pytest.raises(ModelError, match="limit of 3 constraints"):
        parse(HEAD + "constraints v >= 0; v <= 1;")


def test_a_triangular_loop_is_not_taken_for_a_bomb(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STEPS", 20_000)
    model = parse(HEAD + "constraints for i=1:50; for j=i:50; x <= j; end end")
    assert len(model.constraints) == 50 * 51 // 2


def test_deep_nesting_does_not_recurse():
    model = parse("variables x; minimize " + "(" * 3000 + "x" + " + 1)" * 3000)
    assert value(model.objective, [1]) == 3001


def test_a_sum_of_100_000_terms_is_read():
    assert len(parse("variables x; minimize x" + "+x" * 99_999).objective.args) == 100_000
