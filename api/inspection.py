"""Look a tracing over: its places of trouble, and its plots."""

import os
from os import PathLike
from typing import Any

from ..core.arrays import Array
from ..core.errors import DendromeshError, OptionError
from ..core.formats.output import require_writable, write_bytes
from ..core.morphology.measures import measure
from ..core.morphology.model import Morphology
from ..core.morphology.selection import SelectOptions, select
from ..core.morphology.sholl import ShollOptions, sholl
from ..core.morphology.trouble import Place, find_trouble
from ..core.options import TracingOptions, shared_out
from ..core.plots.dendrogram import dendrogram
from ..core.plots.sheet import Plots
from ..core.plots.svg import to_svg
from ..core.progress import Progress, Steps
from ..core.units import scaled_unit
from .meshes import predict
from .recipes import Recipe
from .tracings import info_steps, skeleton_of

PLOT_FORMATS = ("svg", "png")
_SHEET = (960, 480)


def survey_steps(found: dict[str, Any], tracing: Morphology, method: str, **options: Any) -> Steps[None]:
    """Fill `found` as the answers come: `unit`, `measures`, `soma`, and last `repairs`, `faces` and `trouble`."""
    recipe = Recipe.of(method, options)
    found["unit"] = scaled_unit(tracing.unit, recipe.building.scale)
    found["measures"] = measure(select(tracing, recipe.selection, recipe.building), recipe.building.scale)
    yield Progress("measuring", 0.1)
    cleaning = TracingOptions.declared() | SelectOptions.declared()
    skeleton = skeleton_of(tracing, **{name: value for name, value in options.items() if name in cleaning})
    yield Progress("repairing", 0.2)
    found["soma"] = skeleton.soma and skeleton.soma.as_json()
    if method == "sculpt":
        about = yield from info_steps(tracing, **options)
        repairs, faces = about["repairs"], about["predicted"]["faces"]
    else:
        # What else these builders repair is known only once they have run.
        repairs, faces = [each.as_json() for each in skeleton.repairs], predict(tracing, method, **options).faces
    found |= {"repairs": repairs, "faces": int(faces), "trouble": find_trouble(skeleton.traced, repairs)}


def mesh_trouble(morphology: Morphology, report: dict[str, Any]) -> list[Place]:
    """The places of trouble of a mesh, from its `morphology` and `report`. They include the worst of its fidelity."""
    return find_trouble(morphology, report.get("repairs", ()), report.get("fidelity"))


def plots_of(tracing: Morphology, **options: Any) -> Plots:
    """The dendrogram and the Sholl counts of the chosen part of a tracing."""
    repairing, choosing, counting = shared_out(options, TracingOptions, SelectOptions, ShollOptions)
    part, scale = select(tracing, choosing, repairing), repairing.scale
    return Plots(dendrogram(part, scale), sholl(part, scale, counting.sholl_step), scaled_unit(part.unit, scale))


def plot_pixels(plots: Plots, plot: str, size: int, zoom: float, font: str = "") -> Array:
    """One plot as a square of RGB bytes, `size` times `zoom` across, with its rows from the top."""
    pixels: Array = _raster().to_pixels(plots.draw(size, size, [plot]), zoom, font)
    return pixels


def _raster() -> Any:
    try:
        from ..core.plots import raster
    except ImportError as error:  # A Blender built on another Python than the zip's.
        raise DendromeshError(f"a plot in pixels needs Pillow, which does not load ({error}); save SVG") from None
    return raster


def plot_format(path: str | PathLike[str]) -> str:
    """The format that a plot's name asks for. A path that cannot be written is refused here, before any work."""
    extension = os.path.splitext(path)[1][1:].lower()
    if extension not in PLOT_FORMATS:
        raise OptionError(f"{os.fspath(path)}: a plot's name must end in .{' or .'.join(PLOT_FORMATS)}")
    require_writable(path)
    return extension


def save_plots(plots: Plots, path: str | PathLike[str], title: str, font: str = "") -> None:
    """Write both plots on one sheet, whole or not at all. `font` is a file to letter a PNG with."""
    drawing = plots.draw(*_SHEET, title="".join(letter if letter.isprintable() else "?" for letter in title))
    write_bytes(path, to_svg(drawing) if plot_format(path) == "svg" else _raster().to_png(drawing, font=font))
