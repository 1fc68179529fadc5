"""What is to be filled: closed shells that do not cross, and the body on either side of each."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..mesh.model import Mesh
from ..mesh.nesting import enclosures
from ..mesh.topology import pieces_of, stacked
from ..mesh.triangles import signed_volumes

# What lies around the bodies, and in their cavities. The bodies themselves are numbered from 0.
EMPTY, EXTRACELLULAR = -2, -1


@dataclass(frozen=True, eq=False)
class Domain:
    """The bodies' vertices and faces, one body after another, and last those of the box if there is one.

    A shell is a connected piece, and `shell` names each face's. Each shell lies directly within its `parent`, or -1.
    Its region is what it encloses, less what its children do. That has the size `room` and is filled by `content`.
    `owner` is the body whose surface a shell is. A `cavity` is wound towards its region.
    `partitions` are faces within regions, which tetrahedra must keep too. Each spans the shell `partition_shell`.
    Their own vertices come last.
    """

    vertices: Array
    faces: Array
    shell: Array
    parent: Array
    owner: Array
    cavity: Array
    content: Array
    room: Array
    partitions: Array = field(default_factory=lambda: np.empty((0, 3), np.int32))
    partition_shell: Array = field(default_factory=lambda: np.empty(0, np.int64))

    @property
    def all_faces(self) -> Array:
        return np.vstack([self.faces, self.partitions])

    def with_partitions(self, points: Array, faces: Array, rim: Array, first: int) -> "Domain":
        """Their `faces` number the `points` from `first`, and each spans the shell that has its vertex `rim`."""
        shell_of = np.empty(len(self.vertices), np.int64)
        shell_of[self.faces] = self.shell[:, None]
        faces = np.where(faces < first, faces, faces + len(self.vertices) - first).astype(np.int32)
        return replace(
            self, vertices=np.vstack([self.vertices, points]), partitions=faces, partition_shell=shell_of[rim]
        )

    @property
    def around(self) -> Array:
        """The content just outside each shell."""
        return np.where(self.parent < 0, EMPTY, self.content[self.parent])

    def either_side(self) -> tuple[Array, Array]:
        """The content behind each face, and ahead of it."""
        inside, outside, turned = self.content[self.shell], self.around[self.shell], self.cavity[self.shell]
        return np.where(turned, outside, inside), np.where(turned, inside, outside)


def domain_of(bodies: list[Mesh], box: tuple[Array, Array] | None = None) -> Domain:
    """For certified surfaces that do not touch. One body may lie inside another, which it then displaces.

    Within the vertices and faces of a `box` round them all, whatever would be empty is extracellular.
    """
    surfaces = {number: (body.vertices.astype(float), body.faces) for number, body in enumerate(bodies)}
    if box:
        surfaces[EXTRACELLULAR] = box[0], box[1].astype(np.int32)
    vertices, faces = stacked(*zip(*surfaces.values(), strict=True))
    piece, count = pieces_of(faces, len(vertices))
    shell, owner, parent = piece[faces[:, 0]], np.empty(count, np.int64), np.full(count, -1)
    owner[shell] = np.repeat(list(surfaces), [len(own) for _, own in surfaces.values()])
    enclosed = signed_volumes(vertices, faces, piece, count)
    cavity, enclosed = enclosed < 0, np.abs(enclosed)
    if count > 1:
        pairs = enclosures(vertices, faces, piece, count)
        for inner, outer, _ in pairs[np.argsort(-enclosed[pairs[:, 1]])]:
            parent[inner] = outer
    content = owner.copy()
    for hollow in sorted(np.flatnonzero(cavity), key=lambda row: -enclosed[row]):
        beyond = parent[parent[hollow]]
        content[hollow] = EMPTY if beyond < 0 else content[beyond]
    room = enclosed - np.bincount(parent[parent >= 0], enclosed[parent >= 0], count)
    return Domain(vertices, faces, shell, parent, owner, cavity, content, room)
