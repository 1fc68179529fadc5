"""Write a release's files, with Blender 4.5: `python write_fixtures.py FOLDER`.

Never write a folder again: its worth is that old code wrote it. Each release gets a folder of its own.
"""

import gzip
import json
import os
import re
import shutil
import sys
import tempfile
import traceback
from pathlib import Path

import bpy
import dendromesh
import numpy as np
from dendromesh.scene import editing
from release_reports import REPORTS, report_of
from release_support import (
    BATCH,
    VOLUME_BATCH,
    batch_stamp,
    choose,
    command,
    contents,
    move_batch,
    read_json,
    table,
    write_json,
)

CELL = """\
1 1 5 5 5 4 -1
2 3 11 5 5 1 1
3 3 18 5 5 1 2
4 3 24 10 5 0.8 3
5 3 24 0 6 0.8 3
6 2 -1 5 5 0.8 1
7 2 -9 6 5 0.8 6
"""
CIRCUIT = "file,x,y,z,rz,node_id,name\ncells/stick.swc,0,30,0,90,1,left\ncells/stick.swc,20,30,0,0,2,right\n"
STICK = "1 1 0 0 0 3 -1\n2 3 0 5 0 1 1\n3 3 0 12 1 1 2\n"


def write_inputs():
    files = {
        "cells/cell.swc": CELL,
        "cells/stick.swc": STICK,
        "circuit.csv": CIRCUIT,
        "activity.csv": "time,soma,1,2,1:soma,2:soma\n0,-65,-65,-65,-65,20\n1,20,0,-30,-65,-65\n2,-65,-40,10,20,-65\n",
        "series/stack.ser": "<Series/>\n",
    }
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    traces = ""
    for name, x in (("d1", 0), ("d2", 5.5)):
        points = "".join(f"{x + 3 * np.cos(angle):.3f} {3 * np.sin(angle) - 15:.3f}, " for angle in angles)
        traces += f'<Contour name="{name}" closed="true" border="1 0.5 0" points="{points}"/>\n'
    transform = f'<Transform dim="0" xcoef="0 1 0 0 0 0" ycoef="0 0 1 0 0 0">\n{traces}</Transform>'
    files |= {f"series/stack.{number}": f'<Section thickness="1">\n{transform}\n</Section>\n' for number in (1, 2, 3)}
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text, "utf-8")


def write_reports():
    reports = {}
    for kind in REPORTS:
        with tempfile.TemporaryDirectory() as scratch:
            folder = shutil.copytree(".", Path(scratch, "copy")).resolve()
            reports[kind] = json.dumps(report_of(kind, folder)).replace(f"{folder}/", "")
    Path("reports").mkdir()
    for kind, text in reports.items():
        Path("reports", f"{kind.replace(' ', '_')}.json").write_text(text + "\n", "utf-8")


def write_batches():
    command(*BATCH)
    command(*VOLUME_BATCH)
    # A batch records absolute paths. They are made relative, by a recipe that must first match the release's own.
    for path in Path().glob("*/*.report.json"):
        report = read_json(path)
        assert report["sha256"]["inputs"] == batch_stamp(report, Path(report["source"]), report["source"])
    move_batch(Path(), Path())


def add_stick(name, **options):
    bpy.ops.dendromesh.mesh(filepath="cells/stick.swc", **options)
    bpy.context.object.name = name


def move_tip():
    """Leaves the active cell in the editor."""
    bpy.ops.dendromesh.edit_tracing()
    editing.select_vertices(bpy.context.object.data, [2])
    bpy.ops.transform.translate(value=(2, 0, 0))
    bpy.context.object.data.dendromesh_radius = 0.75


def add_other_cells():
    ops, light = bpy.ops.dendromesh, {"segments": 6, "stretch": 3}
    # The stick is too short for spines, which keep away from the soma.
    ops.mesh(filepath="cells/cell.swc", spines="0.5", seed=2, **light)
    bpy.context.object.name = "spiny"
    ops.save_spine_table(filepath="exports/spiny.csv")
    assert table("exports/spiny.csv")
    add_stick("print", print_size=40, wall=6, **light)
    add_stick("quads", method="SKIN", subdivisions=1)
    add_stick("part", method="TESS", level=2, types="basal")
    add_stick("live", method="SKIN", subdivisions=1, live=True)
    add_stick("edited", **light)
    move_tip()
    ops.finish_editing()
    ops.save_tracing(filepath="exports/edited.swc")
    add_stick("editing", **light)
    move_tip()
    bpy.ops.object.mode_set(mode="OBJECT")
    ops.save_tracing(filepath="exports/editing.swc")


def write_scene():
    dendromesh.register()
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    scene, ops = bpy.context.scene, bpy.ops.dendromesh
    ops.mesh(filepath="cells/cell.swc", segments=8, stretch=2, min_radius=0.9)
    ops.load_circuit(filepath="circuit.csv", level=3, max_faces=50_000)
    scene.dendromesh_circuit.follow = "CAMERA"
    scene.dendromesh_forest.only = r"d\d"
    ops.load_series(filepath="series/stack.ser")
    ops.look(style="CLAY", view="FRONT", color_map="PLASMA", size=(96, 96), samples=2)
    choose(bpy, "cell")
    ops.load_activity(filepath="activity.csv", node=0)
    ops.refine_circuit()
    Path("exports").mkdir()
    add_other_cells()
    scene.dendromesh_volume.mesher = "TETGEN"
    for name in ("left", "right", "d1", "d2", "spiny", "print", "quads", "part", "edited", "cell"):
        choose(bpy, name)
        ops.export(filepath=f"exports/{name}.ply")
    write_json("scene.json", contents(bpy))
    bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("scene.blend"), compress=False, copy=True)
    Path("scene.blend").write_bytes(gzip.compress(without_paths(Path("scene.blend").read_bytes()), mtime=0))


def without_paths(blend):
    """Blender notes where its font, the home folder and its renders are. Each is a field of fixed length."""
    font = rb"//[ -~]*/datafiles/fonts/([\w.-]+)"
    blend = re.sub(font, lambda found: (b"//" + found[1]).ljust(len(found[0]), b"\0"), blend)
    for folder in (bytes(Path.home()), bpy.context.scene.render.filepath.encode()):
        blend = blend.replace(folder + b"\0", b"//".ljust(len(folder) + 1, b"\0"))
    return blend


def main(folder):
    folder.mkdir()
    os.chdir(folder)
    write_inputs()
    command("mesh", "cells/cell.swc", "-o", "cell.ply", "--segments", 8, "--report", "report.json")
    write_reports()
    write_batches()
    write_scene()


if __name__ == "__main__":
    # The bpy wheel can hang or crash in a normal exit.
    try:
        main(Path(sys.argv[1]))
    except Exception:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)
