"""Finished stretches of surface, and the whole mesh put together from them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Array, offsets, take
from ..mesh.surface import Surface


@dataclass(frozen=True, eq=False)
class Part:
    """Some runs, or some junctions. Each vertex lies `share` of the way to its `node`, in the run or junction
    `region`. One that belongs to a port has a `name`, which it shares with its twin on the other side; others have -1.
    """

    vertices: Array
    faces: Array
    node: Array
    share: Array
    name: Array
    region: Array

    @classmethod
    def of(cls, surface: Surface) -> Self:
        node, share, name, region = (surface.data[key] for key in ("node", "share", "name", "region"))
        vertices, faces = surface.points.astype(np.float32), surface.faces.astype(np.int32)
        return cls(vertices, faces, node.astype(np.int32), share.astype(np.float32), name, region.astype(np.int32))

    def without(self, regions: Array) -> Self:
        if not len(regions):
            return self
        kept = ~np.isin(self.region, regions)
        faces = (np.cumsum(kept) - 1).astype(np.int32)[self.faces[kept[self.faces[:, 0]]]]
        per_vertex = (values[kept] for values in (self.node, self.share, self.name, self.region))
        return type(self)(self.vertices[kept], faces, *per_vertex)


def assemble(tubes: list[Part], junctions: list[Part]) -> tuple[Array, Array, Array, Array]:
    """The whole mesh: vertices, faces, and each vertex's node and share. Ports keep the vertices of their tubes."""
    starts = offsets(np.array([len(part.node) for part in tubes], np.int64))
    rims = [np.flatnonzero(part.name >= 0) for part in tubes]
    names = np.concatenate([starts[:0], *(part.name[rows] for part, rows in zip(tubes, rims, strict=True))])
    rim = np.concatenate([starts[:0], *(rows + start for rows, start in zip(rims, starts, strict=False))])
    order = np.argsort(names)
    names, rim = names[order], rim[order]

    own = [np.flatnonzero(part.name < 0) for part in junctions]
    count, used = int(starts[-1]) + sum(map(len, own)), 0
    vertices, node, share = np.empty((count, 3), np.float32), np.empty(count, np.int32), np.empty(count, np.float32)
    face_starts = offsets(np.array([len(part.faces) for part in (*tubes, *junctions)]))
    faces = np.empty((face_starts[-1], 3), np.int32)
    for index, part in enumerate((*tubes, *junctions)):
        rows = np.arange(len(part.node)) if index < len(tubes) else own[index - len(tubes)]
        number = np.empty(len(part.node), np.int32)
        number[part.name >= 0] = rim[np.searchsorted(names, part.name[part.name >= 0])]
        number[rows], new = used + np.arange(len(rows)), slice(used, used + len(rows))
        vertices[new], node[new], share[new] = take(part.vertices, rows), part.node[rows], part.share[rows]
        used = new.stop
        faces[face_starts[index] : face_starts[index + 1]] = number.take(part.faces)
    return vertices, faces, node, share
