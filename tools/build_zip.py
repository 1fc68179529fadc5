"""Build and validate the extension's zip: python tools/build_zip.py [FOLDER]

It uses Blender's own packager, from the bpy wheel, and prints the zip's path.
"""

import importlib.util
import subprocess
import sys
import tomllib
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent


def download(wheel: Path) -> None:
    name, version, python, _, platforms = wheel.stem.split("-")
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
    if platforms != "any":
        command += ["--python-version", python.removeprefix("cp"), "--platform", platforms.split(".")[-1]]
    subprocess.run([*command, "--dest", wheel.parent, f"{name}=={version}"], check=True, stdout=sys.stderr)
    if not wheel.exists():
        sys.exit(f"pip did not deliver {wheel.name}, which blender_manifest.toml names")


def packager() -> Path:
    spec = importlib.util.find_spec("bpy")
    if spec is None or spec.origin is None:
        sys.exit('Building the zip needs the bpy wheel: run `make zip`, or pip install ".[blender]"')
    return next(Path(spec.origin).parent.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py"))


def build(folder: Path) -> Path:
    manifest = tomllib.loads((CHECKOUT / "blender_manifest.toml").read_text(encoding="utf-8"))
    for wheel in manifest["wheels"]:
        if not (CHECKOUT / wheel).exists():
            download(CHECKOUT / wheel)
    folder.mkdir(parents=True, exist_ok=True)
    archive = folder / f"{manifest['id']}-{manifest['version']}.zip"
    for arguments in (["build", "--source-dir", CHECKOUT, "--output-filepath", archive], ["validate", archive]):
        subprocess.run([sys.executable, packager(), *map(str, arguments)], check=True, stdout=sys.stderr)
    return archive


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if sys.argv[1:] else CHECKOUT / "dist"))
