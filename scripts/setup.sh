#!/bin/sh
# Install this checkout into a virtual environment: sh scripts/setup.sh [EXTRA,EXTRA...]
# VENV names the environment (default .venv), and PYTHON the interpreter that makes it.
set -eu
cd "$(dirname "$0")/.."
venv=${VENV:-.venv}

find_python() {
    for python in ${PYTHON:-python3 python3.13 python3.12 python3.11 python}; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            return
        fi
    done
    echo "inpaintcodec needs Python 3.11 or newer; install it, or name it in PYTHON" >&2
    exit 1
}

if [ ! -x "$venv/bin/pip" ]; then
    find_python
    "$python" -m venv "$venv"
fi
echo "Installing into $venv" >&2
"$venv/bin/python" -m pip install --quiet --disable-pip-version-check --prefer-binary \
    --editable ".${1:+[$1]}"
