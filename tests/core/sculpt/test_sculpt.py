from collections import Counter

import dendromesh
import numpy as np
import pytest
from cells import Sketch, ellipse, fork, lines, moved, repairs, sculpt, small_neuron, unruly_tree, vessel_net, winding
from dendromesh.core.fidelity.deviation import tracing_error
from dendromesh.core.morphology.clean import clean
from dendromesh.core.options import TracingOptions
from dendromesh.core.sculpt import junctions


@pytest.mark.parametrize("options", [{}, {"segments": 8}, {"segments": 24}, {"stretch": 8}, {"whole": True}])
def test_a_straight_tube_has_a_cylinders_area_and_volume(options):
    length, radius = 90, 1.5
    report = sculpt(lines([(0, 0, 0), (length / 3, 2 * length / 3, 2 * length / 3)], radius=radius), **options).report
    assert report["area"] == pytest.approx(2 * np.pi * radius * (length + 2 * radius), rel=0.02)
    assert report["volume"] == pytest.approx(np.pi * radius**2 * (length + 4 / 3 * radius), rel=0.02)


def test_a_lone_soma_is_a_ball():
    sketch = Sketch()
    sketch.soma(7, (100, 0, 0))
    report = sculpt(sketch.done()).report
    assert (report["area"], report["volume"]) == pytest.approx((4 * np.pi * 49, 4 / 3 * np.pi * 343), rel=0.02)


@pytest.mark.parametrize("degrees", [0, 8, 30, 90, 180, 300])
def test_forks_of_any_angle_grow_with_good_triangles(degrees):
    report = sculpt(fork(degrees, length=14)).report
    assert report["angles"]["min"] > 20
    assert report["angles"]["mean_min"] > 50


@pytest.mark.parametrize("whole", [False, True])
def test_a_neuron_follows_its_tracing(whole):
    cell = small_neuron()
    mesh = sculpt(cell, whole=whole)
    assert winding(mesh, cell.points).all()
    assert mesh.report["junctions"]["count"] == (1 if whole else 2)
    assert mesh.report["junctions"]["polygonised"] == 0
    assert abs(mesh.report["tracing_error"]["bias"]) < 0.02
    assert mesh.report["tracing_error"]["median"] < 0.05


def test_each_vertex_knows_its_place_in_the_tracing():
    cell = small_neuron()
    mesh = sculpt(cell)
    on_soma = mesh.neurite_type == 1
    assert np.linalg.norm(mesh.vertices[on_soma], axis=1) == pytest.approx(5, rel=0.1)
    far = np.linalg.norm(mesh.vertices, axis=1) > 9
    end, along = mesh.segment[far], mesh.along[far, None]
    axis = cell.points[cell.parents[end]] * (1 - along) + cell.points[end] * along
    radius = cell.radii[cell.parents[end]] * (1 - along[:, 0]) + cell.radii[end] * along[:, 0]
    off = np.linalg.norm(mesh.vertices[far] - axis, axis=1) / radius
    assert np.median(off) == pytest.approx(1, abs=0.05)
    assert off.max() < 1.7
    assert np.array_equal(mesh.neurite_type[far], cell.types[end])


def test_the_tracing_error_notices_a_surface_that_is_too_thick():
    cell = lines([(0, 0, 0), (90, 0, 0)])
    assert tracing_error(sculpt(cell, radius=1.25), clean(cell, TracingOptions()).solid)["bias"] == pytest.approx(
        0.25, abs=0.01
    )


def test_the_same_input_gives_the_same_bytes(tmp_path):
    for name in ("a.ply", "b.ply"):
        dendromesh.mesh(unruly_tree(3), contacts="fuse").save(tmp_path / name)
    assert (tmp_path / "a.ply").read_bytes() == (tmp_path / "b.ply").read_bytes()


@pytest.mark.parametrize(("factor", "offset"), [(1000, 0), (1e-6, 0), (1, 1000)])
def test_units_and_offset_do_not_change_the_shape(factor, offset):
    plain, other = sculpt(small_neuron()), sculpt(moved(small_neuron(), factor, offset))
    assert other.report["volume"] / factor**3 == pytest.approx(plain.report["volume"], rel=0.005)
    assert other.report["area"] / factor**2 == pytest.approx(plain.report["area"], rel=0.005)
    assert (other.vertices.max(axis=0) - offset) / factor == pytest.approx(plain.vertices.max(axis=0), abs=0.1)


@pytest.mark.parametrize(("size", "genus"), [(12, 1), (3, 1), (0.8, 0)])
def test_loops_stay_loops_unless_too_tight(size, genus):
    sketch = Sketch()
    start = sketch.line([(size + 15, 0, 0), (size, 0, 0)], 1)
    end = sketch.line(np.roll(ellipse(size, size), -1, axis=0), 1, start)
    report = sculpt(sketch.done(links=[(end, start)]), genus=genus).report
    assert ("loops_filled" in repairs(report)) == (genus == 0)


@pytest.mark.parametrize("failures", range(1, 9))
def test_every_try_at_a_junction_gives_a_sound_one(monkeypatch, failures):
    uncrossed, calls = junctions.uncrossed, []

    def fail_at_first(surface, suspect):
        surface, crossed = yield from uncrossed(surface, suspect)
        calls.append(len(calls))
        crossed[np.linalg.norm(surface.points, axis=1).argmin()] |= len(calls) <= failures
        return surface, crossed

    monkeypatch.setattr(junctions, "uncrossed", fail_at_first)
    cell = fork(70)
    mesh = sculpt(cell)
    assert winding(mesh, cell.points).all()
    assert (len(calls), mesh.report["junctions"]["retried"]) == (failures + 1, 1)
    assert mesh.report["junctions"]["remedies"]["finer_lattice"] == 1


@pytest.mark.parametrize(("seed", "remedy"), [(22, "joined"), (51, "tube_sculpted"), (1, "port_moved")])
def test_unruly_trees_that_need_a_remedy_name_it(seed, remedy):
    report = dendromesh.mesh(unruly_tree(seed), segments=5 if seed == 51 else 10).report
    assert report["certified"]
    assert report["junctions"]["remedies"][remedy] > 0


def test_a_port_that_will_not_weld_moves_down_its_branch(monkeypatch):
    weld, seen = junctions.weld, []

    def refuse_at_first(surface, shape, layout, ports, chosen):
        seen.append(np.linalg.norm(ports.centre, axis=1).min())
        welded, cramped = weld(surface, shape, layout, ports, chosen)
        return (welded, cramped) if len(seen) > 2 else (welded.with_faces(welded.faces[:0]), ports.node)

    monkeypatch.setattr(junctions, "weld", refuse_at_first)
    sculpt(fork(70))
    assert np.diff(seen) == pytest.approx([1, 1], abs=0.2)


def hard_cases():
    def with_soma(radius, *neurites):
        sketch = Sketch()
        body = sketch.soma(radius)
        for points, radii in neurites:
            sketch.line(points, radii, body)
        return sketch.done()

    def twig(points, radii):
        sketch = Sketch()
        middle = sketch.line([(-20, 0, 0), (0, 0, 0)], 3)
        sketch.line([(20, 0, 0)], 3, middle)
        sketch.line(points, radii, middle)
        return sketch.done()

    star = Sketch()
    hub = star.line([(0, 0, 0)], 1)
    for heading in np.random.default_rng(0).normal(size=(12, 3)):
        star.line([14 * heading / np.linalg.norm(heading)], 1, hub)
    steps = np.arange(60)
    return {
        "neurite starts inside the soma": with_soma(6, ([(1, 0, 0), (3, 1, 0), (20, 0, 0)], 0.6)),
        "neurite grazes the soma": with_soma(6, ([(6, 0, 0), (6, 4, 0), (2, 6.2, 0), (-20, 7, 0)], 0.5)),
        "neurite passes back through the soma": with_soma(6, ([(15, 0, 0), (15, 3, 0), (-25, 0, 0)], 0.3)),
        "neurite thicker than the soma": with_soma(1, ([(2, 0, 0), (30, 0, 0)], 3), ([(-2, 0, 0), (-9, 0, 0)], 0.3)),
        "neurites side by side": with_soma(5, ([(5, 0.3, 0), (30, 6, 0)], 1), ([(5, -0.3, 0), (30, -6, 0)], 1)),
        "soma of no radius": with_soma(0, ([(5, 0, 0), (20, 0, 0)], 1), ([(-9, 0, 0)], 1)),
        "hairpin": lines([(0, 0, 0), (20, 0, 0), (12, 0.1, 0), (10, 20, 0)]),
        "pixel zigzag": lines(np.column_stack([steps // 2, (steps + 1) // 2, 0 * steps]), radius=1.5),
        "jump in z": lines([(0, 0, 0), (9, 0, 0), (9, 0, 15), (9.2, 0, 0), (20, 0, 0)]),
        "bent neck between swellings": lines(
            [(0, 0, 0), (6, 0, 0), (7, 0, 0), (7, 1, 0), (7, 8, 0)], radius=[3, 3, 0.2, 3, 3]
        ),
        "fork of twelve": star.done(),
        "hair on a trunk": twig([(0, 0.1, 0), (0, 12, 0)], 0.1),
        "twig that turns back along its trunk": twig([(0, 5, 0), (1, 3.1, 0), (9, 3.1, 0)], 0.2),
        "twig hidden in its trunk": twig([(0, 1, 0)], 0.5),
        "one sample": lines([(1, 2, 3)]),
        "one point twice": lines([(1, 2, 3), (1, 2, 3)]),
        "thousands deep": lines(np.column_stack([np.arange(6000) / 50, np.sin(np.arange(6000) / 400), np.zeros(6000)])),
    }


@pytest.mark.parametrize("name", hard_cases())
def test_hard_cases_come_out_as_one_tree(name):
    assert sculpt(hard_cases()[name]).report["angles"]["min"] > 15


@pytest.mark.parametrize("seed", range(24))
def test_unruly_trees_end_in_a_certified_mesh(seed):
    cell = unruly_tree(seed)
    options = [{}, {"contacts": "fuse"}, {"segments": 6, "stretch": 4}, {"join": True}][seed // 6]
    report = dendromesh.mesh(cell, **options).report
    assert report["certified"], report["faults"]
    assert report["pieces"] <= (1 if "join" in options else (cell.parents < 0).sum())
    assert report["genus"] == repairs(report).get("contacts_fused", {"count": 0})["count"]


@pytest.mark.parametrize("seed", range(6))
def test_a_vessel_nets_genus_is_accounted_for(seed):
    net = vessel_net(seed)
    report = dendromesh.mesh(net, segments=7).report
    counts = Counter({kind: repair["count"] for kind, repair in repairs(report).items()})
    assert (report["certified"], report["pieces"]) == (True, 1)
    assert report["genus"] == len(net.links) - counts["loops_filled"] + counts["contacts_fused"]


def test_a_soma_with_one_neurite_is_still_a_ball():
    sketch = Sketch()
    sketch.line([(7, 0, 0), (40, 0, 0)], 1, sketch.soma(10))
    mesh = sculpt(sketch.done())
    assert np.median(np.linalg.norm(mesh.vertices[mesh.neurite_type == 1], axis=1)) == pytest.approx(10, rel=0.01)
