"""The example package is installed by pip, and found by the real command."""

import json
import os
import runpy
import subprocess
import sys

import pytest

import skewbox
from skewbox.testing import check_rule

MODEL = "variables x in [-3,3]; y in [-2,2]; minimize x^4 - 4*x*y + y^4 + x*sin(y);"


@pytest.fixture(scope="module")
def package(examples):
    return examples / "skewbox-example-plugin"


@pytest.fixture(scope="module")
def rule(package):
    return runpy.run_path(package / "skewbox_example_plugin.py")["Baumann"]


def test_the_installed_rule_is_listed_and_takes_its_option(package, tmp_path):
    def python(*words):
        path = os.pathsep.join([str(tmp_path / "site"), os.environ.get("PYTHONPATH", "")])
        done = subprocess.run(
            [sys.executable, "-m", *map(str, words)],
            env={**os.environ, "PYTHONPATH": path.strip(os.pathsep)},
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]
    python("pip", "install", *offline, "--target", "site", package)
    listing = python("skewbox", "plugins", "rules")
    assert "baumann" in listing and "max_width" in listing

    (tmp_path / "model.bch").write_text(MODEL)
    (tmp_path / "mine.toml").write_text('rules = [{name = "baumann", max_width = 7}]')
    python("skewbox", "solve", "model.bch", "--config", "mine.toml", "--json", "result.json")
    result = skewbox.load_result(tmp_path / "result.json")
    assert result.status == "solved" and len(result.components) == 2
    assert result.stats.rules["baumann"].removed > 0
    assert result.record["versions"]["skewbox-example-plugin"] == "1.0"
    assert '"max_width": 7' in json.dumps(result.record)


def test_the_rule_is_sound(rule):
    check_rule(rule())


def test_passed_as_an_object_it_beats_the_midpoint_form(rule):
    ours, plain = (
        skewbox.parse(MODEL).solve(rules=[each], threads=1) for each in (rule(), "mean-value")
    )
    assert ours.status == plain.status == "solved"
    assert ours.stats.rules["Baumann"].removed > 0
    assert ours.stats.nodes < plain.stats.nodes


def test_the_tutorial_shows_the_rule_that_is_shipped(package, examples):
    source = (package / "skewbox_example_plugin.py").read_text(encoding="utf-8")
    definition = source[source.index("@dataclass") : source.index("@hookimpl")].strip()
    assert definition in (examples.parent / "docs/plugins.md").read_text(encoding="utf-8")
