"""Mesh a batch of junctions, and say which of them failed."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, take
from ..mesh.handles import without_thin_handles
from ..mesh.remesher import polished, remesh_once, rough_vertices
from ..mesh.slivers import sliver_vertices
from ..mesh.surface import Surface
from ..mesh.topology import pieces_of
from ..mesh.uncross import uncrossed
from ..progress import Progress, Steps, within
from .field import Field
from .fit import OnField
from .grow import Frame, grow
from .layout import Layout
from .parts import Part
from .polygonise import SPACING, polygonise
from .ports import PortRings
from .shape import Shape
from .weld import weld


class Try(NamedTuple):
    """A way to mesh a junction. `fineness` scales the usual spacing and edge length, and `blending` the usual fillet.

    It starts from a lattice, unless it can `grow` from a sphere. One that `falls_back` takes the field's fallback, and
    one that `keeps_handles` fails only for what the certificate would fault.
    """

    name: str
    fineness: float = 1.0
    blending: float = 1.0
    grow: bool = False
    keeps_handles: bool = False
    falls_back: bool = False


# Most failures are a tiny handle or a fold where two branches nearly meet, which another lattice or fillet cures.
_TRIES = (Try("lattice"), Try("finer_lattice", 0.9, 1.3), Try("growth", 0.85, 0.8, grow=True))
_GROWN_TRIES = (Try("growth", grow=True), Try("finer_growth", 0.85, 0.8, grow=True))
_LAST_TRY = Try("handles_kept", 0.8, 1.15, keeps_handles=True, falls_back=True)
_PASSES, _HANDLE_PASSES = 3, 3
# Successive tries shift the lattice by this share of its spacing, which never repeats.
_SHIFT = 0.618
# The sine of an angle, 26 degrees, that polishing leaves only on a stump.
_STUMP_SINE = 0.44
# A junction with a handle too many is tried again until this many nodes have been spent on it. A larger one has so many
# near misses that the next try would only find another, so its handles are reported as contacts.
_MOST_NODES_RETRIED = 3000


def tries_for(field: Field, whole: bool) -> tuple[Try, ...]:
    """In their order. The last is repeated for as long as it takes."""
    first = _GROWN_TRIES if whole else ()
    if field.fallback is None:
        return *first, *_TRIES, _LAST_TRY._replace(falls_back=False)
    return *first, *_TRIES, *(how._replace(name=f"union_{how.name}", falls_back=True) for how in _TRIES), _LAST_TRY


@dataclass(eq=False)
class Filming:
    """Keeps up to `most` frames of the largest surface that grew soundly."""

    most: int = 0
    frames: list[Frame] = dataclasses.field(default_factory=list)
    faces: int = 0


class Outcome(NamedTuple):
    """The junctions that came out sound, the numbers of the others, and the ports that need more room."""

    part: Part
    failed: Array
    bad_ports: Array


@dataclass(frozen=True, eq=False)
class Sculptor:
    """`junction` is each primitive's, or -1."""

    shape: Shape
    layout: Layout
    ports: PortRings
    field: Field
    junction: Array
    film: Filming

    def mesh(self, junctions: Array, how: Try, attempt: int) -> Steps[Outcome]:
        field = self.field.fallback if how.falls_back and self.field.fallback else self.field
        edge = min(self.field.edge, how.fineness * max(self.field.edge, SPACING))
        field = field.among(self.field.neighbours, edge, how.blending)
        frames: list[Frame] = []
        if how.grow:
            first = grow(field, np.where(np.isin(self.junction, junctions), self.junction, -1), frames, self.film.most)
        else:
            first = polygonise(self.shape, self.layout, field, junctions, how.fineness, _SHIFT * attempt)
        share = 0.8 if how.grow else 0.3
        surface = yield from within(first, 0, share)
        outcome = yield from within(self._finish(surface, field, junctions, how, attempt), share, 1, stage="sculpting")
        if frames and len(outcome.part.faces) > self.film.faces:
            self.film.frames, self.film.faces = frames, len(outcome.part.faces)
        return outcome

    def _finish(self, surface: Surface, field: Field, junctions: Array, how: Try, attempt: int) -> Steps[Outcome]:
        """Weld, remesh, polish and check."""
        surface, bad_ports = weld(surface, self.shape, self.layout, self.ports, np.unique(surface.data["region"]))
        if not len(surface.faces):
            return Outcome(Part.of(self._mapped(surface)), junctions, bad_ports)
        target = OnField(field)
        # The further the wanted edges are from the lattice's, the more passes it takes to reach them.
        passes = 2 if how.grow else _PASSES + int(max(np.log2(SPACING * how.fineness / field.edge), 0) * 2)
        for turn in range(passes):
            yield Progress("sculpting", 0.55 * turn / passes)
            remesh_once(surface, target)
        surface = yield from within(polished(surface, target), 0.55, 0.85)
        doubtful = np.union1d(self._misshapen(surface, junctions)[1], junctions[self.layout.fused[junctions]])
        surface = yield from within(_without_handles(surface, target, doubtful), 0.85, 0.9)
        suspect = rough_vertices(surface, target) | surface.data["narrow"] | how.keeps_handles
        surface, crossed = yield from within(uncrossed(surface, suspect), 0.9, 1)
        failed = np.union1d(surface.data["region"][crossed], np.setdiff1d(junctions, surface.data["region"]))
        broken, looped = self._misshapen(surface, junctions)
        nodes = np.bincount(self.layout.junction[self.layout.junction >= 0])[looped]
        looped = looped[(nodes * (attempt + 1) <= _MOST_NODES_RETRIED) & (not how.keeps_handles)]
        failed = np.unique(np.concatenate([failed, broken, looped]))
        part = Part.of(self._mapped(surface))
        if crossed.any():
            rims = part.name[surface.spread(crossed, 1) & (part.name >= 0)]
            bad_ports = np.union1d(bad_ports, rims // self.ports.points.shape[1])
        return Outcome(part.without(failed), failed, bad_ports)

    def _misshapen(self, surface: Surface, junctions: Array) -> tuple[Array, Array]:
        """The junctions that fell apart, and those with links that their skeleton has not."""
        layout, region = self.layout, surface.data["region"]
        label = pieces_of(surface.faces, len(region))[0]
        parts = np.bincount(region[np.unique(label, return_index=True)[1]], minlength=layout.count)
        euler = euler_characteristics(layout, region, surface.data["name"], surface.faces)
        linked = (euler // 2 < layout.pieces - layout.cycles) & (parts > 0) & ~layout.touching
        return junctions[(parts > layout.pieces)[junctions]], junctions[linked[junctions]]

    def _mapped(self, surface: Surface) -> Surface:
        owner = surface.data["owner"]
        start, end = take(self.shape.primitives.shares, owner).T
        surface.data["share"] = start + self.field.shares(surface.points, owner) * (end - start)
        surface.data["node"] = self.shape.primitives.node[owner]
        return surface


def _without_handles(surface: Surface, target: OnField, junctions: Array) -> Steps[Surface]:
    """Cut the hair-thin handles of these junctions. A cut leaves stumps of slivers, which polishing draws in."""
    for _ in range(_HANDLE_PASSES):
        if len(junctions):
            patch, rest = surface.patch(np.isin(surface.data["region"], junctions))
            surface = rest.rejoin(without_thin_handles(patch))
        stumps = sliver_vertices(surface, _STUMP_SINE) & ~surface.locked
        if not stumps.any():
            break
        patch, rest = surface.patch(surface.spread(stumps, 4))
        surface = rest.rejoin((yield from polished(without_thin_handles(patch), target)))
    return surface


def euler_characteristics(layout: Layout, region: Array, name: Array, faces: Array) -> Array:
    """Of each junction that has faces, with its ports capped: 2 for each part, less 2 for each handle."""
    euler = np.bincount(region, 1 - (name >= 0) / 2, layout.count)
    euler = euler - np.bincount(region[faces[:, 0]], minlength=layout.count) / 2
    ports = np.bincount(layout.junction[layout.port_nodes], minlength=layout.count)
    return np.rint(euler).astype(np.int64) + ports * (np.bincount(region, minlength=layout.count) > 0)
