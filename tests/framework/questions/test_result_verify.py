import json
from functools import cache

import pytest

import skewbox
from skewbox._result.storage import decode

MODELS = {
    "line": """Variables x in [0, 4]; y in [0, 4]; z in [0, 4];
        Maximize 0.1*x + 0.2*y - z;
        Constraints x + 2*y <= 3; x - y <= 1; end""",
    "arc": """Variables x in [0.5, 1]; y in [0.5, 1];
        Minimize x^2 + y^2;
        Constraints x^2 + y^2 >= 1; end""",
    "roots": "Variables x in [-2, 2]; y in [-2, 2]; Constraints x^2 + y^2 = 1; x = y; end",
    "wedge": """Variables x in [-4, 4]; y in [-4, 4];
        Constraints x + y <= 1; x - 2*y <= 1; y - 2*x <= 1; end""",
    "ray": "Variables x in [0, oo]; y in [0, oo]; Minimize x - y; Constraints x - y >= 1; end",
    "infeasible": "Variables x in [0, 1]; Minimize x; Constraints x^2 >= 2; end",
    "corner": "Variables x in [0, 1]; y in [0, 1]; Minimize x + y;",
    "unbounded": "Variables x in [0, oo]; Minimize -x;",
}


@cache
def solved(name, **options):
    model = skewbox.parse(MODELS[name])
    return model, model.solve(threads=1, eps=1e-3, **options)


@pytest.mark.parametrize("name", MODELS)
def test_honest_results_pass(name, tmp_path):
    model, result = solved(name)
    result.save(tmp_path / "result.json")
    verdict = skewbox.verify(model, tmp_path / "result.json")
    assert verdict.faults == ()
    claim = f"is {name}" if name in ("infeasible", "unbounded") else "no solution lies outside"
    assert str(verdict).startswith("Partly checked") and claim in str(verdict)


def test_a_verdict_names_the_claims_that_it_did_not_check():
    assert "the ranges of the tracked" in str(skewbox.verify(*solved("line", goal="ranges")))
    assert "marked single" in str(skewbox.verify(*solved("corner")))
    whole = skewbox.verify(*solved("roots", goal="value"))  # claims a witness and no more
    assert whole.unchecked == () and str(whole).startswith("Verified")


@pytest.mark.parametrize(
    "options", [{"goal": "value"}, {"node_limit": 2}, {"relax_equalities": 1e-8}, {"near": 0.1}]
)
@pytest.mark.parametrize("name", ["line", "roots"])
def test_results_of_other_requests_pass(name, options):
    assert skewbox.verify(*solved(name, **options)).faults == ()


def test_another_models_result_is_rejected():
    model = skewbox.parse(MODELS["line"].replace("<= 3", "<= 3.000001"))
    assert "not made for this model" in str(skewbox.verify(model, solved("line")[1]))


def move_witness(document):
    document["witness"][0] = [0.5, 0.5]
    document["witness"][1] = [0.5, 0.5]


def shift_objective(by):
    def shift(document):
        document["objective"] = [end + by for end in document["objective"]]

    return shift


def widen_region(document):
    region = document["regions"][0]
    region["alpha"] = [[lower - 0.1, upper + 0.1] for lower, upper in region["alpha"]]
    region["cuts"] = []


def shift_region(document):
    document["regions"][0]["center"][0] += 0.05


def remove_cuts(document):
    for region in document["regions"]:
        region["cuts"] = []


def narrow_ranges(document):
    document["ranges"][0][1] -= 0.1


def split_component(document):
    document["regions"][0]["component"] = 1
    document["components"] *= 2


def flatten_basis(document):
    basis = document["regions"][0]["basis"]
    basis[0] = basis[1]


@pytest.mark.parametrize(
    ("name", "tamper", "fault"),
    [
        ("arc", move_witness, "could not be proved to hold a feasible point"),
        ("line", move_witness, "falls short of the objective's bound"),
        ("arc", shift_objective(-1e-3), "falls short of the objective's bound"),
        ("arc", shift_objective(1e-2), "beats what is claimed"),
        ("line", shift_objective(1e-4), "falls short of the objective's bound"),
        ("line", widen_region, "could not be proved within tolerance"),
        ("arc", widen_region, "could not be proved within tolerance"),
        ("arc", shift_region, "could not be proved within tolerance"),
        ("wedge", remove_cuts, "could not be proved within tolerance"),
        ("arc", narrow_ranges, "ranges are not those of the regions"),
        ("arc", split_component, "not proved disjoint"),
        ("arc", flatten_basis, "not nearly orthogonal"),
        ("roots", lambda d: d["regions"].pop(), "ranges are not those of the regions"),
        ("arc", lambda d: d["regions"][0].update(certified=False), "is not certified"),
        ("arc", lambda d: d["objective"].__setitem__(0, 0.9), "wider than its tolerance"),
        ("arc", lambda d: d["tolerances"].update(inequality=1.0), "recorded configuration"),
        ("roots", lambda d: d.update(relax_equalities=0.5), "recorded configuration"),
        ("arc", lambda d: d.update(status="infeasible"), "a feasible point is claimed"),
        ("arc", lambda d: d.update(witness=None), "rests on no witness"),
        ("line", lambda d: d.update(sense="minimize"), "sense of the objective"),
        ("arc", lambda d: d["bounds"][0].__setitem__(0, 0.6), "bounds are not the model's"),
    ],
)
def test_tampering_is_caught_with_or_without_the_checksum(name, tamper, fault):
    model, result = solved(name)
    document = json.loads(result.to_json())
    tamper(document)
    resaved = decode(json.loads(decode(document).to_json()))
    assert "checksum does not match" in skewbox.verify(model, resaved).faults[0]
    del document["checksum"]
    verdict = skewbox.verify(model, decode(document))
    assert not verdict.passed
    assert fault in str(verdict)
