"""What an output takes from its input: its privacy and, if asked, its time."""

import os
import stat
from pathlib import Path

import pytest

LONG_AGO_NS = 1_234_567_890_123_456_000
OTHER_ID = 54321


@pytest.fixture(autouse=True)
def umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def mode_of(name):
    return stat.S_IMODE(Path(name).stat().st_mode)


@pytest.mark.parametrize(
    ("mode", "umask_bits", "expected"),
    [
        (0o600, 0o022, 0o600),
        (0o400, 0o022, 0o600),
        (0o640, 0o022, 0o640),
        (0o640, 0o077, 0o600),
        (0o604, 0o022, 0o600),
        (0o444, 0o002, 0o664),
        (0o777, 0o022, 0o644),
    ],
)
def test_a_derived_output_is_no_more_readable_than_its_input(command, mode, umask_bits, expected):
    Path("a.png").chmod(mode)
    os.umask(umask_bits)
    assert command("encode a.png --lossless").code == 0
    assert command("decode a.ipc --output-dir out").code == 0
    assert (mode_of("a.ipc"), mode_of("out/a.png")) == (expected, expected)
    assert os.umask(0o022) == umask_bits


def test_a_typed_name_and_a_replaced_file_take_nothing_from_the_input(command):
    Path("packed.ipc").chmod(0o600)
    Path("packed.png").touch()
    Path("packed.png").chmod(0o664)
    assert command("decode packed.ipc --force --mask mask.png").code == 0
    assert command("decode packed.ipc -o typed.png").code == 0
    assert [mode_of(f"{name}.png") for name in ("packed", "mask", "typed")] == [0o664, 0o644, 0o644]


def test_a_private_output_is_closed_from_its_first_moment(command, monkeypatch):
    modes = []
    monkeypatch.setattr(os, "chown", lambda path, *ids: modes.append(mode_of(path)))
    Path("packed.ipc").chmod(0o640)
    assert command("decode packed.ipc").code == 0
    assert modes[0] == 0o600


def test_a_group_that_cannot_be_kept_may_not_read(command, monkeypatch):
    def refuse(*arguments):
        raise PermissionError

    monkeypatch.setattr(os, "chown", refuse)
    Path("packed.ipc").chmod(0o640)
    assert command("decode packed.ipc").code == 0
    assert mode_of("packed.png") == 0o600


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_a_private_output_belongs_to_those_who_could_read_the_input(command):
    os.chown("packed.ipc", OTHER_ID, OTHER_ID)
    Path("packed.ipc").chmod(0o640)
    assert command("decode packed.ipc").code == 0
    status = Path("packed.png").stat()
    assert (status.st_uid, status.st_gid) == (OTHER_ID, OTHER_ID)


def test_keep_times_carries_a_time_through_a_round_trip(command):
    os.utime("a.png", ns=(0, LONG_AGO_NS))
    assert command("encode a.png --lossless --keep-times").code == 0
    assert command("decode a.ipc --keep-times -o kept.png").code == 0
    assert command("decode a.ipc -o new.png").code == 0
    assert Path("kept.png").stat().st_mtime_ns == Path("a.png").stat().st_mtime_ns
    assert Path("new.png").stat().st_mtime_ns > LONG_AGO_NS


def test_keep_times_does_no_harm_in_a_pipe(command, small_file):
    result = command("decode - --keep-times", stdin=small_file)
    assert (result.code, result.output[:4]) == (0, b"\x89PNG")
