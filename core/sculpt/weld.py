"""Cut the caps off a junction's ports, and sew each opening to the port's ring."""

import numpy as np

from ..arrays import Array, dot, norm, take
from ..frames import phase_of
from ..geometry.rims import Rims, join_rims, order_rims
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
    order, simple = order_rims(tail, head, loop, len(ports))
    simple[loop[np.bincount(tail)[tail] > 1]] = False  # Two openings meet.
    order = order[simple[loop[order]]]
    tail, head, loop = tail[order], head[order], loop[order]

    middle = (take(surface.points, tail) + take(surface.points, head)) / 2 - take(centre, loop)
    turn = phase_of(take(tangent, loop), middle) * side[loop] / (2 * np.pi)
    sewn, sizes = np.unique(loop, return_counts=True)
    band, fans = join_rims(
        Rims(tail, sizes, turn), Rims.regular(len(owner) + sewn * segments, np.full_like(sewn, segments))
    )
    simple[loop[fans > segments // 2]] = False

    data = {name: np.zeros(numbers.size, values.dtype) for name, values in surface.data.items()}
    data |= {"owner": shape.primitive[node] + (side < 0), "region": layout.junction[node]}
    data |= {name: data[name].repeat(segments) for name in ("owner", "region")} | {"name": numbers.ravel()}
    size = (radius * edge_per_radius(segments)).repeat(segments)
    rim = Surface.of(ring_points.reshape(-1, 3), surface.faces[:0], size, **data)
    rim.locked[:], rim.unseen[:] = True, 3
    welded, faces = Surface.together([surface, rim]), np.concatenate([kept, band])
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
