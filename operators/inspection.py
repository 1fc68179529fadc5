"""What the Inspect panel shows. It is worked out in slices between redraws, and never stored in the .blend."""

import time
from importlib import import_module
from typing import Any, ClassVar

import bpy

from ..api.builders import BUILDERS
from ..api.tracings import info_steps
from ..core.morphology.measures import measure
from ..core.progress import Progress, Steps
from ..scene import objects
from . import settings
from .job import SLICE_SECONDS, USER_ERRORS, Job, plain_words, redraw_sidebars

# Wait for a dragged slider to come to rest.
_SETTLE_SECONDS = 0.15


class Inspection:
    """`found` gains "measures", then "repairs" and "faces", or else "error"."""

    latest: ClassVar["Inspection | None"] = None

    def __init__(self, uid: int, method: str, values: dict[str, Any]) -> None:
        self.question = uid, method, values
        self.found: dict[str, Any] = {}
        self.steps = self._find(*self.question)

    def _find(self, uid: int, method: str, values: dict[str, Any]) -> Steps[None]:
        cell = objects.session_object(uid)
        if not objects.is_cell(cell) or (whole := objects.tracing_of(cell)) is None:
            return
        tracing = settings.selected_part(whole, values)
        self.found["measures"] = measure(tracing, values["scale"])
        yield Progress("measuring", 0.1)
        builder = BUILDERS[method]
        options = settings.among(values, builder.options)
        if method == "sculpt":
            about = yield from info_steps(tracing, **options)
            repairs, faces = about["repairs"], about["predicted"]["faces"]
        else:
            # What else these builders repair is known only once they have run.
            skeleton = settings.skeleton_of(whole, values)
            repairs = [repair.as_json() for repair in skeleton.repairs]
            faces = import_module(builder.module, __package__).predict_faces(skeleton, builder.options(**options))
        self.found |= {"repairs": repairs, "faces": int(faces)}


def inspect(cell: Any) -> dict[str, Any]:
    """What is known so far about the cell with its present options. The rest follows from a timer."""
    method = settings.method_of(cell)
    question = cell.session_uid, method, settings.values_of(cell, settings.OWN_GROUPS | settings.GROUPS[method])
    if Inspection.latest is None or Inspection.latest.question != question:
        _stop()
        Inspection.latest = Inspection(*question)
        bpy.app.timers.register(advance, first_interval=_SETTLE_SECONDS, persistent=True)
    return Inspection.latest.found


def advance() -> float | None:
    """Work for a slice. Returns the seconds until the next, or None at the end."""
    inspection = Inspection.latest
    if inspection is None:
        return None
    if Job.current:
        return _SETTLE_SECONDS
    known, deadline = len(inspection.found), time.monotonic() + SLICE_SECONDS
    try:
        for _ in inspection.steps:
            if time.monotonic() > deadline or len(inspection.found) > known:
                return 0.01
    except USER_ERRORS as error:
        inspection.found["error"] = plain_words(error)
    finally:
        if len(inspection.found) > known:
            redraw_sidebars(bpy.context)
    return None


def _stop() -> None:
    if bpy.app.timers.is_registered(advance):
        bpy.app.timers.unregister(advance)
    Inspection.latest = None


def unregister() -> None:
    _stop()
