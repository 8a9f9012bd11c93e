import os
import threading

import pytest

from skewbox import SkewboxError
from skewbox._base.files import check_writable, write_atomically

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and pipes")


def test_checking_leaves_nothing_behind(tmp_path):
    check_writable(tmp_path / "new")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("", "it is a folder"),
        ("no/file", "does not exist"),
        ("x" * 999, "too long"),
        ("\0", "null"),
    ],
    ids=["folder", "no folder", "long", "null"],
)
def test_a_path_that_cannot_be_written_is_reported(tmp_path, name, cause):
    with pytest.raises(SkewboxError, match=f"cannot write .*{cause}"):
        check_writable(tmp_path / name)


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "file", b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(SkewboxError, match="No space left"):
        write_atomically(tmp_path / "file", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@posix
def test_links_and_permissions_survive(tmp_path):
    (tmp_path / "file").touch(mode=0o600)
    (tmp_path / "link").symlink_to("file")
    write_atomically(tmp_path / "link", b"new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "file").read_bytes() == b"new"
    assert (tmp_path / "file").stat().st_mode & 0o777 == 0o600


@posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe, received = tmp_path / "pipe", []
    os.mkfifo(pipe)
    check_writable(pipe)
    reader = threading.Thread(target=lambda: received.append(pipe.read_bytes()), daemon=True)
    reader.start()
    write_atomically(pipe, b"data")
    reader.join(10)
    assert received == [b"data"] and pipe.is_fifo()


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs /dev/fd")
def test_a_redirected_descriptor_keeps_what_it_holds(tmp_path):
    with open(tmp_path / "log", "ab", buffering=0) as log:
        log.write(b"old ")
        write_atomically(f"/dev/fd/{log.fileno()}", b"new")
    assert (tmp_path / "log").read_bytes() == b"old new"
