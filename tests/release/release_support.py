"""What the release's pins share. Only public names are used, so that private modules are free to move."""

import ast
import csv
import hashlib
import inspect
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import dendromesh

HERE = Path(__file__).resolve().parent
CHECKOUT = HERE.parent.parent
# What the releases d1bfc48 and c1e3fe0 wrote. The second only added keys to format 1.
FORMAT1, FORMAT1_EXTENDED = HERE / "format1", HERE / "format1_extended"
RELEASES = (FORMAT1, FORMAT1_EXTENDED)
BATCH = ("mesh", "cells", "-o", "batch", "--segments", "6", "--stretch", "3")
VOLUME_BATCH = ("volume", "cells/stick.swc", "-o", "volumes", "--segments", "6", "--stretch", "3")


def read_json(path):
    return json.loads(Path(path).read_text("utf-8"))


def write_json(path, value):
    Path(path).write_text(json.dumps(value, indent=2) + "\n", "utf-8")


def pinned(name):
    """One list in public/. A release adds to these, and never takes from them."""
    return read_json(HERE / "public" / f"{name}.json")


def plain(value):
    return json.loads(json.dumps(value))


def command(*words, cwd=None):
    line = [sys.executable, "-m", "dendromesh", *map(str, words)]
    environment = os.environ | {"COLUMNS": "200", "NO_COLOR": "1"}
    done = subprocess.run(line, cwd=cwd, env=environment, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


def missing(old, new, where=""):
    """What `new` has lost of `old`. Dictionaries and lists of names may grow; a default may not change."""
    if isinstance(old, dict) and isinstance(new, dict):
        lost = [f"{where}/{key}" for key in old if key not in new]
        return lost + [each for key in old if key in new for each in missing(old[key], new[key], f"{where}/{key}")]
    if isinstance(old, list) and isinstance(new, list) and all(isinstance(each, str) for each in old):
        return [f"{where}/{each}" for each in old if each not in new]
    return [] if old == new else [f"{where}: {old!r} became {new!r}"]


def arguments(function):
    """The named arguments. `**options` is left out, because keywords are pinned by calling with them."""
    found = {}
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            found[each.name] = {"kind": each.kind.name}
            if each.kind != each.KEYWORD_ONLY:
                found[each.name]["position"] = position
            if each.default is not each.empty:
                found[each.name]["default"] = json.loads(json.dumps(each.default, default=repr))
    return found


def flags(name):
    """Each flag that the help declares, with its choices."""
    found = {}
    for declaration in re.findall(r"^  (-\S+(?: \S+)*)", command(name, "--help"), re.MULTILINE):
        choices = re.search(r"\{(.*?)\}", declaration)
        for flag in re.findall(r"(?:^|, )(--?[\w-]+)", declaration):
            found[flag] = choices[1].split(",") if choices else []
    return found


def describe(rna, prefix=""):
    found = {}
    for each in rna.properties:
        if each.identifier == "rna_type" or not each.identifier.startswith(prefix):
            continue
        entry = found[each.identifier] = {"type": each.type}
        if each.type == "POINTER":
            entry["properties"] = describe(each.fixed_type)
        elif each.type == "ENUM":
            # A .blend stores the item's number, so a new item must not renumber the others.
            entry |= {"default": each.default, "items": {item.identifier: item.value for item in each.enum_items}}
        elif each.type != "COLLECTION" and each.identifier != "filter_glob":  # New formats lengthen the filter.
            entry["default"] = _rounded(each.default_array if getattr(each, "is_array", False) else each.default)
    return found


def _rounded(value):
    if isinstance(value, float):
        return float(f"{value:.6g}")
    return value if isinstance(value, str | int) else [_rounded(each) for each in value]


def operators(bpy):
    return {name: describe(getattr(bpy.ops.dendromesh, name).get_rna_type()) for name in dir(bpy.ops.dendromesh)}


def property_groups(bpy):
    groups = {
        f"{owner}.{each.identifier}": describe(each.fixed_type)
        for owner in ("Scene", "Object")
        for each in getattr(bpy.types, owner).bl_rna.properties
        if each.identifier.startswith("dendromesh") and each.type == "POINTER"
    }
    return groups | {"Mesh": describe(bpy.types.Mesh.bl_rna, "dendromesh")}


def texts_in_source():
    """Every string that the product's code spells out."""
    packages = [path.parent for path in CHECKOUT.glob("*/__init__.py")]
    trees = (ast.parse(path.read_text("utf-8")) for package in packages for path in package.rglob("*.py"))
    return {node.value for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)}


def values(group):
    return {
        each.identifier: (values if each.type == "POINTER" else _rounded)(getattr(group, each.identifier))
        for each in group.bl_rna.properties
        if each.identifier != "rna_type"
    }


def stored_values(group):
    """Those that the file holds itself, and that so cannot follow a default."""
    return {
        name: stored_values(getattr(group, name)) if isinstance(value, dict) else value
        for name, value in values(group).items()
        if group.is_property_set(name)
    }


def contents(bpy):
    """The open file, as a user's script sees it."""
    scene, objects = bpy.context.scene, {}
    for obj in scene.objects:
        entry = objects[obj.name] = {"type": obj.type, "modifiers": [each.name for each in obj.modifiers]}
        entry["custom"] = {key: obj[key] for key in ("dendromesh_node", "dendromesh_trace") if key in obj}
        if obj.type == "MESH":
            entry["options"] = stored_values(obj.dendromesh_options)
            entry["faces"] = len(obj.data.polygons)
            entry["materials"] = [each.name for each in obj.data.materials if each]
            entry["attributes"] = sorted(each.name for each in obj.data.attributes if not each.name.startswith("."))
            entry["record"] = sorted(obj.data.get("dendromesh", {}).keys())
    return {
        "objects": objects,
        "camera": scene.camera.name,
        "frames": [scene.frame_start, scene.frame_end],
        "packed_images": {each.name: list(each.size) for each in bpy.data.images if each.packed_file},
        "cell": values(scene.objects["cell"].dendromesh_options),
        **{name: values(getattr(scene, f"dendromesh_{name}")) for name in ("figure", "circuit", "forest", "volume")},
    }


def choose(bpy, name):
    for obj in bpy.context.scene.objects:
        obj.select_set(obj.name == name)
    bpy.context.view_layer.objects.active = bpy.data.objects[name]
    return bpy.data.objects[name]


def ply_body(path):
    """The header is left out, since its comments may name a version."""
    return Path(path).read_bytes().partition(b"end_header\n")[2]


def keys(value, prefix=""):
    """Every key of a report as a dotted path, with `[]` for the entries of a list."""
    if isinstance(value, list):
        return sorted({key for each in value for key in keys(each, f"{prefix}[]")})
    if not isinstance(value, dict):
        return []
    paths = {f"{prefix}.{key}".lstrip("."): each for key, each in value.items()}
    return sorted({*paths, *(key for path, each in paths.items() for key in keys(each, path))})


def table(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def summary(folder):
    return table(Path(folder) / "summary.csv")


def batch_stamp(report, tracing, source):
    """Format 1's digest of a finished cell's inputs. It covers the tracing's absolute path, and the version."""
    options = {"segments": 6, "stretch": 3.0} if "tetrahedra" in report else report["options"]
    settings = {"source": source, "output": "", "method": report["method"], "options": options}
    settings |= {"selection": {}, "split": False}
    inputs = [dendromesh.__version__, hashlib.sha256(tracing.read_bytes()).hexdigest(), settings]
    return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()


def move_batch(folder, root):
    """Make the reports of the batches in `folder` read as if they had run in `root`."""
    for path in folder.glob("*/*.report.json"):
        report = read_json(path)
        tracing = Path("cells", Path(report["source"]).name)
        report["source"] = str(root / tracing)
        for surface in report.get("surfaces", ()):
            surface["source"] = report["source"]
        report["sha256"]["inputs"] = batch_stamp(report, folder / tracing, report["source"])
        write_json(path, report)
