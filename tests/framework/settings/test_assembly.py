from __future__ import annotations

import json
import logging
import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pytest

from skewbox import Config, ConfigError, FathomingRule, PluginError, Progress, __version__
from skewbox._engine.events import events
from skewbox._settings import plugins
from skewbox._settings.assembly import build_parts, resolve
from skewbox._settings.config import make_config
from skewbox._settings.record import describe

if TYPE_CHECKING:
    from decimal import Decimal


@dataclass
class Idle(FathomingRule):
    effort: int = 1
    extra: Decimal | None = None  # cannot be checked, and must not stop the others from being

    def __post_init__(self):
        if self.effort < 0:
            raise ValueError("effort cannot be negative")
        self.share = 1 / self.effort

    def apply(self, boxes, context):
        pass


class Group(FathomingRule):
    def __init__(self, rules: Sequence[FathomingRule]):
        self.rules = rules

    def apply(self, boxes, context):
        pass


@pytest.fixture(autouse=True)
def lab(plug):
    nested = {"name": "group", "rules": ["lazy", {"name": "idle", "effort": 2}]}
    plug(
        "lab",
        skewbox_rules=lambda: {"idle": Idle, "lazy": Idle, "group": Group},
        skewbox_strategies=lambda: {"lab": {"rules": ["idle", nested], "basis": "qr"}},
    )


def rules(**options):
    return dict(build_parts(resolve(Config(strategy="lab", **options))).rules)


def test_the_strategy_fills_what_the_configuration_leaves_open():
    resolved = resolve(Config(strategy="lab", differentiation="forward"))
    assert (resolved.basis.name, resolved.differentiation.name) == ("qr", "forward")
    assert resolved.branching == resolve(Config()).branching
    assert rules()["group"].rules == (Idle(), Idle(effort=2))


def test_resolving_again_or_pickling_changes_nothing():
    resolved = resolve(Config(strategy="lab", extra_rules=["lazy"], skip_rules=["idle"]))
    assert resolve(resolved) == resolved == pickle.loads(pickle.dumps(resolved))


def test_each_worker_gets_fresh_parts_but_the_users_own_objects():
    mine = Idle(5)
    resolved = resolve(Config(strategy="lab", extra_rules=[mine, Idle]))
    first, second = (dict(build_parts(resolved).rules) for _ in range(2))
    assert list(first) == ["idle", "group", "Idle", "Idle#2"]
    assert first["Idle"] is second["Idle"] is mine
    assert first["Idle#2"] is not second["Idle#2"]
    assert first["group"].rules[0] is not second["group"].rules[0]


def test_skipping_and_rule_options_reach_into_composites():
    changed = rules(skip_rules=["idle"], rule_options={"lazy": {"effort": 7}})
    assert list(changed) == ["group"]
    assert changed["group"].rules == (Idle(7),)
    assert rules(skip_rules=["idle", "lazy"]) == {}


def test_an_arithmetic_that_compiles_nothing_gets_an_lp_solver_that_compiles_nothing():
    assert resolve(Config(arithmetic="numpy")).lp.name == "highs"
    assert resolve(Config(arithmetic="native")).lp.name == "auto"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"arithmetic": "nunpy"}, "unknown arithmetic 'nunpy'; did you mean 'numpy'"),
        ({"basis": "zzzzzz"}, "choose from identity, "),
        ({"basis": 3}, "must be a name, a table or an instance of BasisSelector"),
        ({"rules": [{"name": "group", "rules": ["idel"]}]}, "did you mean 'idle'"),
        ({"rules": [{"name": "idle", "efort": 1}]}, "of the rule 'idle'; did you mean 'effort'"),
        ({"rules": [{"name": "idle", "effort": "x"}]}, "'effort' of .* must be a whole number"),
        ({"rules": [{"name": "idle", "effort": -1}]}, "'idle': effort cannot be negative"),
        ({"rules": [{"effort": 1}]}, "needs a name"),
        ({"rules": ["group"]}, "needs the option 'rules'"),
        ({"rules": [{"name": Idle(), "effort": 2}]}, "is an object"),
        ({"skip_rules": ["idel"]}, "did you mean 'idle'"),
        ({"rule_options": {"idel": {}}}, "did you mean 'idle'"),
    ],
)
def test_a_mistake_is_named_with_the_nearest_match(options, message):
    with pytest.raises(ConfigError, match=message):
        rules(**options)


def test_the_record_is_json_and_configures_the_same_solver_again():
    record = describe(resolve(Config(strategy="lab", eps=0.25)))
    stored = json.loads(json.dumps(record, allow_nan=False))
    assert stored["configuration"]["rules"][0] == {"name": "idle", "effort": 1, "extra": None}
    assert stored["versions"]["skewbox"] == __version__
    assert describe(resolve(make_config(stored["configuration"]))) == record


def test_the_record_of_the_default_configures_it_again():
    record = describe(resolve(Config()))
    assert describe(resolve(make_config(record["configuration"]))) == record


@pytest.mark.parametrize(
    ("hooks", "message"),
    [
        ({"skewbox_rules": lambda: {"idle": Idle}}, "stranger and lab both offer the rule 'idle'"),
        ({"skewbox_rules": lambda: [Idle]}, "stranger must return a dict"),
        ({"skewbox_rules": lambda: 1 / 0}, "stranger failed in skewbox_rules: ZeroDivisionError"),
        ({"skewbox_rules": lambda: {"new": dict}}, "stranger must be a subclass of FathomingRule"),
        ({"skewbox_rules": lambda: {"new": "no_such:Rule"}}, "stranger cannot be imported"),
        ({"skewbox_rule": lambda: {}}, "stranger .* did you mean 'skewbox_rules'"),
        ({"skewbox_rules": lambda model: {}}, "stranger is malformed"),
    ],
)
def test_a_faulty_plugin_is_named(plug, hooks, message):
    with pytest.raises(PluginError, match=message):
        plug("stranger", **hooks)
        rules(extra_rules=["new"])


def test_a_malformed_strategy_and_a_failing_constructor_are_named(plug):
    plug("stranger", skewbox_strategies=lambda: {"odd": {"rule": []}})
    with pytest.raises(PluginError, match=r"'odd' of plugin stranger .* did you mean 'rules'"):
        resolve(Config(strategy="odd"))
    with pytest.raises(PluginError, match="rule 'idle' cannot be made: ZeroDivisionError"):
        rules(rule_options={"idle": {"effort": 0}})


def test_an_entry_point_that_cannot_be_imported_is_named_with_its_package(tmp_path, monkeypatch):
    info = tmp_path / "broken_plugin-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: broken-plugin\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[skewbox]\nbroken = broken_module\n")
    (tmp_path / "broken_module.py").write_text("raise RuntimeError('no licence')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(PluginError, match=r"broken_module \(from broken-plugin\).*no licence"):
        plugins.installed.__wrapped__()


def test_events_reach_hooks_the_callback_and_the_log(plug, caplog):
    seen = []
    plug(
        "listener",
        skewbox_incumbent=lambda progress: seen.append(progress.gap),
        skewbox_batch_done=lambda: seen.append("batch"),
    )
    progress, outlet = Progress(1.0, 3.0, 10, 4, 0, 0.5), events(seen.append)
    with caplog.at_level(logging.INFO, "skewbox"):
        outlet.incumbent(progress)
        outlet.batch_done(progress)
    assert seen == [2.0, "batch", progress]
    assert caplog.messages == [
        "new incumbent: optimum in [1.0, 3.0], 10 nodes, 4 open boxes, 0 regions, 0.500 s"
    ]
