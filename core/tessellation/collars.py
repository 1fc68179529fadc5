"""Refine the hubs. Each cell is a polar grid of loops, from its border in to its port or, if blind, to its middle."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, contiguous, expand, offsets, take, unit
from ..geometry.rims import Rims, following, join_rims
from .hubs import Hubs
from .patterns import QUARTER, halves

# The angle that an edge spans on a soma at level 1, and how far a blind cell's border is from its middle.
SOMA_EDGE, BLIND_RADIUS = 0.33, 0.21
# A collar's rows for each level: on a fork, and on a soma, where it holds the whole flare of a stem.
FORK_ROWS, STEM_ROWS = 0.75, 1.75
TURN = 2 * np.pi


@dataclass(frozen=True, eq=False)
class Division:
    """How many `divisions` each edge has; for each cell its `level`, its `rows` and the vertices of its `border`.

    The loops between the rows are listed cell by cell, each with its `cell`, `depth` from the border and `size`.
    """

    divisions: Array
    level: Array
    rows: Array
    border: Array
    cell: Array
    depth: Array
    size: Array
    faces: int


@dataclass(frozen=True, eq=False)
class Collars:
    """New vertices, in groups of `counts`. Each group has a `joint`, and a `depth` towards the port of `arm`, or -1."""

    vertices: Array
    counts: Array
    joint: Array
    arm: Array
    depth: Array
    quads: Array
    triangles: Array


def divide(hubs: Hubs, levels: Array) -> Division:
    """`levels` has one for each joint."""
    is_soma, diagram, blind = hubs.balls.joints.is_soma, hubs.diagram, hubs.arm < 0
    spans = hubs.edge_angles / np.where(is_soma[hubs.edge_joint], SOMA_EDGE, QUARTER)
    finest = levels[hubs.edge_joint]
    divisions = np.where(finest > 1, np.maximum(np.rint(finest * spans), 1), 1).astype(np.int64)
    border = np.diff(offsets(divisions[diagram.sides])[diagram.starts])
    level = levels[hubs.joint]
    pace = np.where(blind, BLIND_RADIUS / SOMA_EDGE, np.where(is_soma[hubs.joint], STEM_ROWS, FORK_ROWS))
    rows = np.maximum(np.rint(level * pace), 1).astype(np.int64)
    cell, rank = expand(rows - 1 + blind)
    depth = (rank + 1) / rows[cell]
    size = np.where(blind[cell], np.maximum(np.rint(border[cell] * (1 - depth)), 3), 4 * level[cell]).astype(np.int64)
    size[depth == 1] = 1
    faces = border.sum() + 2 * size[size > 1].sum() + 4 * level[~blind].sum()
    return Division(divisions, level, rows, border, cell, depth, size, int(faces))


def collars(hubs: Hubs, levels: Array, port_starts: Array, first: int) -> Collars:
    """The hubs' surfaces, with vertices numbered from `first`. `port_starts` has the first vertex of each port."""
    division = divide(hubs, levels)
    joint, directions, border = _borders(hubs, division.divisions)
    outline = np.einsum("nij,nj->in", np.repeat(hubs.frames, division.border, axis=0), take(directions, border))
    azimuths = _rising(np.arctan2(contiguous(outline[1]), contiguous(outline[0])), division.border)
    has_port = np.flatnonzero(hubs.arm >= 0)
    port_sizes = 4 * division.level[has_port]
    port_numbers, port_azimuths, port_polars = _port_loops(hubs, has_port, port_sizes, port_starts)

    # A collar's loops share the meridians through its port's vertices. In a blind cell each vertex has its own.
    is_blind = hubs.arm[division.cell] < 0
    loop, rank = expand(division.size[is_blind])
    blind_cell = division.cell[is_blind][loop]
    blind_azimuths = _along_border(azimuths, division.border, blind_cell, rank / division.size[is_blind][loop])
    cell, turn = np.r_[np.repeat(has_port, port_sizes), blind_cell], np.r_[port_azimuths, blind_azimuths]
    outer = _polar_at(outline, azimuths, division.border, cell, turn).astype(np.float32)
    # Equal ratios of angle make rows that shrink towards a thin arm, and keep their shape.
    shrinking = np.log(np.r_[port_polars, outer[len(port_polars) :]] / outer).astype(np.float32)
    frames, angles = take(hubs.frames.astype(np.float32), cell), turn.astype(np.float32)[:, None]
    sideways = np.cos(angles) * frames[:, 0] + np.sin(angles) * frames[:, 1]
    leading = np.zeros(len(hubs.arm), np.int64)
    leading[has_port] = offsets(port_sizes)[:-1]
    leading = leading[division.cell]
    leading[is_blind] = len(port_polars) + offsets(division.size[is_blind])[:-1]
    meridian = np.arange(division.size.sum()) + np.repeat(leading - offsets(division.size)[:-1], division.size)

    depth = np.repeat((division.depth * ~is_blind).astype(np.float32), division.size)
    polar = np.repeat((1 - division.depth * is_blind).astype(np.float32), division.size) * outer.take(meridian)
    polar *= np.exp(depth * shrinking.take(meridian))
    inside = np.cos(polar)[:, None] * take(frames[:, 2].copy(), meridian) + np.sin(polar)[:, None] * take(
        sideways, meridian
    )
    count, own = len(directions), np.repeat(division.cell, division.size)
    joint, directions = np.r_[joint, hubs.joint.take(own)], np.vstack([directions, inside], dtype=np.float32)
    own, depth = np.r_[np.full(count, -1), own], np.r_[np.zeros(count, np.float32), depth]
    directions *= hubs.distances(joint, directions, own, 1 - depth * depth * depth)[:, None]

    numbers = np.concatenate([first + border, first + count + np.arange(len(meridian)), port_numbers], dtype=np.int32)
    sizes = np.r_[division.border, division.size, port_sizes]
    loops = np.argsort(np.r_[np.arange(len(hubs.arm)), division.cell, has_port], kind="stable")
    quads, triangles = _bands(
        hubs, division, loops, sizes, np.r_[azimuths, turn.take(meridian), port_azimuths], numbers
    )
    return Collars(
        hubs.balls.in_space(joint, directions),
        np.r_[np.ones(count, np.int64), division.size],
        np.r_[joint[:count], hubs.joint[division.cell]],
        np.r_[np.full(count, -1), hubs.arm[division.cell]],
        np.r_[np.zeros(count), division.depth],
        quads,
        triangles,
    )


def _port_loops(hubs: Hubs, cells: Array, sizes: Array, port_starts: Array) -> tuple[Array, Array, Array]:
    """The vertices of these cells' ports, anticlockwise from outside: their numbers, azimuths and polar angles."""
    port, rank = expand(sizes)
    arm, size = hubs.arm[cells][port], sizes[port]
    turns = (TURN * rank / size).astype(np.float32)
    first, second, centre = np.repeat(
        (hubs.ports @ hubs.frames.swapaxes(1, 2))[cells].transpose(1, 2, 0), sizes, axis=2
    )
    x, y, z = centre + np.cos(turns) * first + np.sin(turns) * second
    numbers = port_starts[arm] + np.where((arm & 1) & (rank > 0), size - rank, rank)
    return numbers, _rising(np.arctan2(y, x), sizes), np.arctan2(np.sqrt(x * x + y * y), z)


def _borders(hubs: Hubs, divisions: Array) -> tuple[Array, Array, Array]:
    """The joint and direction of each vertex of the diagrams, and those vertices in turn round each cell."""
    diagram = hubs.diagram
    edge, rank = expand(divisions - 1)
    share, angles = (rank + 1) / divisions[edge], hubs.edge_angles[edge]
    # Spaced as on an ellipse through the two corners, vertices follow the long seam of a narrow fork evenly.
    start, end = take(diagram.corners * hubs.corner_distances[:, None], take(diagram.edges, edge).T)
    inside = unit(np.sin((1 - share) * angles)[:, None] * start + np.sin(share * angles)[:, None] * end)
    side, rank = expand(divisions[diagram.sides])
    along, forward = diagram.sides[side], diagram.forward[side]
    between = (
        len(diagram.corners) + offsets(divisions - 1)[along] + np.where(forward, rank, divisions[along] - rank) - 1
    )
    border = np.where(rank == 0, diagram.edges[along, 1 - forward], between)
    return np.r_[hubs.corner_joint, hubs.edge_joint[edge]], np.vstack([diagram.corners, inside]), border


def _rising(azimuths: Array, sizes: Array) -> Array:
    """The azimuths of loops, made to rise from each one's first by one turn, in steps of less than half a turn.

    They do so anyway unless a port lies outside its cell, and then the surface must still close.
    """
    starts, loop = offsets(sizes), np.repeat(np.arange(len(sizes)), sizes)
    steps = np.clip((azimuths[following(sizes)] - azimuths + np.pi) % TURN - np.pi, 1e-4, None)
    totals = np.bincount(loop, steps, len(sizes))
    steps = np.where(np.abs(totals - TURN)[loop] < 0.1, steps * TURN / totals[loop], TURN / sizes[loop])
    reached = np.cumsum(steps) - steps
    return reached + (azimuths[starts[:-1]] - reached[starts[:-1]])[loop]


def _along_border(azimuths: Array, sizes: Array, cell: Array, shares: Array) -> Array:
    """The azimuths at shares of the way round some cells' borders, so that a long cell's loops are spaced like it."""
    first, (step, past) = offsets(sizes)[cell], np.divmod(shares * sizes[cell], 1)
    before = first + step.astype(np.int64)
    wraps = step + 1 == sizes[cell]
    return azimuths[before] * (1 - past) + (azimuths[np.where(wraps, first, before + 1)] + TURN * wraps) * past


def _polar_at(outline: Array, azimuths: Array, sizes: Array, cell: Array, wanted: Array) -> Array:
    """The angle from each cell's axis to its border, along the meridians at some azimuths."""
    starts = offsets(sizes)
    origin, owner = azimuths[starts[:-1]], np.repeat(np.arange(len(sizes)), sizes)
    keys = 2 * TURN * owner + azimuths - origin[owner]
    wanted = 2 * TURN * cell + (wanted - origin[cell]) % TURN
    before = np.clip(np.searchsorted(keys, wanted, "right") - 1, starts[cell], starts[cell + 1] - 1)
    wraps = before == starts[cell + 1] - 1
    after = np.where(wraps, starts[cell], before + 1)
    past, short = np.array([wanted - keys[before], keys[after] + TURN * wraps - wanted], np.float32)
    # Along a great circle, the cotangent of the polar angle is a sinusoid of the azimuth.
    cotangents = outline[2] / np.maximum(np.sqrt(outline[0] ** 2 + outline[1] ** 2), 1e-9)
    return np.arctan2(np.sin(past + short), cotangents[before] * np.sin(short) + cotangents[after] * np.sin(past))


def _bands(
    hubs: Hubs, division: Division, loops: Array, sizes: Array, azimuths: Array, numbers: Array
) -> tuple[Array, Array]:
    """Quads, as pairs of triangles, between the loops of a collar; triangles beside a border and in a blind cell."""
    starts = offsets(sizes)
    outer, inner = loops[:-1], loops[1:]
    outer, inner = outer[inner >= len(hubs.arm)], inner[inner >= len(hubs.arm)]
    regular = np.r_[np.zeros(len(hubs.arm), bool), hubs.arm[division.cell] >= 0][outer]

    def rows(chosen: Array) -> Array:
        loop, rank = expand(sizes[chosen])
        return starts[chosen][loop] + rank

    near, far, onward = numbers[rows(outer[regular])], numbers[rows(inner[regular])], following(sizes[outer[regular]])
    quads = np.column_stack([near, near[onward], far[onward], far])
    rims = (
        Rims.at_angles(numbers[rows(chosen)], sizes[chosen], azimuths[rows(chosen)] / TURN)
        for chosen in (outer[~regular], inner[~regular])
    )
    return halves(quads), join_rims(*rims).faces
