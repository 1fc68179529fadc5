"""Greedy choices and walks in graphs, which are given as arrays of node numbers."""

from collections.abc import Iterable

import numpy as np

from .arrays import Array, offsets


def spanning_edges(a: Array, b: Array) -> Array:
    """Which of the edges a-b, taken in their order, join what the earlier ones have not (Kruskal 1956)."""
    leader: dict[int, int] = {}

    def find(node: int) -> int:
        while leader.setdefault(node, node) != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    joins = np.zeros(len(a), bool)
    for row, ends in enumerate(zip(a.tolist(), b.tolist(), strict=True)):
        one, other = map(find, ends)
        joins[row], leader[one] = one != other, other
    return joins


def independent_set(wanted: Array, ahead: Array, behind: Array) -> Array:
    """Choose each node of the mask `wanted` unless a chosen one is `ahead` of it. Those edges must form no cycle."""
    chosen, undecided = np.zeros(len(wanted), bool), wanted.copy()
    while undecided.any():
        contested = undecided[ahead] & undecided[behind]
        ahead, behind, clear = ahead[contested], behind[contested], undecided.copy()
        clear[behind] = False
        chosen |= clear
        undecided[clear] = undecided[behind[clear[ahead]]] = False
    return chosen


def breadth_first(count: int, tail: Array, head: Array, starts: Iterable[int]) -> tuple[Array, Array]:
    """Walk from each of the `starts` that is not yet reached, along the edges from `tail` to `head` in their order.

    Gives the nodes in the order reached; and for each of the `count` nodes the edge that led there, or -1.
    """
    bounds, heads = offsets(np.bincount(tail, minlength=count)).tolist(), head.tolist()
    leaving, arrivals = np.argsort(tail, kind="stable").tolist(), np.full(count, -1)
    reached: dict[int, int] = {}
    for start in (node for node in starts if node not in reached):
        reached[start], queue = -1, [start]
        for node in queue:
            for edge in leaving[bounds[node] : bounds[node + 1]]:
                if heads[edge] not in reached:
                    reached[heads[edge]] = edge
                    queue.append(heads[edge])
    order = np.array(list(reached), np.int64)
    arrivals[order] = list(reached.values())
    return order, arrivals


def depth_first(parents: Array, order: Array) -> Array:
    """The rows of a forest, so that each subtree is consecutive. Siblings keep their `order`."""
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for row, parent in zip(order[::-1].tolist(), parents[order[::-1]].tolist(), strict=True):
        children[parent].append(row)
    waiting, walked = children[-1], []
    while waiting:
        walked.append(waiting.pop())
        waiting += children[walked[-1]]
    return np.array(walked, np.int64)
