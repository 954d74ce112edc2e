#!/bin/sh
# Run the tests on the lowest versions that pyproject.toml allows. Arguments go to pytest.
# Those have wheels for the oldest Python that is supported, so name that one in PYTHON.
set -eu
cd "$(dirname "$0")/.."
export VENV="${VENV:-build/lowest}"
mkdir -p "$VENV"
sed -n '/^dependencies/,/^\[project.scripts/p' pyproject.toml |
    grep -oE '[A-Za-z-]+>=[0-9.]+' | sed 's/>=/==/' > "$VENV/lowest.txt"
PIP_CONSTRAINT="$VENV/lowest.txt" exec sh scripts/test.sh "$@"
