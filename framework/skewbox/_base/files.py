"""Writing files so that a failure loses nothing."""

from __future__ import annotations

import contextlib
import errno
import gzip
import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from skewbox._base.errors import SkewboxError

PathLike: TypeAlias = str | os.PathLike[str]

DESCRIPTORS = ("/dev/std", "/dev/fd/", "/proc/")  # which may be redirected to a regular file


def check_writable(path: PathLike) -> None:
    """Raise now if `write_atomically` could not write there later. Leaves nothing behind."""
    with _reporting(path):
        if target := _file_to_replace(path):
            with _draft(target):
                pass


def write_atomically(path: PathLike, content: bytes) -> None:
    """Replace a file, so that it holds either its old content or all of the new."""
    with replacing(path) as file:
        file.write(content)


def write_text(path: PathLike, pieces: Iterable[str]) -> None:
    """Replace a file with text in UTF-8, which is gzipped if the name ends in `.gz`."""
    with replacing(path) as file, contextlib.ExitStack() as stack:
        stream: Any = file
        if os.fspath(path).endswith(".gz"):
            stream = stack.enter_context(gzip.GzipFile("", "wb", 6, file, mtime=0))
        stream.writelines(piece.encode() for piece in pieces)


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` only if the block ends without an error.

    A symbolic link is followed, and a file keeps its permissions. A pipe, a device or an open
    descriptor cannot be replaced, and is appended to.
    """
    with _reporting(path):
        target = _file_to_replace(path)
        if target is None:
            with open(path, "ab") as stream:
                yield stream
            return
        with _draft(target) as draft:
            with contextlib.suppress(FileNotFoundError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)


def _file_to_replace(path: PathLike) -> Path | None:
    """The regular file that `path` names or would create; None if it must be appended to."""
    if os.path.isdir(path) or not os.path.basename(path):
        raise IsADirectoryError(errno.EISDIR, "it is a folder")
    if os.path.exists(path):
        if not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        if not os.path.isfile(path) or os.path.abspath(path).startswith(DESCRIPTORS):
            return None
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, f"the folder {target.parent} does not exist")
    with contextlib.suppress(FileNotFoundError):
        target.stat()  # fails on a name that is too long, or a loop of links
    return target


@contextlib.contextmanager
def _draft(target: Path) -> Iterator[Path]:
    """A new empty file beside the target, removed afterwards unless it was renamed."""
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")
    draft.touch(exist_ok=False)
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def _reporting(path: PathLike) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise SkewboxError(f"cannot write {os.fspath(path)}: {cause}") from error
