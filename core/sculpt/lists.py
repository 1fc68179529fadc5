"""A list for each primitive, all of them kept in one array."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, offsets


@dataclass(frozen=True, eq=False)
class Lists:
    """Primitive `i` has the `counts[i]` entries from `first[i]` on. Each names a `member` and a share to `blend` by."""

    first: Array
    counts: Array
    member: Array
    blend: Array

    def entries(self, owner: Array) -> tuple[Array, Array, Array]:
        """These owners' lists, end to end: each item's row in `owner`, its entry, and where each list starts."""
        counts = self.counts.take(owner)
        starts = offsets(counts)
        entry = (self.first.take(owner) - starts[:-1]).repeat(counts) + np.arange(starts[-1])
        return np.arange(len(owner)).repeat(counts), entry, starts[:-1]

    def chunks(self, owner: Array, size: int) -> Iterator[slice]:
        """Stretches of `owner` whose lists have about `size` entries together."""
        reached = np.cumsum(self.counts.take(owner))
        bounds = np.searchsorted(reached, np.arange(0, reached[-1] if len(owner) else 0, size), "right")
        for start, end in zip(bounds, [*bounds[1:], len(owner)], strict=False):
            if end > start:
                yield slice(start, end)
