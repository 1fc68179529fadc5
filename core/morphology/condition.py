"""Part the touching branches of a cleaned skeleton, and report the moves and the contacts that are left."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, mask_of, norm
from ..errors import InputError, LimitError
from ..options import TracingOptions
from ..progress import Steps
from ..words import counted
from .model import Repair
from .sections import cable_in_radii, stretches, widened
from .simplify import guide_of
from .skeleton import Skeleton, places
from .untangle import Rules, Untangled, untangle

MAX_CABLE_IN_RADII = 8_000_000
# In radii: how far a branch may move to part from another, by default and where nothing may fuse.
_FURTHEST_MOVE, _FURTHEST_MOVE_UNFUSED = 3.0, 12.0
# In radii: a smaller move goes unmentioned.
_NOTABLE_MOVE = 0.05
_SAMPLES_NAMED = 5


def parted(fine: Skeleton, options: TracingOptions, rules: Rules) -> Steps[Skeleton]:
    """The same nodes, which must be at most a radius apart, with touching branches moved apart."""
    guide = guide_of(fine)
    result = yield from untangle(guide.skeleton, rules)
    moved = replace(fine, points=fine.points + guide.spread(result.points - guide.skeleton.points))
    return moved.reporting(*contact_repairs(guide.skeleton, result, options))


def rules_for(options: TracingOptions) -> Rules:
    never = options.contacts == "never-fuse"
    usual = _FURTHEST_MOVE_UNFUSED if never else _FURTHEST_MOVE
    limit = usual if options.max_move is None else options.max_move
    return Rules(limit, options.max_move is not None, options.contacts == "fuse", may_fuse=not never)


def refuse_endless_cable(skeleton: Skeleton) -> None:
    cable = cable_in_radii(skeleton)
    if cable.sum() > MAX_CABLE_IN_RADII:
        worst = skeleton.traced.ids[skeleton.segment[cable.argmax()]]
        cause = (
            f"the cable is {cable.sum():.3g} times as long as its radius, past the limit of {MAX_CABLE_IN_RADII:,}; "
            f"check the units and sample {worst}, or thicken it with --min-radius"
        )
        raise LimitError(skeleton.traced.source, cause)


def contact_repairs(start: Skeleton, result: Untangled, options: TracingOptions) -> list[Repair]:
    """What was moved and what was left touching. Under `never-fuse`, the second is an error."""
    touching = mask_of(result.contacts[:, 1], len(start))
    one_of_each = np.unique(stretches(start, widened(start, touching, 1))[result.contacts[:, 1]], return_index=True)[1]
    contacts = result.contacts[one_of_each]
    if len(contacts) and options.contacts == "never-fuse":
        raise unparted(start.traced.source, start.traced.ids[start.segment[contacts]])
    reason = "as asked" if options.contacts == "fuse" else "where parting would move branches too far"
    left = f"left {counted(len(contacts), 'contact')} in place, {reason}"
    parted = widened(start, result.pushed, 3)
    return [
        moves_made("branches_moved", "moved {} clear of others", ("branch", "branches"), start, result.points, parted),
        Repair("contacts_left", len(contacts), left, {"places": places(start, contacts[:, 1])}),
    ]


def unparted(source: str, samples: Array) -> InputError:
    """The error of `never-fuse`, for rows of two sample ids."""
    pairs = np.unique(np.sort(samples, axis=1), axis=0)
    named = ", ".join(f"{a} and {b}" if a != b else str(a) for a, b in pairs[:_SAMPLES_NAMED].tolist())
    more = f" and {len(pairs) - _SAMPLES_NAMED:,} more" if len(pairs) > _SAMPLES_NAMED else ""
    cause = "these touch and cannot be parted; mend the tracing, raise --max-move, or use --contacts separate"
    return InputError(source, cause, f"sample {named}" if named.isdigit() else f"samples {named}{more}")


def moves_made(
    kind: str, text: str, noun: tuple[str, ...], start: Skeleton, points: Array, among: Array | bool = True
) -> Repair:
    """The stretches that moved, the furthest first."""
    distance = norm(points - start.points)
    in_radii = distance / start.radii
    marked = among & (in_radii > _NOTABLE_MOVE)
    nodes = np.flatnonzero(marked)
    nodes = nodes[np.argsort(-in_radii[nodes], kind="stable")]
    nodes = nodes[np.sort(np.unique(stretches(start, marked)[nodes], return_index=True)[1])]
    furthest, radii = float(distance[marked].max(initial=0)), float(in_radii[marked].max(initial=0))
    message = f"{text.format(counted(len(nodes), *noun))}, by at most {furthest:.3g} ({radii:.2g} radii)"
    listed = [
        place | {"distance": float(distance[node]), "radii": float(in_radii[node])}
        for place, node in zip(places(start, nodes), nodes, strict=False)
    ]
    return Repair(kind, len(nodes), message, {"max_distance": furthest, "max_radii": radii, "places": listed})
