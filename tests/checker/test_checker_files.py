"""The command, the stored certificate, and files that are damaged."""

import gzip
import json
import subprocess
import sys
from pathlib import Path

import pytest
from certificates import claim_of, packed

import skewbox_check
from skewbox_check import reading
from skewbox_check.__main__ import main

STORED = Path(__file__).with_name("format_1.gz")
LINE = "variables x in [0,4]; minimize x;"


def test_a_stored_certificate_of_format_1_holds(capsys):
    """It has every kind of step."""
    steps = gzip.decompress(STORED.read_bytes()).splitlines()[1:]
    assert {json.loads(step)[0] for step in steps} == skewbox_check.proof.LENGTHS.keys()
    assert main([str(STORED), "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["status"] == "solved"
    assert answer["objective"] == pytest.approx([1.2611, 1.2709], abs=1e-4)
    assert answer["ranges"][3:] == [[3, 3], pytest.approx([-1, 1], abs=0.01)]
    assert answer["tracked"] == {"q": pytest.approx([2.374, 2.374], abs=1e-3)}


def test_the_checker_stands_alone_and_is_short():
    program = "import sys, skewbox_check.__main__; print(*{m.split('.')[0] for m in sys.modules})"
    plain = [sys.executable, "-c", "import sys; print(*sys.modules)"]
    loaded, anyway = (
        set(subprocess.run(each, capture_output=True, text=True, check=True).stdout.split())
        for each in ([sys.executable, "-c", program], plain)
    )
    assert loaded - anyway - sys.stdlib_module_names <= {"flint", "skewbox_check"} | {
        name for name in loaded if "cython" in name
    }
    sources = Path(skewbox_check.__file__).parent.glob("*.py")
    assert sum(len(each.read_text().splitlines()) for each in sources) <= 2500


def test_the_claim_is_printed_with_its_model(tmp_path, capsys):
    model = "variables x in [0,2*pi]; y; maximize -(x - 0.1)^2/(1/3 + y) - (x - y);"
    model += "constraints y = 1; end"
    path = tmp_path / "proof.gz"
    path.write_bytes(packed(claim_of(model, ("-1/3", "inf")), ["witness", [["1"], ["1"]], [], []]))
    assert main([str(path)]) == 1
    assert "line 3: no step proves the lower end" in capsys.readouterr().err
    path.write_bytes(packed(claim_of(model, ("-2/3", "inf")), ["witness", [["1"], ["1"]], [], []]))
    assert main([str(path)]) == 0
    said = capsys.readouterr().out
    assert "x in [0, 2*pi]" in said and "y = 1" in said
    assert "(-(x - 0.1)^2)/(1/3 + y) - (x - y)" in said
    assert "supremum of the objective lies in [-0.666666666667, inf]" in said


def test_a_name_cannot_pass_for_a_sentence(tmp_path, capsys):
    claim = claim_of(LINE)
    claim["model"]["variables"][0][0] = "x\nProved:\n  No point is feasible."
    (path := tmp_path / "proof.gz").write_bytes(packed(claim))
    assert main([str(path)]) == 0
    assert "  No point is feasible." not in capsys.readouterr().out.splitlines()


HEAD = json.dumps(claim_of(LINE)).encode() + b"\n"
TREE = HEAD + b'["tree","inf",[]]\n'
SQUARES = b"".join(b'["product",%d,%d]\n' % (k, k) for k in range(1, 40))
DAMAGED = {
    "empty": (b"", "line 1: this is not a certificate"),
    "plain": (HEAD, "line 1: the file is damaged"),
    "cut": (gzip.compress(TREE + b'["end"]\n')[:-5], "the file is damaged"),
    "half a line": (gzip.compress(HEAD + b'["tre'), "line 2: it is not JSON"),
    "not text": (gzip.compress(HEAD + b"\xff\n"), "line 2: it is not JSON"),
    "null": (gzip.compress(HEAD + b"null\n"), "line 2: expected a list"),
    "nested": (gzip.compress(HEAD + b"[" * 100_000), "line 2: it is nested too deeply"),
    "long": (gzip.compress(HEAD + b" " * (reading.LONGEST_STEP + 1), 1), "line 2: it is longer"),
    "nan": (gzip.compress(TREE + b'["split",0,NaN]'), "line 3: NaN is not a number"),
    "overflow": (gzip.compress(TREE + b'["split",0,1e999]'), "line 3: expected a finite double"),
    "negative index": (gzip.compress(TREE + b'["revise",[-1]]'), "line 3: expected an index"),
    "exponent": (gzip.compress(HEAD + b'["tree","1e999999999",[]]'), "line 2: expected a rational"),
    "over zero": (gzip.compress(HEAD + b'["tree","1/0",[]]'), "line 2: expected a rational"),
    "twice": (gzip.compress(b'{"format":1,' + HEAD[1:]), "line 1: a key occurs twice"),
    "expansion": (
        gzip.compress(TREE + b'["sum",["0",[0,"1"]]]\n' + SQUARES + b'["identity",["0",[40,"1"]]]'),
        "line 43: a polynomial grows too long",
    ),
}


@pytest.mark.parametrize("name", DAMAGED)
def test_a_damaged_file_is_refused_by_its_line(name, tmp_path, capsys):
    content, reason = DAMAGED[name]
    (path := tmp_path / "proof.gz").write_bytes(content)
    assert main([str(path), "--json"]) == 1
    answer = json.loads(capsys.readouterr().out)
    assert answer["valid"] is False and reason in answer["reason"]


def test_numbers_that_double_in_length_are_refused(tmp_path):
    claim = claim_of(LINE)
    formulas = claim["model"]["formulas"]
    formulas.append(["number", "3"])
    for _ in range(60):
        formulas.append(["mul", len(formulas) - 1, len(formulas) - 1])
    claim["model"]["constraints"] = [[len(formulas) - 1, "0", "inf"]]
    (path := tmp_path / "proof.gz").write_bytes(packed(claim))
    with pytest.raises(skewbox_check.Refusal, match="line 1: a number grows too long"):
        skewbox_check.check(path)


def test_endless_splits_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(skewbox_check.proof, "DEEPEST", 100)
    (path := tmp_path / "proof.gz").write_bytes(gzip.compress(TREE + b'["split",0,1.0]\n' * 200))
    with pytest.raises(skewbox_check.Refusal, match="line 103: the tree is too deep"):
        skewbox_check.check(path)


def test_a_missing_file_is_bad_input(tmp_path, capsys):
    assert main([str(tmp_path / "none.gz")]) == 2
    assert "No such file" in capsys.readouterr().err
