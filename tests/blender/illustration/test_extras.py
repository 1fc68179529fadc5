"""Synapses, data, and the styles of single objects."""

import dendromesh
import numpy as np
import pytest
from dendromesh.illustration import synapses
from dendromesh.scene.attributes import read_positions

from ..pictures import VIRIDIS_TOP, box, colored, drawn, shoot

STICK = "1 3 100 0 0 2 -1\n2 3 130 0 0 2 1\n3 3 160 0 0 2 2\n"
TABLE = "type,x,y,z,size\npre,110,0,2.6,1\npost,150,0,1.5,9\npost,150,900,0,9\n"
RED = (1, 0, 0)


pytestmark = pytest.mark.filterwarnings("ignore:.*synapses placed")


@pytest.fixture
def files(bpy, tmp_path):
    (tmp_path / "stick.swc").write_text(STICK)
    (tmp_path / "synapses.csv").write_text(TABLE)
    return tmp_path / "stick.swc", tmp_path / "synapses.csv"


def along(mask, picture):
    """Where a mask's middle lies on the stick, which reaches from 98 to 162."""
    (left, _), (right, _) = box(drawn(picture))
    return 98 + 64 * (np.argwhere(mask)[:, 1].mean() + 0.5 - left) / (right - left)


def test_inputs_and_outputs_differ_and_follow_the_cell_s_placement(files, tmp_path):
    picture = shoot(tmp_path, files[0], synapses=files[1], scale=0.5, center=True, synapse_size=10)
    warmth = picture[..., 0] - picture[..., 2]
    assert [along(warmth > 0.3, picture), along(warmth < -0.3, picture)] == pytest.approx([110, 150], abs=1)
    few = shoot(tmp_path, files[0], synapses=files[1], synapse_filter="size > 5", synapse_size=10)
    assert not (few[..., 0] - few[..., 2] > 0.3).any()


def test_the_sidebar_s_synapses_sit_on_the_membrane_of_each_new_mesh(bpy, files):
    bpy.ops.dendromesh.mesh(filepath=str(files[0]), segments=24)
    bpy.ops.dendromesh.load_synapses(filepath=str(files[1]))
    (holder,) = synapses.shown_in(bpy.context.scene)
    assert "2 synapses placed; left out 1 far" in synapses.notes_of(bpy.context.scene)[0]
    assert np.hypot(*read_positions(holder.data)[:, 1:].T) == pytest.approx([2, 2], abs=0.1)
    bpy.ops.dendromesh.mesh(min_radius=3)
    assert np.hypot(*read_positions(holder.data)[:, 1:].T) == pytest.approx([3, 3], abs=0.15)
    bpy.ops.dendromesh.look(color_by="DENSITY")
    bpy.ops.dendromesh.clear_synapses()
    assert (synapses.shown_in(bpy.context.scene), bpy.context.scene.dendromesh_figure.color_by) == ([], "CELL")


def test_data_colours_the_samples_that_it_names(files, tmp_path):
    picture = shoot(tmp_path, files[0], data={"sample": [1, 2, 3], "calcium": [0.0, 0.0, 1.0]})
    assert along(colored(picture, VIRIDIS_TOP), picture) > 155
    with pytest.raises(dendromesh.DendromeshError, match=r"no sample matches.*40.*41"):
        shoot(tmp_path, files[0], data={"sample": [40, 41], "calcium": [0, 1]})


def test_the_sidebar_loads_and_clears_data(bpy, files, tmp_path):
    (tmp_path / "data.csv").write_text("cell,layer\nstick,L5\n")
    bpy.ops.dendromesh.mesh(filepath=str(files[0]))
    bpy.ops.dendromesh.load_data(filepath=str(tmp_path / "data.csv"))
    assert bpy.context.scene.dendromesh_figure.color_by == "DATA"
    bpy.ops.dendromesh.clear_data()
    assert bpy.context.scene.dendromesh_figure.color_by == "CELL"


def test_a_cell_shows_through_a_faint_one_in_front(files, tmp_path):
    (tmp_path / "front.swc").write_text("1 3 130 -15 9 4 -1\n2 3 130 15 9 4 1\n")
    picture = shoot(tmp_path, files[0], context=[tmp_path / "front.swc"], color="#ff0000", background="white")
    assert picture[80, 120, 0] - picture[80, 120, 1] > 0.5
    assert 0.6 < picture[110, 120, 0] < picture[110, 20, 0] - 0.01


def test_an_object_has_its_own_colour_and_opacity(files, tmp_path):
    solid, half = (
        shoot(tmp_path, files[0], object_styles={"stick": style}, background="white", samples=32)[78:82, 100:140]
        for style in ("#ff0000", "#ff0000,0.3")
    )
    assert colored(solid, RED).all()
    assert 0.5 < half[..., 1].mean() < 0.95


def test_the_sidebar_styles_and_mirrors_one_object(bpy, files):
    bpy.ops.dendromesh.mesh(filepath=str(files[0]), scale=(2, 2, 2))
    cell = bpy.context.object
    bpy.ops.dendromesh.look(style="EM")
    before = cell.active_material
    cell.dendromesh_look.style = "CLAY"
    assert (cell.active_material != before, cell.dendromesh_look.opacity) == (True, 1)
    bpy.ops.dendromesh.mirror(axis="X", at=50)
    across = [(cell.matrix_world @ vertex.co).x for vertex in cell.data.vertices]
    assert (min(across), max(across)) == pytest.approx((2 * -62, 2 * 2), abs=0.5)


def test_an_option_for_synapses_needs_some(files, tmp_path):
    with pytest.raises(dendromesh.DendromeshError, match="synapse_size needs synapses"):
        shoot(tmp_path, files[0], synapse_size=4, synapse_color=None, synapse_scale=1)
