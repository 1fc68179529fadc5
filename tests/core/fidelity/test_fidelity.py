import json

import dendromesh
import numpy as np
import pytest
from cells import Sketch, lines, small_neuron
from dendromesh import Mesh, Morphology
from dendromesh.core.fidelity.deviation import deviation
from dendromesh.core.fidelity.mesh_size import mesh_size
from dendromesh.core.fidelity.report import fidelity
from dendromesh.core.fidelity.summary import fidelity_lines, fidelity_warning
from dendromesh.core.fidelity.traced_size import traced_size
from traced_somata import Placed

PI = np.pi


def sizes(cell, pose=0):
    placed = Placed(cell, pose)
    found = traced_size(placed.skeleton.solid, 4000)
    return {code: size / placed.scale ** np.array([2, 3]) for code, size in found.items()}


def round_cone(length, r0, r1):
    """The area and volume of the hull of two balls: a frustum between two caps."""
    sine = (r0 - r1) / length
    a, b, h = r0 * (1 - sine**2) ** 0.5, r1 * (1 - sine**2) ** 0.5, length * (1 - sine**2)
    caps = [(r0, r0 * (1 + sine)), (r1, r1 * (1 - sine))]
    area = PI * (a + b) * np.hypot(h, a - b) + sum(2 * PI * r * top for r, top in caps)
    return area, PI * h / 3 * (a * a + a * b + b * b) + sum(PI * top**2 * (r - top / 3) for r, top in caps)


@pytest.mark.parametrize(("pose", "count"), [(0, 2), (1, 3), (2, 11), (3, 300)])
@pytest.mark.parametrize(("r0", "r1"), [(2, 2), (5, 1), (1, 4)])
def test_a_cylinder_or_cone_has_its_exact_size_however_it_is_sampled(pose, count, r0, r1):
    cell = lines(np.outer(np.linspace(0, 20, count), [1, 0, 0]), radius=np.linspace(r0, r1, count))
    assert sizes(cell, pose)[3] == pytest.approx(round_cone(20, r0, r1), rel=1e-3)


@pytest.mark.parametrize("kind", [1, 3])
def test_a_ball_has_its_exact_size(kind):
    assert sizes(Morphology([(1, 2, 3)], 3, [-1], [kind]))[kind] == pytest.approx([36 * PI, 36 * PI])


@pytest.mark.parametrize("pose", range(4))
def test_shared_space_counts_once(pose):
    capsule = np.array(round_cone(12, 2, 2))
    # Two cylinders that cross share Steinmetz's solid, of area 16 r² and volume 16 r³ / 3.
    crossing = lines([(-6, 0, 0), (6, 0, 0)], [(0, -6, 0), (0, 6, 0)], radius=2)
    assert sizes(crossing, pose)[3] == pytest.approx(2 * capsule - [64, 128 / 3], rel=0.007)
    twice = lines([(-6, 0, 0), (6, 0, 0)], [(-6, 0, 0), (6, 0, 0)], radius=2)
    assert sizes(twice, pose)[3] == pytest.approx(capsule, rel=0.01)
    back = lines([(-6, 0, 0), (6, 0, 0), (0, 0, 0)], radius=2)
    assert sizes(back, pose)[3] == pytest.approx(capsule, rel=0.01)


@pytest.mark.parametrize("pose", range(4))
def test_the_soma_and_each_type_have_their_own_share(pose):
    sketch = Sketch()
    sketch.line([(25, 0, 0)], 3, sketch.soma(5), 2)
    found = sizes(sketch.done(), pose)
    # The axon hides a cap of height 1, and its side begins at x = 4.
    assert found[1] == pytest.approx([100 * PI - 10 * PI, 500 / 3 * PI], rel=0.005)
    assert found[2] == pytest.approx([(126 + 18) * PI, (189 + 18 - 14 / 3) * PI], rel=0.01)


def test_a_soma_of_cylinders_counts_with_its_flat_ends():
    assert sizes(Morphology([(0, 0, 0), (20, 0, 0)], 10, [-1, 0], [1, 1]))[1] == pytest.approx([600 * PI, 2000 * PI])


def tube(radii, sides=64):
    """A closed tube along x with a ring each unit, mapped to a straight tracing of radius 1 with a sample each ten."""
    count, turn = len(radii), np.linspace(0, 2 * PI, sides, endpoint=False)
    x = np.repeat(np.arange(count), sides)
    wall = np.column_stack([x, np.outer(radii, np.cos(turn)).ravel(), np.outer(radii, np.sin(turn)).ravel()])
    ring = np.arange(count * sides).reshape(count, sides)
    a, b = ring, np.roll(ring, -1, axis=1)
    poles = np.full(sides, len(wall)), np.full(sides, len(wall) + 1)
    parts = [(a[:-1], b[:-1], b[1:]), (a[:-1], b[1:], a[1:]), (poles[0], b[0], a[0]), (poles[1], a[-1], b[-1])]
    faces = np.vstack([np.stack(part, axis=-1).reshape(-1, 3) for part in parts])
    vertices = np.vstack([wall, (-1, 0, 0), (count, 0, 0)])
    points = np.outer(np.arange(0, count, 10), [1, 0, 0])
    types = np.where(points[:, 0] <= 50, 2, 3)
    cell = Morphology(points, 1, np.arange(len(points)) - 1, types, ids=100 + np.arange(len(points)))
    segment = np.clip(np.ceil(vertices[:, 0] / 10), 1, len(points) - 1).astype(np.int32)
    return Mesh(vertices, faces, segment, np.zeros(len(segment)), types[segment], cell), Placed(cell).skeleton


def test_each_type_of_a_mesh_is_closed_at_its_border():
    mesh, _ = tube(np.ones(201), sides=4)
    found = mesh_size(mesh.vertices + 500, mesh.faces, mesh.neurite_type)
    assert found[2] == pytest.approx([50 * 4 * 2**0.5 + 2 * 3**0.5, 100 + 2 / 3])
    assert found[3] == pytest.approx([150 * 4 * 2**0.5 + 2 * 3**0.5, 300 + 2 / 3])


def test_the_worst_places_name_their_samples():
    radii = np.ones(201)
    radii[[35, 125]] = 1.6, 0.2
    mesh, skeleton = tube(radii)
    first, second, third, *_ = fidelity(mesh, skeleton)["places"]
    assert (first["sample"], first["at"][0], first["deviation"]) == (113, 125, pytest.approx(-0.8))
    assert (second["sample"], second["at"][0], second["deviation"]) == (104, 35, pytest.approx(0.6))
    assert abs(third["deviation"]) < 1e-5
    assert deviation(mesh.vertices, mesh.segment, mesh.morphology)[:-2] == pytest.approx(
        np.repeat(radii - 1, 64), abs=1e-5
    )


@pytest.mark.parametrize(
    ("radius", "warning"),
    [
        (1.01, None),
        (1.03, "the mesh's volume is 5.6% more than traced, most of all in the basal part"),
        (0.9, "the mesh's area is 10.3% less than traced, most of all in the basal part; its volume is 19.4% less"),
    ],
)
def test_a_mesh_that_is_too_thick_or_thin_is_warned_of(radius, warning):
    report = fidelity(*tube(np.full(201, radius)))
    assert report["total"]["area_ratio"] == pytest.approx(radius, abs=0.005)
    assert report["types"]["axon"]["volume_ratio"] == pytest.approx(radius**2, abs=0.01)
    assert f"volume {report['total']['volume_ratio'] - 1:+.1%}" in fidelity_lines(report)[0]
    assert (fidelity_warning(report) is None) if warning is None else fidelity_warning(report).startswith(warning)


@pytest.mark.parametrize("method", ["sculpt", "tess"])
def test_the_report_has_parts_that_sum_to_the_mesh(method):
    report = dendromesh.mesh(small_neuron(), method).report
    found = json.loads(json.dumps(report["fidelity"], allow_nan=False))
    assert list(found["types"]) == ["axon", "apical"]
    assert found["soma"]["traced_volume"] == pytest.approx(4 / 3 * PI * 125)
    for name in ("area", "volume"):
        assert sum(part[name] for part in [found["soma"], *found["types"].values()]) == pytest.approx(report[name])
    assert 1 < len(found["places"]) <= 10
