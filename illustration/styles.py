"""An object's own style, colour and opacity. They are custom properties, which a scene keeps without the add-on."""

from typing import Any

from ..core.figures.colors import parse_color
from ..core.figures.options import FAINT, ObjectStyle
from .surfaces import Subject

# Shaders read 0 for a property that an object lacks, so each is stored as its departure from the scene's look.
STYLE, OWN_COLOR, FADE = "dendromesh_style", "dendromesh_own_color", "dendromesh_fade"


def style_of(obj: Any, usual: str) -> str:
    """The live parts of a skin mesh follow their cell."""
    return str(obj.get(STYLE) or (obj.parent and obj.parent.get(STYLE)) or usual)


def is_context(obj: Any) -> bool:
    """Whether the object only stands round those that the figure is about."""
    return style_of(obj, "") == FAINT


def without_context(surfaces: list[Subject]) -> list[Subject]:
    """Those that the figure is about: all of them, if all are faint."""
    return [each for each in surfaces if not is_context(each.obj)] or surfaces


def set_style(obj: Any, style: ObjectStyle) -> None:
    if style.style:
        obj[STYLE] = style.style
    if style.color:
        obj.color, obj[OWN_COLOR] = (*parse_color(style.color), 1), 1.0
    if style.opacity is not None:
        obj[FADE] = 1 - style.opacity
