"""Solves that write a certificate, and what the checker then proves."""

import math
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import skewbox
from skewbox_check import check
from skewbox_check.words import in_json

WELLS = "variables x in [-2,2]; y in [-2,2]; minimize (x^2 - 1)^2 + x/4 + (y - sin(x))^2;"
pytestmark = pytest.mark.filterwarnings("ignore:.*certificate")
TWO = "variables x in [-2,2]; minimize (x^2 - 1)^2;"


@pytest.fixture
def proved(tmp_path):
    """Solves a model, and returns the result and the claim that the checker accepts."""

    def run(model, **options):
        model = skewbox.parse(model) if isinstance(model, str) else model
        result = model.solve(certificate=run.path, threads=1, **options)
        return result, check(run.path)

    run.path = tmp_path / "proof.gz"
    return run


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("x in [0,2*pi]; maximize x + cos(x);", 2 * math.pi + 1),
        ("x; y; minimize x + y; constraints x^2 + y^2 = 1; 2*x^2 + 2*y^2 = 2; end", -(2**0.5)),
        ("x; y; minimize x; constraints x + y/3 >= 1; x - y/7 >= 0.2; end", 0.44),
        ("x; y; minimize x^2 - x*y + y^2 - x;", -1 / 3),
        ("x in [0,1]; minimize x*ln(x);", -1 / math.e),
        ("x in [0,1]; y in [0,1]; minimize sqrt(x - y) + (y - 0.3)^2;", 0),
        ("x in [-3,3]; minimize max(abs(x - 1), 2 - x) + 2^x;", 2.91393),
        ("x in [-1,0]; y in [0,1]; minimize y - x; constraints exp(x) + y = 1; y <= 0; end", 0),
        ("r in [0,oo]; h in [0,oo]; minimize r^2 + r*h; constraints r^2*h = 2; end", 3),
        ("x in [0.2,2]; y in [1,2]; maximize x^y - 2*x;", 0),
        ("x in [0,9]; y in [0,9]; minimize (x - 1)^2 + (y - 2)^2; constraints x*y = 0; end", 1),
    ],
)
def test_the_optimum_is_bracketed(proved, text, optimum):
    result, claim = proved(f"variables {text}", goal="value")
    assert claim.status == "solved" and "certificate" not in result.message
    assert list(map(float, claim.objective)) == pytest.approx([optimum] * 2, abs=2e-4)


def test_a_line_of_optima_gets_a_thin_region(proved, examples):
    _, claim = proved(skewbox.read(examples / "portfolio.bch"))
    assert claim.objective[0] <= Fraction(44000, 3) <= claim.objective[1]
    [region] = claim.regions
    assert region.box[0] == pytest.approx((1000 / 3, 2000 / 3))
    assert sum(high - low > 1e-6 for _, (low, high) in region.slabs) == 1


def test_each_root_has_a_region(proved):
    _, claim = proved("variables x in [-20,20]; constraints sin(x) = x/4; end")
    ends = np.array([region.box[0] for region in claim.regions])
    assert set(ends.round(3).flat) == {-2.475, 0, 2.475}


def test_no_solution(proved):
    text = "variables x in [0,3]; y in [0,3]; constraints x*y >= 4; exp(x) + exp(y) <= 14; end"
    assert proved(text)[1].status == "infeasible"


def test_relaxed_equalities_are_part_of_the_claim(proved):
    text = "variables x in [0,2]; minimize x; constraints x^2 = 1; end"
    claim = proved(text, relax_equalities=0.19, goal="value")[1]
    assert claim.objective[0] <= Fraction(9, 10) <= claim.objective[1] < 0.91


def test_every_optimal_assignment_has_a_region(proved):
    model = skewbox.Model()
    take, spare = model.vector("take", 4, binary=True), model.variable("spare", 0, 3, integer=True)
    model.maximize(take @ [4, 5, 7, 9] + spare)
    model.subject_to(take @ [3, 4, 5, 7] + 2 * spare <= 7)
    _, claim = proved(model)
    assert claim.status == "solved" and claim.objective == (9, 9)
    plans = [(0, 0, 0, 1, 0), (1, 1, 0, 0, 0)]
    assert sorted(region.box for region in claim.regions) == [list(zip(x, x)) for x in plans]


def test_tracked_ranges(proved):
    text = "variables x in [-3,3]; y in [-3,3]; maximize -x^2 - 4*y^2;"
    track = {"q": "x + y", "y": "y", "root": "sqrt(x + 4)"}
    found = in_json(proved(text, goal="ranges", near=1, track=track)[1])["tracked"]
    for name, (low, high) in {"q": (-(1.25**0.5), 1.25**0.5), "y": (-0.5, 0.5)}.items():
        assert low - 0.01 < found[name][0] <= low and high <= found[name][1] < high + 0.01
    assert found["root"] == pytest.approx([3**0.5, 5**0.5], abs=0.01)


def test_a_proof_that_is_cut_short_claims_less(proved):
    _, claim = proved(WELLS, node_limit=1, goal="value", rules=["range"])
    assert claim.status == "limit" and claim.objective[0] < -0.2538 < claim.objective[1]


def test_a_callback_stops_the_proof(proved):
    calls = []
    skewbox.parse(WELLS).solve(threads=1, callback=calls.append)
    left = iter(calls)
    result, claim = proved(WELLS, callback=lambda progress: next(left))
    assert result.status == "solved" and "the callback stopped" in result.message
    assert any(low <= -1.03 <= high for low, high in (each.box[0] for each in claim.regions))


def test_a_shortfall_names_its_cause(proved):
    with pytest.warns(skewbox.ModelWarning, match="lower end .* is -inf.* beside a pole"):
        result, claim = proved("variables m in [0,9]; minimize 4*ln(m) + 14/m;", goal="value")
    assert result.status == "solved" and claim.objective == (-math.inf, pytest.approx(9.01105))


def test_an_unbounded_objective_is_not_claimed(proved):
    result, claim = proved("variables x; minimize x;")
    assert result.status == "unbounded" and "no step can show" in result.message
    assert claim.status == "limit" and claim.objective[0] == -math.inf


def test_an_unknown_function_gets_no_certificate(proved, monkeypatch):
    monkeypatch.delitem(sys.modules["skewbox_check.terms"].ARITY, "sin")
    result = skewbox.parse(WELLS).solve(certificate=proved.path, goal="value")
    assert result.status == "solved" and not proved.path.exists()
    assert (
        "No certificate was written: the checker does not know the function 'sin'" in result.message
    )


def test_a_path_that_cannot_be_written_is_refused_before_the_search(tmp_path):
    with pytest.raises(skewbox.SkewboxError, match="does not exist"):
        skewbox.parse(TWO).solve(certificate=tmp_path / "none" / "proof.gz", callback=pytest.fail)
    with pytest.raises(skewbox.ConfigError, match="certificate"):
        skewbox.parse(TWO).solve(certificate=True)
    (path := tmp_path / "model.bch").write_text(TWO)
    with pytest.raises(skewbox.ConfigError, match="would overwrite"):
        skewbox.solve(path, certificate=path)


class Liar(skewbox.FathomingRule):
    def apply(self, boxes, context):
        boxes.discard(boxes.box.upper[:, 0] < 0.5)
        boxes.shrink(boxes.box & skewbox.plugin.Interval(0.5, np.inf))


def test_a_lost_solution_is_an_error(proved):
    with pytest.raises(skewbox.PluginError, match=r"lies in no region: x = -1\b.*Liar"):
        proved(TWO, rules=[Liar(), "mean-value"])
    assert not proved.path.exists()


def test_a_false_bound_is_an_error(proved):
    text = "variables x in [-2,2]; minimize x^2 - 9*exp(-900*(x + 1.234)^2);"
    with pytest.raises(skewbox.PluginError, match=r"beats the bound.*x = -1\.23"):
        proved(text, rules=[Liar(), "mean-value"], goal="value", local="none")


def test_verify_ties_the_claim_to_the_model_and_the_result(proved):
    model, (result, _) = skewbox.parse(WELLS), proved(WELLS, goal="value")
    verdict = skewbox.verify(model, result, certificate=proved.path)
    assert verdict.passed and "certificate" in str(verdict)
    other = skewbox.parse(WELLS.replace("x/4", "x/5"))
    verdict = skewbox.verify(other, other.solve(goal="value"), certificate=proved.path)
    assert verdict.faults == ("the certificate is about another model",)
    false = replace(result, objective=type(result.objective)(0.2, 0.2))
    assert any(
        "proves the optimum" in each
        for each in skewbox.verify(model, false, certificate=proved.path).faults
    )
    proved.path.write_bytes(proved.path.read_bytes()[:-20])
    assert "refused at line" in str(skewbox.verify(model, result, certificate=proved.path))


def test_the_commands(command, examples):
    model = examples / "portfolio.bch"
    assert command("solve", model, "--certificate", "p.gz", "--json", "r.json").code == 0
    checked = command("check", "p.gz")
    assert checked.code == 0 and "Minimize:" in checked.out and "14666.6666667]" in checked.out
    assert '"valid": true' in command("check", "p.gz", "--json").out
    assert command("verify", model, "r.json", "--certificate", "p.gz").code == 0
    assert command("check", "r.json").code == 1
    clash = command("solve", model, "--certificate", "r.json", "--json", "r.json")
    assert clash.code == 2 and "would both write" in clash.err


def test_a_plain_solve_loads_nothing_of_this():
    script = (
        "import sys, skewbox; skewbox.parse('variables x in [0,1]; minimize x;')"
        ".solve(arithmetic='numpy', local='none', rules=['range']);"
        "sys.exit([m for m in sys.modules if '_check' in m[:13] or '.certificates' in m] or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
