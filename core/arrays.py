"""Small array idioms that the whole core shares."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# This many rows of a few numbers stay in the processor's cache.
CHUNK = 1 << 13


def chunks(count: int, size: int | None = None) -> Iterator[slice]:
    size = size or CHUNK
    return (slice(start, start + size) for start in range(0, count, size))


def dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)


def norm(a: Array) -> Array:
    return np.sqrt(dot(a, a))


def unit(a: Array) -> Array:
    """Rows scaled to length 1; a zero row stays zero."""
    return a / np.maximum(norm(a), np.finfo(a.dtype).tiny)[..., None]


def cross(a: Array, b: Array) -> Array:
    """The cross product of rows, without the overhead of `np.cross`."""
    x = a[..., 1] * b[..., 2] - a[..., 2] * b[..., 1]
    product = np.empty((*x.shape, 3), x.dtype)
    product[..., 0] = x
    product[..., 1] = a[..., 2] * b[..., 0] - a[..., 0] * b[..., 2]
    product[..., 2] = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    return product


def dot_columns(a: Array, b: Array) -> Array:
    """The dot product of vectors that have x, y and z along their first axis, which is faster for many."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross_columns(a: Array, b: Array) -> Array:
    return np.stack([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def perpendicular(direction: Array) -> Array:
    """A unit vector at right angles to each row."""
    return unit(cross(direction, np.eye(3)[np.abs(direction).argmin(axis=-1)]))


def contiguous(a: Array) -> Array:
    """Pass a column or any other strided view through this before arctan2, cbrt, exp, log, a power or their like.

    With AVX-512, numpy 1.26 rounds those in one of two ways for a strided input, by where the output lands in memory.
    """
    return np.ascontiguousarray(a)


def take(rows: Array, index: Array) -> Array:
    """`rows[index]`, several times faster for narrow rows."""
    return rows.take(index, axis=0)


def offsets(counts: Array) -> Array:
    """Where each group starts, and where the last one ends."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def expand(counts: Array) -> tuple[Array, Array]:
    """For groups of these sizes: each item's group, and its rank in that group."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - offsets(counts)[group]


def sum_by(index: Array, values: Array, size: int) -> Array:
    """Add up the rows of `values` that share an index."""
    if values.ndim == 1:
        return np.bincount(index, values, size).astype(float, copy=False)
    total = np.empty((size, values.shape[1]))
    for column in range(values.shape[1]):
        total[:, column] = np.bincount(index, values[:, column], size)
    return total


def mean_by(index: Array, values: Array, size: int) -> Array:
    """The same for the mean, which is 0 where no row has the index."""
    return (sum_by(index, values, size).T / np.maximum(np.bincount(index, minlength=size), 1)).T


def min_by(index: Array, values: Array, size: int, most: float = np.inf) -> Array:
    """The same for the least, which is no more than `most`. Whole numbers stay so if that is one."""
    least = np.full((size, *values.shape[1:]), most, np.result_type(values.dtype, type(most), np.int64))
    np.minimum.at(least, index, values)
    return least


def max_by(index: Array, values: Array, size: int, least: float = -np.inf) -> Array:
    return -min_by(index, -values, size, -least)


def mask_of(rows: Array, size: int) -> Array:
    mask = np.zeros(size, bool)
    mask[rows] = True
    return mask


def groups(keys: Array) -> dict[Any, Array]:
    """The rows that have each key, by rising key."""
    order = np.argsort(keys, kind="stable")
    present, starts = np.unique(keys[order], return_index=True)
    return dict(zip(present.tolist(), np.split(order, starts)[1:], strict=True))


def sorting(keys: Array) -> tuple[Array, Array]:
    """The stable order of keys that are whole and not negative, and the keys in that order."""
    bits = len(keys).bit_length()
    if not len(keys) or int(keys.max()).bit_length() + bits > 62:
        order = np.argsort(keys, kind="stable")
        return order, keys[order]
    # Sorting keys with their index attached is several times faster than argsort.
    packed = keys.astype(np.int64, copy=False) << bits | np.arange(len(keys))
    packed.sort()
    return packed & (1 << bits) - 1, packed >> bits


def distinct(keys: Array) -> tuple[Array, Array]:
    """The first row of each distinct key, in the keys' order, and each row's rank among them."""
    order, keys = sorting(keys)
    new, rank = np.ones(len(keys), bool), np.empty(len(keys), np.int64)
    new[1:] = keys[1:] != keys[:-1]
    rank[order] = np.cumsum(new) - 1
    return order[new], rank


def lookup(keys: Array, wanted: Array) -> Array:
    """The first row of each wanted key among the sorted `keys`, or -1."""
    rows = np.searchsorted(keys, wanted)
    return np.where(keys.take(rows, mode="clip") == wanted, rows, -1) if len(keys) else rows - 1


def components(size: int, a: Array, b: Array) -> Array:
    """Label the connected parts of a graph with edges a-b, from 0 in the order of their first nodes."""
    label = np.arange(size, dtype=a.dtype if len(a) else np.int64)
    while len(a):
        np.minimum.at(label, np.maximum(a, b), np.minimum(a, b))
        while not np.array_equal(above := label[label], label):
            label = above
        a, b = label[a], label[b]
        apart = a != b
        a, b = a[apart], b[apart]
    return (np.cumsum(label == np.arange(size)) - 1)[label]


def transformed(matrix: Any, points: Array) -> Array:
    """The points (..., 3) after an affine `matrix` (4, 4), which may be one of Blender's."""
    matrix = np.array(matrix)
    return points @ matrix[:3, :3].T + matrix[:3, 3]
