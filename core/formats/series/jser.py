"""PyReconstruct's .jser: JSON that holds either a list of sections, or one key for each file of a series."""

from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...contours.model import SerialSection, Series, Trace, color_of
from ...errors import InputError
from ...progress import Progress, Steps
from ..documents import parse_any_json
from ..text import read_text

ROW_FIELDS = ("x", "y", "color", "closed", "negative")
_FIRST_ALIGNMENT = "default"
MALFORMED = (AttributeError, IndexError, KeyError, OverflowError, TypeError, ValueError)


def read_jser(path: Path) -> Steps[Series]:
    data = parse_any_json(read_text(path), str(path))
    try:
        settings, stored = _parts(data)
    except MALFORMED:
        raise InputError(path, "this is not a PyReconstruct series") from None
    sections = []
    for done, (number, section) in enumerate(stored.items()):
        yield Progress("reading", done / len(stored))
        try:
            sections.append(SerialSection(number, float(section["thickness"]), _traces(section, settings)))
        except KeyError as error:
            raise InputError(path, f"{error} is missing", f"section {number}") from None
        except MALFORMED as error:
            raise InputError(path, str(error), f"section {number}") from None
    return Series(sections, str(path))


def _parts(data: Any) -> tuple[dict[str, Any], dict[int, Any]]:
    """The series' settings, and its sections by number."""
    if "series" in data:
        return dict(data["series"]), {number: part for number, part in enumerate(data["sections"]) if part}
    parts = {key.rpartition(".")[2]: part for key, part in data.items()}
    return dict(parts["ser"]), {int(key): part for key, part in parts.items() if key.isdecimal() and part}


def _traces(section: dict[str, Any], settings: dict[str, Any]) -> list[Trace]:
    traces, attributes = [], settings.get("obj_attrs") or {}
    transforms = section.get("tforms", {_FIRST_ALIGNMENT: np.eye(2, 3)}) | {"no-alignment": np.eye(2, 3)}
    for stored_name, rows in section.get("contours", {}).items():
        name = "_".join(stored_name.split()).replace(",", "_")
        own = (attributes.get(name) or attributes.get(stored_name) or {}).get("alignment")
        deleted = bool(own) and own not in transforms
        affine = _affine(transforms, own if own and not deleted else settings.get("alignment") or _FIRST_ALIGNMENT)
        repairs = tuple(
            kind for kind, made in (("renamed", name != stored_name), ("deleted_alignment", deleted)) if made
        )
        for row in rows:
            if isinstance(row, list):  # some versions start a row with the trace's name
                row = dict(zip(ROW_FIELDS, row[1:] if isinstance(row[0], str) else row, strict=False))
            if len(row["x"]) != len(row["y"]):
                raise ValueError(f"a trace of {name!r} has {len(row['x'])} x values and {len(row['y'])} y values")
            points = np.array([row["x"], row["y"]], float).T @ affine[:, :2].T + affine[:, 2]
            negative, color = bool(row.get("negative")), color_of(row.get("color"), 255)
            traces.append(Trace(name, points, bool(row["closed"]), negative, color, cuts=negative, repairs=repairs))
    return traces


def _affine(transforms: dict[str, Any], alignment: str) -> Array:
    if alignment not in transforms:
        raise ValueError(f"it has no transform for the alignment {alignment!r}")
    values = np.array(transforms[alignment], float)
    if values.size != 6 or not np.isfinite(values).all():
        raise ValueError(f"the transform {alignment!r} must be six finite numbers")
    a, b, _, c, d, _ = values.ravel()
    if abs(a * d - b * c) <= 1e-12 * (abs(a * d) + abs(b * c)):
        raise ValueError(f"the transform {alignment!r} cannot be inverted")
    return values.reshape(2, 3)
