import dendromesh
import numpy as np
import pytest
import trimesh
from dendromesh import DendromeshError, Morphology
from dendromesh.core.arrays import dot, norm
from dendromesh.core.mesh.certificate import certify
from dendromesh.core.morphology.clean import clean
from dendromesh.core.tessellation.build import predict_faces
from dendromesh.core.tessellation.coarse import coarse_mesh
from dendromesh.core.tessellation.options import CircuitOptions, TessOptions
from dendromesh.core.tessellation.refine import refine
from scipy.spatial import cKDTree


def tess(tracing, **options):
    return dendromesh.mesh(tracing, "tess", **options)


def chain(points, radius=1.0):
    return Morphology(points, radius, np.arange(len(points)) - 1)


def star(directions, length=12.0):
    """A trunk along z that ends in a fork."""
    tips = length * np.array(directions) / np.linalg.norm(directions, axis=1)[:, None]
    return Morphology([[0, 0, -length], [0, 0, 0], *tips], 1.0, [-1, 0, *[1] * len(tips)])


def random_tracing(random):
    """Bushy, with hairpins, several roots, repeated points on a lattice, loops and sometimes a crowded soma."""
    count = int(random.integers(1, 60))
    parents = np.array([random.choice([row - 1, random.integers(-1, row)]) if row else -1 for row in range(count)])
    types, radii = np.full(count, 3), random.choice([0.2, 0.5, 1.0, 2.0], count)
    on_lattice, steps = random.random() < 0.4, random.normal(size=(count, 3)) * random.choice([0.7, 3, 10])
    if random.random() < 0.6:
        types[0], radii[0] = 1, random.uniform(1, 8)
        parents[1:][random.random(count - 1) < random.choice([0.05, 0.3])] = 0
        steps[parents == 0] *= 4
    points = np.rint(steps) if on_lattice else steps
    for row in np.flatnonzero(parents >= 0):
        points[row] += points[parents[row]]
    tips = np.setdiff1d(np.flatnonzero(parents >= 0), parents)[: random.integers(4)]
    links = [(tip, random.choice(parents[parents >= 0])) for tip in tips]
    for tip, node in links:
        points[tip] = points[node]
    return Morphology(points + random.choice([0, 2000]), radii, parents, types, links=links)


@pytest.mark.parametrize("seed", [*range(36), 151, 171, 203, 205])
def test_any_importance_gives_a_closed_manifold(seed):
    random = np.random.default_rng(seed)
    tracing = random_tracing(random)
    options = {"level": int(random.integers(1, 7)), "importance": random.random(len(tracing)) ** 2}
    mesh = tess(tracing, smooth_path=seed % 3 > 0, **options)
    assert mesh.report["watertight"], mesh.report["faults"]
    outside = trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)
    assert outside.is_watertight and outside.is_winding_consistent and outside.volume > 0
    beyond = np.maximum(mesh.vertices - tracing.points.max(axis=0), tracing.points.min(axis=0) - mesh.vertices)
    assert beyond.max() < 3 * tracing.radii.max()
    halves = mesh.faces[: 2 * mesh.quad_count]
    assert np.array_equal(halves[::2][:, [0, 2]], halves[1::2, :2])


@pytest.mark.parametrize("level", [1, 2, 5])
def test_a_straight_tube_is_a_prism_with_domed_ends(level):
    mesh = tess(chain([[0, 0, 0], [10, 0, 0], [20, 0, 0]], 2.0), level=level)
    x, y, z = mesh.vertices.T
    distances = np.sqrt((x - np.clip(x, 0, 20)) ** 2 + y**2 + z**2)
    assert distances.min() > 2 - 1e-5 and distances.max() < 2 * 1.024
    assert len(mesh.faces) == 2 * (2 * 4 + 2) * level**2
    assert mesh.certified


@pytest.mark.parametrize("level", [3, 4, 9])
def test_a_tube_has_the_cross_section_of_its_cylinder(level):
    short, long = (tess(chain([[0, 0, 0], [length, 0, 0]], 2.0), level=level).report["volume"] for length in (20, 50))
    assert long - short == pytest.approx(np.pi * 4 * 30, rel=1e-5)


def test_a_zigzag_is_not_flattened_at_its_bends():
    steps = np.arange(41)
    mesh = tess(chain(np.column_stack([5 * np.cos(0.5) * steps, 5 * np.sin(0.5) * (steps % 2), 0 * steps])))
    # Each bend of one radian lacks 4/3 (tan(1/2) - 1/2) of a mitre's volume.
    assert mesh.report["volume"] == pytest.approx(np.pi * (200 + 4 / 3) - 39 * 4 / 3 * (np.tan(0.5) - 0.5), rel=0.025)


def test_a_dense_tracing_of_a_bead_is_as_wide_as_its_ball():
    x = np.arange(-40, 41) / 4
    mesh = tess(chain(np.outer(x, [1, 0, 0]), np.where(x == 0, 1.5, 1.0)), level=8)
    over = np.abs(mesh.vertices[:, 0]) < 1
    assert np.linalg.norm(mesh.vertices[over], axis=1) == pytest.approx(1.5, rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_crowded_forks_keep_their_cable_inside(seed):
    random = np.random.default_rng(seed)
    parents = np.array([-1, *(random.integers(max(row - 3, 0), row) for row in range(1, 80))])
    points = random.normal(size=(80, 3)) * 0.8 + [0.8, 0, 0]
    for row in range(1, 80):
        points[row] += points[parents[row]]
    mesh = tess(Morphology(points, random.uniform(0.6, 1.2, 80), parents), contacts="fuse")
    a, b, c = mesh.vertices[mesh.faces.T][:, None] - points[:, None]
    la, lb, lc = norm(a), norm(b), norm(c)
    solid_angles = 2 * np.arctan2(
        dot(a, np.cross(b, c)), la * lb * lc + dot(a, b) * lc + dot(b, c) * la + dot(c, a) * lb
    )
    assert (solid_angles.sum(axis=1) > 2 * np.pi).mean() >= 0.9


def test_a_twig_inside_its_trunk_is_left_out_and_reported():
    trunk = [[0, 0, 0], [10, 0, 0], [40, 0, 0]]
    mesh = tess(Morphology([*trunk, [12, 1, 0], [15, 1.5, 0], [18, 1, 1]], [4, 4, 4, 1, 1, 1], [-1, 0, 1, 1, 3, 4]))
    assert np.array_equal(mesh.vertices, tess(chain(trunk, 4.0)).vertices)
    assert [(repair["kind"], repair["count"]) for repair in mesh.report["repairs"]] == [("twigs_buried", 1)]


@pytest.mark.parametrize("children", [2, 3, 4, 7, 20])
def test_a_fork_of_any_degree_is_certified(children):
    turn = 2 * np.pi * np.arange(children) / children
    for level in (1, 4):
        mesh = tess(star(np.column_stack([np.cos(turn), np.sin(turn), np.ones(children)]), 20), level=level)
        assert (mesh.certified, mesh.report["genus"], mesh.report["pieces"]) == (True, 0, 1)


def unsmoothed(tracing, level):
    """The certificate of the surface as a circuit gets it, before any fold is smoothed."""
    coarse = coarse_mesh(clean(tracing, TessOptions()), 0.3)
    mesh = refine(coarse, np.full(len(coarse.cable), level))
    return certify(mesh.vertices, mesh.faces)


@pytest.mark.parametrize("seed", range(20))
def test_straight_arms_of_any_number_and_thickness_meet_cleanly(seed):
    random = np.random.default_rng(seed)
    directions = random.normal(size=(random.integers(2, 10), 3)) * [1, 1, seed % 3 > 0]
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    directions = directions[~np.tril(directions @ directions.T > np.cos(0.3), -1).any(axis=1)]
    count, radii = len(directions), random.uniform(0.15, 1, len(directions))
    points = np.vstack([np.zeros(3), *(reach * directions for reach in (1, 3, 30))])
    tracing = Morphology(points, [1, *radii, *radii, *radii], [-1, *[0] * count, *range(1, 2 * count + 1)])
    assert unsmoothed(tracing, 1 + seed % 6).certified


@pytest.mark.parametrize("degrees", [70, 90, 120, 160])
def test_a_sharp_bend_keeps_its_corner_and_does_not_cut_itself(degrees):
    leg = np.arange(0.5, 20, 0.5)
    onward = np.outer(leg, [np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0])
    tracing = chain([*np.outer(leg[::-1], [-1, 0, 0]), (0, 0, 0), *onward])
    assert unsmoothed(tracing, 4).certified
    assert tess(tracing).vertices[:, 0].max() > 0.6


def test_a_jittery_dense_tracing_is_a_clean_tube_of_its_own_volume():
    points = np.outer(np.arange(300), [0.2, 0, 0]) + np.random.default_rng(0).uniform(-0.12, 0.12, (300, 3))
    certificate = unsmoothed(chain(points), 8)
    assert certificate.certified
    # The jitter makes the swept solid 10% larger than the straight capsule.
    probes = np.random.default_rng(1).uniform([10, -1.3, -1.3], [50, 1.3, 1.3], (20_000, 3))
    section = 2.6**2 * (cKDTree(points).query(probes)[0] < 1).mean()
    assert certificate.volume == pytest.approx(section * (60 + 4 / 3), rel=0.05)


def test_a_tee_has_the_volume_of_its_cylinders():
    tracing = Morphology([[-4, 0, 0], [0, 0, 0], [4, 0, 0], [0, 4, 0]], 1.0, [-1, 0, 1, 1])
    # Half of Steinmetz's solid, of volume 16/3, is in both cylinders.
    assert tess(tracing, level=12).report["volume"] == pytest.approx(np.pi * (12 + 2) - 8 / 3, rel=0.02)


def test_crossing_branches_are_parted_unless_they_are_to_fuse():
    tracing = Morphology([[-20, 0, 0], [20, 0, 0], [0, -20, 0.6], [0, 20, 0.6]], 1.0, [-1, 0, -1, 2])
    plain = tess(tracing, contacts="fuse")
    assert plain.report["watertight"] and not plain.certified
    assert "sculpt" in plain.report["advice"]
    for options in ({}, {"contacts": "never-fuse"}, {"max_move": 3}):
        parted = tess(tracing, **options)
        assert parted.certified
        assert "branches_moved" in [repair["kind"] for repair in parted.report["repairs"]]
    with pytest.raises(DendromeshError, match="stay where they were traced"):
        CircuitOptions(contacts="never-fuse")


@pytest.mark.parametrize("degrees", [12, 30, 60, 120, 180])
def test_a_plain_fork_does_not_cut_itself(degrees):
    half = np.radians(degrees / 2)
    assert tess(star([[np.sin(half), 0, np.cos(half)], [-np.sin(half), 0, np.cos(half)]])).certified


def test_sections_do_not_twist_along_a_helix():
    turn = np.linspace(0, 6 * np.pi, 60)
    helix = chain(np.column_stack([10 * np.cos(turn), 10 * np.sin(turn), 4 * turn]))
    coarse = coarse_mesh(clean(helix, TessOptions()), 0.3)
    points, spokes = coarse.runs.points, coarse.runs.spokes
    chords = np.diff(points, axis=0) / np.linalg.norm(np.diff(points, axis=0), axis=1)[:, None]
    spin = np.einsum("tki,ti->t", np.cross(spokes[:-1], spokes[1:]), chords) / 2
    # Frenet frames would turn by the torsion: 0.12 radians a segment.
    assert abs(spin).max() < 0.005


@pytest.mark.parametrize("smooth", [True, False])
def test_traced_points_and_radii_are_kept(smooth):
    points = np.array([[0, 0, 0], [8, 3, 0], [15, 0, 2], [24, 4, 1], [30, 9, 0]])
    radii = np.array([1.5, 1.0, 1.2, 0.6, 0.5])
    mesh = tess(chain(points, radii), smooth_path=smooth)
    for sample in (1, 2, 3):
        ring = mesh.vertices[(mesh.segment == sample) & (mesh.along == 1)]
        assert len(ring) == 16
        assert np.allclose(ring.mean(axis=0), points[sample], atol=1e-5)
        assert norm(
            np.cross(ring - points[sample], np.roll(ring, 1, axis=0) - points[sample])
        ).sum() / 2 == pytest.approx(np.pi * radii[sample] ** 2, rel=0.01)


def path_of(mesh, segment):
    places = np.unique(mesh.along[(mesh.segment == segment) & (mesh.along > 0) & (mesh.along < 1)])
    return np.array([mesh.vertices[(mesh.segment == segment) & (mesh.along == place)].mean(axis=0) for place in places])


def test_smoothing_bends_the_path_but_never_loops_or_leaves_the_neurite():
    tracing = chain([[-200, -200, 0], [0, 0, 0], [4, 0, 0], [204, -200, 0]])
    straight, smooth = (path_of(tess(tracing, level=8, smooth_path=choice), 2) for choice in (False, True))
    assert np.allclose(straight[:, 1], 0, atol=1e-5)
    assert 0.2 < smooth[:, 1].max() < 1
    assert (np.diff(smooth[:, 0]) > 0).all()


def test_loops_stay_loops():
    points = [[0, 0, 0], [20, 0, 0], [40, 15, 0], [60, 0, 0], [80, 0, 0], [40, -15, 0], [60, 0, 0], [60, 0, 0]]
    mesh = tess(Morphology(points, 1.0, [-1, 0, 1, 2, 3, 1, 5, 1], links=[[6, 3], [7, 3]]))
    assert (mesh.certified, mesh.report["genus"]) == (True, 2)


def test_a_ring_with_no_fork_is_a_torus():
    turn = np.linspace(0, 2 * np.pi, 25)
    points = 10 * np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    mesh = tess(Morphology(points, 1.0, np.arange(25) - 1, links=[[24, 0]]), level=8)
    assert mesh.report["genus"] == 1
    assert mesh.report["volume"] == pytest.approx(2 * np.pi**2 * 10, rel=0.02)


def test_loose_trees_and_lone_samples_are_pieces_unless_buried():
    points = [[0, 0, 0], [30, 0, 0], [0, 20, 0], [30, 20, 0], [0, 40, 0], [15, 0, 0]]
    mesh = tess(Morphology(points, [3, 3, 1, 1, 1, 0.5], [-1, 0, -1, 2, -1, -1]), contacts="fuse")
    assert (mesh.certified, mesh.report["pieces"]) == (True, 3)
    assert "trees_buried" in [repair["kind"] for repair in mesh.report["repairs"]]
    assert len(mesh.segment) == len(mesh.vertices)


def test_a_thin_twig_on_a_thick_trunk_stays_thin():
    points = [[-30, 0, 0], [0, 0, 0], [30, 0, 0], [0, 0.5, 0], [0, 40, 0]]
    mesh = tess(Morphology(points, [3, 3, 3, 0.3, 0.3], [-1, 0, 1, 1, 3]))
    x, y, z = mesh.vertices.T
    assert np.hypot(x, z)[y > 3.5].max() < 0.31
    assert mesh.certified


def ring_sizes(mesh, samples):
    return [int(((mesh.segment == sample) & (mesh.along == 1)).sum()) for sample in samples]


def test_every_kind_of_importance():
    line = chain(np.outer(np.arange(41), [10, 0, 0]))
    assert ring_sizes(tess(line, level=8, focus=(0, 0, 0), reach=20), [1, 4, 8, 39]) == [32, 16, 8, 4]
    assert ring_sizes(tess(line, level=8, camera=(400, 0, 0), reach=20), [1, 32, 36, 39]) == [4, 8, 16, 32]
    assert ring_sizes(tess(line, level=5, importance=np.linspace(0, 1, 41)), [1, 10, 20, 39]) == [4, 8, 12, 20]
    # A section four times as far away is a quarter as large on screen, and as round with half the vertices.
    assert ring_sizes(tess(chain(line.points * 3), level=16, camera=(180, 0, 0)), [10, 22]) == [24, 12]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"importance": [0.5]}, "each of the 2 samples"),
        ({"importance": [0.5, np.nan]}, "between 0 and 1"),
        ({"importance": "high"}, "array of numbers"),
        ({"reach": 5}, "needs a camera or a focus"),
        ({"poisson": 0.5}, "between 0 and 0.49"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(DendromeshError, match=words):
        tess(chain([[0, 0, 0], [9, 0, 0]]), **options)


def test_too_many_faces_are_refused():
    with pytest.raises(DendromeshError, match="more than the limit"):
        tess(chain(np.outer(np.arange(50_000), [0.1, 0, 0]), 0.05), level=16)


def test_the_example_cell_is_faithful_and_predicted():
    cell = dendromesh.example()
    mesh = tess(cell)
    assert (mesh.report["watertight"], mesh.report["genus"], mesh.report["pieces"]) == (True, 0, 1)
    assert abs(mesh.report["tracing_error"]["bias"]) < 0.03
    assert set(mesh.neurite_type) == {1, 2, 3, 4}
    assert predict_faces(clean(cell, TessOptions()), TessOptions()) == len(mesh.faces)
    assert mesh.report["coarse_faces"] == len(tess(cell, level=1).faces)
    neurite = mesh.neurite_type > 1
    end, start = mesh.segment[neurite], cell.parents[mesh.segment[neurite]]
    on_path = cell.points[start] + mesh.along[neurite, None] * (cell.points[end] - cell.points[start])
    assert np.percentile(np.linalg.norm(mesh.vertices[neurite] - on_path, axis=1) / cell.radii[start], 95) < 1.4
