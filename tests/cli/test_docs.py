"""The commands in docs/recipes.md run as they are written, and docs/cli.md misses no flag."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import click
import pytest
from PIL import Image

from inpaintcodec.cli.commands import commands

DOCS = Path(__file__).resolve().parents[2] / "docs"
RECIPES = dict(
    re.findall(r"^## (.+?)\n.*?```sh\n(.*?)```", (DOCS / "recipes.md").read_text(), re.M | re.S)
)
MADE = {
    "A folder": ["packed/cat.ipc", "packed/trip/sea.ipc", "unpacked/trip/sea.png"],
    "A byte budget": ["preview.ipc", "sheet.png"],
    "Pictures from a phone": ["small/cat.ipc", "small/trip/sea.ipc"],
    "A part of a picture": ["tiled.ipc", "part.png", "thumbnail.png", "rest.png"],
    "A score, or a face": ["scored.ipc", "face.ipc", "measured.ipc"],
    "No loss, or a bounded one": ["exact.ipc", "near.ipc"],
    "A pipe": ["piped.jpg"],
    "`find` and `xargs`": ["chosen/trip/sea.ipc", "photos/cat.ipc"],
    "A cluster": ["packed/cat.ipc", "packed/trip/sea.ipc"],
}


def run_script(script):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    words = ["bash", "-e", "-o", "pipefail", "-c", script]
    shell = subprocess.Popen(words, env={**os.environ, "PATH": path}, start_new_session=True)
    try:
        return shell.wait()
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)


@pytest.mark.parametrize("title", RECIPES)
def test_recipe(title, pictures, free_port):
    pictures("photos/cat.png", "photos/trip/sea.jpg", "face.png")
    assert run_script(RECIPES[title].replace("8786", str(free_port))) == 0
    for name in MADE[title]:
        assert Path(name).read_bytes().startswith(b"IPC") or Image.open(name).width >= 48


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name
)
def test_every_link_within_the_manual_leads_somewhere(page):
    text = re.sub(r"```.*?```|^    .*?$", "", page.read_text(), flags=re.M | re.S)
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors_of(target), f"{name}#{anchor}"


def test_every_flag_is_documented():
    page = (DOCS / "cli.md").read_text()
    parameters = [each for command in commands.commands.values() for each in command.params]
    flags = {name for each in parameters if isinstance(each, click.Option) for name in each.opts}
    assert "--quality" in flags
    assert [name for name in flags if not re.search(rf"`{name}\b", page)] == []
