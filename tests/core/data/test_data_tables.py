"""Users' tables: where their synapses lie, and which samples their rows belong to."""

import h5py
import numpy as np
import pytest
from dendromesh import DendromeshError, Morphology
from dendromesh.core.data.cells import ShownCell
from dendromesh.core.data.synapses import place_synapses
from dendromesh.core.data.values import rows_of_samples, synapse_density, value_column
from dendromesh.core.formats.data_tables import read_columns

# A soma, and a dendrite along x from 10 to 110.
CABLE = Morphology(
    [(0, 0, 0), *((x, 0, 0) for x in range(10, 111))], [5] + [1] * 101, range(-1, 101), [1] + [3] * 101, source="77.swc"
)
ONE = (1, 1, 1)


def shown(matrix=None, node=None):
    return ShownCell("77", CABLE, CABLE.points, np.eye(4) if matrix is None else matrix, node)


@pytest.fixture
def table(tmp_path):
    def written(text):
        (tmp_path / "table.csv").write_text(text)
        return read_columns(tmp_path / "table.csv")

    return written


@pytest.mark.parametrize(
    "text",
    [
        "connector_id,node_id,type,x,y,z\n0,3,pre,20,1,0\n1,4,post,60,0,1",
        "bodyId_pre,bodyId_post,x_post,y_post,z_post\n77,5,20,1,0\n6,77,60,0,1",
        'pre_pt_root_id,post_pt_root_id,ctr_pt_position\n77,5,"[20 1 0]"\n6,77,"[60, 0, 1]"',
        "X;Y;Z;Type\n20,0;1;0;presynaptic\n60,0;0;1;postsynaptic",
    ],
)
def test_the_tools_exports_give_places_and_directions(table, text):
    placed = place_synapses(table(text), [shown()], ONE)
    assert placed.points.tolist() == [[20, 1, 0], [60, 0, 1]]
    assert placed.table.column("direction").tolist() == ["output", "input"]


def test_synapses_follow_the_cell_s_scale_and_far_ones_are_counted(table):
    placed = place_synapses(
        table("x,y,z\n100,0,2\n50,900,0\n50,0,900"), [shown(np.diag([0.25, 0.25, 0.25, 1]))], (2, 2, 2)
    )
    assert placed.points.tolist() == [[50, 0, 1]]
    assert "1 synapse placed; left out 2 far" in placed.notes[0]


def test_a_table_in_another_unit_is_refused_with_both_extents(table):
    with pytest.raises(DendromeshError, match=r"no synapse lies near a cell.*--synapse-scale"):
        place_synapses(table("x,y,z\n20000,1000,0"), [shown()], ONE)


def test_sonata_edges_lie_on_their_section_s_membrane(tmp_path):
    with h5py.File(tmp_path / "edges.h5", "w") as file:
        edges = file.create_group("edges/thalamus_to_cortex")
        edges["target_node_id"], edges["source_node_id"] = [4, 9], [0, 0]
        edges["edge_group_id"], edges["edge_group_index"] = [0, 0], [1, 0]
        edges["0/afferent_section_id"], edges["0/afferent_section_pos"] = [1, 1], [0.9, 0.25]
    placed = place_synapses(read_columns(tmp_path / "edges.h5"), [shown(node=4)], ONE)
    ((x, y, z),) = placed.points
    assert (x, np.hypot(y, z)) == pytest.approx((35, 1))
    assert "not in the figure" in placed.notes[1]


@pytest.mark.parametrize(
    ("condition", "rows"), [("roi = AL(R), LH", [0, 2]), ("roi != LH; score > 0.5", [1]), ("score <= 0.2", [0])]
)
def test_filters(table, condition, rows):
    assert np.flatnonzero(table("roi,score\nAL(R),0.2\nCA,0.7\nLH,0.9").matching(condition)).tolist() == rows


def test_errors_list_what_the_table_has(table):
    columns = table("roi,score\nAL,0.2")
    for attempt in (
        lambda: place_synapses(columns, [shown()], ONE),
        lambda: value_column(columns, "size"),
        lambda: rows_of_samples(columns, shown()),
    ):
        with pytest.raises(DendromeshError, match=r"table\.csv.*roi.*score"):
            attempt()


def test_rows_are_keyed_by_sample_section_or_cell(table):
    by_sample = rows_of_samples(table(f"sample,v\n{CABLE.ids[7]},1\n{CABLE.ids[2]},2"), shown())
    assert (by_sample[7], by_sample[2], (by_sample >= 0).sum()) == (0, 1, 2)
    assert rows_of_samples(table("section,v\ndend[0],1\nsoma,2"), shown())[[0, 50]].tolist() == [1, 0]
    assert set(rows_of_samples(table("cell,v\n12,1\n77,2"), shown())) == {1}


def test_density_is_the_count_for_each_length_of_cable():
    along = np.r_[np.arange(10, 60, 0.25), np.arange(60, 110, 1.0)]
    density = synapse_density(CABLE, np.column_stack([along, np.ones_like(along), 0 * along]))
    assert density[[26, 76]] == pytest.approx([4, 1], rel=0.01)
