"""The tracing editor, worked with Blender's own operators. tests/window has it with Undo."""

import dendromesh
import numpy as np
import pytest
from conftest import CHECKOUT
from dendromesh.operators.mesh import DENDROMESH_OT_finish_editing, _place_all
from dendromesh.scene import editing, objects, viewport
from dendromesh.scene.editing import bmesh
from samples import FORKED_SWC, forked_cell

ROWS = {int(row.split()[0]): tuple(map(float, row.split()[1:])) for row in FORKED_SWC.splitlines()}


@pytest.fixture
def cell(bpy, tmp_path):
    bpy.ops.dendromesh.mesh(filepath=str(forked_cell(tmp_path)), method="TESS", level=2)
    bpy.ops.dendromesh.edit_tracing()
    return bpy.context.object


def select(cell, *ids):
    tracing, _, vertices = editing.read_edits(cell)
    editing.select_vertices(cell.data, [int(vertices[tracing.ids == each][0]) for each in ids])


def saved(bpy, folder):
    bpy.ops.dendromesh.save_tracing(filepath=str(folder / "saved"))
    return {int(row[0]): tuple(row[1:]) for row in np.loadtxt(folder / "saved.swc").tolist()}


def selected(cell):
    return sum(vertex.select for vertex in bmesh.from_edit_mesh(cell.data).verts)


@pytest.mark.parametrize("options", [{}, {"scale": (0.3, 0.3, 0.7), "center": True, "types": "soma, basal"}])
def test_the_samples_lie_where_the_mesh_did_and_done_alone_changes_nothing(bpy, tmp_path, options):
    bpy.ops.dendromesh.mesh(filepath=str(forked_cell(tmp_path)), method="TESS", **options)
    cell = bpy.context.object
    before = objects.read_mesh(cell)
    bpy.ops.dendromesh.edit_tracing()
    assert (cell.mode, len(cell.data.vertices), len(cell.data.edges)) == ("EDIT", 7, 6)
    assert editing.read_graph(cell.data).points[:5] + cell.location == pytest.approx(
        before.morphology.points[:5], abs=1e-5
    )
    bpy.ops.dendromesh.finish_editing()
    assert np.array_equal(objects.read_mesh(cell).vertices, before.vertices)
    assert (objects.is_edited(cell), saved(bpy, tmp_path)) == (False, ROWS)
    assert [len(each) for each in (cell.modifiers, bpy.data.node_groups, bpy.data.materials, bpy.data.meshes)] == [
        0,
        0,
        0,
        1,
    ]


def test_the_radii_are_drawn(bpy, cell):
    bpy.ops.object.mode_set(mode="OBJECT")
    depsgraph = bpy.context.evaluated_depsgraph_get()
    balls = [each.matrix_world.to_scale().x for each in depsgraph.object_instances if each.is_instance]
    assert sorted(balls) == pytest.approx(sorted(row[4] for row in ROWS.values()))
    tubes = np.array([vertex.co + cell.location for vertex in cell.evaluated_get(depsgraph).data.vertices])
    assert np.linalg.norm(tubes - ROWS[7][1:4], axis=1).min() == pytest.approx(0.9, abs=1e-4)


def test_move_extrude_delete_subdivide_and_set(bpy, cell, tmp_path):
    select(cell, 3)
    bpy.ops.transform.translate(value=(0, 0, 2))
    select(cell, 7)
    bpy.ops.mesh.extrude_vertices_move(TRANSFORM_OT_translate={"value": (8, 0, 0)})
    cell.data.dendromesh_radius, cell.data.dendromesh_type = 0.3, "APICAL"
    select(cell, 4)
    bpy.ops.mesh.delete(type="VERT")
    select(cell, 1, 2)
    bpy.ops.mesh.subdivide()
    bpy.ops.dendromesh.finish_editing()
    found = saved(bpy, tmp_path)
    extruded, between = sorted((8, 9), key=lambda each: -found[each][1])
    assert found.pop(extruded) == (4, 54, 6, -3, 0.3, 7)
    assert found.pop(between) == pytest.approx((3, 27.0615, 4.25, -2.125, 2.5, 1))
    expected = ROWS | {2: (*ROWS[2][:5], between), 3: (3, 14, 3, 1, 1, 2)}
    assert found == {key: row for key, row in expected.items() if key != 4}
    assert objects.read_mesh(cell).vertices[:, 0].max() == pytest.approx(54.3, abs=0.3)
    assert "edited" in [repair["kind"] for repair in objects.report_of(cell)["repairs"]]


def test_a_loop_is_pointed_out_and_nothing_is_lost(bpy, cell, tmp_path):
    select(cell, 7)
    cell.data.dendromesh_radius = 0.5
    select(cell, 4, 5)
    bpy.ops.mesh.edge_face_add()
    bpy.ops.object.mode_set(mode="OBJECT")
    for attempt in (bpy.ops.dendromesh.finish_editing, bpy.ops.dendromesh.mesh, lambda: saved(bpy, tmp_path)):
        with pytest.raises(RuntimeError, match="sample 5 closes a loop with 4"):
            attempt()
    assert (cell.mode, selected(cell), bpy.context.scene.cursor.location[:]) == (
        "EDIT",
        2,
        pytest.approx((3, 11, 1), abs=1e-5),
    )
    assert not (tmp_path / "saved.swc").exists()
    select(cell, 3, 5)
    bpy.ops.mesh.delete(type="EDGE")
    assert saved(bpy, tmp_path) == ROWS | {5: (*ROWS[5][:5], 4), 7: (2, 46, 6, -3, 0.5, 6)}


def test_a_sample_with_no_radius_is_pointed_out(bpy, cell):
    mesh = bmesh.from_edit_mesh(cell.data)
    mesh.verts.new((0, 30, 0))
    with pytest.raises(RuntimeError, match="sample 8 has no radius"):
        bpy.ops.dendromesh.finish_editing()
    cell.data.dendromesh_radius = 2
    bpy.ops.dendromesh.finish_editing()
    assert objects.tracing_of(cell).radii[-1] == 2


def test_edits_survive_options_saving_and_a_second_round_and_can_be_restored(bpy, cell, tmp_path):
    select(cell, 7)
    cell.data.dendromesh_radius = 0.5
    bpy.ops.object.mode_set(mode="OBJECT")
    cell.dendromesh_options.tracing.scale = (2, 2, 2)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
    cell = bpy.context.object
    bpy.ops.dendromesh.mesh()
    bpy.ops.dendromesh.edit_tracing()
    select(cell, 4)
    cell.data.dendromesh_radius = 0.5
    bpy.ops.dendromesh.finish_editing()
    assert [saved(bpy, tmp_path)[each][4] for each in (4, 7)] == [0.25, 0.5]
    bpy.ops.dendromesh.restore_tracing()
    assert (saved(bpy, tmp_path), objects.is_edited(cell), objects.tracing_of(cell).repairs) == (ROWS, False, ())


def test_an_edit_made_while_done_runs_is_kept(bpy, cell):
    reports = []
    operator = type("Operator", (), {"report": lambda _, kind, text: reports.append(text)})()
    order = dendromesh.core.progress.run(DENDROMESH_OT_finish_editing.steps(operator, bpy.context))
    select(cell, 7)
    cell.data.dendromesh_radius = 0.5
    _place_all(operator, bpy.context, [order])
    assert "edited while" in reports[0] and editing.read_edits(cell).tracing.radii[-1] == 0.5


def test_the_user_s_modifiers_rest_while_editing(bpy, tmp_path):
    bpy.ops.dendromesh.mesh(filepath=str(forked_cell(tmp_path)), method="TESS")
    modifier = bpy.context.object.modifiers.new("Mine", "SUBSURF")
    bpy.ops.dendromesh.edit_tracing()
    assert not modifier.show_viewport
    bpy.ops.dendromesh.restore_tracing()
    assert modifier.show_viewport and len(bpy.context.object.modifiers) == 1


def test_every_cell_of_the_first_release_s_scene_can_be_edited(bpy):
    bpy.ops.wm.open_mainfile(filepath=str(CHECKOUT / "tests/release/format1/scene.blend"))
    cells = list(filter(objects.is_cell, bpy.context.scene.objects))
    assert len(cells) > 2
    for cell in cells:
        before, modifiers = objects.tracing_of(cell), [(each.name, each.show_viewport) for each in cell.modifiers]
        viewport.select_only(bpy.context, [cell])
        cell.dendromesh_options.method = "TESS"
        bpy.ops.dendromesh.edit_tracing()
        select(cell, before.ids[-1])
        cell.data.dendromesh_type = "APICAL"
        bpy.ops.dendromesh.finish_editing()
        assert objects.tracing_of(cell).types.tolist() == [*before.types[:-1], 4]
        assert np.array_equal(objects.tracing_of(cell).points, before.points)
        assert [(each.name, each.show_viewport) for each in cell.modifiers] == modifiers


def test_the_selection_is_meshed_as_a_piece_with_flat_cuts(bpy, cell):
    with pytest.raises(RuntimeError, match="select the samples"):
        bpy.ops.dendromesh.mesh_selection()
    select(cell, 4, 5)
    bpy.ops.dendromesh.mesh_selection()
    assert (cell.mode, cell.dendromesh_options.selection.between) == ("OBJECT", "4,5")
    assert [cut["sample"] for cut in objects.report_of(cell)["cuts"]] == [4, 5]
    assert sum(face.area for face in cell.data.polygons if not face.use_smooth) == pytest.approx(1.28 * np.pi, 1e-3)
    bpy.ops.dendromesh.edit_tracing()
    select(cell, 3)
    bpy.ops.dendromesh.mesh_selection()
    assert objects.report_of(cell)["selection"] == {"beyond": "3"}
