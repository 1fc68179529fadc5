"""Export Volume fills what the viewport shows."""

import json

import pytest
import solids


def export(bpy, path, **options):
    solids.needs("tetgen")
    assert bpy.ops.dendromesh.export_volume(filepath=str(path), write_report=True, **options) == {"FINISHED"}
    report = json.loads(path.with_name(f"{path.name}.json").read_text())
    assert report["certified"]
    return report, {group["name"]: group["volume"] for group in report["groups"] if "volume" in group}


def test_a_moved_cell_is_grouped_by_type(bpy, tmp_path):
    solids.ball_and_stick(length=10).save(tmp_path / "cell.swc")
    bpy.ops.dendromesh.load(filepath=str(tmp_path / "cell.swc"))
    bpy.ops.dendromesh.mesh()
    bpy.context.object.location.x -= 12
    bpy.context.view_layer.update()
    report, volumes = export(bpy, tmp_path / "cell.msh", mesher="TETGEN", msh_version="4.1")
    assert volumes == pytest.approx({"soma": 524, "axon": 27.2, "basal": 33.5}, rel=0.12)
    assert report["mesher"] == "tetgen"
    assert (tmp_path / "cell.msh").read_text().startswith("$MeshFormat\n4.1")


def test_selected_objects_are_grouped_by_name_with_the_panels_box(bpy, tmp_path):
    for name, x in (("left cell", 0), ("right", 3)):
        bpy.ops.mesh.primitive_cube_add(size=2, location=(x, 0, 0))
        bpy.context.object.name = name
    bpy.ops.object.select_all(action="SELECT")
    options = bpy.context.scene.dendromesh_volume
    options.use_box, options.box = True, 1
    assert export(bpy, tmp_path / "a.vtu")[1] == pytest.approx({"extracellular": 96, "left_cell": 8, "right": 8})
    bpy.context.object.location.x = 1
    bpy.context.view_layer.update()
    with pytest.raises(RuntimeError, match="left cell and right touch"):
        bpy.ops.dendromesh.export_volume(filepath=str(tmp_path / "b.vtu"))
    assert not (tmp_path / "b.vtu").exists()


def test_a_piece_gets_its_er_its_densities_and_its_whole_cells_sections(bpy, tmp_path):
    solids.ball_and_stick(length=6, radius=0.5).save(tmp_path / "cell.swc")
    bpy.ops.dendromesh.mesh(filepath=str(tmp_path / "cell.swc"), between="20,30", spines="1", psd=0.2)
    bpy.context.object.location.y += 3
    bpy.context.view_layer.update()
    report, volumes = export(bpy, tmp_path / "a.msh", er=0.4, nseg=1, tags="DENSE")
    assert volumes["er"] == pytest.approx(0.16 * 1.5 * 3.1416, rel=0.12)
    assert [(group["tag"], group["name"]) for group in report["groups"][-3:]] == [
        (9, "cut_1"),
        (10, "cut_2"),
        (11, "psd"),
    ]
    assert (tmp_path / "a.msh.segments.csv").read_text().splitlines()[1].startswith("cell,2,dend[0],1,0.5,6.0,")
