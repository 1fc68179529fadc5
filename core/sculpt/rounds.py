"""Mesh every run and junction of a shape, in rounds, until the whole is certified."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..mesh.certificate import Certificate, certify_steps
from ..mesh.lattice import MOST_GROUPS
from ..morphology.sections import widened
from ..progress import Progress, Steps, within
from . import neighbours
from .cache import Cache, junction_keys, run_keys
from .field import Field
from .junctions import Filming, Sculptor, tries_for
from .layout import Layout, lay_out
from .marks import Marks
from .options import SculptOptions
from .parts import Part, assemble
from .ports import PortRings, ports_of
from .resolution import edge_in_junctions, edge_per_radius, faces_per_radius
from .shape import Shape
from .tubes import Sweeper

_ROUNDS = 24
# A batch of this many faces makes numpy's calls long enough, and still fits the processor's cache.
_BATCH_FACES = 50_000
# Growth takes a step for each radius of the longest branch, so unless it was asked for, only small junctions try it.
_MOST_GROWN_NODES = 150
# The zone of caution round a fault grows by this factor with each try, and a try adds at most this many.
_CAUTION, _MOST_DELICATE = 2.5, 50
# A junction's face costs about this many times a swept one.
_COST_OF_JUNCTIONS = 10
# In sums of two radii: faces that cross within this much cable are a fold, and not a contact.
_FOLD_REACH = 2.5


@dataclass(frozen=True, eq=False)
class Sculpted:
    """The mesh, with each vertex's `node` and `share`, and how it came about."""

    vertices: Array
    faces: Array
    node: Array
    share: Array
    certificate: Certificate
    marks: Marks
    layout: Layout
    junctions: list[Part]
    attempts: Array
    fell_back: Array
    segments: int
    stretch: float


class Rounds:
    """A junction that fails gets another try, and a port more room. What the certificate faults joins one."""

    def __init__(self, shape: Shape, marks: Marks, field: Field, options: SculptOptions, film: Filming) -> None:
        self.shape, self.marks, self.film = shape, marks, film
        self.segments, self.stretch = options.segments, options.stretch
        self.field, self.whole, self.tries = field, options.whole, tries_for(field, options.whole)
        self.along_runs = field.among(neighbours.along_runs(shape), edge_per_radius(self.segments))
        self.failures, self.delicate = np.zeros(len(shape.skeleton), np.int64), np.empty((0, 4))
        self.tubes, self.junctions = Cache(), Cache()

    def restretch(self, stretch: float) -> None:
        """Another `mesh` then sweeps the tubes afresh, and keeps the junctions."""
        self.stretch, self.tubes = stretch, Cache()

    def mesh(self) -> Steps[Sculpted]:
        skeleton, done = self.shape.skeleton, 0.0
        for turn in range(_ROUNDS):
            yield Progress("laying out", done)
            layout, ports = self._lay_out()
            start, done = done, done + 0.7 * (1 - done)
            cost = len(layout.run_nodes) + _COST_OF_JUNCTIONS * (layout.junction >= 0).sum()
            swept = start + (done - start) * len(layout.run_nodes) / cost
            trouble = yield from within(self._sweep(layout, ports), start, swept)
            if len(trouble):
                self._make_room(trouble, 1)
                done = swept
                continue
            attempts = self._attempts(layout)
            trouble = yield from within(self._sculpt(layout, ports, attempts), swept, done)
            if len(trouble):
                continue
            yield Progress("welding", done)
            arrays = assemble(self.tubes.parts, self.junctions.parts)
            checked = done + (1 - done) * 0.8
            certificate = yield from within(certify_steps(*arrays[:2]), done, checked)
            if certificate.certified or turn == _ROUNDS - 1:
                return Sculpted(
                    *arrays,
                    certificate,
                    self.marks,
                    layout,
                    self.junctions.parts,
                    attempts,
                    np.array([how.falls_back for how in self.tries]).take(attempts, mode="clip"),
                    self.segments,
                    self.stretch,
                )
            trouble, done = _at_fault(certificate, *arrays[1:3]), checked
            self._mend(layout, trouble)
        place = f"sample {skeleton.traced.ids[skeleton.segment[trouble.ravel()[0]]]}"
        raise InputError(skeleton.traced.source, "no surface could be built here; try --min-radius", place)

    def _lay_out(self) -> tuple[Layout, PortRings]:
        for _ in range(_ROUNDS):
            layout = lay_out(self.shape, self.marks)
            ports = ports_of(self.shape, layout, self.along_runs, self.segments)
            if not ports.misfit.any():
                break
            self._make_room(ports.node[ports.misfit], 0)
        return layout, ports

    def _attempts(self, layout: Layout) -> Array:
        """How often each junction has failed."""
        attempts, inside = np.zeros(layout.count, np.int64), layout.junction >= 0
        np.maximum.at(attempts, layout.junction[inside], self.failures[inside])
        return attempts

    def _sweep(self, layout: Layout, ports: PortRings) -> Steps[Array]:
        """Returns the nodes at which tubes cut themselves."""
        sweeper = Sweeper(self.shape, layout, ports, self.along_runs, self.segments, self.stretch)
        waiting, trouble = self.tubes.renew(run_keys(layout)), [np.empty(0, np.int64)]
        for runs, start, end in self._batches(waiting, np.diff(layout.run_starts)[waiting] / 2, len(waiting)):
            part, crossed = yield from within(sweeper.mesh(runs), start, end)
            self.tubes.parts.append(part)
            trouble.append(crossed)
        return np.concatenate(trouble)

    def _sculpt(self, layout: Layout, ports: PortRings, attempts: Array) -> Steps[Array]:
        """Returns the nodes of the junctions that failed."""
        skeleton, primitives = self.shape.skeleton, self.shape.primitives
        waiting = self.junctions.renew(junction_keys(layout, attempts, self.marks.touching))
        junction = layout.junction_of_segments(skeleton.parents)[primitives.node]
        junction[primitives.cones :] = layout.junction[primitives.node[primitives.cones :]]
        fusing = self.marks.fusing_nodes(self.shape)
        near = neighbours.in_junctions(self.shape, np.where(np.isin(junction, waiting), junction, -1), fusing)
        field = self.field.among(near, edge_in_junctions(self.segments))
        sculptor = Sculptor(self.shape, layout, ports, field, junction, self.delicate, self.film)
        nodes = np.bincount(layout.junction[layout.junction >= 0])
        row = np.minimum(attempts, len(self.tries) - 1)
        grows = np.array([how.grow for how in self.tries])[row] & ~layout.fused & (layout.cycles == 0)
        grows &= self.whole | (nodes <= _MOST_GROWN_NODES)
        grows[junction[primitives.cones :]] &= len(primitives.somata) == 1 and skeleton.soma is not None
        failed, blameless = np.zeros((2, layout.count), bool)
        done, kind = 0.0, 2 * attempts + grows
        for attempt, grown in zip(*np.divmod(np.unique(kind[waiting]), 2), strict=True):
            chosen = waiting[kind[waiting] == 2 * attempt + grown]
            how, share = (
                self.tries[row[chosen[0]]]._replace(grow=bool(grown)),
                nodes[chosen].sum() / nodes[waiting].sum(),
            )
            for junctions, start, end in (
                [(chosen, 0, 1)] if grown else self._batches(chosen, nodes[chosen], MOST_GROUPS)
            ):
                outcome = yield from within(
                    sculptor.mesh(junctions, how, attempt), done + share * start, done + share * end
                )
                self.junctions.parts.append(outcome.part)
                failed[outcome.failed], blameless[layout.junction[outcome.cramped]] = True, not grown
                self._make_room(outcome.cramped, 0)
                self._handle_with_care(outcome.crossed, attempt)
            done += share
        trouble = np.flatnonzero(layout.nodes_in(failed))
        self.failures[trouble] = (attempts + ~blameless)[layout.junction[trouble]]
        return trouble

    def _batches(self, regions: Array, cable: Array, most: int) -> list[tuple[Array, float, float]]:
        """Regions with this much cable in radii, at `most` so many at a time, and where each batch lies in all."""
        if not len(regions):
            return []
        reached = np.cumsum(cable) * faces_per_radius(max(self.segments, 10))
        cuts = np.flatnonzero(np.diff(reached // _BATCH_FACES) + np.diff(np.arange(len(regions)) // most)) + 1
        bounds = np.r_[0, reached[cuts - 1], reached[-1]] / reached[-1]
        return list(zip(np.split(regions, cuts), bounds[:-1], bounds[1:], strict=True))

    def _make_room(self, nodes: Array, steps: int) -> None:
        marked = np.zeros(len(self.failures), bool)
        marked[nodes] = True
        self.marks = self.marks.with_nodes(np.flatnonzero(widened(self.shape.skeleton, marked, steps)))

    def _handle_with_care(self, places: Array, attempt: int) -> None:
        """The cautious tries keep further off a fault each time, until nothing is left to go wrong."""
        caution = int(attempt) - len(self.tries) + 3
        if caution > 0:
            places = places[:: len(places) // _MOST_DELICATE + 1] * [1, 1, 1, _CAUTION**caution]
            self.delicate = np.vstack([self.delicate, places])

    def _mend(self, layout: Layout, pairs: Array) -> None:
        """Faults are sculpted afresh, in one junction. Branches that cross even then are fused."""
        a, b = pairs.T
        local = self.shape.paths.between(a, b) < _FOLD_REACH * (self.shape.profile[a] + self.shape.profile[b])
        again = (layout.junction[a] == layout.junction[b]) & (layout.junction[a] >= 0)
        places = np.column_stack([self.shape.skeleton.points, self.shape.profile])[pairs[again].ravel()]
        self._handle_with_care(places, self.failures[a[again]].max(initial=0))
        self.failures[a[again]] += 1
        self._make_room(pairs, 1)
        self.marks = self.marks.binding(pairs).fusing(pairs[again & ~local])


def _at_fault(certificate: Certificate, faces: Array, node: Array) -> Array:
    """Rows of two nodes whose faces cross, or whose pieces lie one inside the other; or one faulty node twice."""
    alone = [rows for kind, rows in certificate.faults.items() if kind not in ("intersecting_pairs", "buried_pieces")]
    pairs = [faces[certificate.crossings, 0], *(faces[rows][:, [0, 0]] for rows in alone)]
    if len(certificate.enclosures):
        pairs.append(np.unique(certificate.piece, return_index=True)[1][certificate.enclosures[:, :2]])
    return np.unique(node[np.concatenate(pairs)], axis=0).astype(np.int64)
