"""Sweep the plain runs: join rings into tubes, cap the tips, and fit both to the solid where it is no plain tube."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Array, cross, expand, mask_of, unit
from ..geometry.rims import join_rings
from ..mesh.remesh import neighbour_centres, widen_angles
from ..mesh.remesher import polished, rough_vertices
from ..mesh.slivers import min_sines
from ..mesh.surface import Surface
from ..mesh.topology import touching
from ..mesh.uncross import uncrossed
from ..progress import Progress, Steps, within
from .field import Field
from .fit import OnField, cast_rays
from .layout import Layout
from .parts import Part
from .ports import PortRings
from .resolution import band_per_radius, chord_compensation
from .rings import Rings, RunShapes, spokes
from .shape import Shape

# A tube that keeps an angle of this sine, 23 degrees, after polishing has a shape that only a junction can take.
_UNSWEEPABLE_SINE = 0.39


@cache
def cap(segments: int) -> tuple[Array, Array]:
    """A unit hemisphere about +z. Its first points are the ring that it closes."""
    bands = max(2, round(np.pi / 2 / band_per_radius(segments)))
    latitude, stagger = np.pi / 2 * np.arange(bands + 1) / bands, np.arange(bands + 1) % 2 / 2
    sizes = np.rint(segments * np.cos(latitude)).astype(np.int64).clip(1)
    ring, rank = expand(sizes)
    angle, across = 2 * np.pi * ((rank + stagger[ring]) / sizes[ring]), np.cos(latitude)[ring]
    points = np.column_stack([across * np.cos(angle), across * np.sin(angle), np.sin(latitude)[ring]])
    surface = Surface.of(points, join_rings(sizes, stagger, np.arange(bands)), 1)
    surface.unseen[:segments] = 3
    for _ in range(10):
        surface.points[segments:] = unit(neighbour_centres(surface) + surface.points)[segments:]
        widen_angles(surface, below=1)
    return surface.points, surface.faces


@dataclass(frozen=True, eq=False)
class Sweeper:
    shape: Shape
    layout: Layout
    ports: PortRings
    field: Field
    segments: int
    stretch: float

    def mesh(self, runs: Array) -> Steps[tuple[Part, Array]]:
        """The runs that came out sound, and the nodes at which the others cut themselves or are misshapen."""
        yield Progress("sweeping", 0.0)
        rings = RunShapes(self.shape, self.layout, runs).rings(self.segments, self.stretch, self.field.uneven)
        ends = (2 * runs[:, None] + np.arange(2)).ravel()
        is_port = np.isin(ends, self.layout.port_ends)
        points, rays, faces, ring = _swept(rings, np.flatnonzero(~is_port))
        node, share = rings.node[ring], rings.share[ring]
        size = self.field.edge / chord_compensation(self.segments) * rings.radius[ring]
        owner = self.shape.primitive[node]
        uneven = rings.uneven[ring]
        rows = np.flatnonzero(uneven)
        moved, owners = points[rows], owner[rows]
        cast_rays(self.field, moved, rays[rows], owners, size[rows])
        points[rows], owner[rows] = moved, owners

        end_rings = rings.at_ends(np.flatnonzero(is_port))
        port = np.searchsorted(self.ports.node, self.layout.nodes_at(ends[is_port]))
        turned = (np.arange(self.segments) - rings.steps_round(end_rings)[:, None]) % self.segments
        rim = end_rings[:, None] * self.segments + turned
        name = np.full(len(points), -1, np.int64)
        points[rim], name[rim] = self.ports.points[port], self.ports.names(port)
        region = runs[expand(np.diff(rings.starts))[0][ring]]
        surface = Surface.of(
            points, faces, size, owner=owner, node=node, share=share, name=name, region=region, narrow=name < -1
        )
        surface.locked[rim], surface.unseen[rim] = True, 3
        surface.locked |= rings.stretched[ring]
        if not uneven.any():
            return Part.of(surface), node[:0]

        yield Progress("sweeping", 0.4)
        near = surface.with_faces(faces[touching(faces, uneven)], numbered="row")
        target = OnField(self.field)
        rough = mask_of(near.data["row"][rough_vertices(near, target)], len(points)) & ~surface.locked
        if not rough.any():
            return Part.of(surface), node[:0]
        patch, rest = surface.patch(surface.spread(rough, 3))
        patch = yield from within(polished(patch, target), 0.5, 0.9, stage="sweeping")
        patch, crossed = yield from within(
            uncrossed(patch, rough_vertices(patch, target) | patch.data["narrow"]), 0.9, 1, stage="sweeping"
        )
        if self.stretch == 1:
            crossed[patch.faces[min_sines(patch) < _UNSWEEPABLE_SINE]] = True
        return Part.of(rest.rejoin(patch)).without(patch.data["region"][crossed]), patch.data["node"][crossed]


def _swept(rings: Rings, tip_ends: Array) -> tuple[Array, Array, Array, Array]:
    """Points, their normals, faces, and each point's ring. The rings' own vertices come first, then the caps'."""
    segments, count = rings.segments, len(rings.radius)
    outward = spokes(rings.tangent, rings.normal, segments)
    points = rings.centre[:, None] + outward * rings.radius[:, None, None]
    outward = outward * np.cos(rings.flare)[:, None, None] - (rings.tangent * np.sin(rings.flare)[:, None])[:, None]
    here, ahead = np.arange(segments), (np.arange(segments) + 1) % segments
    band = np.column_stack([here, ahead, here + segments, ahead, ahead + segments, here + segments])
    bands = np.delete(np.arange(count, dtype=np.int64), rings.starts[1:] - 1)[:, None, None] * segments + band

    cap_points, cap_faces = cap(segments)
    ring, sign = rings.at_ends(tip_ends), 2 * (tip_ends[:, None] % 2) - 1
    up, normal = rings.tangent[ring] * sign, rings.normal[ring]
    dome = cap_points[segments:] @ np.stack([normal, cross(up, normal), up], axis=1)
    on_caps = rings.centre[ring, None] + dome * rings.radius[ring, None, None]
    added = count * segments + np.arange(dome.size // 3).reshape(len(ring), len(cap_points) - segments)
    caps = np.hstack([ring[:, None] * segments + sign * here % segments, added])[:, cap_faces]
    return (
        np.vstack([points.reshape(-1, 3), on_caps.reshape(-1, 3)]),
        np.vstack([outward.reshape(-1, 3), dome.reshape(-1, 3)]),
        np.vstack([bands.reshape(-1, 3), caps.reshape(-1, 3)]),
        np.r_[np.arange(count).repeat(segments), ring.repeat(added.shape[1])],
    )
