#!/usr/bin/env bash
# Make a virtual environment on one of these Python versions: make_venv.sh FOLDER VERSION...
# The version "3" stands for any from 3.11 on. PYTHON names an interpreter to try first.
set -euo pipefail
folder=$1
shift

suits='import sys; sys.exit(sys.version_info < (3, 11) or not sys.version.startswith(sys.argv[1] + "."))'
for version in "$@"; do
    for python in "${PYTHON:-python3}" "python$version" "${PYENV_ROOT:-$HOME/.pyenv}/versions/$version".*/bin/python \
        "$(uv python find "$version" 2>/dev/null || true)"; do
        "$python" -c "$suits" "$version" 2>/dev/null || continue
        "$python" -c 'import ensurepip' 2>/dev/null || "$(dirname "$0")/apt_install.sh" python3-venv
        exec "$python" -m venv --clear "$folder"
    done
done
echo "Python $1 was not found. Install it (with pyenv or uv, say), or name it: make PYTHON=/path/to/python" >&2
exit 1
