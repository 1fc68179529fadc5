"""From a tracing as the file gave it to a skeleton that any builder can take. Traced samples stay where they are."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array, norm, unit
from ..errors import LimitError
from ..options import TracingOptions
from ..words import counted
from .join import join_trees
from .model import SOMA, Morphology, Repair
from .radii import resolvable_radii, usable_radii
from .skeleton import Skeleton, Soma
from .soma import find_soma
from .tree import child_counts, nearest_marked, reroot, roots_of, section_order, segment_lengths, sum_from_root

_LARGEST_NUMBER = 1e35


def clean(tracing: Morphology, options: TracingOptions) -> Skeleton:
    traced, repairs = _in_final_units(tracing, options)
    members, soma = find_soma(traced)
    parents, root_repairs = _rooted_at_soma(traced, members, options.join)
    radii = traced.radii
    if soma is None:
        radii, repair = _body_as_cable(traced, members)
        repairs.append(repair)
    else:
        stray = (traced.types == SOMA) & ~members & (radii <= 0)
        radii = np.where(stray, np.median(radii[radii > 0]) if (radii > 0).any() else soma.radii[0], radii)
    origin = np.zeros(3)
    if options.center:
        origin = soma.centres[0] if soma else traced.points[(parents < 0).argmax()]
        soma = soma and Soma(soma.centres - origin, soma.radii)
    in_body = members & (soma is not None)
    usable, repair = resolvable_radii(
        traced, traced.points - origin, np.where(in_body, soma.radii[0] if soma else 0, radii)
    )
    traced = _changed(
        traced,
        points=traced.points - origin,
        radii=np.where(in_body, radii, usable),
        parents=parents,
        outlines=[outline - origin for outline in traced.outlines],
    )
    distance = sum_from_root(parents, segment_lengths(traced.points, parents))
    rows = np.arange(len(traced))
    skeleton = Skeleton(
        traced.points, usable, parents, traced.links, None, rows, distance, traced, distance, tracing.repairs
    )
    skeleton = skeleton.reporting(*repairs, *root_repairs, repair)
    if soma:
        skeleton = _start_at_surface(skeleton, members, soma)
    return _without_repeats(skeleton.keeping(section_order(skeleton.parents)))


def _changed(tracing: Morphology, **changes: Any) -> Morphology:
    return Morphology(**(vars(tracing) | changes))


def _in_final_units(tracing: Morphology, options: TracingOptions) -> tuple[Morphology, list[Repair]]:
    size = np.maximum(np.abs(tracing.points).max(axis=1), np.abs(tracing.radii))
    if size.max() > _LARGEST_NUMBER / max(options.scale):
        cause = f"{size.max():.3g} is too large for 32-bit coordinates; check that sample, or use --scale"
        raise LimitError(tracing.source, cause, f"sample {tracing.ids[size.argmax()]}")
    points = tracing.points * options.scale
    radii, repairs = usable_radii(tracing, points, tracing.radii * np.mean(options.scale[:2]), options)
    outlines = [outline * options.scale for outline in tracing.outlines]
    return _changed(tracing, points=points, radii=radii, outlines=outlines), repairs


def _rooted_at_soma(traced: Morphology, members: Array, join: bool) -> tuple[Array, list[Repair]]:
    parents, repairs = traced.parents, []
    rows = np.flatnonzero(members & ~members[roots_of(parents)])
    if len(rows):
        rows = rows[np.unique(roots_of(parents)[rows], return_index=True)[1]]
        parents = reroot(parents, rows)
        repairs.append(Repair("rerooted", len(rows), "the soma was not the root; turned the tree round to start there"))
    if join:
        parents, gaps = join_trees(traced.points, parents, int(members.argmax()) if members.any() else None)
        widest = float(gaps.max(initial=0))
        message = f"attached {counted(len(gaps), 'loose tree')}, across gaps of up to {widest:.3g}"
        repairs.append(Repair("trees_joined", len(gaps), message, {"max_distance": widest}))
    return parents, repairs


def _body_as_cable(traced: Morphology, members: Array) -> tuple[Array, Repair]:
    """Soma samples that make no body are meshed like any others, so those with no radius take their children's."""
    radii, hanging = traced.radii.copy(), traced.parents >= 0
    widest_child = np.zeros(len(radii))
    np.maximum.at(widest_child, traced.parents[hanging], radii[hanging])
    typical = np.median(radii[radii > 0]) if (radii > 0).any() else norm(np.ptp(traced.points, axis=0)) / 100 or 1.0
    missing = (traced.types == SOMA) & (radii <= typical / 100)
    radii[missing] = np.where(widest_child > typical / 100, widest_child, typical)[missing]
    message = "the soma samples make no body wider than its neurites; meshed them as cable"
    return radii, Repair("soma_as_cable", int(members.sum()), message)


def _start_at_surface(skeleton: Skeleton, members: Array, soma: Soma) -> Skeleton:
    """Replace the soma's samples, and the neurite samples that it hides, by one node and a start on its surface."""
    points, radii, parents, count = skeleton.points, skeleton.radii, skeleton.parents, len(skeleton)
    height, ball = soma.nearest(points)
    inside = members | (height < 0)
    hidden = members | (sum_from_root(np.where(members, -1, parents), (~inside).astype(np.int64)) == 0)
    first = np.flatnonzero(~hidden & (parents >= 0) & hidden[parents])
    last, from_body = parents[first], members[parents[first]]
    start = np.where(from_body[:, None], soma.centres[ball[first]], points[last])
    low, high = np.zeros(len(first)), np.ones(len(first))
    for _ in range(30):
        share = (low + high) / 2
        out = soma.nearest(start + share[:, None] * (points[first] - start))[0] >= 0
        low, high = np.where(out, low, share), np.where(out, share, high)
    exits = start + high[:, None] * (points[first] - start)
    exit_radii = np.where(from_body, radii[first], radii[last] + high * (radii[first] - radii[last]))
    exit_distance = np.maximum(skeleton.distance[first] - norm(points[first] - exits), skeleton.distance[last])

    body = int(np.flatnonzero(members & (parents < 0))[0])
    parents = np.concatenate([parents, np.full(len(first), count), [-1]])
    parents[first] = count + np.arange(len(first))
    parents[count:-1] = count + len(first)
    grown = replace(
        skeleton,
        points=np.concatenate([points, exits, soma.centres[:1]]),
        radii=np.concatenate([radii, exit_radii, soma.radii[:1]]),
        parents=parents,
        links=skeleton.links[~hidden[skeleton.links].any(axis=1)],
        soma=soma,
        segment=np.concatenate([skeleton.segment, first, [body]]),
        distance=np.concatenate([skeleton.distance, exit_distance, [0]]),
    )
    dropped = int((hidden & ~members).sum())
    adopted = int((hidden & ~members & (skeleton.parents < 0)).sum())
    return grown.keeping(np.concatenate([[count + len(first)], np.flatnonzero(~hidden), parents[first]])).reporting(
        Repair("samples_in_soma", dropped, f"the soma hides {counted(dropped, 'neurite sample')} inside it"),
        Repair("roots_in_soma", adopted, f"attached {counted(adopted, 'tree')} that began inside the soma"),
    )


def _without_repeats(skeleton: Skeleton) -> Skeleton:
    """Drop nodes that repeat their parent. One that marks a step in radius moves a little way on instead."""
    parents, radii, points = skeleton.parents, skeleton.radii.copy(), skeleton.points.copy()
    lengths = skeleton.lengths
    repeat = (parents >= 0) & (lengths <= 1e-3 * np.minimum(radii, radii[parents]))
    if skeleton.soma:
        repeat &= parents != 0
    repeat[skeleton.links[:, 0]] = False
    count = int(repeat.sum())
    step = repeat & (child_counts(parents) == 1) & (np.abs(radii - radii[parents]) > 0.05 * radii)
    step[skeleton.links] = False
    child = np.flatnonzero((parents >= 0) & step[parents] & ~repeat)
    moved, distance = parents[child], skeleton.distance.copy()
    shift = np.minimum(radii[moved] / 4, lengths[child] / 2)
    points[moved] += unit(points[child] - points[moved]) * shift[:, None]
    distance[moved] += shift
    segment = skeleton.segment.copy()
    segment[moved], repeat[moved] = segment[child], False
    survivor = nearest_marked(parents, ~repeat)
    links = survivor[skeleton.links]
    skeleton = replace(skeleton, points=points, distance=distance, segment=segment, links=links)
    skeleton = skeleton.keeping(np.flatnonzero(~repeat))
    skeleton = skeleton.keeping(section_order(skeleton.parents))
    return skeleton.reporting(Repair("repeated_points", count, f"merged {counted(count, 'repeated point')}"))
