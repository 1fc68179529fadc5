#!/usr/bin/env bash
# Stands in for a `blender` executable, where the system has none from 4.2 on. It needs root.
# It runs Debian 13's Blender in the chroot $BLENDER_CHROOT, which the first call makes (1.3 GB).
# Inside, the checkout and /tmp are the host's.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd -P)
root=${BLENDER_CHROOT:-$HOME/.cache/dendromesh/trixie}

if [ "$(id -u)" != 0 ]; then
    echo "Debian's Blender runs in a chroot, which needs root. Or use your own: make BLENDER=/path/to/blender" >&2
    exit 1
fi

if [ ! -x "$root/usr/bin/blender" ]; then
    "$checkout/tools/apt_install.sh" mmdebstrap debian-archive-keyring >&2
    mkdir -p "$(dirname "$root")"
    # An interrupted download must not pass for a finished chroot.
    partial=$(mktemp -d "$root.XXXXXX")
    trap 'rm -rf --one-file-system "$partial"' EXIT
    chmod 755 "$partial"
    mmdebstrap --variant=apt \
        --include=blender,python3-numpy,python3-h5py,python3-requests,libgl1-mesa-dri,libglx-mesa0,libegl1 \
        trixie "$partial" >&2
    mv -T "$partial" "$root"
fi

ln -sf /proc/self/mounts "$root/etc/mtab"

# The mounts live in a namespace of their own, and end with Blender.
exec unshare --mount bash -euc '
    root=$1 checkout=$2
    shift 2
    for folder in /proc /tmp "$checkout"; do
        mkdir -p "$root$folder"
        mount --rbind "$folder" "$root$folder"
    done
    start=$PWD
    [ -d "$root$start" ] || start=$checkout
    exec chroot "$root" env --chdir="$start" PATH=/usr/bin:/bin blender "$@"
' debian_blender "$root" "$checkout" "$@"
