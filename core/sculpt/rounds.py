"""One round of sculpting: lay out, sweep the runs, sculpt the junctions, and certify. It ends at the first faults."""

from enum import Enum
from typing import NamedTuple, TypeVar

import numpy as np

from ..arrays import Array, max_by
from ..errors import InputError
from ..mesh.certificate import Certificate, certify_steps
from ..mesh.lattice import MOST_GROUPS
from ..morphology.skeleton import Skeleton
from ..progress import Progress, Steps, within
from . import neighbours
from .account import Sculpted, new_links
from .budget import Budget
from .cache import Cache, junction_keys, run_keys
from .fields import FIELDS, as_sculpted
from .junctions import Filming, Sculptor, Try, tries_for
from .layout import lay_out
from .marks import find_marks
from .options import SculptOptions
from .parts import assemble
from .ports import PortRings, ports_of
from .resolution import edge_in_junctions, edge_per_radius, faces_per_radius
from .shape import shape_of
from .tubes import Sweeper

T = TypeVar("T")

# At one resolution. Real cells take under ten, but for rounds that only move a port, which cost little.
_MOST_ROUNDS = 24
# A batch of this many faces makes numpy's calls long enough, and still fits the processor's cache.
_BATCH_FACES = 50_000
# Growth takes a step for each radius of the longest branch, so unless it was asked for, only small junctions try it.
_MOST_GROWN_NODES = 150
# A junction's face costs about this many times a swept one.
_COST_OF_JUNCTIONS = 10
# The shares of what is left of the progress bar that parting, meshing and the certificate take.
_PARTING, _MESHING, _CERTIFYING = 0.1, 0.7, 0.8


class Cause(Enum):
    BAD_PORT = "a port's ring is far from round, will not weld, or lies beside crossing faces"
    FOLDED_TUBE = "a swept tube cuts itself or keeps a sliver"
    BAD_JUNCTION = "a junction has crossing faces, fell apart, or has a handle that its skeleton has not"
    NOT_CERTIFIED = "the certificate of the whole mesh faults these rows of two nodes"
    TOO_MANY_FACES = "the mesh has more faces than were allowed"
    NEW_LOOP = "a junction closes a loop, and nothing may fuse"


class Fault(NamedTuple):
    cause: Cause
    nodes: Array


class Sculpting:
    """What lasts from round to round. A round meshes only the runs and junctions that failed or changed.

    Remedies change these: the `opening` of the forks at each traced sample, which needs the skeleton parted anew; the
    `marks`; each node's `failures`; and the resolution. `result` is the last whole mesh.
    """

    result: Sculpted

    def __init__(self, cleaned: Skeleton, options: SculptOptions, film: Filming) -> None:
        self.cleaned, self.options, self.film = cleaned, options, film
        self.opening, self.widenings, self.is_parted = np.ones(len(cleaned.traced)), 0, False
        self._done = 0.0

    def round(self) -> Steps[list[Fault]]:
        if not self.is_parted:
            yield from self._stage(self._part(), _PARTING)
        yield Progress("laying out", self._done)
        layout = self.layout = lay_out(self.shape, self.marks)
        ports = ports_of(self.shape, layout, self._along_runs, self.segments)
        if ports.misfit.any():
            return [Fault(Cause.BAD_PORT, ports.node[ports.misfit])]
        self._rounds += 1
        cost = len(layout.run_nodes) + _COST_OF_JUNCTIONS * (layout.junction >= 0).sum()
        faults = yield from self._stage(self._sweep(ports), _MESHING * len(layout.run_nodes) / cost)
        faults = faults or (yield from self._stage(self._sculpt(ports), _MESHING))
        if faults and self._rounds >= _MOST_ROUNDS:
            traced = self.cleaned.traced
            place = f"sample {traced.ids[self.shape.skeleton.segment[faults[0].nodes[0]]]}"
            raise InputError(traced.source, "no surface could be built here; try --min-radius", place)
        return faults or (yield from self._stage(self._assemble(), _CERTIFYING))

    def set_resolution(self, segments: int, stretch: float) -> None:
        """Another stretch costs only the tubes again. Other segments start afresh."""
        self.stretch, self._tubes, self._rounds = stretch, Cache(), 0
        if self.is_parted and segments == self.segments:
            return
        self.segments: int = segments
        self.marks, self._junctions, self.film.faces = self._first_marks, Cache(), 0
        self.failures = np.zeros(len(self.shape.skeleton), np.int64)
        self._along_runs = self._field.among(neighbours.along_runs(self.shape), edge_per_radius(segments))

    def try_at(self, attempt: int) -> Try:
        return self.tries[min(attempt, len(self.tries) - 1)]

    def _stage(self, steps: Steps[T], share: float) -> Steps[T]:
        start, self._done = self._done, self._done + share * (1 - self._done)
        return within(steps, start, self._done)

    def _part(self) -> Steps[None]:
        options = self.options
        self.parted = yield from within(as_sculpted(self.cleaned, options, self.opening), 0, 0.8)
        yield Progress("laying out", 0.8)
        shape = self.shape = shape_of(self.parted)
        yield Progress("laying out", 0.9)
        marks = find_marks(shape)
        self._field = FIELDS[options.field](shape, marks, options.blend)
        self._first_marks = marks.with_nodes(np.flatnonzero(self._field.unswept | options.whole))
        self.tries = tries_for(self._field, options.whole)
        self.budget = Budget(shape, lay_out(shape, self._first_marks), options) if options.max_faces else None
        first = self.budget.choice if self.budget else options
        self.set_resolution(first.segments, first.stretch)
        self.is_parted = True

    def _sweep(self, ports: PortRings) -> Steps[list[Fault]]:
        layout = self.layout
        sweeper = Sweeper(self.shape, layout, ports, self._along_runs, self.segments, self.stretch)
        waiting, folded = self._tubes.renew(run_keys(layout)), [np.empty(0, np.int64)]
        for runs, start, end in self._batches(waiting, np.diff(layout.run_starts)[waiting] / 2, len(waiting)):
            part, crossed = yield from within(sweeper.mesh(runs), start, end)
            self._tubes.parts.append(part)
            folded.append(crossed)
        return _found(Fault(Cause.FOLDED_TUBE, np.concatenate(folded)))

    def _sculpt(self, ports: PortRings) -> Steps[list[Fault]]:
        layout, primitives, inside = self.layout, self.shape.primitives, self.layout.junction >= 0
        self.attempts = max_by(layout.junction[inside], self.failures[inside], layout.count, 0)
        waiting = self._junctions.renew(junction_keys(layout, self.attempts, self.marks.touching))
        junction = layout.junction_of_segments(self.shape.skeleton.parents)[primitives.node]
        junction[primitives.cones :] = layout.junction[primitives.node[primitives.cones :]]
        fusing = self.marks.fusing_nodes(self.shape)
        near = neighbours.in_junctions(self.shape, np.where(np.isin(junction, waiting), junction, -1), fusing)
        field = self._field.among(near, edge_in_junctions(self.segments))
        sculptor = Sculptor(self.shape, layout, ports, field, junction, self.film)

        nodes = np.bincount(layout.junction[inside])
        grows = np.array([how.grow for how in self.tries]).take(self.attempts, mode="clip")
        grows &= ~layout.fused & (layout.cycles == 0) & (self.options.whole | (nodes <= _MOST_GROWN_NODES))
        grows[junction[primitives.cones :]] &= len(primitives.somata) == 1
        faults, done = [], 0.0
        for attempt, grown in np.unique(np.column_stack([self.attempts, grows])[waiting], axis=0).tolist():
            chosen = waiting[(self.attempts[waiting] == attempt) & (grows[waiting] == grown)]
            how, share = self.try_at(attempt)._replace(grow=bool(grown)), nodes[chosen].sum() / nodes[waiting].sum()
            for batch, start, end in [(chosen, 0, 1)] if grown else self._batches(chosen, nodes[chosen], MOST_GROUPS):
                steps = sculptor.mesh(batch, how, attempt)
                outcome = yield from within(steps, done + share * start, done + share * end)
                self._junctions.parts.append(outcome.part)
                # A lattice's junction that has a bad port gets the same try again, once that port has moved.
                failed = outcome.failed if grown else np.setdiff1d(outcome.failed, layout.junction[outcome.bad_ports])
                faults.append(Fault(Cause.BAD_PORT, outcome.bad_ports))
                faults.append(Fault(Cause.BAD_JUNCTION, np.flatnonzero(np.isin(layout.junction, failed))))
            done += share
        return _found(*faults)

    def _assemble(self) -> Steps[list[Fault]]:
        """Put the whole mesh together, and check it."""
        yield Progress("welding", 0.0)
        vertices, faces, node, share = assemble(self._tubes.parts, self._junctions.parts)
        certificate = yield from certify_steps(vertices, faces)
        fell_back = np.array([how.falls_back for how in self.tries]).take(self.attempts, mode="clip")
        how = self.marks, self.layout, self._junctions.parts, self.attempts, fell_back
        self.result = Sculpted(vertices, faces, node, share, certificate, *how)
        if not certificate.certified and self._rounds < _MOST_ROUNDS:
            return [Fault(Cause.NOT_CERTIFIED, _at_fault(certificate, faces, node))]
        if len(faces) > (self.options.max_faces or np.inf):
            return [Fault(Cause.TOO_MANY_FACES, node[:0])]
        if self.options.contacts == "never-fuse":
            return _found(Fault(Cause.NEW_LOOP, np.flatnonzero(self.layout.nodes_in(new_links(self.result) > 0))))
        return []

    def _batches(self, regions: Array, cable: Array, most: int) -> list[tuple[Array, float, float]]:
        """Regions with this much cable in radii, at `most` so many at a time, and where each batch lies in all."""
        if not len(regions):
            return []
        reached = np.cumsum(cable) * faces_per_radius(max(self.segments, 10))
        cuts = np.flatnonzero(np.diff(reached // _BATCH_FACES) + np.diff(np.arange(len(regions)) // most)) + 1
        bounds = np.r_[0, reached[cuts - 1], reached[-1]] / reached[-1]
        return list(zip(np.split(regions, cuts), bounds[:-1], bounds[1:], strict=True))


def _found(*faults: Fault) -> list[Fault]:
    return [fault for fault in faults if len(fault.nodes)]


def _at_fault(certificate: Certificate, faces: Array, node: Array) -> Array:
    """Rows of two nodes whose faces cross, or whose pieces lie one inside the other; or one faulty node twice."""
    alone = [rows for kind, rows in certificate.faults.items() if kind not in ("intersecting_pairs", "buried_pieces")]
    pairs = [faces[certificate.crossings, 0], *(faces[rows][:, [0, 0]] for rows in alone)]
    if len(certificate.enclosures):
        pairs.append(np.unique(certificate.piece, return_index=True)[1][certificate.enclosures[:, :2]])
    return np.unique(node[np.concatenate(pairs)], axis=0).astype(np.int64)
