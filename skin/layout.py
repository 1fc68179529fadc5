"""The skeleton that the Skin modifier is given: one node for each square frame of the cage, and one for each fork."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Array, expand, norm, offsets, unit
from ..core.morphology.model import Repair
from ..core.morphology.sections import SectionCurves, cable_in_radii
from ..core.morphology.skeleton import Skeleton
from ..core.morphology.tree import child_counts
from ..core.scaffold.joints import Joints, find_joints
from ..core.scaffold.outline import outline_radii
from ..core.scaffold.star_soma import StarSoma, star_somata
from ..core.words import counted
from .conditioning import NOTABLE_THICKENING
from .options import SkinOptions
from .setbacks import CORNER, find_setbacks

# In radii. The modifier adds frames of its own to an edge longer than its two widths together.
SPACING = 1.9
# The share of what subdivision takes from a bend that is put back. All of it would make sharp bends fold.
BEND_COMPENSATION = 0.7
# A frame at a bend grows by at most this factor. A thicker one would fold on the inside of the bend.
MOST_THICKENING = 1.15
# A soma must be this much wider than its widest neurite to have a face for it.
WIDER_THAN_NEURITE = 1.25
# A pulled face starts this much wider than its neurite, so that the soma flares into it.
FLARE = 1.5
# The icosphere's level, and the angular radii of pulled faces past which it is one and two less.
FINEST, COARSER_PAST = 3, (0.4, 0.7)


@dataclass(frozen=True, eq=False)
class FrameLayout:
    """Frames are rows of `points`, `widths` and `arc`. Section `s` has those from `starts[s]` to `starts[s + 1]`.

    A width is half a frame's side, the modifier's "radius". `concave` marks the joints that no hull can wrap.
    """

    sections: SectionCurves
    joints: Joints
    somata: list[StarSoma]
    points: Array
    widths: Array
    arc: Array
    starts: Array
    concave: Array
    repairs: tuple[Repair, ...]

    @cached_property
    def section(self) -> Array:
        return expand(np.diff(self.starts))[0]

    @cached_property
    def port(self) -> Array:
        """Each arm's first frame."""
        return np.column_stack([self.starts[:-1], self.starts[1:] - 1]).ravel()

    @property
    def stems(self) -> list[Array]:
        """The arms of each soma."""
        return [np.flatnonzero(self.joints.of_arm == joint) for joint in self.joints.somata]

    @property
    def soma_arms(self) -> Array:
        return np.concatenate([np.empty(0, np.int64), *self.stems])


def lay_out(skeleton: Skeleton, options: SkinOptions) -> FrameLayout:
    somata, widened = _wide_enough(skeleton)
    sections, joints, repairs = find_joints(skeleton, somata)
    if not len(sections):
        none = np.empty(0)
        return FrameLayout(
            sections, joints, somata, np.empty((0, 3)), none, none, offsets(none), joints.is_tip, (widened,)
        )
    setbacks, concave = find_setbacks(skeleton, sections, joints, somata, options.pull)
    start, end = setbacks[::2], sections.lengths - setbacks[1::2]
    # A section that returns to its own joint needs a frame between its ends, or the joint would double its edges.
    fewest_bands = np.where(joints.of_arm[::2] == joints.of_arm[1::2], 3, 1)
    section, distance = _stations(sections, start, end, fewest_bands)
    widening = width_per_radius(options.subdivisions)
    while True:
        points, radii = sections.along(2 * section, distance)
        inner = np.flatnonzero(section[:-2] == section[2:]) + 1
        if options.subdivisions:
            points[inner] -= BEND_COMPENSATION * _sag(points, distance, inner)
        stretch = norm(np.diff(points, axis=0)) / (widening * (radii[1:] + radii[:-1]))
        long = np.flatnonzero((section[1:] == section[:-1]) & (stretch > 0.99))
        if not len(long):
            break
        distance = np.insert(distance, long + 1, (distance[long] + distance[long + 1]) / 2)
        section = np.insert(section, long + 1, section[long])
    arc, starts = sections.arc_of(2 * section, distance), offsets(np.bincount(section))
    radii[inner] = outline_radii(sections, arc[inner])
    factors = _thickening(skeleton, sections, section, arc)
    radii *= factors
    thickened, most = int((factors > NOTABLE_THICKENING).sum()), float(factors.max())
    message = f"thickened {counted(thickened, 'frame')} at rounded bends, by a factor of at most {most:.3g}"
    repairs.append(Repair("bends_thickened", thickened, message, {"max_factor": most}))
    return FrameLayout(sections, joints, somata, points, widening * radii, arc, starts, concave, (widened, *repairs))


def _thickening(skeleton: Skeleton, sections: SectionCurves, section: Array, arc: Array) -> Array:
    """The factor on each frame's radius that gives back the volume which cutting corners has taken from the cable."""
    traced, sample = skeleton.traced, skeleton.segment[sections.node]
    back = unit(traced.points[traced.parents[sample]] - traced.points[sample])
    homes = (
        traced.points[sample] + back * (skeleton.traced_distance[sample] - skeleton.distance[sections.node])[:, None]
    )
    # The nodes are a radius apart, so this length leaves out any finer jitter, which adds little volume.
    traced_arc = np.r_[0, np.cumsum(norm(np.diff(homes, axis=0)))]
    bands = np.diff(section) == 0
    lengths = np.diff(np.interp(arc, sections.arc, traced_arc)), norm(np.diff(sections.at(arc)[0], axis=0))
    before, after = (np.convolve(length * bands, [1, 1]) for length in lengths)
    return np.clip(np.sqrt(before / np.maximum(after, 1e-300)), 1, MOST_THICKENING)


def predict_faces(skeleton: Skeleton, options: SkinOptions) -> int:
    """About how many triangles the cleaned skeleton will give."""
    ends = int((child_counts(skeleton.parents) != 1).sum())
    bands = 0 if options.soma_only else cable_in_radii(skeleton).sum() / SPACING + 0.5 * ends
    faces = 8 * bands
    for soma in _wide_enough(skeleton)[0]:
        faces += 20 * 4 ** plan_faces(CORNER * _stem_radii(skeleton, soma), soma.radius)[1]
    return int(faces * 4**options.subdivisions)


def _stem_radii(skeleton: Skeleton, soma: StarSoma) -> Array:
    return skeleton.radii[skeleton.parents == soma.node]


def _wide_enough(skeleton: Skeleton) -> tuple[list[StarSoma], Repair]:
    """The skeleton's somata, the main one widened if a neurite is thicker than it."""
    somata, widened = star_somata(skeleton), Repair("soma_widened", 0, "")
    if skeleton.soma:
        radius, needed = somata[0].radius, WIDER_THAN_NEURITE * _stem_radii(skeleton, somata[0]).max(initial=0)
        if radius < needed:
            message = f"widened the soma's radius from {radius:.3g} to {needed:.3g}, to carry its thickest neurite"
            somata[0] = replace(somata[0], reaches=somata[0].reaches * needed / radius)
            widened = Repair(widened.kind, 1, message)
    return somata, widened


def plan_faces(corners: Array, radius: float) -> tuple[Array, int]:
    """The angular radius of each neurite's face, given its frame's half diagonal, and the icosphere's level.

    Many fine edges at the corner of one large face would pucker there, so thick neurites get a coarser sphere.
    """
    angles = np.arctan(FLARE * corners / radius)
    return angles, FINEST - int(np.searchsorted(COARSER_PAST, np.median(angles) if len(angles) else 0))


def width_per_radius(subdivisions: int) -> float:
    """The width of the square frame whose subdivided ring has the area of a unit circle.

    Catmull-Clark's limit surface cuts a straight square tube in the cubic B-spline of its four corners.
    """
    if not subdivisions:
        return float(np.sqrt(np.pi) / 2)
    t = np.linspace(0, 1, 2**subdivisions + 1)
    basis = np.array([(1 - t) ** 3, 4 - 6 * t**2 + 3 * t**3, 1 + 3 * t + 3 * t**2 - 3 * t**3, t**3]) / 6
    quarter = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) @ basis
    return float(np.sqrt(np.pi / (2 * (quarter[:-1].conj() * quarter[1:]).imag.sum())))


def _stations(sections: SectionCurves, start: Array, end: Array, fewest_bands: Array) -> tuple[Array, Array]:
    """Each frame's section and distance along it, evenly spaced in local radii from `start` to `end`."""
    arms = 2 * np.arange(len(sections))
    origin, lengths = sections.arc[sections.ends[:, 0]], sections.lengths
    first_radius, last_radius = sections.radii[sections.ends].T
    first_step, last_step = sections.steps[sections.ends].T

    def steps_at(distance: Array) -> Array:
        outside = np.minimum(distance, 0) / first_radius + np.maximum(distance - lengths, 0) / last_radius
        return np.interp(sections.arc_of(arms, distance), sections.arc, sections.steps) + outside

    low, high = steps_at(start), steps_at(end)
    bands = np.maximum(np.ceil((high - low) / SPACING), fewest_bands).astype(np.int64)
    section, rank = expand(bands + 1)
    steps = low[section] + rank * ((high - low) / bands)[section]
    within = np.clip(steps, first_step[section], last_step[section])
    outside = (steps - within) * np.where(steps < within, first_radius[section], last_radius[section])
    return section, np.interp(within, sections.steps, sections.arc) - origin[section] + outside


def _sag(points: Array, distance: Array, inner: Array) -> Array:
    """How far subdivision moves the centre line at these frames, across itself."""
    share = (distance[inner] - distance[inner - 1]) / (distance[inner + 1] - distance[inner - 1])
    chord = points[inner - 1] + share[:, None] * (points[inner + 1] - points[inner - 1])
    return (chord - points[inner]) / 3
