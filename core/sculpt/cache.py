"""Keep finished runs and junctions across rounds, so that only those that changed or failed are meshed again."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, offsets
from .layout import Layout
from .parts import Part


class Cache:
    """A region's key holds all that its mesh depends on, and so outlives the layout that numbered it."""

    def __init__(self) -> None:
        self.parts: list[Part] = []
        self._keys: Sequence[Hashable] = ()

    def renew(self, keys: Sequence[Hashable]) -> Array:
        """Keep what these regions can use, under their new numbers. Returns those that have yet to be meshed."""
        number = {key: region for region, key in enumerate(keys)}
        renumbered = np.array([number.get(key, -1) for key in self._keys], np.int32)
        waiting, parts = np.ones(len(keys), bool), []
        for part in self.parts:
            region = renumbered[part.region]
            part = replace(part, region=region).without(np.unique(region[region < 0]))
            waiting[part.region] = False
            parts += [part] if len(part.faces) else []
        self.parts, self._keys = parts, keys
        return np.flatnonzero(waiting)


def run_keys(layout: Layout) -> list[Hashable]:
    """A run is its first segment and its last, and whether each end is a port."""
    ends = layout.run_nodes[np.column_stack([layout.run_starts[:-1] + 1, layout.run_starts[1:] - 1])]
    is_port = np.isin(np.arange(ends.size), layout.port_ends).reshape(-1, 2)
    return list(map(tuple, (2 * ends + is_port).tolist()))


def junction_keys(layout: Layout, attempts: Array, touching: Array) -> list[Hashable]:
    """A junction is its nodes, which of them touch, and how it is meshed."""
    nodes = np.flatnonzero(layout.junction >= 0)
    nodes = nodes[np.argsort(layout.junction[nodes], kind="stable")]
    facts, starts = 2 * nodes + touching[nodes], offsets(np.bincount(layout.junction[nodes], minlength=layout.count))
    return [
        (attempt, facts[starts[junction] : starts[junction + 1]].tobytes())
        for junction, attempt in enumerate(attempts.tolist())
    ]
