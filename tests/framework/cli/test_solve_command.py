import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import skewbox
from skewbox._cli import main
from skewbox._cli.flags import options_from
from skewbox._cli.parser import parse
from skewbox._cli.progress import live_display

LINE = "variables x in [0,1]; y in [0,1]; minimize x+y; constraints x+y >= 1; end"


@pytest.fixture(scope="module", autouse=True)
def kernels():
    """With a cold cache, the notice about compiling would land in some test's standard error."""
    skewbox.solve(skewbox.parse(LINE))


@pytest.fixture(autouse=True)
def model(tmp_path):
    (tmp_path / "line.bch").write_text(LINE)


@pytest.fixture
def no_solve(monkeypatch):
    monkeypatch.setattr("skewbox._cli.solve.solve", lambda *_, **__: pytest.fail("it solved"))


def test_flags_become_options():
    words = (
        "solve m --eps 0.1 --rel-eps 0 --arithmetic flint --set arithmetic.precision=200 "
        "--workers 2 --skip-rule a,b --skip-rule c --set batch-size=8 --set goal=value "
        "--set rule_options.a.x=[1,2] --set rule_options.a.y=true --checkpoint c --resume"
    )
    assert options_from(parse(words.split())) == {
        "eps": 0.1,
        "rel_eps": 0,
        "arithmetic": {"name": "flint", "precision": 200},
        "executor": {"name": "dask", "workers": 2},
        "skip_rules": ["a", "b", "c"],
        "batch_size": 8,
        "goal": "value",
        "rule_options": {"a": {"x": [1, 2], "y": True}},
        "checkpoint": "c",
        "resume": True,
    }


def test_a_solve_prints_its_summary_and_writes_every_output(command):
    done = command("solve", "line.bch", "--json", "r.json", "--csv", "r.csv", "--plot", "r.png")
    result = skewbox.load_result("r.json")
    assert (done.code, done.out, done.err) == (0, result.summary() + "\n", "")
    assert result.objective.lower <= 1 <= result.objective.upper
    assert Path("r.csv").read_bytes().decode() == result.to_csv()
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


def test_json_on_standard_output_is_alone_there_and_flags_override_the_file(command):
    Path("c.toml").write_text("eps = 0.5\nseed = 7")
    done = command("solve", "line.bch", "--json", "-", "--config", "c.toml", "--eps", "0.25")
    recorded = json.loads(done.out)["record"]["configuration"]
    assert (recorded["eps"], recorded["seed"]) == (0.25, 7)


def test_exit_codes_follow_the_status(command):
    Path("none.bch").write_text(LINE.replace(">= 1", ">= 3"))
    assert vars(command("solve", "none.bch", "--quiet")) == {"code": 0, "out": "", "err": ""}
    assert command("solve", "line.bch", "--strategy", "coordinate", "--node-limit", "1e1").code == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solv line.bch", "did you mean 'solve'"),
        ("line.bch", "`skewbox solve line.bch`"),
        ("solve", "MODEL"),
        ("solve line.bch other.bch", "unexpected argument 'other.bch'"),
        ("solve line.bch --time=3", "unknown flag '--time'; did you mean '--time-limit'"),
        ("solve line.bch --seed 3", "did you mean '--set seed=VALUE'"),
        ("solve line.bch --precision 200", "'--set arithmetic.precision=VALUE'"),
        ("solve line.bch --eps 0,1", "--eps"),
        ("solve line.bch --strategy skwed", "did you mean 'skewed'"),
        ("solve line.bch --set seed", "expected KEY=VALUE"),
        ("solve line.bch --set config=1", "unknown option 'config'"),
        ("solve line.bch --resume", "resume needs a checkpoint"),
        ("solve missing.bch", "missing.bch"),
        ("verify line.bch line.bch", "line.bch"),
        ("plugins rule", "did you mean 'rules'"),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_2(command, words, message):
    done = command(*words.split())
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--json nowhere/r.json", "does not exist"),
        ("--csv .", "folder"),
        ("--json ./line.bch", "would overwrite the input"),
        ("--checkpoint link.bch", "would overwrite the input"),
        ("--config c.toml --csv c.toml", "would overwrite the input"),
        ("--json a --checkpoint ./a", "would both write"),
        ("--json - --csv /dev/stdout", "would both write"),
        ("--plot r.docx", "png"),
        ("--plot -", "needs the name of a file"),
    ],
)
def test_outputs_are_checked_before_the_solve(command, no_solve, flags, message):
    Path("link.bch").hardlink_to("line.bch")
    Path("c.toml").touch()
    done = command("solve", "line.bch", *flags.split())
    assert done.code == 2
    assert message in done.err
    assert Path("line.bch").read_text() == LINE


def test_a_missing_plot_extra_is_reported_before_the_solve(command, no_solve, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install matplotlib" in command("solve", "line.bch", "--plot", "r.png").err


def test_an_output_that_fails_loses_no_other(command, monkeypatch):
    monkeypatch.setattr("skewbox._result.encoding._regions", lambda _: bytearray(2**62))
    done = command("solve", "line.bch", "--json", "r.json", "--csv", "r.csv")
    assert (done.code, done.err) == (2, "skewbox: error: cannot write r.json: MemoryError\n")
    assert "solved" in done.out.lower()
    assert Path("r.csv").exists()


def test_a_warning_is_one_plain_line(command):
    Path("loose.bch").write_text("variables x, y in [0,1]; minimize x^2+y; end")
    (line,) = command("solve", "loose.bch").err.splitlines()
    assert line.startswith("skewbox: warning: loose.bch")


def test_verbose_logs_and_shows_the_traceback_of_a_plugin(command, plug):
    assert "new incumbent" in command("solve", "line.bch", "--verbose").err
    plug("faulty", skewbox_finished=lambda: 1 / 0)
    assert "Traceback" not in command("solve", "line.bch").err
    assert "Traceback" in command("solve", "line.bch", "--verbose").err


def test_ctrl_c_outside_the_solve_exits_quietly(command, monkeypatch):
    def interrupt(path):
        raise KeyboardInterrupt

    monkeypatch.setattr("skewbox._cli.solve.read", interrupt)
    assert vars(command("solve", "line.bch")) == {"code": 130, "out": "", "err": ""}


def test_an_ascii_terminal_gets_escapes_but_valid_data(command, monkeypatch):
    Path("greek.bch").write_text(LINE.replace("y", "β"), encoding="utf-8")

    def printed(*flags):
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
        assert main(["solve", "greek.bch", *flags]) == 0
        return sys.stdout.buffer.getvalue()

    assert b"\\u03b2" in printed()
    assert json.loads(printed("--json", "-"))["variables"] == ["x", "β"]
    assert "β".encode() in printed("--csv", "-")


def test_a_closed_pipe_loses_no_file_and_numpy_arithmetic_loads_no_numba(tmp_path):
    script = (
        "import runpy, sys\n"
        "try: runpy.run_module('skewbox', run_name='__main__')\n"
        "finally: assert 'numba' not in sys.modules"
    )
    reader, writer = os.pipe()
    os.close(reader)
    words = ["solve", "line.bch", "--arithmetic", "numpy", "--json", "r.json"]
    with open(writer, "wb") as closed:
        done = subprocess.run(
            [sys.executable, "-c", script, *words],
            stdout=closed,
            stderr=subprocess.PIPE,
            cwd=tmp_path,
        )
    assert (done.returncode, done.stderr) == (0, b"")
    assert skewbox.load_result(tmp_path / "r.json").status == "solved"


def test_a_terminal_shows_progress_rounded_outward_and_names_as_text(monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", screen)
    for name, value in {"TERM": "xterm", "COLUMNS": "100"}.items():
        monkeypatch.setenv(name, value)
    with live_display("[/red]:cat:.bch", quiet=False) as display:
        display.update(skewbox.Progress(2 / 3, 4 / 3, 12345, 678, 9, 1.0))
    for text in ("[/red]:cat:.bch", "0.666666666", "1.33333334", "0.67", "12,345", "678"):
        assert text in screen.getvalue()


def test_verify_accepts_a_result_and_rejects_an_edited_one(command):
    command("solve", "line.bch", "--json", "r.json")
    assert command("verify", "line.bch", "r.json").code == 0
    edited = json.loads(Path("r.json").read_text()) | {"witness": [[0.1, 0.1], [0.1, 0.1]]}
    Path("r.json").write_text(json.dumps(edited))
    assert command("verify", "line.bch", "r.json").code == 1


def test_plugins_lists_options_and_survives_a_part_that_cannot_load(command, plug):
    plug("stranger", skewbox_rules=lambda: {"ghost": "no_such_module:Rule"})
    done = command("plugins")
    assert done.code == 0
    assert done.out.count("unavailable") == 1
    for text in ("skewed", "epsilon-inflation", "precision: a whole number", "stranger"):
        assert text in done.out


def test_the_ampl_version_query_is_answered(command):
    done = command("-v")
    assert done.code == 0
    assert skewbox.__version__ in done.out
