"""Compiled kernels on disk, under a key made from everything that they can depend on.

Numba's own cache misses a change in a function imported from another file, and a stale kernel is
a wrong proof. Keys here depend on what the sources say, not on their paths or dates.
"""

from __future__ import annotations

import contextlib
import enum
import functools
import hashlib
import os
import re
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path

from numba.misc.appdirs import user_cache_dir

from skewbox import plugin

CAPACITY = 128 * 2**20  # bytes; beyond it, the entries unused for longest are deleted
SUFFIX = ".skewbox-kernel"

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"\n[ \t]*(?:from +([\w.]+) +)?import +(\([^)]*\)|.*)")


def source_key(file: Path) -> str:
    """A digest of a file, of the backends' modules that it reaches, and of the API's constants."""
    reached, pending = {file}, [file]
    digests = []
    while pending:
        digest, imported = _scan(pending.pop())
        digests.append(digest)
        pending += imported - reached
        reached |= imported
    return hashlib.sha256(repr((sorted(digests), _constants())).encode()).hexdigest()


@functools.cache
def _scan(file: Path) -> tuple[str, frozenset[Path]]:
    """A file's digest and imports. It is read once, as Python reads it once."""
    text = file.read_text(encoding="utf-8")
    digest = hashlib.sha256(f"{file.name}\n{text}".encode()).hexdigest()
    imported: set[Path] = set()
    for origin, names in _IMPORT.findall("\n" + re.sub("#.*", "", text)):
        prefix = origin if origin.endswith(".") or not origin else origin + "."
        for module in (origin, *(prefix + name for name in re.findall(r"[\w.]+", names))):
            imported.update(_locate(module, file))
    return digest, frozenset(imported)


def _locate(module: str, importer: Path) -> list[Path]:
    """The source of a dotted name, if that is a relative import or one of the backends."""
    name = module.lstrip(".")
    if name != module:
        stem = importer.parents[len(module) - len(name) - 1].joinpath(*name.split("."))
    elif name.startswith(_PACKAGE.name):
        stem = _PACKAGE.parent.joinpath(*name.split("."))
    else:
        return []
    return [Path(path) for path in (f"{stem}.py", f"{stem}/__init__.py") if os.path.isfile(path)]


def _constants() -> list[tuple[str, object]]:
    """The numbers and enumerations of the plugin API, which Numba compiles in as values."""
    return [
        (name, list(value) if isinstance(value, enum.EnumType) else value)
        for name, value in sorted(vars(plugin).items())
        if isinstance(value, int | float | enum.EnumType)
    ]


def load(key: str) -> bytes | None:
    """The entry stored under a key, unless it is missing or damaged."""
    for folder in _folders():
        entry = folder / (key + SUFFIX)
        try:
            content = entry.read_bytes()
        except OSError:
            continue
        checksum, payload = content[:32], content[32:]
        if checksum == _checksum(key, payload):
            with contextlib.suppress(OSError):
                os.utime(entry)
            return payload
    return None


def store(key: str, payload: bytes) -> bool:
    """Write an entry atomically in the first folder that takes it, and say whether one did."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            handle, draft = tempfile.mkstemp(SUFFIX, "draft-", folder)
            try:
                with open(handle, "wb") as stream:
                    stream.write(_checksum(key, payload) + payload)
                os.replace(draft, folder / (key + SUFFIX))
            finally:
                Path(draft).unlink(missing_ok=True)
            _prune(folder)
            return True
    return False


def _checksum(key: str, payload: bytes) -> bytes:
    return hashlib.sha256(key.encode() + payload).digest()


def _prune(folder: Path) -> None:
    with contextlib.suppress(OSError):  # another process is pruning
        entries = [(entry.stat(), entry) for entry in folder.glob("*" + SUFFIX)]
        size = 0
        for status, entry in sorted(entries, key=lambda pair: -pair[0].st_mtime):
            size += status.st_size
            if size > CAPACITY:
                entry.unlink()


def _folders() -> Iterator[Path]:
    """The chosen folder or the user's, then a temporary one for when that is not writable."""
    chosen = os.environ.get("SKEWBOX_CACHE_DIR") or user_cache_dir("skewbox", appauthor=False)
    yield Path(os.path.expanduser(chosen))
    with contextlib.suppress(OSError):
        owner = os.getuid() if hasattr(os, "getuid") else None  # Windows' is per user already
        folder = Path(tempfile.gettempdir(), f"skewbox-cache-{owner or 0}")
        folder.mkdir(mode=0o700, exist_ok=True)
        # Entries are code, so a folder that anyone else could have written to is never used.
        status = folder.lstat()
        private = status.st_uid == owner and not status.st_mode & 0o077
        if stat.S_ISDIR(status.st_mode) and (private or owner is None):
            yield folder
