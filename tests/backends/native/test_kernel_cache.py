import enum
import importlib
import os
import sys
import tempfile

import pytest

from skewbox import plugin
from skewbox_backends.native import cache, jit

SOURCES = {
    "__init__.py": "",
    "constants.py": "OFFSET = 1.0\n",
    "helper.py": """
from skewbox_backends.native.jit import shared
from .constants import (  # (a comment)
    OFFSET,
)

@shared("f8(f8)")
def shifted(x):
    return x + OFFSET
""",
    "entry.py": """
from skewbox_backends.native.jit import kernel
from . import helper

@kernel("f8(f8)")
def doubled(x):
    return 2.0 * helper.shifted(x)
""",
    "unrelated.py": "",
}


def write_package(folder):
    package = folder / "sample_kernels"
    package.mkdir(parents=True)
    for name, text in SOURCES.items():
        (package / name).write_text(text)
    return package


def forget_sources():
    cache._scan.cache_clear()
    jit._file_key.cache_clear()
    jit._say_once.cache_clear()
    for name in [name for name in sys.modules if name.startswith("sample_kernels")]:
        del sys.modules[name]


def key(package):
    forget_sources()
    return cache.source_key(package / "entry.py")


def import_kernel():
    forget_sources()
    return importlib.import_module("sample_kernels.entry").doubled


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SKEWBOX_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "cache"


@pytest.fixture
def package(tmp_path, folder, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield write_package(tmp_path)
    forget_sources()


def test_a_kernel_is_compiled_once_and_again_when_a_distant_source_changes(package, capsys):
    assert import_kernel()(1.0) == 4.0
    assert capsys.readouterr().err == "skewbox: compiling kernels; this happens once\n"
    assert import_kernel()(1.0) == 4.0
    assert capsys.readouterr().err == ""
    (package / "constants.py").write_text("OFFSET = 5.0\n")
    assert import_kernel()(1.0) == 12.0


def test_the_key_ignores_paths_and_files_that_are_not_imported(package, tmp_path):
    other = write_package(tmp_path / "elsewhere")
    (other / "unrelated.py").write_text("X = 1\n")
    assert key(other) == key(package)


def test_the_key_follows_the_numbering_of_operations(package, monkeypatch):
    before = key(package)
    monkeypatch.setattr(plugin, "Op", enum.IntEnum("Op", [op.name for op in plugin.Op], start=1))
    assert key(package) != before


def test_the_key_reaches_the_rounding_from_the_tape_kernel(monkeypatch):
    kernel, scan = cache._PACKAGE / "native" / "forward.py", cache._scan
    before = cache.source_key(kernel)
    for name in ("rounding.py", "hyperbolic.py", "primitives.py", "jit.py"):
        monkeypatch.setattr(
            cache,
            "_scan",
            lambda f, name=name: ("edited", scan(f)[1]) if f.name == name else scan(f),
        )
        assert cache.source_key(kernel) != before


def test_a_damaged_entry_is_a_miss_and_is_replaced(folder):
    cache.store("key", b"machine code")
    (entry,) = folder.iterdir()
    for damaged in (entry.read_bytes()[:-1], entry.read_bytes().replace(b"code", b"cope"), b""):
        entry.write_bytes(damaged)
        assert cache.load("key") is None
    cache.store("key", b"machine code")
    assert cache.load("key") == b"machine code"


def test_the_entries_unused_for_longest_make_room(folder, monkeypatch):
    monkeypatch.setattr(cache, "CAPACITY", 2500)
    for age, name in enumerate("ab"):
        cache.store(name, bytes(1000))
        os.utime(folder / (name + cache.SUFFIX), (age, age))
    (folder / "notes.txt").write_bytes(bytes(9000))
    cache.load("a")
    cache.store("c", bytes(1000))
    assert sorted(entry.stem for entry in folder.iterdir()) == ["a", "c", "notes"]


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX permissions")
def test_the_fallback_folder_is_used_only_while_it_is_private(folder, tmp_path):
    folder.write_text("a file is in the way")
    assert cache.store("key", b"code")
    assert cache.load("key") == b"code"
    (fallback,) = tmp_path.glob("skewbox-cache-*")
    fallback.chmod(0o777)
    assert cache.load("key") is None
    assert not cache.store("key", b"code")


def test_a_failed_write_leaves_no_draft(folder, tmp_path, monkeypatch):
    def full(*_):
        raise OSError("no space left")

    monkeypatch.setattr(os, "replace", full)
    assert not cache.store("key", b"machine code")
    assert not list(tmp_path.rglob("draft-*"))
