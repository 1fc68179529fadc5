"""The files that a figure is written to."""

from pathlib import Path

from ..errors import OptionError
from .options import FigureOptions

FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".mp4": "FFMPEG"}


def check_format(output: Path, options: FigureOptions, moving: bool, scene_too: bool = True) -> None:
    """Refuse a file that cannot hold the figure."""
    suffix = output.suffix.lower()
    if suffix not in FORMATS and not (scene_too and suffix == ".blend"):
        raise OptionError(f"{output}: the extension must be .png, .jpg{', .blend' if scene_too else ''} or .mp4")
    if options.background == "transparent" and suffix not in (".png", ".blend"):
        raise OptionError(f"{output}: only .png can have a transparent background")
    if suffix == ".mp4" and not moving:
        raise OptionError(f"{output}: a movie needs a turntable, growth, sculpting or activity over time")
    if suffix == ".mp4" and options.size and (options.size[0] % 2 or options.size[1] % 2):
        raise OptionError(f"{output}: a movie needs an even width and height, not {options.size[0]}x{options.size[1]}")


def frame_paths(output: Path, frames: int) -> list[Path]:
    """The files of an animation of this many frames, or of a still for 0."""
    if not frames or output.suffix.lower() in (".mp4", ".blend"):
        return [output]
    return [output.with_name(f"{output.stem}_{frame:04}{output.suffix}") for frame in range(1, frames + 1)]
