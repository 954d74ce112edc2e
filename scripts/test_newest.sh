#!/bin/sh
# Run the tests on the newest dependencies that pyproject.toml allows, and on the newest Python for
# which they all have wheels. Arguments go to pytest. Python comes from conda-forge, by micromamba.
# ROOT names the folder for both (default build/newest).
set -eu
cd "$(dirname "$0")/.."
if ! command -v micromamba > /dev/null; then
    echo "test_newest.sh: micromamba is not on the PATH" >&2
    exit 1
fi
root="${ROOT:-$PWD/build/newest}"
export PYTHON="$root/python/bin/python" VENV="$root/venv" PIP_ONLY_BINARY=:all:
wanted=python
for _ in 1 2 3; do
    # What an earlier run installed may no longer be the newest.
    rm -rf "$root/python" "$VENV"
    micromamba create --yes --quiet --prefix "$root/python" \
        --override-channels --channel conda-forge "$wanted"
    version=$("$PYTHON" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
    echo "Trying Python $version" >&2
    if sh scripts/setup.sh test; then
        exec "$VENV/bin/python" -m pytest "$@"
    fi
    wanted="python<$version"
done
echo "test_newest.sh: the dependencies do not install on the three newest Pythons" >&2
exit 1
