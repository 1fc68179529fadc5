"""Reconstruct series: a .ser file, and beside it one XML file a section, named by its number."""

import re
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...contours.model import SerialSection, Series, Trace, check_section, color_of, is_clockwise
from ...errors import InputError
from ...progress import Progress, Steps
from ..documents import Element, parse_xml
from ..text import read_text

IDENTITY = np.eye(2, 6, 1)  # coefficients of 1, x, y, xy, xx, yy


def section_files(path: Path) -> dict[int, Path]:
    """The section files of the series that `path` names, as a .ser file or as its folder."""
    stems: dict[str, dict[int, Path]] = {}
    for file in sorted((path if path.is_dir() else path.parent).iterdir()):
        if re.fullmatch(r"\.[0-9]{1,9}", file.suffix) and not file.name.startswith(".") and file.is_file():
            stems.setdefault(file.stem, {})[int(file.suffix[1:])] = file
    if not path.is_dir():
        return stems.get(path.stem, {})
    declared = {file.stem for file in path.iterdir() if file.suffix.lower() == ".ser"}
    names = [stem for stem in stems if stem in declared] or list(stems)
    if len(names) > 1:
        raise InputError(path, f"it holds several series ({', '.join(names[:5])}): name one .ser file")
    return stems[names[0]] if names else {}


def read_reconstruct(path: Path) -> Steps[Series]:
    files = section_files(path)
    if not files:
        raise InputError(path, "found no section files, which are named like series.1, series.2")
    sections = []
    for done, (number, file) in enumerate(files.items()):
        yield Progress("reading", done / len(files))
        sections.append(_read_section(file, number))
    return Series(sections, str(path))


def _read_section(file: Path, number: int) -> SerialSection:
    root = parse_xml(read_text(file), str(file))  # Reconstruct writes the Windows code page and does not say so
    if root.tag != "Section":
        raise InputError(file, f"expected a Section element, not {root.tag}")
    thickness = _numbers(root, root.get("thickness").replace(",", "."), "thickness")
    if len(thickness) != 1:
        raise InputError(file, "the Section has no thickness")
    traces = []
    for element in root.children:
        if element.tag == "Contour":
            traces.append(_trace(element, IDENTITY))
        # The contour beside an Image is only that image's border.
        elif element.tag == "Transform" and element.first("Contour") and not element.first("Image"):
            terms = _terms(element)
            traces += [_trace(contour, terms) for contour in element.all("Contour")]
    section = SerialSection(number, float(thickness[0]), traces)
    check_section(section, str(file))
    return section


def _numbers(element: Element, text: str, what: str) -> Array:
    try:
        values = np.array(text.replace(",", " ").split(), float)
    except ValueError:
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        raise element.fault(f"{what} holds something other than finite numbers")
    return values


def _terms(transform: Element) -> Array:
    """The Transform as a full quadratic. Its `dim` says how many of the stored coefficients count."""
    if transform.get("dim").strip() not in tuple("0123456"):
        raise transform.fault("a Transform's dim must be from 0 to 6")
    dim = int(transform.get("dim"))
    x, y = (_numbers(transform, transform.get(key), key) for key in ("xcoef", "ycoef"))
    if min(len(x), len(y)) < dim:
        raise transform.fault(f"a Transform of dim {dim} needs {dim} numbers in xcoef and ycoef")
    terms = IDENTITY.copy()
    if dim == 2:
        terms[0, [0, 1]], terms[1, [0, 2]] = x[:2], y[:2]
    else:
        terms[:, :dim] = x[:dim], y[:dim]
    return terms


def _trace(contour: Element, terms: Array) -> Trace:
    name = contour.attributes.get("name")
    if name is None:
        raise contour.fault("a Contour has no name")
    values = _numbers(contour, contour.get("points"), f"the trace of {name!r}")
    if len(values) % 2:
        raise contour.fault(f"the trace of {name!r} has an x without a y")
    stored = values.reshape(-1, 2)
    aligned = stored if np.array_equal(terms, IDENTITY) else _invert(terms, stored)
    if aligned is None:
        raise contour.fault(f"the Transform of {name!r} cannot be inverted")
    closed = contour.get("closed", "true").strip().lower() == "true"
    return Trace(name, aligned, closed, is_clockwise(stored), color_of(contour.get("border").split(), 1))


def _invert(terms: Array, stored: Array) -> Array | None:
    """Solve for the aligned points that the Transform maps to `stored`, by Newton's method."""
    shift, along_x, along_y, mixed, square_x, square_y = terms.T
    points = stored.copy()
    precision = 1e-12 * (np.abs(stored).max(initial=0) + np.abs(shift).max() + 1e-30)
    with np.errstate(all="ignore"):
        for step in range(60):
            x, y = points[:, :1], points[:, 1:]
            u, v = (shift + x * (along_x + x * square_x + y * mixed) + y * (along_y + y * square_y) - stored).T
            (a, c), (b, d) = (along_x + y * mixed + 2 * x * square_x).T, (along_y + x * mixed + 2 * y * square_y).T
            determinant = a * d - b * c
            if not (np.abs(determinant) > 1e-12 * (np.abs(a * d) + np.abs(b * c))).all():
                return None
            if step and np.hypot(u, v).max(initial=0) <= precision:
                return points
            points -= np.column_stack([d * u - b * v, a * v - c * u]) / determinant[:, None]
    return None
