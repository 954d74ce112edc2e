import os
from pathlib import Path

import pytest


def test_the_sections_add_up_to_the_file(command, small_file):
    (record,) = command("info packed.ipc --json").records
    assert (record["input"], record["width"], record["height"]) == ("packed.ipc", 48, 36)
    assert sum(record["sections"].values()) == record["bytes"] == len(small_file)
    text = command("info packed.ipc").output.decode()
    for fact in ("48 x 36, 8-bit RGB", record["model"], f"{record['points']:,} in all", "mask"):
        assert fact in text


def test_bad_files_do_not_stop_the_rest(command):
    result = command("info missing.ipc a.png . packed.ipc --json")
    assert (result.code, len(result.records)) == (1, 1)
    assert [line.split(": ")[1] for line in result.messages] == ["missing.ipc", "a.png", "."]


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("two words [bold]{x}%s.ipc", "two words [bold]{x}%s.ipc"),
        ("猫 é 🐈.ipc", "猫 é 🐈.ipc"),
        ("line\nbreak\x1b[2J.ipc", r"line\nbreak\x1b[2J.ipc"),
        (os.fsdecode(b"latin\xe9.ipc"), r"latin\udce9.ipc"),
    ],
)
def test_any_name_prints_as_text(command, small_file, name, shown):
    assert command("info", name).failed_with(1, shown)
    Path(name).write_bytes(small_file)
    assert command("info", name).output.decode().splitlines()[0] == shown
    assert command("decode", name).messages[0].startswith(f"{shown} -> ")
    assert command("info --json", name).records[0]["input"] == name
