"""Add what is public now to the lists in public/. Run it for each release. It takes nothing from them."""

import inspect
import json
import re
import shutil
import tempfile
from dataclasses import fields
from operator import attrgetter
from pathlib import Path

import bpy
import dendromesh
import release_support as release
from dendromesh.api.builders import BUILDERS
from dendromesh.api.recipes import STAGES
from dendromesh.cli.main import COMMANDS
from dendromesh.core.figures.options import FigureOptions
from dendromesh.core.tessellation.options import CircuitOptions
from dendromesh.core.volume.options import TissueOptions, VolumeOptions
from dendromesh.scene.blender import exit_process
from release_reports import REPORTS, report_of
from test_release_names import INSTANCES

LINE_LENGTH = 120


def merged(old, new):
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: merged(old[key], value) if key in old else value for key, value in new.items()}
    if isinstance(old, list) and isinstance(new, list) and all(isinstance(each, str) for each in old):
        return old + [each for each in new if each not in old]
    return old


def compact(value, indent="", lead=0):
    """JSON in which whatever fits a line stays on one."""
    line, inner = json.dumps(value), indent + "  "
    if len(indent) + lead + len(line) < LINE_LENGTH or not isinstance(value, dict | list):
        return line
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + compact(each, inner) for each in value) + f"\n{indent}]"
    entries = (f"{inner}{json.dumps(key)}: {compact(each, inner, len(key) + 4)}" for key, each in value.items())
    return "{\n" + ",\n".join(entries) + f"\n{indent}}}"


def python():
    """Of attributes, only those that the reference names are public."""
    documented = (release.CHECKOUT / "docs" / "reference" / "python.md").read_text("utf-8")
    functions = [name for name in dendromesh.__all__ if inspect.isfunction(getattr(dendromesh, name))]
    attributes = {}
    for name in ("Morphology", "Mesh", "Volume"):
        instance = INSTANCES[name]()
        names = [*(each.name for each in fields(instance)), *dir(type(instance))]
        attributes[name] = [each for each in dict.fromkeys(names) if f"`{each}`" in documented]
    called = dict.fromkeys([*release.pinned("python")["arguments"], *functions, "Volume.save"])
    arguments = {name: release.arguments(attrgetter(name)(dendromesh)) for name in called}
    return {"all": dendromesh.__all__, "arguments": arguments, "attributes": attributes}


def options():
    """By the names of `CALLS` in test_release_names.py."""

    def declared(*kinds):
        return {name: option for kind in kinds for name, option in kind.declared().items()}

    def described(option):
        return {"default": option.default} | ({"choices": option.choices} if option.choices else {})

    found = {f"mesh {method}": declared(each.options, *STAGES.values()) for method, each in BUILDERS.items()}
    found |= {name: getattr(dendromesh, name).options for name in ("mesh_forest", "info", "repair")}
    found |= {"Circuit.meshes": declared(CircuitOptions), "render": declared(FigureOptions)}
    found["volume"] = declared(VolumeOptions) | found["mesh sculpt"]
    found["volume of a circuit"] = declared(VolumeOptions, TissueOptions)
    found["volume of a series"] = declared(VolumeOptions) | found["mesh_forest"]
    pins = {call: {name: described(option) for name, option in each.items()} for call, each in found.items()}
    # A circuit's branches stay where they were traced, so it refuses the choice that would move them.
    contacts = pins["Circuit.meshes"]["contacts"]
    contacts["choices"] = [choice for choice in contacts["choices"] if choice != "never-fuse"]
    return pins


def words():
    """Names that only some inputs bring out: kinds of repair, their sizes, reasons, groups and records."""
    pages = [page for page in sorted((release.CHECKOUT / "docs").rglob("*.md")) if page.name != "development.md"]
    documented = {word for page in pages for word in re.findall(r"`([a-z]+(?:_[a-z]+)+)`", page.read_text("utf-8"))}
    return sorted(documented & release.texts_in_source())


def reports():
    found = {}
    for kind in REPORTS:
        with tempfile.TemporaryDirectory() as scratch:
            found[kind] = release.keys(report_of(kind, shutil.copytree(release.FORMAT1, Path(scratch, "a"))))
    return found


def main():
    dendromesh.register()
    now = {
        "python": python(),
        "commands": {name: release.flags(name) for name in COMMANDS},
        "operators": release.operators(bpy),
        "properties": release.property_groups(bpy),
        "options": options(),
        "reports": reports(),
        "words": words(),
    }
    for name, value in now.items():
        text = compact(merged(release.pinned(name), release.plain(value)))
        (release.HERE / "public" / f"{name}.json").write_text(text + "\n", "utf-8", newline="\n")
    return 0


if __name__ == "__main__":
    exit_process(main())
