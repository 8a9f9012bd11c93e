import ast
import graphlib
import subprocess
import sys
import tomllib
from pathlib import Path

import grimp
import pytest

import skewbox
from skewbox.plugin import require

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]


def test_type_checkers_see_exactly_the_names_that_load():
    tree = ast.parse(Path(skewbox.__file__).with_suffix(".pyi").read_text())
    declared = {
        alias.asname or f"_{alias.name}": node.module
        for node in tree.body
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    assert declared == {name: f"skewbox.{home}" for name, home in skewbox._HOMES.items()}
    assert all(getattr(skewbox, name) is not None for name in declared)
    assert not hasattr(skewbox, "nonsense")


def test_the_import_and_the_help_load_no_numerical_library():
    script = (
        "import sys; from skewbox._cli import main; main(['--help']); main(['solve', '--help']);"
        "sys.exit(sorted({'numpy', 'numba', 'scipy', 'matplotlib'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "--time-limit" in done.stdout


@pytest.mark.parametrize("extra", ["dask", "mpmath", "plot", "pyomo"])
def test_a_missing_extra_is_named_with_a_command_that_installs_it(extra, monkeypatch):
    (requirement,) = PROJECT["optional-dependencies"][extra]
    package = requirement.partition(">=")[0]
    monkeypatch.setitem(sys.modules, package, None)
    assert extra in PROJECT["optional-dependencies"]["all"][0]
    with pytest.raises(skewbox.SkewboxError) as raised:
        require(package, extra)
    assert f"`pip install {package}`" in str(raised.value)
    assert isinstance(raised.value, ImportError)


def test_a_plugin_can_name_an_extra_of_its_own():
    with pytest.raises(ImportError, match=r"extra 'gpu'.*`pip install absent`.* of my-plugin"):
        require("absent.inner", "gpu", project="my-plugin")


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("skewbox", "skewbox_backends", "skewbox_strategies", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports)
