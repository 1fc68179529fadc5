"""Describing, selecting from and repairing a tracing."""

import dendromesh
import numpy as np
import pytest
from dendromesh.core.errors import InputError, OptionError
from dendromesh.core.morphology.clean import clean
from dendromesh.core.morphology.measures import measure
from dendromesh.core.morphology.selection import split
from dendromesh.core.morphology.tree import reroot
from dendromesh.core.options import TracingOptions
from tracing_files import ASC, SWC, save, vmv


@pytest.fixture
def cell(tmp_path):
    return dendromesh.load(save(tmp_path, SWC))


def test_info_measures_a_cylinder_in_final_units(cell):
    facts = dendromesh.info(cell, scale=2)
    assert facts["types"]["axon"] == {
        "samples": 2,
        "cable_length": 26,
        "area": pytest.approx(2 * np.pi * 1.25 * 26),
        "volume": pytest.approx(np.pi * 1.25**2 * 26),
        "forks": 0,
        "tips": 1,
        "max_branch_order": 0,
        "extent": [24, 0, 10],
    }
    assert (facts["total"]["cable_length"], facts["total"]["tips"], facts["soma"]["radius"]) == (86, 3, 8)


def test_info_foretells_the_repairs_and_the_faces(cell):
    facts, report = dendromesh.info(cell, min_radius=0.7), dendromesh.mesh(cell, min_radius=0.7).report
    assert facts["repairs"][0]["kind"] == "radii_raised"
    assert facts["repairs"][0] in report["repairs"]
    assert facts["predicted"]["faces"] == pytest.approx(report["faces"], rel=0.5)


def test_info_describes_a_tracing_that_is_too_large_to_mesh():
    zigzag = [(1000 * (i % 2), i, 0) for i in range(1000)]
    facts = dendromesh.info(dendromesh.Morphology(zigzag, 0.01, np.arange(1000) - 1))
    assert facts["predicted"]["faces"] > 1e9
    assert "past the limit" in facts["predicted"]["refusal"]


def test_orders_count_from_the_soma_wherever_the_file_starts(cell):
    turned = dendromesh.Morphology(cell.points, cell.radii, reroot(cell.parents, np.array([3])), cell.types)
    assert measure(turned) == measure(cell)
    assert dendromesh.select(turned, max_order=0).ids.tolist() == [1, 2, 3, 6, 7]


@pytest.mark.parametrize(
    ("choice", "ids", "parents"),
    [
        ({"types": "Soma, axon"}, [1, 6, 7], [-1, 0, 1]),
        ({"types": [1, "dendrites"], "max_order": 0}, [1, 2, 3], [-1, 0, 1]),
        ({"subtree": 3}, [3, 4, 5], [-1, 0, 0]),
        ({"subtree": [3, 6], "max_order": 0}, [3, 6, 7], [-1, -1, 1]),
    ],
)
def test_selection_keeps_ids(cell, choice, ids, parents):
    part = dendromesh.select(cell, **choice)
    assert (part.ids.tolist(), part.parents.tolist()) == (ids, parents)
    np.testing.assert_array_equal(part.points, cell.points[part.ids - 1])


def test_a_neurite_without_its_soma_starts_on_the_surface_under_its_first_samples_id(cell):
    part = dendromesh.select(cell, "axon")
    assert (part.ids.tolist(), part.parents.tolist()) == ([6, 7, 6], [2, 0, -1])
    np.testing.assert_array_equal(part.points[:2], cell.points[5:])
    assert np.linalg.norm(part.points[2] - cell.points[0]) == pytest.approx(4)
    assert measure(part)["total"] == measure(cell)["types"]["axon"]


def test_an_axon_that_leaves_a_dendrite_keeps_its_first_segment_and_gains_no_other(tmp_path):
    cell = dendromesh.load(save(tmp_path, SWC.replace("5 3 24.5", "5 2 24.5")))
    part = dendromesh.select(cell, "soma,axon")
    assert measure(part)["total"]["cable_length"] == measure(cell)["types"]["axon"]["cable_length"] == 23
    assert part.ids[part.parents < 0].tolist() == [1, 3]


def test_selection_keeps_outlines_and_loops_only_with_their_samples(tmp_path):
    path = save(tmp_path, ASC)
    assert [len(dendromesh.select(path, types).outlines) for types in ("soma", "axon")] == [1, 0]
    path = save(tmp_path, vmv())
    assert [len(dendromesh.select(path, max_order=order).links) for order in (0, 9)] == [0, 1]


def test_bad_selections(cell):
    with pytest.raises(OptionError, match="not 'axxon'"):
        dendromesh.select(cell, "axxon")
    with pytest.raises(InputError, match="keeps nothing; the tracing's types are soma, axon, basal"):
        dendromesh.select(cell, "apical")
    with pytest.raises(InputError, match="no sample has the id 99"):
        dendromesh.select(cell, subtree=99)


def test_split_parts_start_on_the_soma(cell):
    parts = split(clean(cell, TracingOptions(center=True)))
    assert list(parts) == ["soma", "axon", "basal"]
    for name in ("axon", "basal"):
        assert np.linalg.norm(parts[name].points[parts[name].parents < 0], axis=1) == pytest.approx([4])


def test_repair_parts_branches_that_cross():
    points = [(-20, 0, 0), (20, 0, 0), (0, -20, 0.5), (0, 20, 0.5)]
    repaired = dendromesh.repair(dendromesh.Morphology(points, 1, [-1, 0, -1, 2], [2, 2, 3, 3]))
    axon, basal = (repaired.points[repaired.types == code] for code in (2, 3))
    assert np.linalg.norm(axon[:, None] - basal, axis=2).min() > 2
    assert "branches_moved" in [repair.kind for repair in repaired.repairs]


def test_repair_keeps_a_soma_that_an_outline_shaped(tmp_path):
    path = save(tmp_path, ASC.replace("(-3 4 0", "(-3 12 0").replace("(3 4 0", "(3 12 0"))
    repaired = dendromesh.repair(path)
    before, after = (clean(cell, TracingOptions()).soma for cell in (dendromesh.load(path), repaired))
    probes = np.random.default_rng(0).uniform(-20, 20, (200, 3))
    assert len(before.radii) > 3
    np.testing.assert_allclose(after.nearest(probes)[0], before.nearest(probes)[0], atol=0.4)
    assert measure(repaired)["total"]["tips"] == 3


def test_arrays_in_and_arrays_out():
    mesh = dendromesh.mesh(dendromesh.Morphology([(0, 0, 0), (40, 0, 0)], [1, 1], [-1, 0]))
    assert mesh.certified
    assert np.ptp(mesh.vertices[mesh.faces].reshape(-1, 3), axis=0) == pytest.approx([41, 2, 2], rel=0.1)
