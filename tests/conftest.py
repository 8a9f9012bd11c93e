from pathlib import Path
from types import ModuleType, SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from skewbox import hookimpl
from skewbox._cli import main
from skewbox._settings.plugins import installed, register

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile(
    "skewbox",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("skewbox")
# Hypothesis also draws the literals of whichever modules are loaded, so its cases would change
# with the order of the tests and with every edit.
providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(scope="session")
def shared():
    """The folder of public test data beside the checkout."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the public test data is not in ../shared")
    return folder


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture
def plug():
    """`plug(name, skewbox_rules=lambda: {...})` registers a plugin for the length of one test."""
    manager, added = installed().manager, []

    def add(name, **hooks):
        plugin = ModuleType(name)
        vars(plugin).update({hook: hookimpl(function) for hook, function in hooks.items()})
        added.append(plugin)
        register(manager, plugin, name)

    yield add
    for plugin in added:
        if manager.is_registered(plugin):
            manager.unregister(plugin)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `skewbox` in this process, in an empty folder. Returns `.code`, `.out` and `.err`."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        code = main([str(word) for word in words])
        return SimpleNamespace(code=code, **capsys.readouterr()._asdict())

    return run
