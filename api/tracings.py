"""Load, describe, select from and repair tracings."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from typing import Any, Unpack

from ..core.activity import sections
from ..core.arrays import Array
from ..core.errors import LimitError, OptionError
from ..core.finish.report import FORMAT_VERSION, soma_report
from ..core.formats.tracings.files import read_tracing
from ..core.morphology import selection
from ..core.morphology.clean import clean
from ..core.morphology.measures import measure
from ..core.morphology.model import Morphology
from ..core.morphology.sholl import ShollOptions, sholl
from ..core.morphology.skeleton import Skeleton
from ..core.morphology.somata.rows import as_tracing
from ..core.morphology.trouble import find_trouble
from ..core.options import TracingOptions, shared_out
from ..core.progress import Steps, run
from ..core.responsive import responsive
from ..core.sculpt.options import SculptOptions
from ..core.spines.options import SpineOptions
from ..core.units import scaled_unit
from .keywords import InfoKeywords, RepairKeywords
from .recipes import Recipe
from .signatures import takes_options

# A `Morphology`, a path, or another library's object.
Tracing = Any
_INFO_OPTIONS = (SculptOptions, selection.SelectOptions, SpineOptions, ShollOptions)


def load(path: Tracing, *, cell: str | int | None = None) -> Morphology:
    """Read a tracing. Its content decides the format, not its extension, and it may be gzipped.

    Args:
        path: SWC, Neurolucida, HDF5, NeuroML, SNT, Knossos, MouseLight, CATMAID, neuPrint, Neuroglancer or VMV.
            Wherever a tracing is taken, a navis `TreeNeuron` or a MorphIO morphology will do too.
        cell: In a file with several cells, the name or number of the one to read. By default, all.

    Returns:
        A `Morphology`, in the file's own unit. Nothing is repaired yet.

    Example:
        >>> cell = dendromesh.load("cell.swc")
        >>> cell.points.shape == (len(cell), 3)
        True
    """
    return selection.select(loaded(path), selection.SelectOptions.of({"cell": cell}))


def loaded(tracing: Tracing) -> Morphology:
    if isinstance(tracing, str | PathLike):
        return read_tracing(tracing)
    from ..core.formats.objects import adopted

    if not isinstance(found := adopted(tracing), Morphology):
        raise OptionError(
            f"a tracing must be a path, a Morphology, or one of navis or MorphIO, not {type(tracing).__name__}"
        )
    return found


def select(
    tracing: Tracing,
    types: str | int | Iterable[str | int] | None = None,
    *,
    max_order: int | None = None,
    subtree: int | str | Iterable[int] | None = None,
    cell: str | int | None = None,
    between: str | Iterable[int] | None = None,
    beyond: int | None = None,
    around: int | None = None,
    within: float | None = None,
) -> Morphology:
    """Keep the part of a tracing that meets every condition given.

    Args:
        tracing: A `Morphology`, or the path of a tracing.
        types: SWC codes, or "soma", "axon", "basal", "apical" and "dendrite". The soma stays only if it is named.
        max_order: The greatest branch order to keep. A stem has order 0.
        subtree: Keep only what hangs from the samples with these ids.
        cell: In a file with several cells, the name or number of the one to keep.
        between: Cut out the cable between these samples, with no side branches.
        beyond: Cut out the subtree that hangs from this sample.
        around: Cut out all that lies `within` a distance of this sample, along the cable.
        within: That distance.

    Returns:
        A `Morphology` whose samples keep their ids. A neurite whose soma is left out starts on that soma's surface.

    Example:
        >>> dendrites = dendromesh.select("cell.swc", ["soma", "dendrite"], max_order=3)
        >>> 2 in dendrites.types
        False
    """
    kinds = {"types": types, "max_order": max_order, "subtree": subtree, "cell": cell}
    piece = {"between": between, "beyond": beyond, "around": around, "within": within}
    return selection.select(loaded(tracing), selection.SelectOptions.of(kinds | piece))


def section_numbers(tracing: Tracing) -> Array:
    """Number a cell's sections as NEURON does, to put a simulation's values on its samples.

    Args:
        tracing: A `Morphology`, or the path of a tracing.

    Returns:
        For each sample, its section's index in the `all` list of the cell that NEURON's Import3d makes.
        An HDF5 cell is numbered in MorphIO's order.

    Example:
        >>> dendromesh.section_numbers("cell.swc").shape == (len(dendromesh.load("cell.swc")),)
        True
    """
    return sections.section_numbers(loaded(tracing))


def skeleton_of(tracing: Morphology, **options: Any) -> Skeleton:
    """The chosen part of a tracing, cleaned, as every builder receives it."""
    repairing, choosing = shared_out(options, TracingOptions, selection.SelectOptions)
    return selection.cleaned_part(tracing, choosing, repairing)


@takes_options(*_INFO_OPTIONS)
def info(tracing: Tracing, **options: Unpack[InfoKeywords]) -> dict[str, Any]:
    """Describe a tracing, and what sculpting it would repair and cost.

    Args:
        tracing: A `Morphology`, or the path of a tracing.
        **options: The command line's flags, with underscores.

    Returns:
        What `dendromesh info --json` prints: the measures in `total` and by `types`, `repairs` and `predicted`.

    Example:
        >>> facts = dendromesh.info("cell.swc", types="basal")
        >>> list(facts["types"])
        ['basal']
    """
    return run(info_steps(loaded(tracing), **options))


def info_steps(tracing: Morphology, **options: Any) -> Steps[dict[str, Any]]:
    return responsive(_facts(tracing, options))


def _facts(tracing: Morphology, options: dict[str, Any]) -> Steps[dict[str, Any]]:
    from ..core.sculpt.budget import refuse_too_many_faces
    from ..core.sculpt.fields import as_sculpted

    settings, choosing, spines, counting = shared_out(options, *_INFO_OPTIONS)
    recipe, part = Recipe("sculpt", settings, choosing, spines), selection.select(tracing, choosing, settings)
    skeleton, sculpting = clean(part, settings), settings
    measures = soma_report(skeleton) | measure(part, settings.scale)
    if recipe.prints:
        from .printing import print_plan

        plan = print_plan(tracing, recipe)
        skeleton, sculpting = plan.skeleton, plan.options
    predicted = replace(recipe, building=sculpting).cost(skeleton)._asdict() | {"refusal": None}
    try:
        refuse_too_many_faces(skeleton, sculpting)
        skeleton = yield from as_sculpted(skeleton, sculpting)
    except LimitError as error:  # A tracing too large to mesh is the one that most needs describing.
        predicted["refusal"] = str(error)
    repairs = [repair.as_json() for repair in skeleton.repairs]
    return {
        "format_version": FORMAT_VERSION,
        "source": part.source,
        "format": part.format,
        "unit": scaled_unit(part.unit, settings.scale),
        "cells": list(part.cells),
        "samples": len(part),
        "roots": int((part.parents < 0).sum()),
        "loops": len(part.links),
        **measures,
        "sholl": sholl(part, settings.scale, counting.sholl_step),
        "repairs": repairs,
        "trouble": find_trouble(skeleton.traced, repairs),
        "predicted": predicted,
    }


@takes_options(TracingOptions, selection.SelectOptions)
def repair(tracing: Tracing, **options: Unpack[RepairKeywords]) -> Morphology:
    """Make the tracing that sculpting follows: cleaned, resampled, and with touching branches parted.

    Args:
        tracing: A `Morphology`, or the path of a tracing.
        **options: The command line's flags, with underscores.

    Returns:
        A `Morphology` whose samples are numbered anew, and whose `repairs` say what was changed.

    Example:
        >>> dendromesh.repair("cell.swc", join=True).save("repaired.swc")
    """
    return run(repair_steps(loaded(tracing), **options))


def repair_steps(tracing: Morphology, **options: Any) -> Steps[Morphology]:
    return responsive(_repaired(tracing, options))


def _repaired(tracing: Morphology, options: dict[str, Any]) -> Steps[Morphology]:
    from ..core.sculpt.fields import as_sculpted

    settings, choosing = shared_out(options, TracingOptions, selection.SelectOptions)
    sculpting = SculptOptions(**settings.as_json())
    skeleton = selection.cleaned_part(tracing, choosing, sculpting)
    return as_tracing((yield from as_sculpted(skeleton, sculpting)))
