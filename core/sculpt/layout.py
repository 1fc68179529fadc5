"""Cut a skeleton into plain runs, which can be swept, and junctions, which must be sculpted."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, components, expand, offsets
from ..morphology.crowding import node_bends, node_slopes
from ..morphology.sections import section_ends
from .marks import Marks
from .shape import Shape

# No port lies where the solid strays from a cylinder about the axis: by its slope and bend, or by radii off that axis.
_STEEPEST_PORT, _FURTHEST_PORT_OFFSET = 0.6, 0.25
# Nor where a neighbour's ball makes the solid this many times as wide as the node's own.
_WIDEST_PORT = 1.15
# In segments: the shortest run, and the shortest whose two ends may belong to one junction.
_SHORTEST_RUN, _SHORTEST_LOOP = 2, 5


@dataclass(frozen=True, eq=False)
class Layout:
    """`junction` labels each node, -1 along runs. Run `i` is the nodes `run_nodes[run_starts[i] : run_starts[i + 1]]`.

    A run's end is either a tip or a port, where it meets a junction. `port_ends` counts ends as 2 * run + (0 or 1).
    A junction's skeleton has some `pieces` and `cycles`. Unless its branches are `touching`, so has its surface.
    """

    junction: Array
    count: int
    run_nodes: Array
    run_starts: Array
    port_ends: Array
    cycles: Array
    pieces: Array
    touching: Array

    @property
    def fused(self) -> Array:
        """The junctions in which branches meet or pass each other."""
        return self.touching | (self.pieces > 1)

    def nodes_in(self, chosen: Array) -> Array:
        """From a mask of junctions to a mask of nodes. Nodes along runs are in none."""
        return np.append(chosen, False)[self.junction]

    def junction_of_segments(self, parents: Array) -> Array:
        """The junction of the segment that ends at each node, or -1."""
        return np.where((parents < 0) | (self.junction[parents] >= 0), self.junction, -1)

    def nodes_at(self, ends: Array) -> Array:
        run, at_end = np.divmod(ends, 2)
        return self.run_nodes[np.where(at_end, self.run_starts[run + 1] - 1, self.run_starts[run])]

    @property
    def port_nodes(self) -> Array:
        return self.nodes_at(self.port_ends)

    @property
    def runs(self) -> Array:
        return np.arange(len(self.run_starts) - 1)


def lay_out(shape: Shape, marks: Marks) -> Layout:
    skeleton, tube = shape.skeleton, shape.tube
    parents, count = skeleton.parents, len(skeleton)
    child = np.flatnonzero(parents >= 0)
    unfit = (node_slopes(tube) + 0.5 * node_bends(tube) > _STEEPEST_PORT) | (shape.offset > _FURTHEST_PORT_OFFSET)
    unfit |= shape.profile > _WIDEST_PORT * skeleton.radii
    unfit |= marks.marked | marks.crowded | section_ends(skeleton)
    both = child[unfit[child] & unfit[parents[child]]]
    stretch = components(count, both, parents[both])
    core = np.isin(stretch, stretch[marks.marked])
    inside, near = core.copy(), child[core[child] | core[parents[child]]]
    inside[near] = inside[parents[near]] = True
    ties = np.concatenate([marks.bound, skeleton.links])
    for _ in range(count + 1):
        plain = child[~(inside[child] & inside[parents[child]])]
        solid = child[inside[child] & inside[parents[child]]]
        label = components(count, np.r_[solid, ties[:, 0]], np.r_[parents[solid], ties[:, 1]])
        first = np.flatnonzero(inside[parents[plain]] | (parents[parents[plain]] < 0))
        lengths = np.diff(first, append=len(plain))
        start, end = parents[plain[first]], plain[first + lengths - 1]
        short = lengths < np.where(label[start] == label[end], _SHORTEST_LOOP, _SHORTEST_RUN)
        if not short.any():
            break
        inside[plain[np.repeat(short, lengths)]] = inside[start[short]] = True

    junction = np.full(count, -1)
    labels, junction[inside] = np.unique(label[inside], return_inverse=True)
    run, rank = expand(lengths + 1)
    run_nodes = np.where(rank == 0, start[run], plain[first[run] + rank - 1]) if len(run) else run
    port_ends = np.flatnonzero(inside[np.column_stack([start, end])].ravel())

    a, b = np.r_[solid, skeleton.links[:, 0]], np.r_[parents[solid], skeleton.links[:, 1]]
    one_of_each_piece = np.flatnonzero(inside)[np.unique(components(count, a, b)[inside], return_index=True)[1]]
    pieces, edges, nodes, touches = (
        np.bincount(junction[rows], minlength=len(labels)) for rows in (one_of_each_piece, a, inside, marks.touching)
    )
    cycles = edges - nodes + pieces
    return Layout(junction, len(labels), run_nodes, offsets(lengths + 1), port_ends, cycles, pieces, touches > 0)
