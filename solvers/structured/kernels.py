"""Compiled loops over the working rows.

Rows are grouped by plane: those of plane j are start[j]:start[j + 1]. Row r says
`offset[r] + f[j] - f[point[r]] + beta[j] . step[r] >= 0`. A limit on a slope is a row with
point j. A row that holds the plane's intercept has its point one past the last
site, where f is zero.
"""

import numpy as np

from cnls.data.sample import Floats, Ints
from cnls.solvers.structured.jit import compiled


@compiled
def evaluate(
    start: Ints, point: Ints, step: Floats, f: Floats, beta: Floats, multiplier: Floats,
    value: Floats, pull_f: Floats, pull_beta: Floats, reach: Floats,
) -> None:  # fmt: skip
    """Fill in the rows' values, and the multipliers' pull on f and beta.

    `reach` gets each plane's mean distance to its points, weighted by the multipliers.
    """
    m = step.shape[1]
    for j in range(len(start) - 1):
        mass = 1e-300
        for r in range(start[j], start[j + 1]):
            i, weight = point[r], multiplier[r]
            total = f[j] - f[i]
            size = abs(weight) if i != j else 0.0
            for p in range(m):
                total += beta[j, p] * step[r, p]
                pull_beta[j, p] += weight * step[r, p]
                reach[j, p] += size * abs(step[r, p])
            value[r] = total
            if i != j:
                mass += size
                pull_f[j] += weight
                pull_f[i] -= weight
        for p in range(m):
            reach[j, p] /= mass


@compiled
def eliminate_slopes(
    start: Ints, point: Ints, step: Floats, weight: Floats, diagonal: Floats,
    root: Floats, coupling: Floats, schur: Floats,
) -> None:  # fmt: skip
    """Eliminate each plane's slopes, and add what is left to the upper triangle of `schur`.

    `root[j]` gets the Cholesky factor of plane j's block, with its diagonal inverted, and
    `coupling[r]` the row's weighted step solved against that factor.
    """
    size, m = diagonal.shape
    widest = 1
    for j in range(size):
        widest = max(widest, start[j + 1] - start[j])
    packed = np.empty((m, widest))
    target = np.empty(widest, np.uint64)
    own = np.empty(widest)
    products = np.empty(widest)
    total = np.empty(m)
    for j in range(size):
        block = root[j]
        for p in range(m):
            total[p] = 0.0
            for q in range(m):
                block[p, q] = 0.0
        for r in range(start[j], start[j + 1]):
            for p in range(m):
                scaled = weight[r] * step[r, p]
                for q in range(p + 1):
                    block[p, q] += scaled * step[r, q]
        for p in range(m):
            # The relative term outweighs rounding when the steps do not span all inputs.
            floor = diagonal[j, p] + 1e-15 * block[p, p]
            block[p, p] += floor
            for q in range(p + 1):
                entry = block[p, q]
                for t in range(q):
                    entry -= block[p, t] * block[q, t]
                block[p, q] = entry * block[q, q] if q < p else 1 / np.sqrt(max(entry, floor))
        count = 0
        own_weight = 0.0
        for r in range(start[j], start[j + 1]):
            for p in range(m):
                entry = weight[r] * step[r, p]
                for t in range(p):
                    entry -= block[p, t] * coupling[r, t]
                coupling[r, p] = entry * block[p, p]
            if point[r] == j:
                continue
            own_weight += weight[r]
            for p in range(m):
                total[p] += coupling[r, p]
            if point[r] < size:
                for p in range(m):
                    packed[p, count] = coupling[r, p]
                target[count] = point[r]
                own[count] = weight[r]
                count += 1
        for p in range(m):
            own_weight -= total[p] * total[p]
        schur[j, j] += own_weight
        for a in range(count):
            i = np.int64(target[a])
            cross = -own[a]
            for b in range(count - a):
                products[b] = 0.0
            for p in range(m):
                entry = packed[p, a]
                cross += entry * total[p]
                tail = packed[p, a:count]
                for b in range(count - a):
                    products[b] += entry * tail[b]
            products[0] -= own[a]
            if i < j:
                schur[i, j] += cross
            else:
                schur[j, i] += cross
            # Points are sorted within a plane, so these entries lie in the upper triangle.
            line, columns = schur[i], target[a:count]
            for b in range(count - a):
                line[columns[b]] -= products[b]


@compiled
def reduce_rhs(
    start: Ints, point: Ints, weight: Floats, root: Floats, coupling: Floats,
    shift: Floats, rhs_f: Floats, rhs_beta: Floats,
) -> None:  # fmt: skip
    """Add the rows' weighted shifts to the right-hand side, then eliminate its slope part."""
    size, m = rhs_beta.shape
    for j in range(size):
        local = rhs_beta[j]
        for p in range(m):
            entry = local[p]
            for t in range(p):
                entry -= root[j, p, t] * local[t]
            local[p] = entry * root[j, p, p]
        for p in range(m):
            entry = 0.0
            for r in range(np.uint64(start[j]), np.uint64(start[j + 1])):
                entry += shift[r] * coupling[r, p]
            local[p] += entry
        own = 0.0
        for r in range(np.uint64(start[j]), np.uint64(start[j + 1])):
            if point[r] != j:
                entry = weight[r] * shift[r]
                for p in range(m):
                    entry -= coupling[r, p] * local[p]
                own += entry
                rhs_f[np.uint64(point[r])] -= entry
        rhs_f[j] += own


@compiled
def back_substitute(
    start: Ints, point: Ints, step: Floats, root: Floats, coupling: Floats,
    move_f: Floats, move_beta: Floats, change: Floats,
) -> None:  # fmt: skip
    """Turn the reduced slope right-hand side into the slopes' move, and give each row's change."""
    size, m = move_beta.shape
    for j in range(size):
        local = move_beta[j]
        first, last = np.uint64(start[j]), np.uint64(start[j + 1])
        for r in range(first, last):
            change[r] = move_f[j] - move_f[np.uint64(point[r])]
        for p in range(m - 1, -1, -1):
            entry = local[p]
            for r in range(first, last):
                entry -= change[r] * coupling[r, p]
            for t in range(p + 1, m):
                entry -= root[j, t, p] * local[t]
            local[p] = entry * root[j, p, p]
        for p in range(m):
            entry = local[p]
            for r in range(first, last):
                change[r] += entry * step[r, p]


@compiled
def blocking_rate(
    slack: Floats, multiplier: Floats, d_slack: Floats, d_multiplier: Floats
) -> Floats:
    """Return, for each row, one over the step at which its slack or multiplier reaches zero."""
    rate = np.empty(len(slack))
    for r in range(len(slack)):
        rate[r] = max(-d_slack[r] / slack[r], -d_multiplier[r] / multiplier[r])
    return rate


@compiled
def overstep(
    slack: Floats, multiplier: Floats, d_slack: Floats, d_multiplier: Floats,
    length: float, least_product: float,
) -> None:  # fmt: skip
    """Take a step that some rows cannot, and put those rows back inside, near the central path."""
    for r in range(len(slack)):
        old_s, old_m = slack[r], multiplier[r]
        s, m = old_s + length * d_slack[r], old_m + length * d_multiplier[r]
        if s < 0.01 * old_s:
            s = max(0.1 * old_s, -s)
        if m < 0.01 * old_m:
            m = max(0.1 * old_m, -m)
        if s * m < least_product:
            if s * old_m < m * old_s:
                s = min(least_product / m, 10 * old_s)
            else:
                m = min(least_product / s, 10 * old_m)
        slack[r], multiplier[r] = s, m
