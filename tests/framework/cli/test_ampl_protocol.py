import os
import sysconfig
from dataclasses import replace
from pathlib import Path

import pytest

import skewbox
from skewbox import ConfigError
from skewbox._cli.ampl_options import parse_options
from skewbox._cli.ampl_solution import result_code
from skewbox._result.records import Range

pyo = pytest.importorskip("pyomo.environ")
ReaderFactory = pytest.importorskip("pyomo.opt").ReaderFactory


@pytest.fixture
def line():
    """Every point with x + 2 y = 2 is optimal."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    m.y = pyo.Var(bounds=(0, None))
    m.gain = pyo.Objective(expr=m.x + 2 * m.y, sense=pyo.maximize)
    m.room = pyo.Constraint(expr=0.1 * m.x + 0.2 * m.y <= 0.2)
    return m


@pytest.fixture
def answer(command):
    """Runs the protocol on a Pyomo model in this process, and reads the .sol file as Pyomo does."""

    def run(block, *options, stub="m.nl", exit_code=0):
        block.write("m.nl", io_options={"symbolic_solver_labels": True})
        assert command(stub, "-AMPL", *options).code == exit_code
        return ReaderFactory("sol")("m.sol")

    return run


def test_pyomo_runs_the_installed_command(line, monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    line.range_lower = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    line.range_upper = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = pyo.SolverFactory("asl:skewbox").solve(
        line, symbolic_solver_labels=True, options={"eps": 1e-6, "presolve": True}
    )
    assert pyo.check_optimal_termination(results)
    assert "the optimum is not unique" in results.solver.message
    assert "x3a" not in results.solver.message
    assert pyo.value(line.gain) == pytest.approx(2, abs=1e-5)
    assert (line.range_lower[line.y], line.range_upper[line.y]) == pytest.approx((0.5, 1), abs=1e-4)


def test_from_pyomo_gives_the_ranges_by_pyomos_variables(line):
    result = skewbox.from_pyomo(line).solve()
    assert result.unique is False
    assert result.ranges[line.y] == pytest.approx((0.5, 1), abs=1e-2)


def test_version_and_list_of_options(command):
    assert command("-v").out == f"Skewbox {skewbox.__version__}\n"
    assert {"eps", "time_limit", "json"} <= set(command("-=").out.split())


def test_ampl_gives_a_stub_and_options_in_the_environment(line, answer, monkeypatch):
    monkeypatch.setenv("skewbox_options", "near 0.5 eps=0.1 json='full result.json'")
    assert answer(line, "eps=1e-3", stub="m").solver.id == 0
    saved = skewbox.load_result("full result.json")
    assert saved.variables == ("x", "y")
    assert (saved.tolerances.near, saved.tolerances.objective) == (0.5, 1e-3)


def test_an_infeasible_model(line, answer):
    line.more = pyo.Constraint(expr=line.y >= 2)
    assert answer(line).solver.termination_condition == "infeasible"


def test_an_unbounded_model(line, answer):
    line.room.deactivate()
    assert answer(line).solver.termination_condition == "unbounded"


def test_a_limit(line, answer):
    line.gain = pyo.sin(20 * line.x) * pyo.cos(20 * line.y)
    assert answer(line, "node_limit=1").solver.termination_condition == "maxIterations"


def test_only_a_proved_optimum_gets_a_code_that_callers_read_as_optimal(line):
    solved = skewbox.from_pyomo(line).solve()
    stuck, stopped = replace(solved, status="unresolved"), replace(solved, status="limit")
    assert result_code(stuck) == 100
    assert result_code(replace(stuck, objective=Range(2, 3))) == 500
    assert result_code(replace(stuck, witness=None)) == 500
    assert (result_code(stopped), result_code(replace(stopped, witness=None))) == (400, 470)


def test_bad_input_replaces_an_earlier_answer(line, answer):
    assert answer(line).solver.id == 0
    assert "did you mean 'near'" in answer(line, "neer=1", exit_code=2).solver.message
    line.step = pyo.Constraint(expr=pyo.floor(line.x) <= 1)
    failed = answer(line, exit_code=2).solver
    assert failed.id == 510 and "floor" in failed.message


@pytest.mark.parametrize("content", ["", "g3 1 1 0\n two", None])
def test_an_unreadable_model_replaces_an_earlier_answer(command, content):
    Path("m.sol").write_text("Solved\n\nobjno 0 0\n")
    if content is not None:
        Path("m.nl").write_text(content)
    assert command("m", "-AMPL").code == 2
    text = Path("m.sol").read_text()
    assert "m.nl" in text and text.endswith("objno 0 510\n")


def test_a_missing_model_is_named(command):
    assert "absent.nl: cannot read" in command("absent", "-AMPL").err
    assert command("-AMPL").code == 2


def test_the_writers_own_options_are_handed_back(line, command):
    line.write("m.nl")
    Path("m.nl").write_text(Path("m.nl").read_text().replace("g3 1 1 0", "g3 0 3 0 1e-07"))
    Path("m.col").write_text("Options\nθ\n", encoding="utf-8")
    command("m", "-AMPL")
    message, rest = Path("m.sol").read_text("ascii").split("\n\n")
    assert not any(text.strip().startswith("Options") for text in message.splitlines())
    assert rest.split()[:10] == ["Options", "5", "0", "3", "0", "1", "1", "2", "2", "1e-07"]


@pytest.mark.parametrize(
    ("environment", "arguments", "expected"),
    [
        ("eps = 1e-3  Goal value\nnear=.5", [], {"eps": 1e-3, "goal": "value", "near": 0.5}),
        ("", ["time-limit", "5", "seed=1 threads=2"], {"time_limit": 5, "seed": 1, "threads": 2}),
        ("presolve=0", ["resume=True"], {"presolve": False, "resume": True}),
        (
            'json="a b"',
            ["checkpoint=c d", "config=1"],
            {"json": "a b", "checkpoint": "c d", "config": "1"},
        ),
        (r"json=C:\new\r.json", [], {"json": r"C:\new\r.json"}),
        ("rules=['a', 'b']", ["skip_rules=c,d"], {"rules": ["a", "b"], "skip_rules": ["c", "d"]}),
        (
            "arithmetic=flint",
            ["arithmetic.precision=200"],
            {"arithmetic": {"name": "flint", "precision": 200}},
        ),
    ],
)
def test_options(environment, arguments, expected):
    assert parse_options(environment, arguments) == expected


@pytest.mark.parametrize("text", ["eps", "eps=", "eps near=1", "=1"])
def test_an_option_needs_a_name_and_a_value(text):
    with pytest.raises(ConfigError, match="expected name=value"):
        parse_options(text, [])


def test_whole_values_are_loaded_back(line, monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    line.x.domain, line.y.domain = pyo.Binary, pyo.NonNegativeIntegers
    results = pyo.SolverFactory("asl:skewbox").solve(line)
    assert pyo.check_optimal_termination(results)
    assert (line.x.value, line.y.value) == (0, 1)
    assert "the optimum is unique" in results.solver.message
