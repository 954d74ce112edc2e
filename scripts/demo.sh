#!/bin/sh
# Set everything up, and take the bundled photograph to an .ipc file and back.
set -eu
cd "$(dirname "$0")/.."
sh scripts/setup.sh
inpaintcodec=${VENV:-.venv}/bin/inpaintcodec

mkdir -p demo
"$inpaintcodec" encode examples/cat.png -o demo/cat.ipc
"$inpaintcodec" decode demo/cat.ipc -o demo/cat.png
"$inpaintcodec" compare examples/cat.png demo/cat.ipc -o demo/sheet.png
echo "Open demo/sheet.png to see the original, the stored points and the result."
