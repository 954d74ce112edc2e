from pathlib import Path

import pytest

from inpaintcodec.cli.files import read_names

NAMES = ["one é.png", "sub/two.png"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("one é.png\nsub/two.png", "utf-8"),
        ("one é.png\r\n\r\nsub/two.png\r\n", "utf-8-sig"),
        ("one é.png\rsub/two.png\r", "utf-8"),
        ("one é.png\r\nsub/two.png\r\n", "utf-16"),
        ("one é.png\r\nsub/two.png\r\n", "utf-16-le"),
        ("one é.png\nsub/two.png\n", "utf-16-be"),
        ('"one é.png"\n  sub/two.png \t\n', "utf-8"),
        ("one é.png\0sub/two.png\0", "utf-8"),
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(text, encoding):
    Path("list").write_bytes(text.encode(encoding))
    assert read_names("list") == NAMES


def test_a_list_in_a_code_page_is_refused_with_the_line(command):
    Path("list").write_bytes("packed.ipc\nété.ipc\n".encode("cp1252"))
    assert command("info --files-from list").failed_with(2, "list: line 2 ")


def test_odd_names_that_exist_are_taken_literally():
    Path(' "x" ').touch()
    Path("list").write_text(' "x" \n-\n')
    assert read_names("list") == [' "x" ', "./-"]


def test_a_list_on_standard_input_can_hold_newlines(command):
    Path("packed.ipc").rename("a\nb.ipc")
    result = command("info --json --files-from -", stdin=b"a\nb.ipc\0")
    assert [record["input"] for record in result.records] == ["a\nb.ipc"]
