"""The manual is true: its Python runs, its commands and TOML parse, and its links exist."""

import re
import shlex
import shutil
import sys
import textwrap
from pathlib import Path
from types import ModuleType

import pytest

from skewbox._cli.parser import parse
from skewbox._settings.assembly import resolve
from skewbox._settings.config import ANNOTATIONS, make_config

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:\$ )?skewbox ((?:solve|compare|verify|plugins)[^|>\n]*)", re.MULTILINE)


def blocks(page, *languages):
    """Each fenced block, padded so that a traceback gives its line in the page."""
    text = page.read_text(encoding="utf-8")
    return [
        "\n" * text.count("\n", 0, match.start(2)) + textwrap.dedent(match[2])
        for match in FENCE.finditer(text)
        if match[1] in languages
    ]


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@each([page for page in PAGES if blocks(page, "python")])
def test_python_blocks_run(page, tmp_path, monkeypatch, examples):
    shutil.copytree(examples, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    module = ModuleType(f"manual_{page.stem}")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    for block in blocks(page, "python"):
        exec(compile(block, page, "exec"), vars(module))


@each(PAGES)
def test_commands_parse_and_name_examples_that_exist(page):
    script = "".join(blocks(page, "sh", "bash", "console")).replace("\\\n", " ")
    for line in COMMAND.findall(script):
        words = shlex.split(line, comments=True)
        assert parse(words).command == words[0]
        assert all(list(ROOT.glob(word)) for word in words if word.startswith("examples/")), line


@each(PAGES)
def test_relative_links_exist(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_option_is_documented():
    text = (ROOT / "docs/configuration.md").read_text(encoding="utf-8")
    assert [option for option in ANNOTATIONS if f"`{option}`" not in text] == []


def test_the_configuration_files_shown_are_valid(tmp_path):
    shown = blocks(ROOT / "docs/configuration.md", "toml")
    assert shown
    for text in shown:
        (tmp_path / "shown.toml").write_text(text, encoding="utf-8")
        assert resolve(make_config(tmp_path / "shown.toml")).rules
