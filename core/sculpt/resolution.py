"""The sizes that follow from the number of segments round a neurite."""

import numpy as np

# Flat faces with edges e lie on average this many e² / r inside a cylinder of radius r through their corners.
SAG = 0.0595
# In radii: longer edges cannot follow a fork, however few segments the tubes have.
_LONGEST_EDGE = 0.9


def edge_per_radius(segments: int) -> float:
    return 2 * float(np.sin(np.pi / segments))


def edge_in_junctions(segments: int) -> float:
    return min(edge_per_radius(segments), _LONGEST_EDGE)


def band_per_radius(segments: int) -> float:
    """The spacing of rings whose triangles are equilateral."""
    return edge_per_radius(segments) * 3**0.5 / 2


def chord_compensation(segments: int) -> float:
    """Widening a ring by this factor gives its tube a cylinder's area and volume."""
    return 1 + SAG * edge_per_radius(segments) ** 2


def faces_per_radius(segments: int) -> float:
    """For each radius of unstretched cable."""
    return 2 * segments / band_per_radius(segments)
