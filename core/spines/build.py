"""Put spines on a built cell: find each one room, attach them all, and leave out any that the certificate faults."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, norm
from ..fidelity.mesh_size import total_size
from ..finish.built import Built
from ..geometry.search import PointSearch
from ..mesh.certificate import Certificate, certify_steps
from ..mesh.wall import Wall
from ..progress import Progress, Steps, within
from .account import NO_SEAT, NOT_SEWN, OFF_THE_CELL, TOO_FAR, change_facts, spine_facts, spine_repairs
from .attaching import MEASURES, Spiny, fuse, stand
from .model import Spines
from .plan import SpinePlan
from .poses import MOST_OFF, GeneratedPoses, GivenPoses
from .room import Room, Seated
from .sweep import SweepOptions

_TRIES = 40
_TRIED_AT_ONCE = 5000
# Each repeat leaves out the spines at fault. One is rare, and this many would be a fault of another kind.
_MOST_REPEATS = 8
# Fewer would not hold a neck's diameter. Spines for pictures take just this many.
_FEWEST_SEGMENTS = 7


def add_spines(built: Built, plan: SpinePlan, fused: bool) -> Steps[Built]:
    """The cell with its spines, and the report's `spines`. Unless `fused`, each is a closed piece in the wall."""
    yield Progress("placing spines", 0.0)
    segments = max(built.facts.get("segments", 0), _FEWEST_SEGMENTS) if fused else _FEWEST_SEGMENTS
    wall, options = Wall(built.mesh), SweepOptions(segments, plan.options.psd)
    yield Progress("placing spines", 0.02)
    given = None if plan.origin == "generated" else GivenPoses(wall, plan)
    verdict = np.full(len(plan.spines), TOO_FAR if given else NO_SEAT, object)
    if given:
        verdict[given.face < 0] = OFF_THE_CELL
    poses = given or GeneratedPoses(wall, built.skeleton, plan)
    spines = yield from within(_find_room(wall, poses, plan.spines, verdict, segments), 0.02, 0.2)

    spiny, certificate = Spiny(built.mesh, dict.fromkeys(MEASURES, np.empty(0))), built.certificate
    for repeat in range(_MOST_REPEATS + 1):
        if repeat == _MOST_REPEATS:
            verdict[verdict == ""] = NOT_SEWN
        rows = np.flatnonzero(verdict == "")
        kept = spines[rows] if given else replace(spines[rows], number=np.arange(1, len(rows) + 1))
        seated = _seated(wall, kept, segments)
        if not len(rows):
            break
        start = 0.2 if not repeat else 1 - 0.1 / repeat
        attached = yield from within(_attach(wall, seated, options, fused), start, 1 - 0.1 / (repeat + 1))
        if isinstance(attached, tuple):
            spiny, certificate = attached
            break
        verdict[rows[attached]] = NOT_SEWN

    skeleton = built.skeleton
    table = kept.columns() | {"sample": skeleton.traced.ids[wall.mapping(seated.spots)["segment"]]} | spiny.measures
    facts = spine_facts(plan, verdict, fused, table)
    if fused:
        facts["area"], facts["volume"] = (total_size(spiny.mesh) - total_size(built.mesh)).tolist()
    if given:
        moves = np.maximum(norm(kept.base - given.bases[rows]), given.head_moves(rows, seated.shapes))
        facts |= change_facts(moves, plan.spines.head_diameter[rows] - kept.head_diameter)
    if plan.origin == "traced":
        skeleton = replace(skeleton, repairs=tuple(each for each in skeleton.repairs if each.kind != "skipped_spines"))
    return replace(
        built,
        mesh=replace(spiny.mesh, spine_table=table),
        skeleton=skeleton.reporting(*plan.repairs, *spine_repairs(facts)),
        facts=built.facts | {"spines": facts},
        certificate=certificate,
        earlier=built.earlier | {"spines": built.mesh},
    )


def _seated(wall: Wall, spines: Spines, segments: int) -> Seated:
    return Seated.of(wall, spines, wall.search.nearest(spines.base, MOST_OFF)[0], segments)


def _find_room(
    wall: Wall, poses: GeneratedPoses | GivenPoses, asked: Spines, verdict: Array, segments: int
) -> Steps[Spines]:
    """The spines in the poses that fit. `verdict` gets "" for each of those, and for the others the last obstacle."""
    spines, room = asked[np.arange(len(asked))], Room(wall)
    # The largest go first, or it would be mostly they that find no room.
    order = np.argsort(-asked.head_diameter, kind="stable")
    for turn in range(_TRIES):
        waiting = order[verdict[order] != ""]
        for start in range(0, len(waiting), _TRIED_AT_ONCE):
            yield Progress("placing spines", float((verdict == "").mean()))
            rows, posed = poses.propose(waiting[start : start + _TRIED_AT_ONCE], turn / (_TRIES - 1))
            verdict[rows] = room.admit(_seated(wall, posed, segments))
            spines.put(rows, posed)
    return spines


def _attach(
    wall: Wall, seated: Seated, options: SweepOptions, fused: bool
) -> Steps[tuple[Spiny, Certificate | None] | Array]:
    """The spiny mesh with its certificate, or else the rows of the spines that spoil it."""
    if not fused:
        return (yield from stand(wall, seated, options)), None
    spiny = yield from within(fuse(wall, seated, options), 0, 0.45)
    if not isinstance(spiny, Spiny):
        return _nearest(seated, spiny)
    mesh = spiny.mesh
    certificate = yield from within(certify_steps(mesh.vertices, mesh.faces), 0.45, 1)
    local = [faces for kind, faces in certificate.faults.items() if not kind.endswith("_pieces")]
    faulty = mesh.faces[np.concatenate([np.empty(0, np.int64), *local])]
    assert mesh.spine is not None
    numbers = mesh.spine[faulty].max(axis=1)
    at_fault = np.flatnonzero(np.isin(seated.spines.number, numbers))
    if not len(at_fault):
        # The cell may have had faults of its own, which no spine is to blame for.
        at_fault = _nearest(seated, mesh.vertices[faulty[:, 0]].astype(float))
    return at_fault if len(at_fault) else (spiny, certificate)


def _nearest(seated: Seated, points: Array) -> Array:
    """The spines whose feet are nearest to these points, if near enough to have changed the wall there."""
    spine = PointSearch(seated.spines.base, seated.feet.reach).nearest(points, 2 * MOST_OFF)[0]
    return np.unique(spine[spine >= 0])
