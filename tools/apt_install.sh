#!/usr/bin/env bash
# Install those of these Debian packages that are missing. On other systems, only name them.
set -euo pipefail
[ "$(uname)" = Linux ] || exit 0
if ! command -v apt-get >/dev/null; then
    echo "If the next step fails, install your system's counterparts of: $*" >&2
    exit 0
fi

missing=()
for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

echo "Installing system packages: ${missing[*]}" >&2
apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
[ "$(id -u)" = 0 ] || apt=(sudo "${apt[@]}")
"${apt[@]}" update
"${apt[@]}" install -y --no-install-recommends "${missing[@]}"
