"""A multifrontal Cholesky factor. With one front, it is the dense factor.

A front's pivot columns stay in `memory` as a panel. What they leave on its border is a square
block on one of two stacks, by the parity of its depth, until its parent takes that in.
"""

import numpy as np

from cnls.data.sample import Floats, Ints
from cnls.solvers.structured.jit import compiled
from cnls.solvers.structured.linear.blocked import eliminate
from cnls.solvers.structured.linear.elements import Elements
from cnls.solvers.structured.linear.lapack import dpotrf, dsyrk, dtrsm
from cnls.solvers.structured.linear.ordering import Tree

# A front with less work than the first is not worth a call to LAPACK, or than the second, threads.
SMALL_FRONT, THREADED_FRONT = 3000, 2e8
LETTERS = np.frombuffer(b"LRTN", np.uint8).copy()
SCALARS = np.array([1.0, -1.0])


class Factor:
    """Keeps its memory from one factorisation to the next."""

    def __init__(self) -> None:
        self.memory = np.empty(0)

    def prepare(self, tree: Tree) -> float:
        """Lay the tree out, and return the bytes that its factor needs."""
        self.tree, sizes = tree, tree.sizes
        self.panel = np.concatenate(([0], np.cumsum(sizes * tree.pivots)))
        self.block, self.length = _stack(
            tree.parent, tree.depth, sizes - tree.pivots, self.panel[-1]
        )
        return 8.0 * self.length

    def factorise(self, diagonal: Floats, elements: Elements, threads: int = 1) -> bool:
        """Return False if the matrix is not positive definite."""
        tree, fronts = self.tree, len(self.tree.pivots)
        if self.length > len(self.memory):
            self.memory = np.empty(0)  # frees the old before the new is made
            self.memory = np.empty(self.length + self.length // 4)
        placed = np.empty_like(diagonal)
        placed[tree.place] = diagonal
        arguments = (
            tree.start, tree.places, tree.pivots, *_grouped(tree.parent, fronts),
            *_grouped(tree.owner, fronts), elements.start, tree.place[elements.node],
            elements.factor, elements.link, elements.sign, placed,
            self.panel, self.block, self.memory, LETTERS, SCALARS, np.zeros(4, np.int32),
        )  # fmt: skip
        done, is_large = 0, tree.pivots * tree.sizes**2 > THREADED_FRONT
        for t in np.flatnonzero(is_large & (threads > 1)).tolist():
            if not (_factorise(done, t + 1, t, *arguments) and eliminate(*self._front(t), threads)):
                return False
            done = t + 1
        return _factorise(done, fronts, -1, *arguments)

    def _front(self, t: int) -> tuple[Floats, Floats]:
        size, own = self.tree.sizes[t], self.tree.pivots[t]
        panel = self.memory[self.panel[t] : self.panel[t + 1]].reshape(own, size)
        border = self.memory[self.block[t] :][: (size - own) ** 2].reshape(size - own, size - own)
        return panel.T, border.T

    def solve(self, rhs: Floats) -> Floats:
        tree, placed = self.tree, np.empty_like(rhs)
        placed[tree.place] = rhs
        _solve(tree.start, tree.places, tree.pivots, self.panel, self.memory, placed)
        return placed[tree.place]


def _grouped(owner: Ints, fronts: int) -> tuple[Ints, Ints]:
    """Return where each front's run starts in a list of what it owns, and that list."""
    return np.cumsum(np.bincount(owner + 1, minlength=fronts + 1)), np.argsort(owner)


@compiled
def _stack(parent: Ints, depth: Ints, border: Ints, base: int) -> tuple[Ints, int]:
    """Return where each front's block lies, and the length of all the memory."""
    block, taken = np.zeros(len(parent), np.int64), np.zeros(len(parent), np.int64)
    top, peak = np.zeros(2, np.int64), np.zeros(2, np.int64)
    for t in range(len(parent)):
        side = depth[t] % 2
        block[t] = top[side]
        top[side] += border[t] ** 2
        peak[side] = max(peak[side], top[side])
        top[1 - side] -= taken[t]
        if parent[t] >= 0:
            taken[parent[t]] += border[t] ** 2
    for t in range(len(parent)):
        block[t] += base + depth[t] % 2 * peak[0]
    return block, base + peak[0] + peak[1]


@compiled
def _factorise(
    first_front: int, last_front: int, only_assembled: int,
    start: Ints, index: Ints, pivots: Ints, child_start: Ints, children: Ints,
    owned_start: Ints, owned: Ints, element_start: Ints, member: Ints, factor: Floats, link: Floats,
    sign: Floats, diagonal: Floats, panel: Ints, block: Ints, memory: Floats,
    letters: Ints, scalars: Floats, counts: Ints,
) -> bool:  # fmt: skip
    """Entry (r, c) of the front at hand, with r >= c, is `memory[column[c] + r]`."""
    nodes, width = len(diagonal), factor.shape[1]
    local, column = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    target = np.zeros(nodes, np.int64)
    for t in range(first_front, last_front):
        size, own = start[t + 1] - start[t], pivots[t]
        rest = size - own
        for c in range(size):
            local[index[start[t] + c]] = c
            column[c] = panel[t] + c * size if c < own else block[t] + (c - own) * rest - own
            entries = memory[column[c] + c : column[c] + size]
            for r in range(size - c):
                entries[r] = 0.0
            if c < own:
                entries[0] = diagonal[index[start[t] + c]]
        for k in range(owned_start[t], owned_start[t + 1]):
            e = owned[k]
            first = element_start[e]
            for a in range(element_start[e + 1] - first):
                target[a] = local[member[first + a]]
                for b in range(a + 1):
                    entry = 0.0
                    for p in range(width):
                        entry += factor[np.uint64(first + a), p] * factor[np.uint64(first + b), p]
                    entry = sign[e] * entry - (link[first + a] if b == 0 else 0.0)
                    low, high = min(target[a], target[b]), max(target[a], target[b])
                    memory[np.uint64(column[np.uint64(low)] + high)] += entry
        for k in range(child_start[t], child_start[t + 1]):
            child = children[k]
            first = start[child] + pivots[child]
            count = start[child + 1] - first
            for a in range(count):
                target[a] = local[index[first + a]]
            for a in range(count):
                base, rows = column[target[a]], target[a:count]
                entries = memory[block[child] + a * count + a :]
                for r in range(count - a):
                    memory[np.uint64(base + rows[r])] += entries[r]
        if t == only_assembled:
            continue
        if own * size * size < SMALL_FRONT or own == 1:
            for c in range(own):
                entries = memory[column[c] + c : column[c] + size]
                if not entries[0] > 0:
                    return False
                scale = 1 / np.sqrt(entries[0])
                for r in range(size - c):
                    entries[r] *= scale
                for d in range(c + 1, size):
                    later, share, tail = memory[column[d] + d :], entries[d - c], entries[d - c :]
                    for r in range(size - d):
                        later[r] -= share * tail[r]
            continue
        counts[0], counts[1], counts[2] = own, size, rest
        at, letter, one = memory.ctypes.data, letters.ctypes.data, scalars.ctypes.data
        n_own, top = np.intp(counts.ctypes.data), np.intp(at) + 8 * panel[t]
        lower, n_size, n_rest, under = np.intp(letter), n_own + 4, n_own + 8, top + 8 * own
        dpotrf(lower, n_own, top, n_size, n_own + 12)
        if counts[3]:
            return False
        if rest:
            right, transposed, plain, plus = lower + 1, lower + 2, lower + 3, np.intp(one)
            dtrsm(right, lower, transposed, plain, n_rest, n_own, plus, top, n_size, under, n_size)
            update = np.intp(at) + 8 * block[t]
            dsyrk(lower, plain, n_rest, n_own, plus + 8, under, n_size, plus, update, n_rest)
    return True


@compiled
def _solve(start: Ints, index: Ints, pivots: Ints, panel: Ints, memory: Floats, x: Floats) -> None:
    work = np.empty(len(x))
    for t in range(len(pivots)):
        size, places = start[t + 1] - start[t], index[start[t] :]
        for r in range(size):
            work[r] = x[np.uint64(places[r])]
        for c in range(pivots[t]):
            corner = panel[t] + c * size + c
            work[c] /= memory[corner]
            value, entries, tail = work[c], memory[corner + 1 :], work[c + 1 :]
            for r in range(size - c - 1):
                tail[r] -= value * entries[r]
        for r in range(size):
            x[np.uint64(places[r])] = work[r]
    for t in range(len(pivots) - 1, -1, -1):
        size, places = start[t + 1] - start[t], index[start[t] :]
        for r in range(size):
            work[r] = x[np.uint64(places[r])]
        for c in range(pivots[t] - 1, -1, -1):
            corner = panel[t] + c * size + c
            value, entries, tail = work[c], memory[corner + 1 :], work[c + 1 :]
            for r in range(size - c - 1):
                value -= entries[r] * tail[r]
            x[places[c]] = work[c] = value / memory[corner]
