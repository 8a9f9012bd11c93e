import csv
import io
import json
import math
import signal
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import skewbox
from skewbox._compare.contradictions import contradiction
from skewbox._result.records import Range, Ranges
from skewbox.plugin import Interval

LINE = "variables x in [0,1]; y in [0,1]; minimize x+y; constraints x+y >= 1; end"
ROOTS = "variables x in [-2,2]; constraints x^2 = 1; end"


class DropEverything(skewbox.FathomingRule):
    def apply(self, boxes, context):
        boxes.discard(np.ones(len(boxes), dtype=bool))


@pytest.fixture(scope="module")
def comparison():
    models = {"=$line^$": skewbox.parse(LINE)}
    return skewbox.compare(
        models, ["coordinate", "skewed"], eps=[0.1, 0.01], node_limit=2000, threads=1
    )


def test_every_configuration_runs_at_every_tolerance_under_one_budget(comparison):
    regions = {(row["config"], row["eps"]): row["regions"] for row in comparison.rows()}
    assert list(regions) == [(c, e) for c in ("coordinate", "skewed") for e in (0.1, 0.01)]
    assert regions["coordinate", 0.01] > regions["coordinate", 0.1] > regions["skewed", 0.01]
    assert comparison.contradictions == ()
    assert "each run stops at 2,000 nodes" in comparison.summary()


def test_table_csv_and_json_give_each_rules_figures(comparison):
    rows = list(csv.DictReader(io.StringIO(comparison.to_csv())))
    runs = json.loads(comparison.to_json())["runs"]
    for run, row, entry in zip(comparison.runs, rows, runs, strict=True):
        assert int(row["nodes"]) == entry["nodes"] == run.result.stats.nodes
        assert not row["model"].startswith("=")
        assert run.result.stats.rules
        for label, rule in run.result.stats.rules.items():
            assert int(row[f"{label}.removed"]) == entry["rules"][label]["removed"] == rule.removed
            assert label in comparison.summary()


def test_each_region_is_credited_to_what_retired_it(tmp_path):
    options = {"eps": 0.05, "threads": 1, "checkpoint": tmp_path / "run"}
    model = skewbox.parse(LINE)
    plain = model.solve(strategy="coordinate", **options)
    assert plain.stats.nodes > plain.stats.engine.retired >= len(plain.regions) > 10
    resumed = model.solve(strategy="coordinate", resume=True, **options)
    assert resumed.stats.engine.retired >= plain.stats.engine.retired
    plain.save(tmp_path / "r.json")
    assert skewbox.load_result(tmp_path / "r.json").stats == plain.stats

    comparison = skewbox.compare(model, ["coordinate", "skewed-contraction"], eps=0.05, threads=1)
    boxes, skewed = comparison.rows()
    assert boxes["engine.retired"] > 10 and skewed["skewed-contraction.retired"] > 0
    lines = [line.split() for line in comparison.summary().splitlines() if "the engine" in line]
    assert [int(line[-1]) for line in lines] == [boxes["engine.retired"], skewed["engine.retired"]]


def differences(configs):
    summary = skewbox.compare(skewbox.parse(ROOTS), configs, threads=1).summary()
    return [" ".join(line.split()) for line in summary.split("\n\n")[0].splitlines()]


def test_three_strategies_differ_only_in_the_eliminator_and_its_basis():
    names = ["coordinate", "epsilon-inflation", "skewed-contraction"]
    assert differences(names) == [
        f"differences {' '.join(names)}",
        "basis identity svd second-order",
        "rules: epsilon-inflation - yes -",
        "rules: skewed-contraction - - yes",
    ]


def test_options_and_the_order_of_rules_count_as_differences():
    first = {"rules": ["hc4", "shaving"], "eps": 0.1}
    second = {"rules": [{"name": "shaving", "slices": 3}, "hc4"], "eps": 0.1, "seed": 2}
    assert differences({"a": first, "b": second})[1:] == [
        "seed 0 2",
        "rules: shaving yes slices=8 yes slices=3",
        "order of rules hc4, shaving shaving, hc4",
    ]
    assert differences(["skewed", {}]) == ["The configurations do not differ."]


def test_the_figure_has_the_covers_on_one_scale_and_the_counts(comparison, tmp_path):
    [[coordinate, skewed, counts]] = comparison.plot(path=tmp_path / "c.png")
    assert coordinate.get_xlim() == skewed.get_xlim()
    plotted = [count for line in counts.lines for count in line.get_ydata()]
    assert plotted == [row["regions"] for row in comparison.rows()]
    assert (tmp_path / "c.png").stat().st_size > 0


def test_configurations_are_named_and_their_own_limits_give_way(tmp_path):
    (tmp_path / "mine.toml").write_text("seed = 4\ntime_limit = 0")
    configs = [tmp_path / "mine.toml", skewbox.Config(), {"basis": "qr"}, "skewed"]
    runs = skewbox.compare(skewbox.parse(ROOTS), configs).runs
    assert [run.config for run in runs] == ["mine", "skewed", "configuration", "skewed#2"]
    assert {run.result.record["configuration"]["time_limit"] for run in runs} == {10}


def test_a_mistake_in_the_last_run_is_reported_before_the_first():
    with pytest.raises(skewbox.ConfigError, match="did you mean 'coordinate'"):
        skewbox.compare(skewbox.parse(LINE), ["skewed", "cordinate"], callback=pytest.fail)


def test_ctrl_c_ends_the_whole_comparison_and_keeps_what_was_done():
    def press(progress):
        if not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    pressed = []
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        stopped = skewbox.compare(skewbox.parse(LINE), ["coordinate", "skewed"], callback=press)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert stopped.interrupted
    assert [run.result.status for run in stopped.runs] == ["limit"]


@pytest.mark.parametrize("flags", [[], ["--quiet"], ["--json", "-"]])
def test_an_unsound_rule_is_flagged_whatever_is_printed(command, plug, flags):
    plug("unsound", skewbox_rules=lambda: {"drop": DropEverything})
    Path("roots.bch").write_text(ROOTS)
    Path("bad.toml").write_text('rules = ["drop"]')
    done = command("compare", "roots.bch", "--strategy", "skewed", "--config", "bad.toml", *flags)
    assert done.code == 1
    assert "CONTRADICTION" in (done.err if flags else done.out)


def test_the_command_runs_every_strategy_by_default(command):
    Path("roots.bch").write_text(ROOTS)
    done = command("compare", "roots.bch", "--eps", "1e-2,1e-3", "--csv", "-")
    rows = list(csv.DictReader(io.StringIO(done.out)))
    assert (done.code, len(rows)) == (0, 8)
    assert {(row["status"], row["components"]) for row in rows} == {("solved", "2")}


@pytest.fixture(scope="module")
def roots():
    return skewbox.solve(skewbox.parse(ROOTS))


def keeping(result, root, **changes):
    """The result with its witness at one root, and only that root's component."""
    components = tuple(c for c in result.components if c.ranges["x"].midpoint * root > 0)
    witness = Ranges(("x",), Interval(np.array([float(root)])))
    return replace(result, **{"components": components, "witness": witness} | changes)


def why(first, second):
    found = contradiction(first, second, ("A", "B"))
    assert (found is None) == (contradiction(second, first, ("B", "A")) is None)
    return found


def test_brackets_contradict_only_when_disjoint_on_the_same_problem(roots):
    low, touching, above = (
        replace(roots, objective=Range(*ends))
        for ends in ((0.0, 1.0), (1.0, 2.0), (math.nextafter(1, 2), 2.0))
    )
    assert why(low, touching) is None
    assert "optimum in [0.0, 1.0]" in why(low, above)
    assert why(low, replace(above, relax_equalities=1e-8)) is None


@pytest.mark.parametrize(("sense", "end"), [("minimize", -math.inf), ("maximize", math.inf)])
def test_unbounded_contradicts_a_finite_bound_but_not_an_open_one(roots, sense, end):
    finite = replace(roots, sense=sense)
    unbounded = replace(finite, status="unbounded", objective=Range(end, end), components=())
    assert "unbounded" in why(unbounded, finite)
    stopped = replace(finite, status="limit", objective=Range(*sorted((end, 0.0))))
    assert why(unbounded, stopped) is None


def test_a_lost_solution_is_found_from_a_witness_or_from_disjoint_sets(roots):
    whole = keeping(roots, -1, components=roots.components)
    assert "the witness of A" in why(whole, keeping(roots, 1))
    loose = {"objective": Range(0.0, 1e-9)}  # the witness need not be optimal now
    assert why(replace(whole, **loose), keeping(roots, 1, **loose)) is None
    assert "disjoint" in why(keeping(roots, -1, **loose), keeping(roots, 1, **loose))
    value = replace(roots.tolerances, goal="value")
    assert why(whole, keeping(roots, 1, tolerances=value, components=())) is None
