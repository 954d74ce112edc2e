import errno
import os
import stat
import threading
from pathlib import Path

import pytest

from inpaintcodec.images.output import Output, write_all_atomically

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.fixture
def existing(tmp_path):
    path = tmp_path / "out.ipc"
    path.write_bytes(b"old")
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()])
def test_a_full_disk_or_an_interrupt_changes_nothing(existing, monkeypatch, failure):
    outcomes = iter([None, failure])

    def fail_on_the_second_file(descriptor):
        if outcome := next(outcomes):
            raise outcome

    monkeypatch.setattr(os, "fsync", fail_on_the_second_file)
    with pytest.raises(type(failure)):
        write_all_atomically(
            {existing: Output(b"new"), existing.with_name("mask.png"): Output(b"mask")}
        )
    assert contents(existing.parent) == {"out.ipc": b"old"}


@pytest.mark.parametrize("other", ["missing/mask.png", "."])
def test_one_impossible_output_stops_all_and_is_named(existing, other):
    with pytest.raises(OSError) as caught:
        write_all_atomically({existing: Output(b"new"), existing.parent / other: Output(b"mask")})
    assert caught.value.filename == str(existing.parent / other)
    assert contents(existing.parent) == {"out.ipc": b"old"}


def test_the_longest_name_can_be_written(tmp_path):
    write_all_atomically({tmp_path / ("n" * 255): Output(b"new")})
    assert contents(tmp_path) == {"n" * 255: b"new"}


@posix_only
def test_a_link_is_followed_and_permissions_are_kept(existing):
    existing.chmod(0o640)
    (link := existing.with_name("link")).symlink_to(existing.name)
    write_all_atomically({link: Output(b"new")})
    assert link.is_symlink()
    assert (existing.read_bytes(), stat.S_IMODE(existing.stat().st_mode)) == (b"new", 0o640)


@posix_only
def test_a_pipe_is_written_directly(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=write_all_atomically, args=[{pipe: Output(b"data")}])
    writer.start()
    assert pipe.read_bytes() == b"data"
    writer.join()
    assert pipe.is_fifo()


@posix_only
def test_an_open_descriptor_is_appended_to_not_replaced(existing):
    with existing.open("ab") as file:
        write_all_atomically({Path(f"/dev/fd/{file.fileno()}"): Output(b" and new")})
    assert contents(existing.parent) == {"out.ipc": b"old and new"}
