"""Closed surfaces whose volumes and areas are known, and a ball and stick."""

import dendromesh
import numpy as np
import pytest
from dendromesh.core.arrays import components
from dendromesh.core.mesh.icosphere import icosphere

_CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T
_QUADS = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])


def cube(side=1.0, corner=(0, 0, 0)):
    return dendromesh.Mesh(_CORNERS * side + corner, _QUADS[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))


def ball(radius=1.0, centre=(0, 0, 0), level=2):
    vertices, faces = icosphere(level)
    return dendromesh.Mesh(vertices * radius + centre, faces)


def hollow(outer, inner):
    faces = np.r_[outer.faces, inner.faces[:, ::-1] + len(outer.vertices)]
    return dendromesh.Mesh(np.r_[outer.vertices, inner.vertices], faces)


def ball_and_stick(soma=5.0, radius=1.0, length=40.0):
    """A dendrite along +x and a short axon along -x. The ids are 10, 20 and so on."""
    points = np.outer([0, soma, soma + length, -soma, -soma - 8], [1, 0, 0])
    radii = [soma, *[radius] * 4]
    return dendromesh.Morphology(points, radii, [-1, 0, 1, 0, 3], [1, 3, 3, 2, 2], ids=[10, 20, 30, 40, 50])


def sizes(nodes, tetrahedra):
    return np.linalg.det(nodes[tetrahedra[:, 1:]] - nodes[tetrahedra[:, :1]]) / 6


def measures(volume):
    """Each group's volume or area."""
    assert volume.certified
    assert sizes(volume.nodes, volume.tetrahedra).min() > 0
    assert len(np.unique(volume.tetrahedra)) == len(volume.nodes)
    return {group["name"]: group.get("volume", group.get("area")) for group in volume.report["groups"]}


def pieces(volume, name):
    """How many sets of a group's elements hang together by their sides."""
    elements = volume.elements(volume.groups[name])
    sides = np.sort(np.concatenate([np.delete(elements, k, axis=1) for k in range(elements.shape[1])]), axis=1)
    side = np.unique(sides, axis=0, return_inverse=True)[1].ravel() + len(elements)
    return int(components(side.max() + 1, np.arange(len(side)) % len(elements), side).max() + 1)


def rod(length=8.0, radius=0.5):
    """A dendrite along +x, with the ids 1 to 5 at even steps."""
    return dendromesh.Morphology(np.outer(np.linspace(0, length, 5), [1, 0, 0]), radius, np.arange(-1, 4), [3] * 5)


def needs(*modules):
    for module in modules:
        try:
            __import__(module)
        except (ImportError, OSError):  # Gmsh's wheel needs system libraries.
            pytest.skip(f"{module} cannot be imported")
