"""Predict faces and memory, and choose a resolution that fits a budget."""

from typing import NamedTuple

import numpy as np

from ..arrays import norm, unit
from ..errors import LimitError
from ..morphology.sections import cable_in_radii, cable_lengths
from ..morphology.skeleton import Skeleton
from ..morphology.tree import child_counts
from .layout import Layout
from .options import SculptOptions
from .primitives import SOMA_DETAIL
from .resolution import edge_in_junctions, edge_per_radius, faces_per_radius
from .rings import RunShapes
from .shape import Shape
from .tubes import cap

MAX_FACES = 100_000_000
FEWEST_SEGMENTS = int(SculptOptions.declared()["segments"].low)
_STRETCHES = (1, 1.5, 2, 3, 4, 6, 8, 12, 16, 32, 64)
# Each radian that the cable turns keeps about this many radii of it from being stretched.
_CABLE_PER_TURN = 1.2
# A junction has about this many times a tube's faces, for its finer creases. It errs high: an excess costs a round.
_CREASES = 1.35
_BASE_BYTES, _BYTES_PER_FACE = 110e6, 175
# A tangle is one junction, which is remeshed all at once. It shows as cubes, this many radii wide, that hold this many
# times their width of cable.
_BYTES_PER_TANGLED_FACE, _TANGLE_CUBE, _TANGLE_STRANDS = 900, 6.0, 2.5
_MOST_PROBES = 500_000


class Prediction(NamedTuple):
    faces: int
    memory_bytes: int


def predict(skeleton: Skeleton, options: SculptOptions) -> Prediction:
    """A quick estimate from a cleaned skeleton. It ignores the few faces that repairs add or remove."""
    faces = _faces(skeleton, options)
    cable = float(cable_in_radii(skeleton).sum()) if options.whole else _tangled_cable(skeleton)
    # The lattice is as fine for few segments as for ten.
    tangled = faces_per_radius(max(options.segments, 10)) * cable
    return Prediction(round(faces), round(_BASE_BYTES + _BYTES_PER_FACE * faces + _BYTES_PER_TANGLED_FACE * tangled))


def _faces(skeleton: Skeleton, options: SculptOptions) -> float:
    cable = float(cable_in_radii(skeleton).sum())
    children = child_counts(skeleton.parents)
    unstretched = cable if options.whole else min(cable, 14.0 * (children > 1).sum() + 3.0 * (children == 0).sum())
    stretched = (cable - unstretched) / options.stretch + _CABLE_PER_TURN * _total_turn(skeleton)
    faces = faces_per_radius(options.segments) * min(unstretched + stretched, cable)
    return float(min(faces + _soma_faces(skeleton, options.segments), options.max_faces or np.inf))


def _tangled_cable(skeleton: Skeleton) -> float:
    """In radii, by counting probes along the cable in cubes."""
    cable, lengths = cable_in_radii(skeleton), cable_lengths(skeleton)
    if not cable.any():
        return 0.0
    spacing, reached = max(1.0, cable.sum() / _MOST_PROBES), np.cumsum(cable)
    wanted = np.arange(0, reached[-1], spacing)
    node = np.searchsorted(reached, wanted, "right")
    share = ((reached[node] - wanted) / cable[node])[:, None]
    probes = skeleton.points[node] * (1 - share) + skeleton.points[skeleton.parents[node]] * share
    radius = lengths[node] / cable[node]
    side = _TANGLE_CUBE * np.median(radius)
    cubes = np.floor(probes / side).astype(np.int64) % (1 << 20) @ (1 << 20 * np.arange(3, dtype=np.int64))
    cube = np.unique(cubes, return_inverse=True)[1]
    return float(spacing * (np.bincount(cube, spacing * radius)[cube] > _TANGLE_STRANDS * side).sum())


def refuse_too_many_faces(skeleton: Skeleton, options: SculptOptions) -> None:
    faces = round(_faces(skeleton, options))
    if faces > MAX_FACES:
        cause = f"about {faces:,} faces are past the limit of {MAX_FACES:,}; use --max-faces or --min-radius"
        raise LimitError(skeleton.traced.source, cause)


class Choice(NamedTuple):
    """A resolution, with the faces that its tubes will have, and an estimate of its junctions'."""

    segments: int
    stretch: float
    tube_faces: int
    junction_faces: float


class Budget:
    """Chooses the best-looking resolution that should fit `max_faces`, and learns from each mesh that does not."""

    def __init__(self, shape: Shape, layout: Layout, options: SculptOptions) -> None:
        self._source, self._most = shape.skeleton.traced.source, options.max_faces or np.inf
        self._choices, self._junctions_over_estimate = _resolutions(shape, layout, options), 1.0
        self.choice = self._best([])

    def after_excess(self, faces: int) -> Choice:
        last = self.choice
        self._choices = [other for other in self._choices if self._faces(other) < self._faces(last)]
        if not self._choices:
            cause = f"it needs at least {faces:,} faces; raise --max-faces to that, or use --min-radius"
            raise LimitError(self._source, cause)
        if last.junction_faces:
            self._junctions_over_estimate = (faces - last.tube_faces) / last.junction_faces
        # More stretch costs only the tubes again, so it comes before fewer segments.
        self.choice = self._best([other for other in self._choices if other.segments == last.segments])
        return self.choice

    def _faces(self, choice: Choice) -> float:
        return choice.tube_faces + self._junctions_over_estimate * choice.junction_faces

    def _best(self, preferred: list[Choice]) -> Choice:
        fitting = (choice for choice in (*preferred, *self._choices) if self._faces(choice) <= self._most)
        return next(fitting, None) or min(self._choices, key=self._faces)


def _resolutions(shape: Shape, layout: Layout, options: SculptOptions) -> list[Choice]:
    """From the best-looking choice down to the cheapest."""
    skeleton, runs = shape.tube, RunShapes(shape, layout, layout.runs)
    cable = float(cable_in_radii(skeleton)[layout.junction_of_segments(skeleton.parents) >= 0].sum())
    tips = 2 * len(layout.runs) - len(layout.port_ends)
    choices = []
    for segments in range(options.segments, FEWEST_SEGMENTS - 1, -1):
        fineness = (edge_per_radius(segments) / edge_in_junctions(segments)) ** 2
        junctions = fineness * (_CREASES * faces_per_radius(segments) * cable + _soma_faces(skeleton, segments))
        for stretch in sorted({max(stretch, options.stretch) for stretch in _STRETCHES}):
            tubes = 2 * segments * int(runs.band_counts(segments, stretch).sum()) + tips * len(cap(segments)[1])
            choices.append(Choice(segments, stretch, tubes, junctions))
    # Losing a fifth of the segments harms the look about as much as doubling the stretch.
    return sorted(choices, key=lambda choice: np.log2(choice.stretch) - 3.1 * np.log2(choice.segments))


def _total_turn(skeleton: Skeleton) -> float:
    heading = unit(skeleton.points - skeleton.points[skeleton.parents])
    return float(norm(heading - heading[skeleton.parents]).sum())


def _soma_faces(skeleton: Skeleton, segments: int) -> float:
    if not skeleton.soma:
        return 0
    length = (norm(skeleton.soma.centres - skeleton.soma.centres[0]) + skeleton.soma.radii).max() / skeleton.radii[0]
    return float(faces_per_radius(segments) * 2 * length / SOMA_DETAIL**2)
