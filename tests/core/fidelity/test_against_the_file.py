"""`fidelity` compares the mesh as it is written with the tracing as it was read, and sizes each change between them."""

from dataclasses import replace

import dendromesh
import numpy as np
import pytest
import trimesh
from cells import Sketch, ellipse, lines, moved, small_neuron, unruly_tree
from dendromesh.api.bodies import circuit_bodies
from dendromesh.api.parts import parts_steps
from dendromesh.api.recipes import Recipe
from dendromesh.core.fidelity.summary import fidelity_lines, fidelity_warning
from dendromesh.core.progress import run
from dendromesh.core.volume.options import VolumeOptions


def ball(radius):
    return 4 / 3 * np.pi * radius**3


def capsule(length, radius):
    return np.pi * radius**2 * length + ball(radius)


def counted_volume(cell):
    """Of a tracing with a ball for a soma, or none, by counting the points of a grid in the file's swept balls."""
    balls, soma = np.column_stack([cell.points, np.maximum(cell.radii, 0)]), cell.types == 1
    rows = np.flatnonzero((cell.parents >= 0) & ~soma)
    starts, share = balls[cell.parents[rows]], np.linspace(0, 1, 60)[:, None, None]
    starts[:, 3] = np.where(soma[cell.parents[rows]], balls[rows, 3], starts[:, 3])
    starts[soma[cell.parents[rows]], :3] = balls[0, :3]
    balls = np.vstack([balls[:1], balls[~soma], *(share * balls[rows] + (1 - share) * starts)])
    low, step = (balls[:, :3] - balls[:, 3:]).min(axis=0), np.median(cell.radii[~soma]) / 4
    filled = np.zeros(np.ceil(((balls[:, :3] + balls[:, 3:]).max(axis=0) - low) / step).astype(int) + 2, bool)
    for *centre, radius in (balls - [*low, 0]) / step:
        box = tuple(slice(max(int(at - radius), 0), int(at + radius) + 1) for at in centre)
        filled[box] |= sum((axis + 0.37 - at) ** 2 for axis, at in zip(np.ogrid[box], centre, strict=True)) < radius**2
    return filled.sum() * step**3


def change_sizes(report):
    return {change["kind"]: change["volume"] for change in report["fidelity"]["changes"]}


@pytest.mark.parametrize("method", ["sculpt", "tess"])
@pytest.mark.parametrize("seed", [6 * turn + kind for turn in range(4) for kind in (0, 1, 5)])
def test_any_repaired_tree_has_the_ratio_that_its_files_give(seed, method, tmp_path):
    cell = unruly_tree(seed, branches=5)
    cell.radii[-1] = 0
    options = [{}, {"join": True}, {"min_radius": 1.3 * np.median(cell.radii)}, {"center": True}][seed // 6]
    mesh = dendromesh.mesh(cell, method, **options)
    mesh.save(tmp_path / "cell.ply")
    assert mesh.report["repairs"]
    ratio = trimesh.load(tmp_path / "cell.ply", process=False).volume / counted_volume(cell)
    assert mesh.report["fidelity"]["total"]["volume_ratio"] == pytest.approx(ratio, rel=0.02)


def test_radii_raised_for_precision_are_the_meshers_error():
    fidelity = dendromesh.mesh(moved(lines([(0, 0, 0), (6, 0, 0)], radius=0.1), offset=80_000)).report["fidelity"]
    assert fidelity["total"]["traced_volume"] == pytest.approx(capsule(6, 0.1))
    assert fidelity["total"]["volume_ratio"] > 2
    assert "more than traced" in fidelity_warning(fidelity)


def test_a_cell_that_a_circuit_pushes_aside_is_compared_with_where_it_was_traced(tmp_path):
    lines([(0, 0, 0), (20, 0, 0)], radius=1).save(tmp_path / "thick.swc")
    lines([(5, 0.05, 0), (10, -0.1, 0.1), (15, 0.05, -0.1)], radius=0.2).save(tmp_path / "thin.swc")
    (tmp_path / "cells.csv").write_text("file,x,y,z\nthick.swc,0,0,0\nthin.swc,0,0,0\n")
    circuit = dendromesh.load_circuit(tmp_path / "cells.csv")
    thin = run(circuit_bodies(circuit, Recipe.of("sculpt", {}), None, VolumeOptions())).meshes[1]
    assert thin.report["fidelity"]["total"]["traced_volume"] == pytest.approx(capsule(10, 0.2), rel=0.005)
    assert thin.report["fidelity"]["places"][0]["distance"] > 0.5


@pytest.mark.parametrize(
    ("options", "kind", "volume"),
    [
        ({"min_radius": 1.5}, "min_radius", capsule(20, 1.5)),
        ({"radius": 0.5}, "radius", capsule(20, 0.5)),
        ({"soma_radius": 3}, "soma_radius", ball(3) + capsule(17, 1) - ball(1) / 2 + 0.27),
    ],
)
def test_a_change_that_was_asked_for_stands_beside_the_meshers_error(options, kind, volume):
    report = dendromesh.mesh(lines([(0, 0, 0), (20, 0, 0)]), **options).report
    fidelity, traced = report["fidelity"], capsule(20, 1)
    assert fidelity["total"]["volume_ratio"] == pytest.approx(volume / traced, rel=0.015)
    assert change_sizes(report) == pytest.approx({kind: volume - traced}, rel=0.005)
    assert fidelity["mesher"]["volume_ratio"] == pytest.approx(1, abs=0.015)
    total, change, own = fidelity_lines(fidelity)
    assert f"volume {report['volume'] / traced - 1:+.1%} against the tracing" in total
    assert f"volume {volume / traced - 1:+.0%}"[:-2] in change
    assert "the mesher's own error" in own
    assert fidelity_warning(fidelity) is None


def test_an_option_that_changes_nothing_is_no_change():
    assert change_sizes(dendromesh.mesh(small_neuron(), min_radius=0.1, join=True).report) == {}


def test_radii_that_were_filled_in_were_not_traced():
    cell = lines([(0, 0, 0), (10, 0, 0), (10.001, 0, 0), (20, 0, 0), (30, 0, 0)], radius=[1, 1, 0, 0, 0])
    assert change_sizes(dendromesh.mesh(cell).report) == pytest.approx({"radii_filled": 20 * np.pi}, rel=0.005)
    fidelity = dendromesh.mesh(replace(cell, radii=0), radius=1).report["fidelity"]
    assert (fidelity["total"]["traced_volume"], fidelity["total"]["volume_ratio"]) == (0, None)
    assert fidelity_lines(fidelity)[1].endswith(f"volume +{capsule(30, 1):.4g} from the given radius")


def test_cable_across_a_gap_was_not_traced():
    apart = lines([(0, 0, 0), (10, 0, 0)], [(20, 0, 0), (30, 0, 0)])
    bridge = {"gaps_bridged": 10 * np.pi - ball(1)}
    assert change_sizes(dendromesh.mesh(apart, join=True).report) == pytest.approx(bridge, rel=0.005)
    sketch = Sketch()
    sketch.line([(15, 0, 0), (30, 0, 0)], 1, sketch.soma(5))
    outlined = dendromesh.mesh(sketch.done(outlines=[ellipse(5, 5, count=64)])).report
    assert change_sizes(outlined) == pytest.approx({"gaps_bridged": 10 * np.pi - ball(1) / 2}, rel=0.03)


def test_a_prints_wall_is_a_change_of_its_own():
    report = dendromesh.mesh(lines([(0, 0, 0), (50, 0, 0)], radius=0.05), print_size=60, min_radius=0.1).report
    scale, least = report["print"]["scale"], report["print"]["least_radius"]
    traced, raised = (scale**3 * capsule(50, radius) for radius in (0.05, 0.1))
    expected = {"min_radius": raised - traced, "wall": capsule(50 * scale, least) - raised}
    assert change_sizes(report) == pytest.approx(expected, rel=0.001)
    assert report["fidelity"]["total"]["traced_volume"] == pytest.approx(traced)


def test_spines_count_and_are_a_change():
    cell = lines([(0, 0, 0), (20, 0, 0)], radius=0.6)
    spiny, bare = (dendromesh.mesh(cell, spines=density).report for density in ("1", None))
    assert spiny["fidelity"]["total"]["volume"] == pytest.approx(spiny["volume"])
    assert change_sizes(spiny) == pytest.approx({"spines": spiny["volume"] - bare["volume"]}, rel=1e-4)
    assert spiny["volume"] > 1.02 * bare["volume"]


def test_a_chosen_part_says_how_much_of_the_cell_it_is():
    sketch = Sketch()
    sketch.line([(0, 0, 0), (10, 0, 0)], 1, kind=2)
    sketch.line([(0, 9, 0), (30, 9, 0)], 1, kind=3)
    fidelity = dendromesh.mesh(sketch.done(), types="axon").report["fidelity"]
    assert fidelity["chosen"]["volume_ratio"] == pytest.approx(capsule(10, 1) / (capsule(10, 1) + capsule(30, 1)))
    assert fidelity["total"]["traced_volume"] == pytest.approx(capsule(10, 1))
    assert fidelity_lines(fidelity)[1] == "that part has 27.3% of the cell's area and 26.6% of its volume"


def test_each_part_of_a_split_has_its_own_changes():
    sketch = Sketch()
    body = sketch.soma(5)
    sketch.line([(25, 0, 0)], 0.5, body, 2)
    sketch.line([(0, 25, 0)], 1.5, body, 3)
    parts = run(parts_steps(sketch.done(), min_radius=1, soma_radius=6))
    assert change_sizes(parts["axon"].report) == pytest.approx({"min_radius": capsule(19, 1) - capsule(19, 0.5)})
    assert change_sizes(parts["basal"].report) == {}
    assert change_sizes(parts["soma"].report) == pytest.approx({"soma_radius": ball(6) - ball(5)})
