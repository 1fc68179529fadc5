"""The skin builder, against shapes whose area, volume and genus are known."""

import dendromesh
import numpy as np
import pytest
from dendromesh import DendromeshError, Morphology
from dendromesh.core.morphology.clean import clean
from dendromesh.core.progress import run
from dendromesh.skin.build import predict_faces
from dendromesh.skin.options import SkinObjectOptions, SkinOptions

pytestmark = pytest.mark.usefixtures("_addon")


def skin(tracing, **options):
    return dendromesh.mesh(tracing, "skin", **{"soma_steps": 60, **options})


def repairs(mesh):
    return {repair["kind"]: repair["count"] for repair in mesh.report["repairs"]}


def rod(length=200.0):
    return Morphology([[0, 0, 0], [length, 0, 0]], 1.0, [-1, 0], [3, 3])


def star(directions, soma=6.0, radius=0.8, length=40.0):
    """A soma with a straight neurite in each direction."""
    points, parents = [[0, 0, 0]], [-1]
    for direction in np.array(directions, float):
        direction /= np.linalg.norm(direction)
        parents += [0, len(points)]
        points += [direction * (soma + 2), direction * length]
    return Morphology(points, [soma] + [radius] * (len(points) - 1), parents, [1] + [3] * (len(points) - 1))


def fork(degrees, branches=2):
    turns = np.linspace(0, 2 * np.pi, branches, endpoint=False)
    spread = np.tan(np.radians(degrees / 2))
    tips = 40 * np.column_stack([np.ones(branches), spread * np.cos(turns), spread * np.sin(turns)])
    return Morphology([[-20, 0, 0], [0, 0, 0], *tips], 1.0, [-1, 0] + [1] * branches)


def ring(radius):
    turns = np.linspace(0, 2 * np.pi, 61)
    points = radius * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    return Morphology(points, 1.0, np.arange(61) - 1, links=[[60, 0]])


def tangle(seed):
    """Random steps and radii with no regard for overlap. Some have a soma, several roots, or a grid's exact ties."""
    random = np.random.default_rng(seed)
    count = int(random.integers(1, 60))
    parents = np.array([random.integers(max(row - 4, 0), row) if row else -1 for row in range(count)])
    parents[random.random(count) < 0.04] = -1
    steps = random.normal(size=(count, 3)) * random.choice([0.3, 2, 6]) * [1, 1, seed % 2]
    steps = np.round(steps) if seed % 3 == 0 else steps
    points = np.zeros((count, 3))
    for row, parent in enumerate(parents):
        points[row] = steps[row] + (points[parent] if parent >= 0 else 3 * steps[row])
    radii, types = np.exp(random.normal(size=count) * random.choice([0, 0.3, 1])) * 0.6, np.full(count, 3)
    if seed % 4 < 2:
        radii[0], types[0] = random.choice([0, 1, 4]), 1
    return Morphology(points, radii, parents, types)


@pytest.mark.parametrize("subdivisions", range(4))
def test_a_rod_has_its_volume_at_every_level(subdivisions):
    mesh = skin(rod(), subdivisions=subdivisions)
    assert mesh.certified
    assert mesh.report["volume"] == pytest.approx(np.pi * (200 + 4 / 3), rel=0.01)
    assert 2 * mesh.quad_count == len(mesh.faces)


def test_vertices_know_their_place_along_the_rod():
    mesh = skin(rod())
    assert (mesh.segment == 1).all()
    assert mesh.along == pytest.approx(np.clip(mesh.vertices[:, 0] / 200, 0, 1), abs=1e-4)


def test_vertices_map_to_their_own_branch():
    mesh = skin(fork(60))
    far = mesh.vertices[:, 0] > 6
    assert (mesh.segment[far] == np.where(mesh.vertices[far, 1] > 0, 2, 3)).all()


@pytest.mark.parametrize(("degrees", "branches"), [(2, 2), (10, 2), (20, 2), (90, 2), (175, 2), (40, 3), (70, 7)])
def test_forks_close_however_narrow(degrees, branches):
    mesh = skin(fork(degrees, branches), contacts="fuse")
    assert (mesh.report["watertight"], mesh.report["pieces"], mesh.report["genus"]) == (True, 1, 0)
    assert ("forks_mended" in repairs(mesh)) >= (degrees <= 10)


def test_a_wide_fork_is_the_modifiers_own():
    mesh = skin(fork(90))
    assert mesh.certified
    assert "forks_mended" not in repairs(mesh)


def test_a_fork_of_many_arms_is_no_ball():
    directions = np.vstack([np.eye(3), -np.eye(3), [[1, 1, 1], [-1, -1, 1], [1, -1, -1], [-1, 1, -1]] / np.sqrt(3)])
    mesh = skin(Morphology([[0, 0, 0], *12 * directions], 1.0, [-1] + [0] * 10))
    assert mesh.certified
    assert mesh.report["fidelity"]["total"]["volume_ratio"] == pytest.approx(1, abs=0.05)


def test_a_rounded_zigzag_keeps_most_of_its_volume():
    steps = np.arange(41)
    points = 3 * np.column_stack([np.cos(0.6) * steps, np.sin(0.6) * (steps % 2), 0 * steps])
    mesh = skin(Morphology(points, 1.0, steps - 1))
    # Each bend lacks 4/3 (tan(a) - a) of a mitre's volume, where a is half its turn.
    assert mesh.report["volume"] == pytest.approx(np.pi * (120 + 4 / 3) - 39 * 4 / 3 * (np.tan(0.6) - 0.6), rel=0.08)
    assert "bends_thickened" in repairs(mesh)


def test_the_pull_decides_how_far_the_soma_is_drawn_out():
    tracing = Morphology([[0, 0, 0], [12, 0, 0], [40, 0, 0]], [6, 0.4, 0.4], [-1, 0, 1], [1, 3, 3])
    near, far = (skin(tracing, soma_only=True, soma_steps=200, pull=pull).vertices[:, 0].max() for pull in (1.5, 5))
    assert (near, far) == pytest.approx((6 + 1.5 * 0.4, 6 + 5 * 0.4), abs=0.3)


def test_a_ring_is_a_torus():
    mesh = skin(ring(15))
    assert (mesh.certified, mesh.report["genus"]) == (True, 1)
    assert mesh.report["volume"] == pytest.approx(2 * np.pi**2 * 15, rel=0.02)


def test_a_ladder_keeps_its_loops():
    rails = [[20 * step, side, 0] for side in (0, 15) for step in range(4)]
    rungs = [rails[4 + step] for step in (1, 2, 3)]
    parents = [-1, 0, 1, 2, 0, 4, 5, 6, 1, 2, 3]
    mesh = skin(Morphology(rails + rungs, 1.0, parents, links=[[8, 5], [9, 6], [10, 7]]))
    assert (mesh.certified, mesh.report["genus"]) == (True, 3)


def test_a_loop_too_tight_is_filled_and_reported():
    points = [[-20, 0, 0], [0, 0, 0], [1, 0, 0], [20, 0, 0], [0.5, 0.4, 0], [1, 0, 0]]
    mesh = skin(Morphology(points, 1.0, [-1, 0, 1, 2, 1, 4], links=[[5, 2]]))
    assert (mesh.certified, mesh.report["genus"], repairs(mesh)["loops_filled"]) == (True, 0, 1)


def test_a_soma_without_neurites_is_its_ball():
    mesh = skin(star([]))
    assert mesh.report["volume"] == pytest.approx(4 / 3 * np.pi * 6**3, rel=0.03)


def test_the_soft_body_follows_the_pull_and_stays_plump():
    def reach(mesh, degrees):
        length = np.linalg.norm(mesh.vertices, axis=1)
        return length[np.abs(np.degrees(np.arccos(mesh.vertices[:, 0] / length)) - degrees) < 4].mean() / 6

    soft, stiff = (skin(star([[1, 0, 0]]), soma_only=True, soma_steps=200, stiffness=value) for value in (0.1, 1))
    assert soft.certified
    assert (soft.neurite_type == 1).all()
    assert reach(soft, 30) > reach(stiff, 30) + 0.03 > 1.03
    assert reach(soft, 170) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(("count", "radius"), [(1, 1.5), (6, 0.8)])
def test_a_pulled_soma_keeps_its_volume(count, radius):
    mesh = skin(star(np.vstack([np.eye(3), -np.eye(3)])[:count], radius=radius, length=20), soma_steps=200)
    stems = count * np.pi * radius**2 * (14 + 2 / 3 * radius)
    assert mesh.report["volume"] == pytest.approx(4 / 3 * np.pi * 6**3 + stems, rel=0.025)


@pytest.mark.parametrize("bridge", [True, False])
def test_each_soma_of_a_file_has_its_own_size(bridge):
    points = [[0, 0, 0], [30, 0, 0], [0, 50, 0], [-30, 50, 0]]
    mesh = skin(Morphology(points, [6, 0.4, 4, 0.4], [-1, 0, -1, 2], [1, 3, 1, 3]), bridge=bridge)
    assert (mesh.report["watertight"], mesh.report["pieces"]) == (True, 2 if bridge else 4)
    for centre, radius in (([0, 0, 0], 6), ([0, 50, 0], 4)):
        distances = np.linalg.norm(mesh.vertices[mesh.neurite_type == 1] - centre, axis=1)
        assert np.median(distances[distances < 20]) == pytest.approx(radius, rel=0.04)


def test_bridges_have_no_crease():
    trimesh = pytest.importorskip("trimesh")
    mesh = skin(star(np.eye(3)), soma_steps=200)
    assert (mesh.certified, mesh.report["pieces"], mesh.report["genus"]) == (True, 1, 0)
    surface = trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)
    near = np.linalg.norm(mesh.vertices[surface.face_adjacency_edges[:, 0]], axis=1) < 20
    # A ring of 16 turns by 22.5 degrees at each edge; a crease would be twice that or more.
    assert np.degrees(surface.face_adjacency_angles[near]).max() < 45


@pytest.mark.parametrize(
    "tracing",
    [
        star([[1, 0.05, 0], [1, -0.05, 0], [1, 0, 0.05]]),
        star([[1, 0, 0], [1, 0, 0]]),
        star(np.random.default_rng(0).normal(size=(60, 3)), radius=0.3),
        star([[1, 0, 0], [-1, 0, 0]], soma=0),
        star([[1, 0, 0], [-1, 0, 0]], soma=0.85),
    ],
    ids=["side by side", "twice the same", "sixty", "zero radius", "barely wider"],
)
def test_awkward_somata(tracing):
    report = skin(tracing, subdivisions=1).report
    assert (report["watertight"], report["pieces"], report["genus"]) == (True, 1, 0)


@pytest.mark.parametrize("subdivisions", [0, 2])
def test_without_bridges_the_parts_are_closed(subdivisions):
    report = skin(star(np.eye(3)), bridge=False, subdivisions=subdivisions).report
    assert (report["watertight"], report["pieces"], report["genus"]) == (True, 4, 0)
    assert not report["certified"]
    assert "sculpt" in report["advice"]


def test_a_tree_inside_another_is_left_out():
    points = [[0, 0, 0], [50, 0, 0], [20, 0, 0], [22, 0, 0]]
    mesh = skin(Morphology(points, [5, 5, 0.3, 0.3], [-1, 0, -1, 2]), contacts="fuse")
    assert (mesh.certified, mesh.report["pieces"], repairs(mesh)["pieces_hidden"]) == (True, 1, 1)


@pytest.mark.parametrize("seed", range(24))
def test_any_tangle_is_watertight(seed):
    tracing = tangle(seed)
    report = skin(tracing, subdivisions=seed % 3, soma_steps=10, bridge=seed % 5 > 0).report
    assert (report["watertight"], report["genus"]) == (True, 0)


def test_quads_survive_in_obj(tmp_path):
    for quads, corners in ((True, 4), (False, 3)):
        skin(fork(90), quads=quads).save(tmp_path / "fork.obj")
        lines = (tmp_path / "fork.obj").read_text().splitlines()
        assert {len(line.split()) - 1 for line in lines if line.startswith("f ")} == {corners}


def test_a_whole_cell_is_faithful_predicted_and_repeatable():
    cell, options = dendromesh.example(), SkinOptions(subdivisions=1, min_radius=1)
    first, second = (skin(cell, subdivisions=1, min_radius=1) for _ in range(2))
    assert first.report["watertight"]
    assert abs(first.report["tracing_error"]["bias"]) < 0.02
    assert predict_faces(clean(cell, options), options) == pytest.approx(len(first.faces), rel=0.2)
    assert np.array_equal(first.vertices, second.vertices)
    assert np.array_equal(first.faces, second.faces)


def test_refusals():
    with pytest.raises(DendromeshError, match="no soma"):
        skin(rod(), soma_only=True)
    with pytest.raises(DendromeshError, match="subdivisions"):
        skin(rod(2e5), subdivisions=4)


def blocks(bpy):
    kinds = (getattr(bpy.data, name) for name in dir(bpy.data))
    return {repr(block) for kind in kinds if isinstance(kind, bpy.types.bpy_prop_collection) for block in kind}


def test_the_scene_is_left_as_it_was_at_every_step(bpy):
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.object.mode_set(mode="EDIT")
    scene = bpy.context.scene
    scene.frame_set(17)

    def state():
        context = bpy.context
        return (
            blocks(bpy),
            context.scene,
            scene.frame_current,
            scene.use_gravity,
            context.selected_objects,
            context.mode,
        )

    before, during = state(), []
    skin(star(np.eye(3)), progress=lambda _: during.append(state()))
    assert all(each == before for each in [*during, state()])


def live(bpy, tracing, **keep):
    from dendromesh.skin.objects import live_object_steps

    objects, _ = run(live_object_steps(tracing, SkinOptions(soma_steps=60), SkinObjectOptions(**keep), "cell", 1))
    for obj in objects:
        bpy.context.scene.collection.objects.link(obj)
    return objects


def shown(bpy, obj):
    return np.array([vertex.co for vertex in obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.vertices])


def test_live_arbors_follow_their_skeleton(bpy):
    (arbor,) = live(bpy, rod(30), live=True)
    assert shown(bpy, arbor)[:, 1].max() == pytest.approx(1, abs=0.02)
    for node in arbor.data.skin_vertices[0].data:
        node.radius = [2 * width for width in node.radius]
    arbor.data.update()
    assert shown(bpy, arbor)[:, 1].max() == pytest.approx(2, abs=0.04)
    arbor.data.vertices[len(arbor.data.vertices) - 1].co.x += 10
    assert shown(bpy, arbor)[:, 0].max() == pytest.approx(41, abs=1)


@pytest.mark.parametrize("tracing", [fork(3), fork(70, 7), ring(15)], ids=["narrow", "sevenfold", "ring"])
def test_live_arbors_are_closed(bpy, tracing):
    from dendromesh.scene.objects import read_mesh

    (arbor,) = live(bpy, tracing, live=True)
    assert dendromesh.check(read_mesh(arbor))["watertight"]


def test_the_soma_grows_in_an_animation(bpy):
    soma, _ = live(bpy, star([[1, 0, 0]]), animate_soma=True)
    reaches = []
    for frame in (1, 25, 61):
        bpy.context.scene.frame_set(frame)
        reaches.append(shown(bpy, soma)[:, 0].max())
    assert reaches[0] < 6 < reaches[1] < reaches[2] - 0.3
    assert shown(bpy, soma)[:, 0].min() == pytest.approx(-6, abs=0.15)


def test_the_operator_agrees_with_the_api(bpy, tmp_path):
    path = tmp_path / "cell.swc"
    path.write_text("1 1 0 0 0 5 -1\n2 3 8 0 0 1 1\n3 3 30 0 0 1 2\n")
    assert bpy.ops.dendromesh.mesh(filepath=str(path), method="SKIN", soma_steps=60) == {"FINISHED"}
    polygons = bpy.context.object.data.polygons
    assert len(polygons) == skin(path).quad_count
    assert all(polygon.loop_total == 4 and polygon.use_smooth for polygon in polygons)
