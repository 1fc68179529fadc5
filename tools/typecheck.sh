#!/usr/bin/env bash
# Run mypy on the package. It would take the package's name from the checkout's folder, which can have any name,
# so it gets a folder of links called dendromesh.
set -euo pipefail
cd "$(dirname "$0")/.."
links=.mypy_cache/links/dendromesh
rm -rf "$links"
mkdir -p "$links"
for path in __init__.py addon.py */__init__.py; do
    ln -s "$PWD/${path%/__init__.py}" "$links/"
done
MYPYPATH=$(dirname "$links") "${PYTHON:-python3}" -m mypy -p dendromesh "$@" | sed "s|^$links/||"
