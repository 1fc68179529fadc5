#!/usr/bin/env bash
# Unpack Debian 13's Blender, with every library down to libc, into a new folder: tools/unpack_blender.sh FOLDER
# Nothing is installed and no package's script is run, so this needs no root, chroot or mounts.
set -euo pipefail
root=$1
packages=(blender python3-numpy python3-h5py python3-requests libgl1-mesa-dri libglx-mesa0 libegl1)
keyring=/usr/share/keyrings/debian-archive-keyring.gpg

system_mirror() {
    apt-get indextargets --no-release-info --format '$(REPO_URI)' 2>/dev/null | grep -m1 '/debian/$' || true
}
mirror=${DEBIAN_MIRROR:-$(system_mirror)}
if [ -z "$mirror" ]; then
    echo "apt knows no Debian mirror. Set DEBIAN_MIRROR, or use your own Blender: make BLENDER=/path/to/blender" >&2
    exit 1
fi
"$(dirname "$0")/apt_install.sh" debian-archive-keyring

# An interrupted download must not pass for a finished folder.
mkdir -p "$(dirname "$root")"
work=$(mktemp -d "$root.XXXXXX")
trap 'rm -rf "$work"' EXIT
mkdir -p "$work"/{lists/partial,archives/partial,empty,root}
touch "$work/status"
echo "deb [signed-by=$keyring] $mirror trixie main" >"$work/sources.list"

# With an empty list of installed packages, apt fetches all that Blender depends on.
apt=(
    apt-get -qq -o Acquire::Retries=3 -o APT::Sandbox::User="$(id -un)"
    -o Dir::State="$work" -o Dir::State::status="$work/status" -o Dir::Cache="$work"
    -o Dir::Etc::SourceList="$work/sources.list" -o Dir::Etc::SourceParts="$work/empty"
    -o Dir::Etc::PreferencesParts="$work/empty"
)
echo "Unpacking Debian 13's Blender into $root"
"${apt[@]}" update --error-on=any
"${apt[@]}" install --yes --download-only --no-install-recommends "${packages[@]}"
printf '%s\0' "$work"/archives/*.deb | xargs -0 -P 2 -I{} dpkg-deb --extract {} "$work/root"

# The system's libc is too old for these programs, so each becomes a script that starts it with the loader and the
# libraries from this folder. LD_LIBRARY_PATH would also reach, and break, the system's programs that they start.
for program in blender python3.13; do
    mv "$work/root/usr/bin/$program" "$work/root/usr/bin/$program.real"
    cat >"$work/root/usr/bin/$program" <<'END'
#!/usr/bin/env bash
self=$(readlink -f "$0")
usr=${self%/bin/*}
lib=$usr/lib/$(uname -m)-linux-gnu
path=$lib:$lib/blas:$lib/lapack:$lib/pulseaudio:$usr/lib
export __EGL_VENDOR_LIBRARY_DIRS=$usr/share/glvnd/egl_vendor.d
exec "$lib"/ld-linux*.so.* --library-path "$path" --argv0 "$self" "$self.real" "$@"
END
    chmod +x "$work/root/usr/bin/$program"
done
mv -T "$work/root" "$root"
