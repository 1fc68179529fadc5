"""Every name that a release made public still exists, and takes what it took. More names are fine."""

import shutil
from operator import attrgetter

import dendromesh
import pytest
import release_support as release
from release_reports import report_of
from release_support import FORMAT1, missing, pinned

PYTHON, OPTIONS, COMMANDS, REPORTS = map(pinned, ("python", "options", "commands", "reports"))
CELL, SERIES = FORMAT1 / "cells" / "stick.swc", FORMAT1 / "series" / "stack.ser"
INSTANCES = {
    "Morphology": lambda: dendromesh.load(CELL),
    "Mesh": lambda: dendromesh.mesh(CELL, "tess"),
    "Circuit": lambda: dendromesh.load_circuit(FORMAT1 / "circuit.csv"),
    "Circuit.cells[]": lambda: dendromesh.load_circuit(FORMAT1 / "circuit.csv").cells[0],
    "Volume": lambda: dendromesh.volume(CELL, segments=6),
    "Series": lambda: dendromesh.load_series(SERIES),
    "Forest": lambda: dendromesh.mesh_forest(SERIES),
}
CALLS = {
    "mesh sculpt": lambda **options: dendromesh.mesh(CELL, "sculpt", **options).report["options"],
    "mesh skin": lambda **options: dendromesh.mesh(CELL, "skin", **options).report["options"],
    "mesh tess": lambda **options: dendromesh.mesh(CELL, "tess", **options).report["options"],
    "mesh_forest": lambda **options: dendromesh.mesh_forest(SERIES, **options).report["options"],
    "info": lambda **options: dendromesh.info(CELL, **options),
    "repair": lambda **options: dendromesh.repair(CELL, **options).points.tolist(),
    "Circuit.meshes": lambda **options: [each.vertices.tolist() for each in INSTANCES["Circuit"]().meshes(**options)],
    "volume": lambda **options: dendromesh.volume(CELL, **options).report["options"],
    "volume of a circuit": lambda **options: dendromesh.volume(INSTANCES["Circuit"](), **options).report["options"],
    "volume of a series": lambda **options: dendromesh.volume(SERIES, **options).report["options"],
}


def defaults(name):
    return {key: each["default"] for key, each in OPTIONS[name].items()}


def other_choices(name):
    options = OPTIONS[name].items()
    return [{key: choice} for key, each in options for choice in each.get("choices", ()) if choice != each["default"]]


def test_top_level_names():
    assert missing(PYTHON["all"], list(dendromesh.__all__)) == []
    assert [name for name in PYTHON["all"] + PYTHON["others"] if not hasattr(dendromesh, name)] == []
    assert issubclass(dendromesh.DendromeshError, Exception)


def test_the_installed_commands_entry_point():
    from dendromesh.cli.main import main

    assert callable(main)


@pytest.mark.parametrize("name", PYTHON["arguments"])
def test_arguments(name):
    old, new = PYTHON["arguments"][name], release.arguments(attrgetter(name)(dendromesh))
    assert missing(old, new) == []
    assert [key for key in new if key not in old and "default" not in new[key]] == []


@pytest.mark.parametrize("name", PYTHON["attributes"])
def test_attributes(name):
    instance = INSTANCES[name]()
    assert [each for each in PYTHON["attributes"][name] if not hasattr(instance, each)] == []


@pytest.mark.parametrize("name", CALLS)
def test_options(name, request):
    if name == "mesh skin":
        request.getfixturevalue("bpy")
    call = CALLS[name]
    assert release.plain(call(**defaults(name))) == release.plain(call())
    for choice in other_choices(name):
        call(**choice)


@pytest.mark.filterwarnings("ignore:.*synapses placed")
def test_options_of_render(bpy, tmp_path):
    mesh = dendromesh.mesh(CELL, "tess", level=1)

    def settings(**options):
        dendromesh.render(mesh, tmp_path / "figure.blend", **options)
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "figure.blend"))
        return release.values(bpy.context.scene.dendromesh_figure)

    x, y, z = mesh.morphology.points.T
    tables = {
        "data": {"data": {"sample": mesh.morphology.ids, "x": x}},
        "density": {"synapses": {"x": x, "y": y, "z": z}},
    }
    assert settings(**defaults("render")) == settings()
    for choice in other_choices("render"):
        [(key, value)] = choice.items()
        assert settings(**choice, **tables.get(value, {}))[key] == value.upper()


@pytest.mark.parametrize("name", ["mesh sculpt", "mesh skin", "mesh tess", "Circuit.meshes"])
def test_render_takes_the_options_of_what_it_meshes(bpy, tmp_path, name):
    if name == "Circuit.meshes":
        dendromesh.render(INSTANCES["Circuit"](), tmp_path / "figure.blend", **defaults(name))
    else:
        dendromesh.render(CELL, tmp_path / "figure.blend", method=name.split()[1], **defaults(name))


@pytest.mark.parametrize("name", COMMANDS)
def test_flags(name):
    assert missing(COMMANDS[name], release.flags(name)) == []


def test_the_version_flag():
    assert release.command("--version").split() == ["dendromesh", dendromesh.__version__]


def test_documented_words():
    assert set(pinned("words")) - release.texts_in_source() == set()


def test_operators(bpy):
    assert missing(pinned("operators"), release.operators(bpy)) == []


def test_blender_properties(bpy):
    assert missing(pinned("properties"), release.property_groups(bpy)) == []


@pytest.mark.parametrize("kind", REPORTS)
def test_report_keys(kind, tmp_path, request):
    if kind.startswith("skin"):
        request.getfixturevalue("bpy")
    folder = shutil.copytree(FORMAT1, tmp_path / "copy")
    assert missing(REPORTS[kind], release.keys(report_of(kind, folder))) == []
