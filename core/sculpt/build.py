"""The sculpting builder: part touching branches, cut the cell into runs and junctions, mesh those, and report."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import LimitError
from ..finish.built import Built
from ..mesh.mapping import mapped_mesh
from ..morphology.condition import as_given, as_traced, unparted
from ..morphology.skeleton import Skeleton
from ..morphology.somata.pulled import pulled
from ..options import TracingOptions
from ..progress import Progress, Steps, within
from .account import fallback_repair, junction_report, meetings, new_links, topology_repairs
from .budget import Choice, refuse_too_many_faces, resolutions
from .convolution import Fitted, Published
from .field import Field
from .junctions import Filming
from .layout import lay_out
from .marks import Marks, find_marks
from .options import SculptOptions
from .rounds import Rounds, Sculpted
from .shape import Shape, shape_of
from .union import Union

FIELDS: dict[str, type[Field]] = {"convolution": Fitted, "paper": Published, "union": Union}
# Under `never-fuse`, a junction that closes a loop has its forks opened wider by this factor, this many times.
_WIDER, _WIDENINGS = 1.35, 3


def as_sculpted(skeleton: Skeleton, options: TracingOptions, opening: Array | None = None) -> Steps[Skeleton]:
    """The cleaned skeleton as the surface will follow it."""
    if not isinstance(options, SculptOptions):
        return as_traced(skeleton, options, opening)
    if options.soma_shape == "pulled":
        skeleton = pulled(skeleton)
    if FIELDS[options.field].verbatim and options.contacts != "never-fuse":
        return as_given(skeleton)
    # The fronts of two branches that grow side by side in one tube would wrap round each other.
    return as_traced(skeleton, options, opening, crotches=not options.whole)


def build(cleaned: Skeleton, options: SculptOptions, film: Filming | None = None) -> Steps[Built]:
    refuse_too_many_faces(cleaned, options)
    opening = np.ones(len(cleaned.traced))
    for turn in range(_WIDENINGS + 1):
        skeleton = yield from within(as_sculpted(cleaned, options, opening), 0, 0.08)
        yield Progress("laying out", 0.08)
        shape = shape_of(skeleton)
        yield Progress("laying out", 0.09)
        marks = find_marks(shape)
        field = FIELDS[options.field](shape, marks, options.blend)
        marks = marks.with_nodes(np.flatnonzero(field.unswept))
        if options.whole:
            marks = marks.with_nodes(np.arange(len(shape.skeleton)))
        result = yield from within(_within_budget(shape, marks, field, options, film or Filming()), 0.1, 1)
        if options.contacts != "never-fuse" or not (shorted := new_links(result) > 0).any():
            break
        if turn == _WIDENINGS:
            raise unparted(cleaned.traced.source, cleaned.traced.ids[shape.skeleton.segment[meetings(result, shorted)]])
        opening[shape.skeleton.segment[result.layout.nodes_in(shorted)]] *= _WIDER
    repairs = [*topology_repairs(shape.skeleton, result), fallback_repair(shape.skeleton, result)]
    mesh = mapped_mesh(shape.skeleton, result.vertices, result.faces, result.node, result.share)
    facts: dict[str, Any] = {"field": options.field, "segments": result.segments, "stretch": result.stretch}
    facts |= {"junctions": junction_report(shape.skeleton, result)}
    return Built(mesh, skeleton.reporting(*repairs), facts, result.certificate)


def _within_budget(shape: Shape, marks: Marks, field: Field, options: SculptOptions, film: Filming) -> Steps[Sculpted]:
    if options.max_faces is None:
        return (yield from Rounds(shape, marks, field, options, film).mesh())
    choices, rounds, surprise = resolutions(shape, lay_out(shape, marks), options), None, 1.0

    def faces(choice: Choice) -> float:
        return choice.tube_faces + surprise * choice.junction_faces

    while True:
        fitting = [choice for choice in choices if faces(choice) <= options.max_faces]
        # More stretch costs only the tubes again, so after an excess it comes before fewer segments.
        fitting = [choice for choice in fitting if rounds and choice.segments == rounds.segments] or fitting
        choice = fitting[0] if fitting else min(choices, key=faces)
        if rounds and choice.segments == rounds.segments:
            rounds.restretch(choice.stretch)
        else:
            film.faces = 0
            rounds = Rounds(
                shape, marks, field, replace(options, segments=choice.segments, stretch=choice.stretch), film
            )
        result = yield from rounds.mesh()
        if len(result.faces) <= options.max_faces:
            return result
        choices = [other for other in choices if faces(other) < faces(choice)]
        surprise = (len(result.faces) - choice.tube_faces) / choice.junction_faces if choice.junction_faces else 1.0
        if not choices:
            cause = f"it needs at least {len(result.faces):,} faces; raise --max-faces to that, or use --min-radius"
            raise LimitError(shape.skeleton.traced.source, cause)
