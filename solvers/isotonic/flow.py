"""Maximum flow up pairs of sites that have no limit on their capacity."""

from typing import Any

import numpy as np

from cnls.data.sample import Flags, Floats, Ints

# Up to this many pairs, plain Python finishes before the compiled code would have loaded.
FEW_PAIRS = 8000


class Network:
    """It keeps its flow, so each `push` starts from the last."""

    def __init__(self, size: int, lower: Ints, upper: Ints) -> None:
        self.size, self.flow = size, np.zeros(len(lower))
        self.lower, self.upper = lower, upper
        # Each pair is an arc up, and an arc down that can take its flow back.
        tail, head = np.r_[lower, upper], np.r_[upper, lower]
        arcs = np.argsort(tail, kind="stable")
        self.arcs = tail[arcs], head[arcs], arcs % max(len(lower), 1), arcs < len(lower)

    def push(self, supply: Floats, block: Ints, active: Flags) -> tuple[Floats, Flags]:
        """Send all that can go from positive supplies to negative ones, within each active block.

        Return what is left at each site, and the active sites that can reach no unmet demand.
        """
        tail, head = self.arcs[:2]
        inside = active[tail] & (block[tail] == block[head])
        self.arcs = tail, head, pair, is_up = tuple(each[inside] for each in self.arcs)  # type: ignore[assignment]
        sent, received = (
            np.bincount(end, self.flow, self.size) for end in (self.lower, self.upper)
        )
        left = np.where(active, supply - sent + received, 0.0)
        starts = np.searchsorted(tail, np.arange(self.size + 1))
        kernel: Any = augment
        if len(self.flow) > FEW_PAIRS:
            from cnls.solvers.structured.jit import compiled

            kernel = compiled(augment)
        distance = kernel(starts, head, pair, is_up, self.flow, left)
        return left, active & (distance < 0)


def augment(starts: Ints, head: Ints, pair: Ints, is_up: Flags, flow: Floats, left: Floats) -> Ints:
    """Dinic's method, in place. Return each site's distance from an unmet demand, or -1."""
    size = len(left)
    distance, queue = np.empty(size, np.int64), np.empty(size, np.int64)
    path, arc_of = np.empty(size, np.int64), np.empty(size, np.int64)
    moved = True
    while moved:
        count = 0
        for site in range(size):
            distance[site], arc_of[site] = -1, starts[site]
            if left[site] < 0:
                distance[site], queue[count] = 0, site
                count += 1
        place = 0
        while place < count:
            site = queue[place]
            place += 1
            for arc in range(starts[site], starts[site + 1]):
                if distance[head[arc]] < 0 and (not is_up[arc] or flow[pair[arc]] > 0):
                    distance[head[arc]], queue[count] = distance[site] + 1, head[arc]
                    count += 1
        moved = False
        for source in queue[:count]:
            depth, path[0] = 0, source
            while depth >= 0 and left[source] > 0:
                site = path[depth]
                arc = arc_of[site]
                if left[site] < 0:
                    amount = min(left[source], -left[site])
                    for step in path[:depth]:
                        if not is_up[arc_of[step]]:
                            amount = min(amount, flow[pair[arc_of[step]]])
                    for step in path[:depth]:
                        flow[pair[arc_of[step]]] += amount if is_up[arc_of[step]] else -amount
                    left[source] -= amount
                    left[site] += amount
                    depth, moved = 0, True
                elif arc == starts[site + 1] or distance[site] == 0:  # a dead end
                    depth -= 1
                    if depth >= 0:
                        arc_of[path[depth]] += 1
                elif distance[head[arc]] == distance[site] - 1 and (
                    is_up[arc] or flow[pair[arc]] > 0
                ):
                    depth += 1
                    path[depth] = head[arc]
                else:
                    arc_of[site] += 1
    return distance
