"""Generated stacks of traces, their files, and ways to look at a mesh that do not use the product."""

import json
from xml.sax.saxutils import quoteattr

import numpy as np
import shapely


def circle(x, y, radius, points=48):
    angles = np.linspace(0, 2 * np.pi, points, endpoint=False)
    return np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)])


def box(left, bottom, right, top):
    return np.array([[left, bottom], [right, bottom], [right, top], [left, top]], float)


def cut(mesh, z):
    """The region that the mesh encloses at a height where it has no vertex."""
    corners = mesh.vertices[mesh.faces].astype(float)
    ends = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2, 3)
    ends = ends[(ends[:, 0, 2] > z) != (ends[:, 1, 2] > z)]
    low, high = np.take_along_axis(ends, np.argsort(ends[..., 2:], axis=1), axis=1).transpose(1, 0, 2)
    points = low + (high - low) * ((z - low[:, 2]) / (high[:, 2] - low[:, 2]))[:, None]
    return (
        shapely.build_area(shapely.multilinestrings(points[:, :2].reshape(-1, 2, 2)))
        if len(ends)
        else shapely.Polygon()
    )


def on_section(forest, name, number):
    return cut(forest.meshes[name], forest.report["sections"][str(number)] + 1e-6)


def iou(one, other):
    return (one & other).area / (one | other).area


def repaired(forest):
    return {repair["kind"]: repair["sections"] for repair in forest.report["repairs"]}


def contour_xml(name, points, closed=True, border="1 0.5 0"):
    text = "".join(f"{x!r} {y!r},\n" for x, y in np.asarray(points, float).tolist())
    return f'<Contour name={quoteattr(name)} closed="{str(closed).lower()}" border="{border}" points="{text}"/>\n'


def section_xml(body, thickness=0.5, dim=0, xcoef="0 1 0 0 0 0", ycoef="0 0 1 0 0 0"):
    return (
        f'<?xml version="1.0"?>\n<!DOCTYPE Section SYSTEM "section.dtd">\n<Section thickness="{thickness}">\n'
        f'<Transform dim="{dim}" xcoef="{xcoef}" ycoef="{ycoef}">\n{body}</Transform>\n</Section>\n'
    )


def write_series(folder, sections, first=1):
    """A Reconstruct series from one {name: polygon} a section. Returns its .ser file."""
    folder.mkdir(exist_ok=True)
    for number, traces in enumerate(sections, first):
        body = "".join(contour_xml(name, points) for name, points in traces.items())
        (folder / f"stack.{number}").write_text(section_xml(body), "utf-8")
    (folder / "stack.ser").write_text("<Series/>")
    return folder / "stack.ser"


def write_json(path, value):
    path.write_text(json.dumps(value))
    return path
