"""A site for each observation, so that a problem with z and ties can be split."""

from dataclasses import replace

import numpy as np

from cnls.models.problem.arrays import Problem, Solution


def untied(problem: Problem) -> Problem:
    site = problem.site
    separate = replace(problem, x=problem.x[site], site=np.arange(len(site)))
    if problem.damping is None or problem.anchor is None:
        return separate
    share = problem.damping / np.bincount(site)
    return replace(separate, damping=share[site], anchor=problem.anchor[site])


def tied_again(problem: Problem, solution: Solution) -> Solution:
    """Give each site the lowest of its planes, and all their multipliers."""
    site, order = problem.site, np.argsort(solution.f)
    lowest = order[np.unique(site[order], return_index=True)[1]]
    point, plane = site[solution.point], site[solution.plane]
    apart, by_plane = point != plane, np.zeros((problem.size, len(problem.rows.general)))
    if solution.row_multipliers is not None:
        np.add.at(by_plane, site, solution.row_multipliers)
    return Solution(
        solution.f[lowest], solution.beta[lowest], solution.delta, point[apart], plane[apart],
        solution.multipliers[apart], by_plane, solution.loss_slopes,
    )  # fmt: skip
