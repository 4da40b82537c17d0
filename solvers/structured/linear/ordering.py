"""The order of elimination, by approximate minimum degree, and the dense fronts that it makes.

Eliminating a node merges the elements that hold it into a front. The front's pivots are the nodes
that no other element holds, and the rest, its border, is a new element.
"""

from typing import Any, NamedTuple

import numpy as np

from cnls.data.sample import Ints
from cnls.solvers.structured.jit import compiled
from cnls.solvers.structured.linear.elements import Elements

# The last nodes are eliminated together: ordering them would cost more than it saves.
DENSE_NODES = 450
WIDER = 1.3


class Tree(NamedTuple):
    """Fronts, each after its children. Nodes are named by their `place` in the order.

    Front t has `places[start[t]:start[t + 1]]`, in rising order, of which the first
    `pivots[t]` are its own. It takes in the elements and fronts whose `owner` or `parent` it is.
    """

    place: Ints
    start: Ints
    places: Ints
    pivots: Ints
    parent: Ints
    depth: Ints
    owner: Ints
    sizes: Ints
    entries: float  # of the factor
    flops: float
    visits: int = 0  # to elements, in finding the order


def plan(elements: Elements, nodes: int) -> Tree:
    visits = np.zeros(1, np.int64)
    tree = _tree(elements, nodes, _eliminate, DENSE_NODES, visits)
    assert tree is not None
    return tree._replace(visits=int(visits[0]))


def plan_like(elements: Elements, earlier: Tree) -> Tree | None:
    """Keep an earlier tree's order. Return None if that makes a much wider front."""
    widest = int(WIDER * earlier.sizes.max())
    return _tree(elements, len(earlier.place), _follow, earlier.place, widest)


def _tree(elements: Elements, nodes: int, kernel: Any, *settings: Any) -> Tree | None:
    count, room, end = len(elements.sign), 6 * len(elements.node) + 4 * nodes, 0
    while not end:
        begin, parent = np.zeros(count + nodes + 1, np.int64), np.full(count + nodes, -1)
        pool, front_of = np.empty(room, np.int64), np.full(nodes, -1)
        begin[: count + 1], pool[: len(elements.node)] = elements.start, elements.node
        end, room = kernel(count, begin, pool, parent, front_of, *settings), 4 * room
    if end < 0:
        return None
    border = np.diff(begin[count : end + 1])
    above = np.maximum(parent[count:end] - count, -1)
    pivots = np.bincount(front_of - count, minlength=len(border))
    number, depth = _amalgamate(above, pivots, border)
    # A front that was merged into its parent has that one's number, and a depth of -1.
    kept = np.flatnonzero(depth >= 0)
    kept = kept[np.argsort(number[kept])]
    place = np.empty(nodes, np.int64)
    place[np.argsort(number[front_of - count] * nodes + np.arange(nodes))] = np.arange(nodes)
    pivots, border = pivots[kept], border[kept]
    ends = np.cumsum(border)
    members = pool[np.repeat(begin[count + kept] - ends + border, border) + np.arange(ends[-1])]
    fronts = np.arange(len(kept)) * nodes
    own = np.repeat(fronts, pivots) + np.arange(nodes)
    keys = np.sort(np.concatenate((own, np.repeat(fronts, border) + place[members])))
    sizes = pivots + border
    return Tree(
        place, np.concatenate(([0], np.cumsum(sizes))), keys - np.repeat(fronts, sizes), pivots,
        np.where(above[kept] < 0, -1, number[above[kept]]), depth[kept],
        number[parent[:count] - count], sizes, float(sizes @ pivots),
        float((sizes * 1.0) @ (border * pivots) + (pivots * 1.0) @ pivots**2 / 3),
    )  # fmt: skip


@compiled
def _eliminate(
    count: int, begin: Ints, pool: Ints, parent: Ints, front_of: Ints, dense_nodes: int,
    visits: Ints,
) -> int:  # fmt: skip
    """Append fronts to the `count` elements. Return their new number, or 0 if `pool` is too small.

    Element e has the nodes `pool[begin[e]:begin[e + 1]]`, and is merged into `parent[e]`.
    """
    nodes, total, top = len(front_of), count, begin[count]
    held = np.zeros(nodes + 1, np.int64)
    for a in range(top):
        held[pool[a]] += 1
    # Nodes in no element, or in just one, go first and cause no fill.
    left = nodes
    for v in range(nodes):
        if held[v] == 0:
            front_of[v], left, total = total, left - 1, total + 1
            begin[total] = top
    for e in range(count):
        end = top
        for a in range(begin[e], begin[e + 1]):
            v = pool[a]
            if held[v] == 1:
                front_of[v], parent[e], left = total, total, left - 1
            else:
                pool[end], end = v, end + 1
        if parent[e] >= 0:
            top, total = end, total + 1
            begin[total] = top
    if left > dense_nodes:
        first, degree = np.zeros(nodes + 1, np.int64), np.zeros(nodes, np.int64)
        for v in range(nodes):
            first[v + 1], held[v] = first[v] + held[v], 0
        holders, outside = np.zeros(first[nodes], np.int64), np.zeros(len(parent), np.int64)
        seen, visited = np.zeros(nodes, np.int64), np.zeros(len(parent), np.int64)
        for e in range(total):
            if parent[e] < 0:
                for a in range(begin[e], begin[e + 1]):
                    v = pool[a]
                    holders[first[v] + held[v]] = e
                    held[v] += 1
                    degree[v] += begin[e + 1] - begin[e] - 1
        # Nodes wait in a ring for each score. Rings start at `nodes + score`.
        after, before = np.zeros(2 * nodes + 1, np.int64), np.zeros(2 * nodes + 1, np.int64)
        for v in range(2 * nodes + 1):
            after[v] = before[v] = v
        crowded = 200 + 10 * int(np.sqrt(nodes))
        for v in range(nodes):
            if front_of[v] < 0 and held[v] <= crowded:
                ring = nodes + min(degree[v], nodes)
                after[v], before[v] = after[ring], ring
                before[after[ring]] = after[ring] = v
        lowest = nodes
        while left > dense_nodes:
            while lowest < 2 * nodes and after[lowest] == lowest:
                lowest += 1
            pivot, end = after[lowest], top
            if pivot == lowest:
                break
            if top + left > len(pool):
                return 0
            for k in range(first[pivot], first[pivot] + held[pivot]):
                e = holders[k]
                parent[e] = total
                for a in range(begin[e], begin[e + 1]):
                    v = pool[a]
                    if seen[v] != total:
                        seen[v], pool[end], end = total, v, end + 1
            size = end - top
            # Count the nodes that each neighbouring element has outside the front.
            for a in range(top, end):
                v = pool[a]
                if held[v] <= crowded:
                    visits[0] += held[v]
                    for k in range(first[v], first[v] + held[v]):
                        e = holders[k]
                        if visited[e] != total:
                            visited[e], outside[e] = total, begin[e + 1] - begin[e]
                        outside[e] -= 1
            border = top
            for a in range(top, end):
                v = pool[a]
                if held[v] <= crowded:
                    kept, beyond = first[v], 0
                    for k in range(first[v], first[v] + held[v]):
                        e = holders[k]
                        if parent[e] < 0 and outside[e] == 0:
                            parent[e] = total
                        if parent[e] < 0:
                            holders[kept], kept, beyond = e, kept + 1, beyond + outside[e]
                    after[before[v]], before[after[v]] = after[v], before[v]
                    if kept == first[v]:
                        front_of[v], left = total, left - 1
                        continue
                    holders[kept], held[v] = total, kept + 1 - first[v]
                    degree[v] = beyond
                pool[border], border = v, border + 1
            for a in range(top, border):
                v = pool[a]
                if held[v] <= crowded:
                    # The score is the side of a square as large as the fill that v would cause.
                    beyond = min(degree[v], left - border + top)
                    ring = nodes + int(np.sqrt(beyond * (beyond + 2.0 * (border - top - 1))))
                    after[v], before[v], lowest = after[ring], ring, min(lowest, ring)
                    before[after[ring]] = after[ring] = v
            top, total = border, total + 1
            begin[total] = top
            if size > 0.8 * left:
                break
    if left:
        for v in range(nodes):
            if front_of[v] < 0:
                front_of[v] = total
        for e in range(total):
            if parent[e] < 0 and begin[e + 1] > begin[e]:
                parent[e] = total
        total += 1
        begin[total] = top
    return total


@compiled
def _follow(
    count: int, begin: Ints, pool: Ints, parent: Ints, front_of: Ints, order: Ints, widest: int
) -> int:
    """Do as `_eliminate` does, in a given order, or return -1 at a front wider than `widest`.

    An element waits at the first of its nodes.
    """
    nodes, total, top = len(order), count, begin[count]
    held, seen = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    waiting, behind = np.zeros(nodes + 1, np.int64), np.zeros(len(parent), np.int64)
    at, listed = np.zeros(nodes, np.int64), 0
    for v in range(nodes):
        at[order[v]] = v
    for place in range(nodes):
        if front_of[at[place]] >= 0:
            continue
        for e in range(listed, total):
            first = nodes
            for a in range(begin[e], begin[e + 1]):
                held[pool[a]] += 1
                first = min(first, order[pool[a]])
            behind[e], waiting[first] = waiting[first], e + 1
        if top + nodes > len(pool):
            return 0
        listed, end, e = total, top, waiting[place] - 1
        while e >= 0:
            parent[e] = total
            for a in range(begin[e], begin[e + 1]):
                v = pool[a]
                held[v] -= 1
                if seen[v] != total:
                    seen[v], pool[end], end = total, v, end + 1
            e = behind[e] - 1
        if end - top > widest:
            return -1
        front_of[at[place]], border = total, top
        for a in range(top, end):
            v = pool[a]
            if held[v]:
                pool[border], border = v, border + 1
            else:
                front_of[v] = total
        top, total = border, total + 1
        begin[total] = top
    return total


@compiled
def _amalgamate(parent: Ints, pivots: Ints, border: Ints) -> tuple[Ints, Ints]:
    """Merge a front into its parent where the zeros cost less than handing on its border would.

    Return each front's number in an order that keeps subtrees together, and its depth.
    """
    count = len(parent)
    number, depth = np.zeros(count, np.int64), np.zeros(count, np.int64)
    below = np.zeros(count, np.int64)  # fronts in the subtree
    for t in range(count):
        p = parent[t]
        if p >= 0:
            size = pivots[p] + border[p]
            zeros = pivots[t] * (size - border[t])
            if zeros * (30 + (size + border[t]) / 40) < 1.5 * border[t] ** 2 + 100:
                pivots[p], depth[t] = pivots[p] + pivots[t], -1
        below[t] += depth[t] == 0
        if p >= 0:
            below[p] += below[t]
    free, level = np.zeros(count, np.int64), np.zeros(count, np.int64)
    used = 0
    for t in range(count - 1, -1, -1):
        p, merged = parent[t], depth[t] < 0
        if p < 0:
            free[t], used = used, used + below[t]
        else:
            free[t], level[t] = free[p], level[p] + (not merged)
            free[p] += below[t]
        number[t] = number[p] if merged else free[t] + below[t] - 1
        depth[t] = -1 if merged else level[t]
    return number, depth
