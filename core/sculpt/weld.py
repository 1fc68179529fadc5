"""Cut the caps off a junction's ports, and sew each opening to the port's ring."""

import numpy as np

from ..arrays import Array, dot, expand, norm, offsets, take
from ..frames import phase_of
from ..mesh.remesh import split_edges
from ..mesh.surface import Surface
from ..mesh.topology import NEXT, touching
from .layout import Layout
from .polygonise import SPACING
from .ports import PortRings
from .resolution import edge_per_radius
from .shape import Shape

# Vertices are drawn back to this many edge lengths from a ring, which leaves room for a band of well-shaped triangles.
_SEAM = 0.5
# In radii: how far from its port's centre a cap can reach.
_CAP_REACH = 1.6


def weld(
    surface: Surface, shape: Shape, layout: Layout, all_ports: PortRings, junctions: Array
) -> tuple[Surface, Array]:
    """The junctions with their rings attached and locked, and the nodes of the ports whose opening is not one loop.

    The data needs each vertex's `owner` and `region`, and gains `name`: that of a ring's vertex, or -1.
    """
    segments, owner = all_ports.points.shape[1], surface.data["owner"]
    ports = np.flatnonzero(np.isin(layout.junction[all_ports.node], junctions))
    surface.data["name"] = np.full(len(owner), -1, np.int64)
    node, side = all_ports.node[ports], all_ports.side[ports]
    if not len(ports) or not len(owner):
        return surface, node
    centre, tangent, radius = all_ports.centre[ports], all_ports.tangent[ports], all_ports.radius[ports]
    # Anticlockwise about the way out of the junction.
    order = side[:, None] * np.arange(segments) % segments
    numbers = np.take_along_axis(all_ports.names(ports), order, axis=1)
    ring_points = np.take_along_axis(all_ports.points[ports], order[..., None], axis=1)

    # The cap belongs to the last segment before the port, or to the one before that if it is thicker.
    last = node + (side < 0)
    before = np.where(side < 0, np.minimum(last + 1, len(shape.skeleton) - 1), shape.skeleton.parents[node])
    port_of_segment = np.full(len(shape.skeleton), -1)
    port_of_segment[before] = np.where(layout.junction[before] == layout.junction[node], np.arange(len(ports)), -1)
    port_of_segment[last] = np.arange(len(ports))
    port = port_of_segment[shape.primitives.node[owner]]
    offset = surface.points - take(centre, port)
    port[norm(offset) > _CAP_REACH * radius[port]] = -1
    beyond = dot(offset, take(tangent, port)) * side[port]
    seam = _SEAM * np.minimum(surface.size, SPACING * radius[port])
    surface.data["cap"] = np.where((port >= 0) & (beyond > -seam / 4), port, -1)
    surface.points -= take(tangent, port) * (np.maximum(beyond + seam, 0) * side[port] * (port >= 0))[:, None]
    tail, head, loop, kept = _cut(surface)
    owner = surface.data["owner"]
    order, simple = _order_loops(tail, head, loop, len(ports), len(owner))
    tail, head, loop = tail[order], head[order], loop[order]

    # Each border edge gets the ring vertex nearest its middle, never going backwards; fans fill in between.
    middle = (take(surface.points, tail) + take(surface.points, head)) / 2 - take(centre, loop)
    turn = phase_of(take(tangent, loop), middle) * side[loop] / (2 * np.pi)
    starts = offsets(np.bincount(loop, minlength=len(ports)))
    first, is_last = starts[loop], np.arange(len(loop)) == starts[loop + 1] - 1
    unwound = np.cumsum((np.diff(turn, prepend=0) + 0.5) % 1 - 0.5)
    corner = np.rint((unwound - unwound[first] + turn[first]) * segments).astype(np.int64)
    climb = np.clip(corner - corner[first], 0, segments)
    climb = np.maximum.accumulate(climb + loop * segments) - loop * segments
    corner, advance = corner[first] + climb, np.where(is_last, segments, np.roll(climb, -1)) - climb
    simple[loop[advance > segments // 2]] = False
    fan, rank = expand(advance)

    def ring_vertex(rows: Array | slice, step: Array | int) -> Array:
        return len(owner) + loop[rows] * segments + (corner[rows] + step) % segments

    band = [
        np.column_stack([tail, head, ring_vertex(slice(None), 0)]),
        np.column_stack([head[fan], ring_vertex(fan, rank + 1), ring_vertex(fan, rank)]),
    ]
    data = {name: np.zeros(numbers.size, values.dtype) for name, values in surface.data.items()}
    data |= {"owner": shape.primitive[node] + (side < 0), "region": layout.junction[node]}
    data |= {name: data[name].repeat(segments) for name in ("owner", "region")} | {"name": numbers.ravel()}
    size = (radius * edge_per_radius(segments)).repeat(segments)
    rim = Surface.of(ring_points.reshape(-1, 3), surface.faces[:0], size, **data)
    rim.locked[:], rim.unseen[:] = True, 3
    welded, faces = Surface.together([surface, rim]), np.concatenate([kept, *band])
    failed = np.isin(welded.data["region"][faces[:, 0]], layout.junction[node[~simple]])
    return welded.with_faces(faces[~failed]), node[~simple]


def _cut(surface: Surface) -> tuple[Array, Array, Array, Array]:
    """Remove the faces at each `cap` of the data. Returns the border as they ran along it, its ports, and the rest."""
    # Where two openings would meet, or one would meet itself, halving the edges there keeps them apart.
    edges, cap = surface.edges(), surface.data["cap"]
    gone = touching(surface.faces, cap >= 0)
    border = gone[edges.left // 3] != gone[edges.right // 3]
    sides = np.bincount(np.r_[edges.a[border], edges.b[border]], minlength=len(cap))
    rows = np.flatnonzero(cap[edges.a] != cap[edges.b])
    a, b = np.where(cap[edges.a[rows]] < 0, (edges.a[rows], edges.b[rows]), (edges.b[rows], edges.a[rows]))
    some_port = np.full(len(cap), -1)
    some_port[a] = cap[b]
    crowded = (sides > 2) | (cap >= 0)
    crowded[a[some_port[a] != cap[b]]] = True
    split_edges(surface, rows[crowded[a]])
    port = surface.data.pop("cap")
    port[len(cap) :] = -1

    faces, edges = surface.faces, surface.edges()
    gone, face_port = touching(faces, port >= 0), port[faces.T].max(axis=0)
    left, right = edges.left // 3, edges.right // 3
    for _ in range(3):
        # A face that sticks out into the opening would pinch the border or make a sliver of the seam.
        border = gone[left] != gone[right]
        keeper, goner = np.where(gone[left], right, left)[border], np.where(gone[left], left, right)[border]
        sticks_out = np.bincount(keeper, minlength=len(faces))[keeper] == 3
        if not sticks_out.any():
            break
        gone[keeper[sticks_out]], face_port[keeper[sticks_out]] = True, face_port[goner[sticks_out]]
    half_edge = np.where(gone[left], edges.left, edges.right)[gone[left] != gone[right]]
    return faces.ravel()[half_edge], faces[:, NEXT].ravel()[half_edge], face_port[half_edge // 3], faces[~gone]


def _order_loops(tail: Array, head: Array, loop: Array, count: int, vertex_count: int) -> tuple[Array, Array]:
    """The order that lists each simple loop's edges end to end, and which loops are simple."""
    sizes = np.bincount(loop, minlength=count)
    leaving = np.full(vertex_count, -1)
    leaving[tail] = np.arange(len(tail))
    following = leaving[head]
    rank = np.full(len(tail), -1)
    start = np.unique(loop, return_index=True)[1]
    at = start
    for step in range(sizes.max(initial=0)):
        rank[at] = step
        at = following[at]
        at = at[rank[at] < 0]
    broken = (rank < 0) | (loop[following] != loop) | (np.bincount(tail, minlength=vertex_count)[tail] > 1)
    simple = (sizes >= 3) & (np.bincount(loop[broken], minlength=count) == 0)
    order = np.lexsort((rank, loop))
    return order[simple[loop[order]]], simple
