"""Render small pictures and measure them."""

import functools

import bpy
import dendromesh
import numpy as np
from recordings import flat_cell

# Flat colours and no captions: what is drawn is the cell, in the colour that it was given.
BARE = {"style": "ink", "view": "front", "size": (240, 160), "samples": 4, "scale_bar": 0, "legend": False}
VIRIDIS_TOP = (0.78, 0.88, 0.13)


@functools.cache
def flat_mesh(radius=2.5):
    return dendromesh.mesh(flat_cell(radius), "tess")


def read(path):
    """sRGB and alpha from 0 to 1, with row 0 at the bottom."""
    image = bpy.data.images.load(str(path))
    pixels = np.empty((image.size[1], image.size[0], 4), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    bpy.data.images.remove(image)
    return pixels


def shoot(folder, sources=None, **options):
    """The picture, or the list of an animation's frames."""
    frames = [read(path) for path in dendromesh.render(sources or flat_mesh(), folder / "shot.png", **BARE | options)]
    return frames if len(frames) > 1 else frames[0]


def drawn(picture):
    """Where a picture differs from its background."""
    return np.abs(picture - np.median(picture, axis=(0, 1))).max(axis=2) > 0.12


def colored(picture, color):
    return np.abs(picture[..., :3] - color).max(axis=2) < 0.1


def box(mask):
    """The least and greatest x and y of a mask's pixels."""
    places = np.argwhere(mask)[:, ::-1]
    return places.min(axis=0), places.max(axis=0) + 1


def in_cell_units(mask, whole):
    """The x and y of a mask's pixels in the flat cell's coordinates, found by lining up its outline with the mesh."""
    (low, high), corners = box(whole), flat_mesh().vertices[:, :2]
    shares = (np.argwhere(mask)[:, ::-1] + 0.5 - low) / (high - low)
    return corners.min(axis=0) + shares * np.ptp(corners, axis=0)
