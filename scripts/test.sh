#!/bin/sh
# Set everything up, and run the tests in two processes. Arguments go to pytest: -m "" adds the slow
# tests, and -n 0 keeps to one process.
set -eu
cd "$(dirname "$0")/.."
sh scripts/setup.sh test
exec "${VENV:-.venv}/bin/python" -m pytest -m "not slow" -n 2 --dist loadfile "$@"
