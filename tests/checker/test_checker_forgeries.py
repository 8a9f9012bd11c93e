"""Certificates written by hand. Each forgery stands beside a true one that differs little."""

import pytest
from certificates import claim_of, refusal

import skewbox

LINE = "variables x in [0,4]; minimize x; constraints x >= 1; end"
END = ["end"]


def point(*values):
    return ["witness", [[str(value)] for value in values], [], []]


def test_each_end_needs_a_step():
    claim = claim_of(LINE, ("1", "1"), status="solved")
    assert refusal(claim, point(1), ["tree", "inf", []], END) is None
    assert "lower end" in refusal(claim, point(1))
    assert "upper end" in refusal(claim, ["tree", "inf", []], END)
    assert "ends inside a tree" in refusal(claim, point(1), ["tree", "inf", []])


def test_an_empty_tree_proves_its_level_and_no_more():
    tree = ["tree", "1/2", []], END
    assert refusal(claim_of(LINE, ("1/2", "inf")), *tree) is None
    assert refusal(claim_of(LINE, ("3/4", "inf")), *tree)
    assert refusal(claim_of(LINE, ("inf", "inf"), status="infeasible"), *tree)
    assert refusal(claim_of(LINE, regions=[]), *tree)


def test_maximising_mirrors_the_ends():
    model, steps = LINE.replace("minimize", "maximize"), (point(3), ["tree", "inf", []], END)
    assert refusal(claim_of(model, ("3", "401/100")), *steps) is None
    assert "upper end" in refusal(claim_of(model, ("3", "3")), *steps)
    assert "lower end" in refusal(claim_of(model, ("4", "401/100")), *steps)


@pytest.mark.parametrize(
    "said",
    [
        {"status": "solved", "objective": ["1", "2"], "gap": "1/2"},
        {"status": "infeasible"},
        {"status": "unbounded"},
        {"objective": ["-inf", "-inf"]},
        {"near": "-1"},
        {"unique": True},
        {"format": 2},
        {"format": True},
    ],
)
def test_nothing_is_said_without_support(said):
    assert refusal(claim_of(LINE) | said, point(1), ["tree", "inf", []], END)


def test_both_cases_of_a_split_count():
    claim, begin = claim_of(LINE, ("2", "inf")), (["tree", "inf", []], ["split", 0, 2.0])
    assert "lower end" in refusal(claim, *begin, ["else"], ["join"], END)
    assert "not joined" in refusal(claim, *begin, ["else"], END)
    assert "out of place" in refusal(claim, *begin, ["join"], END)
    assert "out of place" in refusal(claim, *begin, ["else"], ["else"], END)


def test_a_split_keeps_its_own_value():
    model = skewbox.Model()
    model.minimize(model.variable("k", 2, 2, integer=True))
    steps = ["tree", "inf", []], ["split", 0, 2.0], ["else"], ["join"], END
    assert refusal(claim_of(model, ("2", "inf")), *steps) is None
    assert refusal(claim_of(model, ("inf", "inf"), status="infeasible"), *steps)


@pytest.mark.parametrize(("integer", "weight", "holds"), [(1, "1", 1), (0, "1", 0), (1, "1/3", 0)])
def test_only_a_whole_sum_is_rounded(integer, weight, holds):
    """2x + 2y = 1 has no whole solution. The last case must not round (x + y)/3 to 0."""
    model = skewbox.Model()
    x, y = model.variable("x", integer=True), model.variable("y", integer=bool(integer))
    model.subject_to(2 * x + 2 * y == (1 if weight == "1" else 2))
    steps = [["sum", ["0", [0, weight], [1, weight]]], ["combine", [[2, weight], [4, "-2"]]]]
    steps.append(["combine", [[2, f"-{weight}"], [4, "2"]]])
    claim = claim_of(model, ("inf", "inf"), status="infeasible")
    assert (refusal(claim, ["tree", "inf", []], *steps, END) is None) == bool(holds)


@pytest.mark.parametrize("weight", [1, 0.5])
def test_only_a_whole_objective_goes_on_to_the_next_integer(weight):
    model = skewbox.Model()
    model.minimize(weight * model.variable("k", 1, 5, integer=True))
    refused = refusal(claim_of(model, ("1", "inf")), ["tree", "1/4", []], END)
    assert bool(refused) == (weight < 1)
    assert refusal(claim_of(model, ("2", "inf")), ["tree", "1/4", []], END)


def test_rounding_in_a_combination_refutes_no_point():
    """The one feasible point lies on all three constraints, whose total is 0 <= 0."""
    text = "x + y/3 <= 0.3; -x/7 + y/10 <= 0.01 - 0.04/1.05; -6*x/7 - 13*y/30 <= 0.04/1.05 - 0.31;"
    for bounds in ("", " in [-9,9]"):
        model = f"variables x{bounds}; y{bounds}; constraints {text} end"
        claim = claim_of(model, ("inf", "inf"), status="infeasible")
        for weight in (1, 0.1, 1e-320, 1e308, "1/3"):
            step = ["combine", [[k, weight] for k in (2, 3, 4)]]
            assert "lower end" in refusal(claim, ["tree", "inf", []], step, END)
        claim["model"]["constraints"][0][2] = "299999/1000000"
        step = ["combine", [[k, 0.1] for k in (2, 3, 4)]]
        assert refusal(claim, ["tree", "inf", []], step, END) is None


def test_a_term_does_not_outlive_its_case():
    steps = ["split", 0, 2.0], ["sum", ["0", [0, "2"]]], ["else"], ["revise", [1]], ["join"]
    assert "index" in refusal(claim_of(LINE), ["tree", "inf", []], *steps, END)


def test_an_identity_is_multiplied_out():
    model = "variables x; minimize x^2 - 2*x;"  # terms: x, x^2, the objective
    square = ["tree", "inf", []], ["sum", ["-1", [0, "1"]]], ["product", 3, 3]
    true = ["identity", ["1", [2, "1"], [4, "-1"]]], ["revise", [5]], END
    assert refusal(claim_of(model, ("-1000001/1000000", "inf")), *square, *true) is None
    false = ["identity", ["0", [2, "1"], [4, "-1"]]], END
    assert "identity" in refusal(claim_of(model, ("0", "inf")), *square, *false)


@pytest.mark.parametrize(
    ("formula", "bad", "good"),
    [
        ("0*ln(x)", 0, 1),
        ("x/x", 0, 1),
        ("sqrt(x)^2", -1, 0),
        ("ln(x)^0", -1, 1),
        ("x*ln(x)", 0, 1),
        ("x^(x - x + 2)", -1, 0),
        ("x^x", 0, 1),
        ("atanh(x)", 1, 0),
        ("tan(pi*x/2)", 1, 0),
    ],
)
def test_a_witness_must_be_defined(formula, bad, good):
    claim = claim_of(f"variables x in [-2,2]; minimize {formula};", ("-inf", "9"))
    assert refusal(claim, point(good)) is None
    assert "undefined" in refusal(claim, point(bad))


def test_a_witness_keeps_bounds_integers_and_relaxed_equalities():
    model = skewbox.Model()
    k, x = model.variable("k", 0, 3, integer=True), model.variable("x", 0, skewbox.pi)
    model.subject_to(k + x == 4)
    claim = claim_of(model, ("-inf", "0"))
    assert refusal(claim, point(1, 3)) is None
    assert refusal(claim, point(0, 4)) and refusal(claim, point("3/2", "5/2"))
    assert refusal(claim, point(1, "31/10"))
    assert refusal(claim_of(model, ("-inf", "0"), relax=0.1), point(1, "31/10")) is None
    assert refusal(claim, ["witness", [["1", [0, "1"]], ["3"]], [0.1], [[0, "1"]]])


def test_a_relaxed_equality_is_not_refuted():
    model = "variables x in [0,1]; constraints x = 1.05; end"
    said = {"objective": ("inf", "inf"), "status": "infeasible"}
    assert refusal(claim_of(model, **said), ["tree", "inf", []], END) is None
    assert refusal(claim_of(model, relax=0.1, **said), ["tree", "inf", []], END)


def root(center, radius, target):
    return ["witness", [[center, [0, "1"]]], [radius], [[1, target]]]


def test_a_root_must_exist():
    def claim(more):
        return claim_of(f"variables x in [-2,2]; constraints {more} end", ("-inf", "0"))

    assert refusal(claim("x^2 = 2;"), root("7/5", 0.1, "2")) is None
    assert refusal(claim("x^2 = 2; 3*x^2 = 6;"), root("7/5", 0.1, "2")) is None
    assert "Newton" in refusal(claim("x^2 = 2;"), root("7/5", 0.01, "2"))
    assert "singular" in refusal(claim("x^2 = -1e-30;"), root("0", 0.1, "-1/" + "1" + "0" * 30))
    assert "constraint" in refusal(claim("x^2 = 2;"), root("7/5", 0.1, "201/100"))
    close = claim("x^2 = 2; x^3 = 2.82842712474619;")
    assert "constraint" in refusal(close, root("7/5", 0.1, "2"))
    assert "undefined" in refusal(claim("1/x = 0;"), root("0", 0.1, "0"))


def test_regions_must_reach_the_level_of_the_solutions():
    def checked(level, high, **said):
        regions = [{"box": [["1", high]], "slabs": []}]
        claim = claim_of(LINE, ("1", "1"), regions=regions, **said)
        return refusal(claim, point(1), ["tree", level, []], ["region", 0, []], END)

    assert checked("1", "1") is None
    assert checked("2", "2", near="1") is None
    assert "regions" in checked("1", "1", near="1")
    assert "regions" in checked("2", "2", rel_near="2")
    assert "outside" in checked("2", "3/2", near="1")


def test_a_region_covers_its_own_case_only():
    claim = claim_of(LINE, regions=[{"box": [["1", "2"]], "slabs": []}])
    steps = ["split", 0, 2.0], ["region", 0, []], ["else"], ["join"]
    assert "regions" in refusal(claim, ["tree", "inf", []], *steps, END)


def test_a_slab_needs_its_own_term():
    claim = claim_of(
        LINE, regions=[{"box": [["1", "4"]], "slabs": [[["0", [0, "9"]], ["0", "9"]]]}]
    )
    steps = ["sum", ["0", [0, "2"]]], ["region", 0, [1]]
    assert "slab" in refusal(claim, ["tree", "inf", []], *steps, END)


def test_the_domain_of_a_tracked_quantity_hides_nothing_else():
    logarithm = [["variable", 0], ["number", "3"], ["sub", 0, 1], ["log", 2]]
    tracked = {"q": {"formulas": logarithm, "range": ["-inf", "1"]}}
    steps = ["tree", "inf", ["q"]], ["revise", [1]], END
    assert refusal(claim_of(LINE, tracked=tracked), *steps) is None
    assert "lower end" in refusal(claim_of(LINE, ("2", "inf"), tracked=tracked), *steps)
    tracked["x"] = {"formulas": [["variable", 0]], "range": ["2", "4"]}
    assert refusal(claim_of(LINE, tracked=tracked), ["tree", "inf", ["q", "x"]], *steps[1:])


def test_a_formula_that_is_not_printed_cannot_limit_the_domain():
    claim = claim_of(LINE, ("inf", "inf"), status="infeasible")
    formulas = claim["model"]["formulas"]
    formulas += [["number", "-1"], ["sqrt", len(formulas)]]
    assert "part of nothing" in refusal(claim, ["tree", "inf", []], END)
