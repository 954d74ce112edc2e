"""The code has the shape that docs/architecture.md draws."""

import ast
import functools
import re
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[1]
PACKAGE = CHECKOUT / "inpaintcodec"
PAGE = (CHECKOUT / "docs" / "architecture.md").read_text()
DRAWING = re.findall(r"^    ((?:\w+(?:/|\.py) +)+)", PAGE, re.M)
ROWS = {name: row for row, line in enumerate(DRAWING) for name in re.findall(r"(\w+)\S+", line)}


@functools.cache
def nodes(part):
    paths = (
        (PACKAGE / part).rglob("*.py") if (PACKAGE / part).is_dir() else [PACKAGE / f"{part}.py"]
    )
    return [(path, node) for path in paths for node in ast.walk(ast.parse(path.read_bytes()))]


def imported_by(part):
    """Return the other parts that one imports anywhere, also inside a function."""
    names = set()
    for path, node in nodes(part):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
    parts = {name.split(".")[1] for name in names if name.startswith("inpaintcodec.")}
    return parts - {part, "__version__"}


def test_the_drawing_has_every_part():
    found = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    assert {name.removesuffix(".py") for name in found} - {"__init__", "__main__"} == set(ROWS)


@pytest.mark.parametrize("part", ROWS)
def test_a_part_imports_only_from_the_rows_below_so_there_is_no_cycle(part):
    assert [other for other in imported_by(part) if ROWS[other] <= ROWS[part]] == []


@pytest.mark.parametrize("part", ["decoder", "format"])
def test_decoding_never_reaches_the_encoder_or_the_optimisers(part):
    reached = {part}
    for name in ROWS:
        if name in reached:
            reached |= imported_by(name)
    assert "geometry" in reached
    assert not reached & {"encoder", "optimize"}


def test_only_a_target_knows_its_type():
    targets = {node.name for _, node in nodes("encoder/targets") if isinstance(node, ast.ClassDef)}
    assert "Size" in targets
    for path, node in nodes("encoder"):
        call = ast.unparse(node) if isinstance(node, ast.Call | ast.MatchClass) else ""
        if isinstance(node, ast.MatchClass) or call.startswith(("isinstance(", "issubclass(")):
            assert not targets & set(re.findall(r"\w+", call)), f"{path}: {call}"


def test_the_paths_on_the_page_exist():
    paths = re.findall(r"`([\w/]+(?:/|\.py))`", PAGE)
    assert len(paths) > 10
    assert [p for p in paths if not ((PACKAGE / p).exists() or (CHECKOUT / p).exists())] == []
