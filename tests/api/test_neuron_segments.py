"""Each element's place among NEURON's sections, and the table of segments."""

from dataclasses import replace

import dendromesh
import numpy as np
import pytest
import solids
from solids import measures


@pytest.fixture(autouse=True)
def _with_a_mesher():
    solids.needs("tetgen")


def x_of(volume):
    return volume.nodes[volume.tetrahedra].mean(axis=1)[:, 0]


def test_a_ball_and_stick_has_its_known_segments():
    volume = dendromesh.volume(solids.ball_and_stick(), segment_length=9)
    table, found = volume.segment_table, measures(volume)
    assert table["name"].tolist() == ["soma[0]"] * 3 + ["axon[0]"] + ["dend[0]"] * 5
    assert table["position"][4:] == pytest.approx([0.1, 0.3, 0.5, 0.7, 0.9])
    assert table["neuron_area"] == pytest.approx(np.pi * np.array([100 / 3] * 3 + [16] * 6))
    assert table["neuron_volume"][3:] == pytest.approx(8 * np.pi)
    assert table["volume"][5:8] == pytest.approx(8 * np.pi, rel=0.03)
    assert table["area"][[0, 1, 2, 5, 6, 7]] == pytest.approx(table["neuron_area"][[0, 1, 2, 5, 6, 7]], rel=0.12)
    assert table["area"].sum() == pytest.approx(sum(size for name, size in found.items() if "membrane" in name))
    assert table["volume"].sum() == pytest.approx(volume.report["volume"])


@pytest.mark.parametrize(
    "options", [{"around": 30, "within": 10}, {"between": "20,30"}, {"subtree": 20}, {"types": "basal"}]
)
def test_a_part_keeps_the_places_that_it_has_in_its_cell(options):
    volume = dendromesh.volume(solids.ball_and_stick(), nseg=5, **options)
    x = x_of(volume).clip(5, 45)
    assert (set(volume.section), set(volume.segment_table["name"])) == ({2}, {"dend[0]"})
    assert volume.position == pytest.approx((x - 5) / 40, abs=2e-3)
    assert volume.distance == pytest.approx(x, abs=0.05)


def test_a_cell_that_its_file_roots_at_a_tip_keeps_the_files_direction():
    points = np.outer([30, 20, 6, 0], [1, 0, 0])
    volume = dendromesh.volume(dendromesh.Morphology(points, [1, 1, 1, 4], [-1, 0, 1, 2], [3, 3, 3, 1]), center=True)
    x = x_of(volume)
    far = (x > 8) & (x < 29)
    assert volume.position[far] == pytest.approx((30 - x[far]) / 24, abs=2e-3)


def test_the_table_counts_spines_and_the_er_but_not_the_cuts():
    volume = dendromesh.volume(solids.rod(), between=(2, 5), spines=1, er=0.3, psd=0.1, nseg=4)
    totals, found = (
        {name: values.sum() for name, values in volume.segment_table.items() if "_" in name or name == "area"},
        measures(volume),
    )
    spines = found["spine_neck_membrane"] + found["spine_head_membrane"] + found["psd"]
    assert [totals["spine_area"], totals["area"]] == pytest.approx([spines, spines + found["basal_membrane"]])
    assert [totals["spine_volume"], totals["organelle_volume"]] == pytest.approx(
        [found["spine_neck"] + found["spine_head"], found["er"]]
    )
    assert volume.segment_table["volume"][0] == pytest.approx(0, abs=0.02)


def test_each_cell_of_a_circuit_has_its_own_rows(tmp_path):
    solids.rod().save(tmp_path / "rod.swc")
    (tmp_path / "cells.csv").write_text("file,x,y,z,rz,name\nrod.swc,0,0,0,0,=a\nrod.swc,0,5,0,90,b\n")
    volume = dendromesh.volume(dendromesh.load_circuit(tmp_path / "cells.csv"), nseg=3, box=1)
    assert volume.segment_table["volume"][[1, 4]] == pytest.approx(2 * np.pi / 3, rel=0.05)
    assert set(volume.section[volume.tags == 1]) == {-1}
    volume.save(tmp_path / "a.vtu")
    assert (tmp_path / "a.vtu.segments.csv").read_text().splitlines()[1].startswith("'=a,0,dend[0],3,")


def test_the_mesh_of_a_part_cannot_tell_its_sections_but_a_whole_one_can():
    part = dendromesh.mesh(solids.ball_and_stick(), between="20,30")
    assert dendromesh.volume(replace(part, report={})).section is None
    assert set(dendromesh.volume(dendromesh.mesh(solids.ball_and_stick(length=5)), er=0.3).section) == {0, 1, 2}
