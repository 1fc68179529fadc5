#!/usr/bin/env bash
# Stands in for a `blender` executable, where the system has none from 4.2 on.
# It runs Debian 13's Blender from the folder $BLENDER_ROOT, which the first call fills.
set -euo pipefail
root=${BLENDER_ROOT:-$HOME/.cache/dendromesh/blender-trixie}
[ -d "$root" ] || "$(dirname "$0")/unpack_blender.sh" "$root" >&2

export BLENDER_SYSTEM_RESOURCES=$root/usr/share/blender BLENDER_SYSTEM_PYTHON=$root/usr
exec "$root/usr/bin/blender" "$@"
