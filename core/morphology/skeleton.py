"""A repaired tracing, ready for a builder, that remembers where each part came from."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..arrays import Array, norm
from .model import SOMA, Morphology, Repair
from .solid import Change, TracedSolid
from .somata.model import Soma
from .tree import reindex, segment_lengths

__all__ = ["Skeleton", "Soma", "places"]
_PLACES_LISTED = 200


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Nodes with positive radii, parents before children, and each unbranched section contiguous.

    With a `soma`, node 0 is its largest ball, and that node's children are the neurites' first nodes, on its surface
    or, before a swelling, below it.
    Cable runs into each of `other_somata` at its own radius, from a node on the surface to one at the centre.
    Each row of `links` names a tip and the node that it is one point with.
    Node `i` lies in the traced segment `segment[i]`, at the path `distance[i]` from the root.
    `traced` is the tracing in the same units, with the same rows as the user's but rooted like the skeleton,
    and `traced_distance` holds its samples' path distances.
    `solid` is what the mesh should be, and stays so however the nodes are repaired or moved. `changes` lead to it from
    the file's own solid, and `whole` is the solid of the cell that it was chosen from, if it is a part.
    `swellings` are the rows of `traced` that make swellings but have no node, so that the soma must take them in.
    """

    points: Array
    radii: Array
    parents: Array
    links: Array
    soma: Soma | None
    segment: Array
    distance: Array
    traced: Morphology
    traced_distance: Array
    repairs: tuple[Repair, ...]
    solid: TracedSolid
    changes: tuple[Change, ...]
    whole: TracedSolid | None = None
    other_somata: tuple[Soma, ...] = ()
    swellings: Array = field(default_factory=lambda: np.empty(0, np.int64))

    def __len__(self) -> int:
        return len(self.points)

    @property
    def types(self) -> Array:
        types = self.traced.types[self.segment]
        types[self.soma_nodes] = SOMA
        return types

    @property
    def somata(self) -> tuple[Soma, ...]:
        """The main soma and then the others."""
        return (self.soma, *self.other_somata) if self.soma else ()

    @property
    def soma_nodes(self) -> Array:
        """The node at the centre of each of `somata`."""
        nodes = [int(norm(self.points - soma.centres[0]).argmin()) for soma in self.other_somata]
        return np.array([0, *nodes] if self.soma else [], np.int64)

    @property
    def solids(self) -> list[TracedSolid]:
        """The solid as the file gave it, and then after each of the `changes`."""
        return [*(change.before for change in self.changes), self.solid]

    @property
    def lengths(self) -> Array:
        return segment_lengths(self.points, self.parents)

    def reporting(self, *repairs: Repair) -> Self:
        return replace(self, repairs=self.repairs + tuple(repair for repair in repairs if repair.count))

    def keeping(self, rows: Array) -> Self:
        """Only these nodes, in this order. Linked nodes must be among them."""
        position = np.full(len(self), -1)
        position[rows] = np.arange(len(rows))
        return replace(
            self,
            points=self.points[rows],
            radii=self.radii[rows],
            parents=reindex(self.parents, rows),
            links=position[self.links],
            segment=self.segment[rows],
            distance=self.distance[rows],
        )

    def trace_back(self, node: Array, share: Array) -> tuple[Array, Array]:
        """The traced segment and path distance of points that lie `share` of the way from a node's parent to it."""
        start = np.where(self.parents[node] < 0, node, self.parents[node])
        distance = self.distance[start] + share * (self.distance[node] - self.distance[start])
        segment = self.segment[node]
        above = [np.where(self.traced.parents < 0, np.arange(len(self.traced)), self.traced.parents)]
        rows = np.flatnonzero(self.traced_distance[above[0][segment]] > distance)
        beyond, wanted = segment[rows], distance[rows]
        while len(above) < 32 and (self.traced_distance[above[-1][beyond]] > wanted).any():
            above.append(above[-1][above[-1]])
        for jump in reversed(above):
            beyond = np.where(self.traced_distance[jump[beyond]] > wanted, jump[beyond], beyond)
        segment[rows] = beyond
        return segment, distance


def places(skeleton: Skeleton, nodes: Array) -> list[dict[str, Any]]:
    """The first few of these nodes, as a report lists them."""
    nodes = nodes[:_PLACES_LISTED]
    ids = skeleton.traced.ids[skeleton.segment[nodes]]
    return [{"sample": int(sample), "at": at.tolist()} for sample, at in zip(ids, skeleton.points[nodes], strict=True)]
