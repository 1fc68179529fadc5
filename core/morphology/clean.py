"""From a tracing as the file gave it to a skeleton that any builder can take. Traced samples stay where they are."""

from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ..arrays import Array, max_by, norm, unit
from ..errors import LimitError
from ..options import TracingOptions
from ..words import counted
from .join import join_trees
from .measures import soma_left_out
from .model import SOMA, Morphology, Repair, moved, scaled
from .radii import resolvable_radii, usable_radii
from .skeleton import Skeleton, places
from .solid import Change, TracedSolid
from .somata.origins import hang_from_neurites
from .somata.reading import (
    MAX_SOMATA,
    TracedSoma,
    read_somata,
    soma_groups,
    three_point_ball,
    three_point_soma,
    with_three_point_balls,
)
from .somata.stems import start_at_surfaces
from .somata.untyped import find_untyped, typed_where_bare, with_soma_radius
from .tree import child_counts, nearest_marked, reroot, roots_of, section_order, segment_lengths, sum_from_root

_LARGEST_NUMBER = 1e35
# In pixels. A thinner branch shows no shading, and is lost in print.
VISIBLE_WIDTH = 4


class _Sized(NamedTuple):
    """The tracing in its final units and with usable radii. `borrowed` marks those that came from a neighbour."""

    traced: Morphology
    bodies: list[TracedSoma]
    repairs: list[Repair]
    borrowed: Array
    changes: list[Change]


def clean(tracing: Morphology, options: TracingOptions, to_mesh: bool = True) -> Skeleton:
    """Unless it is `to_mesh`, the skeleton may be too fine for 32-bit coordinates."""
    if options.visible_at:
        pixel = float(np.ptp(tracing.points * options.scale, axis=0).max()) / options.visible_at
        options = replace(options, min_radius=max(options.min_radius or 0, VISIBLE_WIDTH / 2 * pixel))
    traced, bodies, repairs, borrowed, changes = _with_sizes(tracing, options)
    somata = [body.soma for body in bodies if body.soma]
    member = _members(len(traced), bodies[: len(somata) or 1])
    parents, root_repairs = _rooted_at_somata(traced, member, options.join)
    in_body = (member >= 0) & bool(somata)
    radii, as_cable = _soma_samples_as_cable(traced, (traced.types == SOMA) & ~in_body)
    if options.center:
        origin = somata[0].centres[0] if somata else traced.points[(parents < 0).argmax()]
        traced, somata = moved(traced, lambda points: points - origin), [soma.moved(-origin) for soma in somata]
        bodies = [replace(body, soma=soma) for body, soma in zip_longest(bodies, somata)]
    solid = _solid(replace(traced, radii=radii), bodies)
    sizes = np.array([*(soma.radii[0] for soma in somata), 0])
    positions = traced.points if to_mesh else np.zeros_like(traced.points)
    usable, raised = resolvable_radii(traced, positions, np.where(in_body, sizes[member], radii))
    traced = replace(traced, radii=np.where(in_body, radii, usable), parents=parents)
    distance = sum_from_root(parents, segment_lengths(traced.points, parents))
    nodes = traced.points, usable, parents, traced.links, None, np.arange(len(traced)), distance
    skeleton = Skeleton(*nodes, traced, distance, tracing.repairs, solid, tuple(changes))
    where = {"places": places(skeleton, np.flatnonzero(borrowed & ~(borrowed[parents] & (parents >= 0))))}
    repairs = [replace(each, details=where) if each.kind == "radii_filled" else each for each in repairs]
    skeleton = skeleton.reporting(*repairs, as_cable, *root_repairs, raised)
    # Only a file that traces a soma by its outline leaves open where its trees belong.
    implied = bool(somata and tracing.outlines)
    if implied:
        skeleton = hang_from_neurites(skeleton, member, somata)
        member = np.pad(member, (0, len(skeleton) - len(member)), constant_values=-1)
    skeleton = _with_bridges(skeleton, implied)
    skeleton = _with_thin_somata_hidden(skeleton, [body.rows for body in bodies if not body.soma])
    if somata:
        skeleton = start_at_surfaces(skeleton, member, somata, implied, options.keeps_swellings)
    return _without_repeats(skeleton.keeping(section_order(skeleton.parents)))


def _members(count: int, bodies: list[TracedSoma]) -> Array:
    member = np.full(count, -1)
    for number, body in enumerate(bodies):
        member[body.rows] = number
    return member


def _solid(traced: Morphology, bodies: list[TracedSoma]) -> TracedSolid:
    """A three-point soma is a ball, even where it is too thin to be meshed as a body."""
    shaped = [replace(body, soma=body.soma or three_point_soma(traced, body.rows)) for body in bodies[:MAX_SOMATA]]
    somata = tuple(body.soma for body in shaped if body.soma)
    member = _members(len(traced), [body for body in shaped if body.soma])
    return TracedSolid(traced.points, traced.radii, traced.parents, traced.types, member, somata)


def _with_bridges(skeleton: Skeleton, implied: bool) -> Skeleton:
    """Add to the solid the cable that nobody traced: that which joins trees, and any `implied` step from a soma."""
    solid, added = skeleton.solid, np.arange(len(skeleton.traced), len(skeleton))
    bridged = replace(
        solid,
        points=skeleton.points,
        radii=np.r_[solid.radii, skeleton.radii[added]],
        parents=skeleton.parents,
        types=skeleton.types,
        member=np.r_[solid.member, np.full(len(added), -1)],
    )
    changes = skeleton.changes
    if implied or (skeleton.parents < 0).sum() < (solid.parents < 0).sum():
        changes = (*changes, Change("gaps_bridged", solid))
    if implied:
        changes = tuple(Change(kind, before.without_stems()) for kind, before in changes)
    return replace(skeleton, solid=bridged, changes=changes)


def _with_sizes(tracing: Morphology, options: TracingOptions) -> _Sized:
    size = np.maximum(np.abs(tracing.points).max(axis=1), np.abs(tracing.radii))
    if size.max() > _LARGEST_NUMBER / max(options.scale):
        cause = f"{size.max():.3g} is too large for 32-bit coordinates; check that sample, or use --scale"
        raise LimitError(tracing.source, cause, f"sample {tracing.ids[size.argmax()]}")
    traced = scaled(tracing, options.scale)
    # A part whose soma was not chosen gets no other in its place.
    left_out = soma_left_out(tracing)
    untyped = np.empty(0, np.int64) if left_out else find_untyped(traced)
    untyped = untyped[~np.isin(untyped, tracing.cuts)]
    traced, recognised = typed_where_bare(traced, untyped, bool(options.radius or options.soma_radius))
    groups = list(untyped[:, None]) or soma_groups(traced)
    # The convention holds in the file's own units, which a scale for voxels would distort.
    balls = [(rows, *ball) for rows in groups if (ball := three_point_ball(tracing, rows))]
    widening = float(np.mean(options.scale[:2]))
    traced = with_three_point_balls(traced, [(rows, centre, radius * widening) for rows, centre, radius in balls])
    is_soma = traced.types == SOMA
    is_soma[untyped] = True
    radii, repairs, borrowed, steps = usable_radii(traced, is_soma, options)
    bare = sum(tracing.radii[centre] < radius for _, centre, radius in balls)
    message = "a three-point soma has no radius; gave it the distance to its outer samples"
    repairs = [recognised, Repair("soma_radius_measured", bare, message), *repairs]
    traced = with_three_point_balls(replace(traced, radii=radii), [(rows, row, radii[row]) for rows, row, _ in balls])
    bodies = read_somata(traced, groups)
    changes = []
    for kind, before in steps:
        measured = [body for body in bodies if (before[body.rows] >= radii[body.rows]).all()]
        changes.append(Change(kind, _solid(replace(traced, radii=before), measured)))
    if options.soma_radius and not left_out:
        changes.append(Change("soma_radius", _solid(traced, bodies)))
        traced, groups, repair = with_soma_radius(traced, bodies, options.soma_radius)
        bodies = read_somata(traced, groups, any_width=True)
        repairs = [*(each for each in repairs if each.kind != "soma_radius_chosen"), repair]
    elif len(untyped):
        bodies = [replace(body, soma=body.soma and replace(body.soma, kind="untyped")) for body in bodies]
    return _Sized(traced, bodies, repairs, borrowed, changes)


def _rooted_at_somata(traced: Morphology, member: Array, join: bool) -> tuple[Array, list[Repair]]:
    """Each tree starts at the largest soma in it. `member` numbers each sample's soma by size, or is -1."""
    parents, roots = traced.parents, roots_of(traced.parents)
    rows = np.flatnonzero(member >= 0)
    rows = rows[np.argsort(member[rows], kind="stable")]
    rows = rows[np.unique(roots[rows], return_index=True)[1]]
    rows = rows[member[rows] != member[roots[rows]]]
    if len(rows):
        parents = reroot(parents, rows)
    repairs = [Repair("rerooted", len(rows), "the soma was not the root; turned the tree round to start there")]
    if join:
        main = int((member == 0).argmax()) if (member == 0).any() else None
        parents, gaps = join_trees(traced.points, parents, main)
        widest = float(gaps.max(initial=0))
        message = f"attached {counted(len(gaps), 'loose tree')}, across gaps of up to {widest:.3g}"
        repairs.append(
            Repair("trees_joined", len(gaps), message, {"max_distance": widest, "length": float(gaps.sum())})
        )
    return parents, repairs


def _soma_samples_as_cable(traced: Morphology, shapeless: Array) -> tuple[Array, Repair]:
    """Soma samples that make no body are meshed like any others, so those with no radius take their children's."""
    message = "the soma samples make no body wider than its neurites; meshed them as cable"
    radii, hanging = traced.radii.copy(), traced.parents >= 0
    if not shapeless.any():
        return radii, Repair("soma_as_cable", 0, message)
    widest_child = max_by(traced.parents[hanging], radii[hanging], len(radii), 0.0)
    typical = np.median(radii[radii > 0]) if (radii > 0).any() else norm(np.ptp(traced.points, axis=0)) / 100 or 1.0
    missing = shapeless & (radii <= typical / 100)
    radii[missing] = np.where(widest_child > typical / 100, widest_child, typical)[missing]
    return radii, Repair("soma_as_cable", int(shapeless.sum()), message)


def _with_thin_somata_hidden(skeleton: Skeleton, groups: list[Array]) -> Skeleton:
    """A ball that is thinner than all its stems lies within their roots, so it becomes one node as wide as those."""
    points, radii, parents = skeleton.points.copy(), skeleton.radii.copy(), skeleton.parents
    for rows in groups[:MAX_SOMATA]:
        stems = np.setdiff1d(np.flatnonzero(np.isin(parents, rows)), rows)
        if len(stems) and (len(rows) == 1 or three_point_ball(skeleton.traced, rows)):
            points[rows], radii[rows] = points[rows].mean(axis=0), max(radii[stems].min(), radii[rows].max())
    return replace(skeleton, points=points, radii=radii)


def _without_repeats(skeleton: Skeleton) -> Skeleton:
    """Drop nodes that repeat their parent. One that marks a step in radius moves a little way on instead."""
    parents, radii, points = skeleton.parents, skeleton.radii.copy(), skeleton.points.copy()
    lengths = skeleton.lengths
    repeat = (parents >= 0) & (lengths <= 1e-3 * np.minimum(radii, radii[parents]))
    if skeleton.soma:
        repeat &= parents != 0
    repeat[skeleton.links[:, 0]] = repeat[skeleton.soma_nodes] = False
    count = int(repeat.sum())
    step = repeat & (child_counts(parents) == 1) & (np.abs(radii - radii[parents]) > 0.05 * radii)
    step[skeleton.links] = False
    child = np.flatnonzero((parents >= 0) & step[parents] & ~repeat)
    shifted, distance = parents[child], skeleton.distance.copy()
    shift = np.minimum(radii[shifted] / 4, lengths[child] / 2)
    points[shifted] += unit(points[child] - points[shifted]) * shift[:, None]
    distance[shifted] += shift
    segment = skeleton.segment.copy()
    segment[shifted], repeat[shifted] = segment[child], False
    survivor = nearest_marked(parents, ~repeat)
    links = survivor[skeleton.links]
    skeleton = replace(skeleton, points=points, distance=distance, segment=segment, links=links)
    skeleton = skeleton.keeping(np.flatnonzero(~repeat))
    skeleton = skeleton.keeping(section_order(skeleton.parents))
    return skeleton.reporting(Repair("repeated_points", count, f"merged {counted(count, 'repeated point')}"))
