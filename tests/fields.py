"""Ask the sculptor's fields directly, and work out the published one by quadrature."""

import numpy as np
from dendromesh.core.morphology.clean import clean
from dendromesh.core.progress import run
from dendromesh.core.sculpt.fields import FIELDS, as_sculpted
from dendromesh.core.sculpt.marks import find_marks
from dendromesh.core.sculpt.neighbours import in_junctions
from dendromesh.core.sculpt.options import SculptOptions
from dendromesh.core.sculpt.shape import shape_of
from scipy.integrate import quad


def sample_field(cell, points, **options):
    """With the whole cell as one junction."""
    options = SculptOptions(**options)
    shape = shape_of(run(as_sculpted(clean(cell, options), options)))
    cones, marks = shape.primitives, find_marks(shape)
    near = in_junctions(shape, np.zeros(len(cones), int), marks.fusing_nodes(shape))
    field = FIELDS[options.field](shape, marks, options.blend).among(near, 0.6)
    return field.sample(points, np.linalg.norm(points[:, None] - (cones.start + cones.end) / 2, axis=2).argmin(axis=1))


def quadrature(point, start, end, support):
    """Equations 2 and 3 of Zhu et al. (2022)."""

    def kernel(share):
        return max(1 - np.sum((start + share * (end - start) - point) ** 2) / support**2, 0) ** 2

    return np.linalg.norm(end - start) * quad(kernel, 0, 1, points=np.linspace(0, 1, 33), limit=400, epsabs=1e-11)[0]


def published_sum(cell, point):
    """Their equations 4 and 6, with T = 1 and R = 2 d, for a cell whose segments do not taper."""
    total = 0
    for row in np.flatnonzero(cell.parents >= 0):
        d = cell.radii[row]
        weight = 15 * (2 * d) ** 4 / (16 * ((2 * d) ** 2 - d**2) ** 2.5)
        total += weight * quadrature(point, cell.points[cell.parents[row]], cell.points[row], 2 * d)
    return total
