"""What is done about each fault that a round finds. A remedy counts its uses, under its name in the report."""

from collections import Counter
from collections.abc import Callable, Mapping

import numpy as np

from ..arrays import Array, mask_of
from ..morphology.condition import unparted
from ..morphology.sections import stretches, widened
from .account import meetings
from .rounds import Cause, Fault, Sculpting

Used = Mapping[str, int]

# Forks are opened wider by this factor, at most this many times.
_WIDER, _MOST_WIDENINGS = 1.35, 3


def move_ports(work: Sculpting, fault: Fault) -> Used:
    """The port's node joins its junction, so that the port lies further down its branch."""
    work.marks = work.marks.with_nodes(fault.nodes)
    return {"port_moved": len(fault.nodes)}


def sculpt_tubes(work: Sculpting, fault: Fault) -> Used:
    """The stretch of tube becomes a junction."""
    marked = _with_neighbours(work, fault.nodes)
    work.marks = work.marks.with_nodes(np.flatnonzero(marked))
    return {"tube_sculpted": len(np.unique(stretches(work.shape.skeleton, marked)[marked]))}


def try_again(work: Sculpting, fault: Fault) -> Used:
    """Each junction gets its next try. The last is repeated, on a shifted lattice each time."""
    junction = work.layout.junction[fault.nodes]
    work.failures[fault.nodes] = work.attempts[junction] + 1
    return Counter(work.try_at(attempt + 1).name for attempt in work.attempts[np.unique(junction)])


def join_junctions(work: Sculpting, fault: Fault) -> Used:
    """The two nodes of each row are sculpted in one junction. If they were already, it gets its next try."""
    a, b = work.layout.junction[fault.nodes.T]
    work.failures[fault.nodes[(a == b) & (a >= 0), 0]] += 1
    work.marks = work.marks.with_nodes(np.flatnonzero(_with_neighbours(work, fault.nodes))).binding(fault.nodes)
    return {"joined": len(fault.nodes)}


def coarsen(work: Sculpting, fault: Fault) -> Used:
    """The next resolution that should fit `max_faces`."""
    assert work.budget
    choice = work.budget.after_excess(len(work.result.faces))
    work.set_resolution(choice.segments, choice.stretch)
    return {"coarsened": 1}


def open_forks(work: Sculpting, fault: Fault) -> Used:
    """The branches are parted again, with the forks of these junctions opened wider."""
    traced, segment, junction = work.cleaned.traced, work.shape.skeleton.segment, work.layout.junction[fault.nodes]
    if work.widenings == _MOST_WIDENINGS:
        closed = np.isin(np.arange(work.layout.count), junction)
        raise unparted(traced.source, traced.ids[segment[meetings(work.result, closed)]])
    work.opening[segment[fault.nodes]] *= _WIDER
    work.widenings, work.is_parted = work.widenings + 1, False
    return {"forks_opened": len(np.unique(junction))}


REMEDIES: dict[Cause, Callable[[Sculpting, Fault], Used]] = {
    Cause.BAD_PORT: move_ports,
    Cause.FOLDED_TUBE: sculpt_tubes,
    Cause.BAD_JUNCTION: try_again,
    Cause.NOT_CERTIFIED: join_junctions,
    Cause.TOO_MANY_FACES: coarsen,
    Cause.NEW_LOOP: open_forks,
}


def _with_neighbours(work: Sculpting, nodes: Array) -> Array:
    return widened(work.shape.skeleton, mask_of(nodes, len(work.shape.skeleton)), 1)
