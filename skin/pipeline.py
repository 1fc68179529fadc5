"""From a skeleton to a smooth quad surface, after Abdellah et al. (2019), doi:10.2312/cgvc.20191257.

The steps of that paper are `arbors.skin_arbors` (the Skin modifier), `soma.grow_soma` (the soft body), `bridge.bridged`
and `subdivision.subdivided` (Catmull-Clark).
"""

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError, LimitError
from ..core.finish.built import Built
from ..core.mesh.mapping import mapped_mesh
from ..core.morphology import model
from ..core.morphology.model import Repair
from ..core.morphology.skeleton import Skeleton
from ..core.progress import Progress, Steps, within
from ..core.scaffold.buried import without_buried_twigs
from ..core.scaffold.unfold import ADVICE, Unfolding, unfolded
from .arbors import Arbors, skin_arbors
from .bridge import apart, bridged, somata_in_quads
from .conditioning import conditioned
from .layout import FrameLayout, lay_out, predict_faces
from .mapping import SOMA, locate
from .options import SkinOptions
from .polygons import Polygons, on_short_diagonals, without_doubled_diagonals
from .soma import grow_somata
from .subdivision import refilled, subdivided

MAX_FACES = 60_000_000
# Smoothing one fold can uncover another, and a narrow crotch takes about this many rounds to open.
UNFOLDINGS, SMOOTHING_ROUNDS = 2, 16


def laid_out(skeleton: Skeleton, options: SkinOptions) -> Steps[tuple[Skeleton, FrameLayout]]:
    """The conditioned skeleton, and its frames."""
    source = skeleton.traced.source
    if options.soma_only and skeleton.soma is None:
        raise InputError(source, "it has no soma to build alone")
    faces = predict_faces(skeleton, options)
    if faces > MAX_FACES:
        cause = (
            f"it would have {faces:,} faces, past the limit of {MAX_FACES:,}; lower --subdivisions or set --min-radius"
        )
        raise LimitError(source, cause)
    skeleton = yield from within(conditioned(without_buried_twigs(skeleton), options), 0, 0.8)
    yield Progress("laying out", 0.8)
    layout = lay_out(skeleton, options)
    return skeleton.reporting(*layout.repairs), layout


def mesh_steps(skeleton: Skeleton, options: SkinOptions) -> Steps[Built]:
    skeleton, layout = yield from within(laid_out(skeleton, options), 0, 0.15)
    arbors = yield from within(skin_arbors(layout, options.soma_only), 0.15, 0.35)
    cage, frame = yield from within(_cage(layout, arbors, options), 0.35, 0.45)
    yield Progress("subdividing", 0.45)
    surface, source = subdivided(cage, options.subdivisions)
    if not options.bridge and not options.soma_only:
        roots = np.arange(len(cage.faces) - 4 * len(layout.soma_arms), len(cage.faces))
        surface, source = refilled(surface, source, np.flatnonzero(np.isin(source, roots)))
    surface = on_short_diagonals(surface)
    if not options.subdivisions:
        surface = without_doubled_diagonals(surface)
    yield Progress("mapping", 0.55)
    node, share, on_soma = locate(layout, frame[cage.corners], surface, source)
    faces, quad_count = surface.triangles()
    mesh = mapped_mesh(skeleton, surface.vertices, faces, node, share, quad_count if options.quads else 0)
    assert mesh.neurite_type is not None
    mesh.neurite_type[on_soma] = model.SOMA
    del surface, source, node, share, faces

    mended = int(arbors.broken.sum())
    repairs = [Repair("forks_mended", mended, f"sewed {mended:,} forks too narrow for the Skin modifier")]
    # Separate parts reach into the soma on purpose.
    limits = Unfolding(2**options.subdivisions, UNFOLDINGS * (options.contacts != "fuse"), SMOOTHING_ROUNDS)
    certificate, smoothed = yield from within(unfolded(mesh, limits, options.bridge), 0.6, 1)
    repairs.append(smoothed)
    return Built(mesh, skeleton.reporting(*repairs), {"quads": mesh.quad_count}, certificate, advice=ADVICE)


def _cage(layout: FrameLayout, arbors: Arbors, options: SkinOptions) -> Steps[tuple[Polygons, Array]]:
    """The whole cage, and each vertex's frame, or its soma as `locate` takes it."""
    if not layout.somata:
        return arbors.cage, arbors.frame
    rings = arbors.rings[layout.soma_arms]
    cages = [soma.cage for soma in (yield from within(grow_somata(layout, arbors, options), 0, 0.9))]
    soma = somata_in_quads(cages, [len(stems) for stems in layout.stems])
    frame = np.repeat(SOMA - np.arange(len(cages)), [len(cage.vertices) for cage in cages])
    if options.soma_only:
        return soma, frame
    yield Progress("bridging", 0.9)
    if options.bridge:
        return bridged(soma, arbors.cage, rings), np.concatenate([frame, arbors.frame])
    return apart(soma, arbors.cage, rings), np.concatenate([frame, arbors.frame, arbors.frame[rings].ravel()])
