"""What becomes of edits that are made with Tab alone."""

import math

import numpy as np
import pytest
from dendromesh.scene import objects
from dendromesh.scene.editing import bmesh
from samples import forked_cell

TIP = (46, 6, -3)


@pytest.fixture
def cell(bpy, tmp_path):
    bpy.ops.dendromesh.load(filepath=str(forked_cell(tmp_path)))
    return bpy.context.object


def move_tip(bpy, cell, scale=1, leave=True):
    bpy.ops.object.mode_set(mode="EDIT")
    vertices = bmesh.from_edit_mesh(cell.data).verts
    tip = min(vertices, key=lambda each: math.dist(each.co + cell.location, np.multiply(TIP, scale)))
    tip.co.y += 8 * scale
    if leave:
        bpy.ops.object.mode_set(mode="OBJECT")


@pytest.mark.parametrize("leave", [True, False])
def test_a_moved_vertex_is_saved_and_meshed(bpy, cell, tmp_path, leave):
    move_tip(bpy, cell, leave=leave)
    bpy.ops.dendromesh.save_tracing(filepath=str(tmp_path / "saved"))
    change = np.loadtxt(tmp_path / "saved.swc") - np.loadtxt(tmp_path / "forked.swc")
    assert (np.argwhere(change).tolist(), change[6, 3]) == ([[6, 3]], pytest.approx(8))
    bpy.ops.dendromesh.mesh()
    assert objects.read_mesh(cell).vertices[:, 1].max() == pytest.approx(14.9, abs=0.2)
    assert objects.loaded_tracing_of(cell).points[6].tolist() == list(TIP)


def test_a_move_outlives_new_options_and_the_editor(bpy, cell):
    cell.dendromesh_options.tracing.scale = (2, 2, 2)
    move_tip(bpy, cell, scale=2)
    cell.dendromesh_options.tracing.scale = (3, 3, 3)
    assert objects.tracing_of(cell).points[6] == pytest.approx((46, 14, -3))
    bpy.ops.dendromesh.restore_tracing()
    move_tip(bpy, cell, scale=3)
    bpy.ops.dendromesh.edit_tracing()
    assert objects.tracing_of(cell).points[6] == pytest.approx((46, 14, -3))


def test_any_other_change_is_refused_until_it_is_restored(bpy, cell):
    bpy.ops.object.mode_set(mode="EDIT")
    mesh = bmesh.from_edit_mesh(cell.data)
    mesh.verts.remove(list(mesh.verts)[2])
    bpy.ops.object.mode_set(mode="OBJECT")
    with pytest.raises(RuntimeError, match="more than moving samples"):
        bpy.ops.dendromesh.mesh()
    bpy.ops.dendromesh.restore_tracing()
    assert bpy.ops.dendromesh.mesh() == {"FINISHED"}


def test_meshing_again_says_that_it_drops_edits_to_the_mesh(bpy, cell, capfd):
    bpy.ops.dendromesh.mesh()
    move_tip(bpy, cell)
    bpy.ops.dendromesh.mesh()
    assert "the edits to its mesh were dropped" in capfd.readouterr().out
