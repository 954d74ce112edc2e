#!/bin/sh
# Set everything up, and run the tests. Arguments go to pytest; -m "" adds the slow tests.
set -eu
cd "$(dirname "$0")/.."
sh scripts/setup.sh test
exec "${VENV:-.venv}/bin/python" -m pytest -m "not slow" "$@"
