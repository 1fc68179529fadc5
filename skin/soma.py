"""The soma: an icosphere with a square face for each neurite, which Blender's soft-body solver pulls out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array, cross, dot, norm, sum_by, unit
from ..core.mesh.icosphere import icosphere
from ..core.mesh.triangles import signed_volumes
from ..core.progress import Progress, Steps
from ..core.scaffold.star_soma import StarSoma
from .arbors import Arbors, ring_axes
from .hull import place_holes, wrap
from .layout import FrameLayout, plan_faces
from .options import SkinOptions
from .polygons import NONE, Polygons
from .subdivision import subdivided
from .workbench import polygon_data, positions, workbench

ICOSAHEDRON_EDGE = 1.2
# Subdivision takes this much off a unit sphere, times the square of its edge.
SHRINKAGE = 0.2
# The share of the steps spent pulling; in the rest the body settles.
PULLING = 0.75
SNAPSHOTS = 21
# The pull is run at most this often, to bring the volume within this share of the traced one.
PRESSURE_RUNS, VOLUME_TOLERANCE = 3, 0.01
# The least and the most that the body may sink, as a share of its radius. A deeper fall would leave only the flares.
DEFLATIONS = -0.1, 0.4
# The share of a square frame that its subdivided ring encloses.
RING_AREA = 0.67
# On a unit sphere: each edge's force times its length, and the goal springs' constant at a stiffness of 1.
TENSION, GOAL_STIFFNESS = 0.52, 12.0


@dataclass(frozen=True, eq=False)
class GrownSoma:
    """Pulled face `n` is face `n`, on vertices `4n` to `4n + 3`. `growth` holds the vertices at evenly spaced steps."""

    cage: Polygons
    growth: Array


def grow_somata(layout: FrameLayout, arbors: Arbors, options: SkinOptions) -> Steps[list[GrownSoma]]:
    grown: list[GrownSoma] = []
    for body, joint, stems in zip(layout.somata, layout.joints.somata, layout.stems, strict=True):
        yield Progress("growing the soma", len(grown) / len(layout.somata))
        volume = body.volume + _cable_volume(layout, body, joint, stems)
        grown.append(_grow(body, arbors.cage.vertices[arbors.rings[stems]], volume, options))
    return grown


def _cable_volume(layout: FrameLayout, body: StarSoma, joint: int, stems: Array) -> float:
    """The volume of the cable between a soma's surface and its stems' first frames, with the forks that it swallows."""
    sections = layout.sections
    spans = np.diff(sections.arc, prepend=0)
    lengths = spans * (layout.joints.of_row == joint)
    for arm in stems:
        ends = np.sort([sections.arc[sections.ends.ravel()[arm]], layout.arc[layout.port[arm]]])
        lengths[1:] += np.diff(np.clip(sections.arc, *ends))
    points, radii = sections.at(sections.arc - spans / 2)
    rows = np.flatnonzero(lengths)
    return float(np.pi * radii[rows] ** 2 @ (lengths[rows] * (body.height(points[rows]) > 0)))


def _grow(body: StarSoma, rings: Array, volume: float, options: SkinOptions) -> GrownSoma:
    """`rings` are the corners of the arbors' first frames, and `volume` is what should lie between them."""
    sphere, edge = _sphere(body, rings)
    swelling = 1 + SHRINKAGE * edge**2 * (options.subdivisions > 0)
    start = body.centre + swelling * (body.surface(sphere.vertices) - body.centre)
    if not len(rings):
        return GrownSoma(Polygons(start, sphere.faces), np.stack([start, start]))
    local = Polygons((start - body.centre) / body.radius, sphere.faces)
    faces = _pulled_faces(body, rings)
    targets = (faces.reshape(-1, 3) - body.centre) / body.radius
    bridges = RING_AREA * norm(rings[:, 0] - rings[:, 1]) ** 2 @ norm((rings - faces).mean(axis=1))
    wanted = float(volume - bridges) / body.radius**3

    # The contents of a cell do not stretch, so what the neurites draw out is missing from the body: the pressure in it
    # falls. The solver has none, so the pull is run again with the deflation that the secant method calls for.
    deflation, slope, last = 0.0, 3 * body.volume / body.radius**3, None
    for _ in range(PRESSURE_RUNS):
        growth = _simulate(local, targets, TENSION / edge, deflation, options)
        excess = _enclosed(Polygons(growth[-1], sphere.faces), options.subdivisions) - wanted
        if last is not None and last[1] - excess != 0:
            slope = float(np.clip((last[1] - excess) / (deflation - last[0]), slope / 4, slope))
        last, deflation = (deflation, excess), float(np.clip(deflation + excess / slope, *DEFLATIONS))
        if abs(excess) < VOLUME_TOLERANCE * wanted or deflation == last[0]:
            break
    growth = body.centre + body.radius * growth
    return GrownSoma(Polygons(growth[-1], sphere.faces), growth)


def _enclosed(cage: Polygons, subdivisions: int) -> float:
    surface = subdivided(cage, min(subdivisions, 1))[0]
    return float(
        signed_volumes(surface.vertices, surface.triangles()[0], np.zeros(len(surface.vertices), np.int64), 1)[0]
    )


def _sphere(body: StarSoma, rings: Array) -> tuple[Polygons, float]:
    """The unit icosphere with its square faces, and the angle that its edges span."""
    middles = rings.mean(axis=1)
    wanted, level = plan_faces(norm(rings[:, 0] - middles), body.radius)
    edge = ICOSAHEDRON_EDGE / 2**level
    points, triangles = icosphere(level)
    if len(rings):
        # A slanting neurite comes out of the soma some way behind its first frame.
        feet = middles - 0.5 * np.maximum(body.height(middles), 0)[:, None] * ring_axes(rings)
        wanted = np.clip(wanted, 0.1, 0.9)
        gap = max(0.45, float(np.median(wanted)))
        corners, centres, angles = place_holes(body.direction(feet), wanted, rings @ np.linalg.inv(body.axes), gap)
        clear = (points @ centres.T < np.cos(angles + 0.4 * edge)).all(axis=1)
        points = np.concatenate([corners.reshape(-1, 3), points[clear]])
        triangles = wrap(points, len(rings))
    pulled = np.arange(4 * len(rings)).reshape(-1, 4)
    faces = np.concatenate([pulled, np.column_stack([triangles, np.full(len(triangles), NONE)])])
    return Polygons(points, faces), edge


def _pulled_faces(body: StarSoma, rings: Array) -> Array:
    """Where each face ends: as wide as its neurite, a little before its first frame, and turned towards the soma."""
    middles, axes = rings.mean(axis=1), ring_axes(rings)
    spokes = rings - middles[:, None]
    facing = unit(axes + 0.8 * body.normal(middles))
    halfway = unit(axes + facing)[:, None]
    # Two reflections make the least rotation from one direction to another; the first leaves the spokes alone.
    spokes = spokes - 2 * dot(spokes, halfway)[..., None] * halfway
    size = norm(spokes[:, 0])
    gap = np.clip(0.5 * body.height(middles), 0.3 * size, 1.3 * size) + 0.5 * size * norm(cross(axes, facing))
    return (middles - gap[:, None] * halfway[:, 0])[:, None] + spokes


def _simulate(sphere: Polygons, targets: Array, tension: float, deflation: float, options: SkinOptions) -> Array:
    """Pin the first vertices and move them to their targets. The others follow on springs.

    Slack springs would crease like cloth, so the edges are under tension, like a membrane's. That alone would
    shrink the body, and the solver has no pressure: instead each vertex's goal lies just far enough out to hold it.
    As the pull grows, the goals sink by the share `deflation` of their distance from the centre.
    """
    steps, pinned = options.soma_steps, len(targets)
    goal_stiffness = GOAL_STIFFNESS * options.stiffness
    tail, head = sphere.edges()
    inward = tension * sum_by(tail, unit(sphere.vertices[head] - sphere.vertices[tail]), len(sphere.vertices))
    goals = sphere.vertices - inward / goal_stiffness
    goals[:pinned] = sphere.vertices[:pinned]
    keep = np.linspace(0, steps, SNAPSHOTS).round().astype(int)
    growth = {}
    with workbench(polygon_data(sphere)) as bench:
        obj = bench.object
        obj.vertex_groups.new(name="pulled").add(range(pinned), 1.0, "REPLACE")
        _, hold, pull = (obj.shape_key_add(name=name) for name in ("round", "held", "pulled"))
        hold.data.foreach_set("co", goals.ravel())
        pull.data.foreach_set("co", np.concatenate([targets, (1 - deflation) * sphere.vertices[pinned:]]).ravel())
        # Setting a value between frames would count as an edit, which starts the simulation afresh.
        for key, frames in ((hold, 1), (pull, PULLING * steps)):
            key.driver_add("value").driver.expression = f"clamp((frame - 2) / {frames})"
        _add_soft_body(obj, tension, goal_stiffness, steps)
        # Only a graph that has been updated once by hand keeps the solver's state from frame to frame.
        bench.evaluated()
        for step in range(steps + 1):
            data = bench.evaluated(frame=step + 1)
            if step in keep:
                growth[step] = positions(data)
    return np.stack([growth[step] for step in keep])


def _add_soft_body(obj: Any, tension: float, goal_stiffness: float, steps: int) -> None:
    """The solver turns a setting `s` into the spring constant s / (1 - s), and raises goal weights to the fourth."""
    modifier = obj.modifiers.new("Soft Body", "SOFT_BODY")
    modifier.point_cache.frame_end = steps + 1
    settings = modifier.settings
    settings.vertex_group_goal = "pulled"
    # Only a weight of 1 pins a vertex.
    settings.goal_default, settings.goal_min = 1.0, 0.995
    settings.goal_spring = goal_stiffness / (1 + goal_stiffness) / settings.goal_min**4
    # An edge at rest is 1% of its length, so it starts with a strain of 99.
    settings.spring_length = 1
    settings.pull = settings.push = tension / (99 + tension)
    settings.friction = settings.goal_friction = 50.0
    settings.mass, settings.speed, settings.step_min = 0.15, 0.02, 2
