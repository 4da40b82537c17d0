"""Plots of a fit and of the analyses of its rows."""

from typing import Any

import numpy as np

from cnls.analysis.belonging import require_analysis_of
from cnls.analysis.efficiency import Stoned
from cnls.analysis.panels import Panel
from cnls.analysis.pricing import Hedonic
from cnls.data.sample import Floats, Sample
from cnls.errors import InputError
from cnls.parameters import described
from cnls.plots.style import DATA, FIT, FRONTIER, axes_for
from cnls.results.cautions import without_cautions
from cnls.results.distances import Distance
from cnls.results.result import Fit

WITH_FRONTIER = "An efficiency analysis of this fit, to draw its frontier in each slice."


def _label(ax: Any, x: str, y: str) -> Any:
    """Names are the user's text, so a dollar sign in one is not mathematics."""
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    if ax.name != "3d":
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def _dots(ax: Any, *coordinates: Any, **style: Any) -> None:
    size = float(np.clip(2000 / len(coordinates[0]), 2, 14))
    ax.scatter(*coordinates, s=size, color=DATA, alpha=0.7, linewidths=0, **style)


def _at_mean_context(fit: Fit, x: Any, stoned: Stoned | None = None) -> Any:
    """Return the fit, or else the frontier, at x and the mean of z."""
    means = zip(fit.sample.z_names, fit.sample.z.mean(axis=0), strict=True)
    z = {name: np.full(len(x), mean) for name, mean in means}
    with without_cautions():
        return (stoned or fit).predict(x, z or None, outside="nan")


def _moved_data(fit: Fit, x: Any) -> Any:
    """Return the data with its residuals kept, as if it stood at x and at the mean of z."""
    level, errors = _at_mean_context(fit, x), np.asarray(fit.residuals)
    return level * np.exp(errors) if fit.spec.multiplicative else level + errors


@described(stoned=WITH_FRONTIER)
def function(fit: Fit, ax: Any = None, stoned: Stoned | None = None) -> Any:
    """The fitted curve or surface with the data; for more than two inputs, `slices`.

    Examples
    --------
    >>> fit = cnls.fit(*cnls.data.simulate(20, 2))
    >>> cnls.plots.function(fit).figure.savefig("surface.png")
    """
    _require_one_response(fit)
    require_analysis_of(fit, stoned, Stoned)
    if fit.m == 1:
        return slices(fit, ax, stoned)[0]
    if fit.m > 2:
        return slices(fit, ax, stoned)
    ax, sample = axes_for(ax, (6, 5), projection="3d"), fit.sample
    if ax.name != "3d":
        place, figure = ax.get_subplotspec(), ax.figure
        ax.remove()
        ax = figure.add_subplot(place, projection="3d")
    first, second = np.meshgrid(*np.linspace(sample.x.min(axis=0), sample.x.max(axis=0), 50).T)
    heights = _at_mean_context(fit, np.column_stack((first.ravel(), second.ravel())))
    ax.plot_surface(
        first, second, heights.reshape(first.shape), cmap="viridis", alpha=0.6, linewidth=0
    )
    _dots(ax, *sample.x.T, _moved_data(fit, sample.x), depthshade=False)
    ax.view_init(elev=22, azim=-125)
    ax.locator_params(nbins=4)
    ax.tick_params(labelsize="small")
    ax.xaxis.labelpad = ax.yaxis.labelpad = 10
    ax.set_box_aspect(None, zoom=0.86)
    ax.set_zlabel(sample.y_name, parse_math=False, labelpad=8)
    return _label(ax, sample.x_names[0], sample.x_names[1])


def slice_layout(m: int) -> tuple[int, int]:
    columns = 2 if m == 4 else min(m, 3)
    return -(-m // columns), columns


@described(
    ax="One Axes for each input, or one to divide; None for a new figure.", stoned=WITH_FRONTIER
)
def slices(fit: Fit, ax: Any = None, stoned: Stoned | None = None) -> list[Any]:
    """The function along each input, the others at their medians, with the residuals around it.

    Returns the list of Axes.

    Examples
    --------
    >>> fit = cnls.fit(*cnls.data.simulate(20, 2))
    >>> len(cnls.plots.slices(fit, stoned=cnls.stoned(fit)))
    2
    """
    _require_one_response(fit)
    require_analysis_of(fit, stoned, Stoned)
    panels = slice_panels(fit.sample, ax)
    for p, (panel, line, units) in enumerate(panels):
        _dots(panel, units[:, p], _moved_data(fit, units))
        panel.plot(line[:, p], _at_mean_context(fit, line), color=FIT, label="fit")
        if stoned is not None and stoned.mean_inefficiency > 0:
            frontier = _at_mean_context(fit, line, stoned)
            panel.plot(line[:, p], frontier, "--", color=FRONTIER, label="frontier")
            if p == 0:
                panel.legend(frameon=False)
    return [panel for panel, _, _ in panels]


def slice_panels(sample: Sample, ax: Any) -> list[tuple[Any, Floats, Floats]]:
    """Return for each input its labelled Axes, a line along it, and the units moved onto that."""
    m, (rows, columns) = sample.m, slice_layout(sample.m)
    axes = list(np.ravel(axes_for(ax, (6, 4) if m == 1 else (3.2 * columns, 2.8 * rows))))
    if len(axes) == 1 < m:
        grid, figure = axes[0].get_subplotspec().subgridspec(rows, columns), axes[0].figure
        axes.pop().remove()
        axes = [figure.add_subplot(grid[p]) for p in range(m)]
    if len(axes) < m:
        raise InputError(f"Give one Axes, or one for each of the {m} inputs.")
    panels, middle = [], np.median(sample.x, axis=0)
    along = np.linspace(sample.x.min(axis=0), sample.x.max(axis=0), 300)
    for p, (panel, own) in enumerate(zip(axes, np.eye(m, dtype=bool), strict=False)):
        panel.locator_params(axis="x", nbins=4)
        _label(panel, sample.x_names[p], sample.y_name if p % columns == 0 else "")
        panels.append((panel, np.where(own, along, middle), np.where(own, sample.x, middle)))
    return panels


@described()
def residuals(fit: Fit, ax: Any = None) -> Any:
    """Residuals against fitted values.

    Examples
    --------
    >>> fit = cnls.fit(*cnls.data.simulate(20, 2))
    >>> ax = cnls.plots.residuals(fit)
    """
    _require_one_response(fit)
    ax, fitted = axes_for(ax), np.asarray(fit.fitted)
    ax.axhline(0, color=FIT, linewidth=1)
    _dots(ax, fitted, np.asarray(fit.residuals))
    if fit.spec.multiplicative:
        ax.set_xscale("log")
    return _label(
        ax,
        f"Fitted {fit.sample.y_name}",
        "Log residual" if fit.spec.multiplicative else "Residual",
    )


@described(stoned="A result of `cnls.stoned` or of `cnls.panel`.")
def efficiency(stoned: Stoned | Panel, ax: Any = None) -> Any:
    """Efficiency scores by rank.

    Examples
    --------
    >>> fit = cnls.fit(*cnls.data.simulate(20, 2))
    >>> ax = cnls.plots.efficiency(cnls.stoned(fit))
    """
    ax = axes_for(ax)
    scores = np.asarray(
        stoned._scores["efficiency"] if isinstance(stoned, Panel) else stoned.efficiency
    )
    scores = np.sort(scores[~np.isnan(scores)])[::-1]
    if len(scores):
        ax.stairs(scores, np.arange(len(scores) + 1) + 0.5, fill=True, color=FIT, alpha=0.8)
        ax.axhline(scores.mean(), linestyle="--", color=FRONTIER, label=f"mean {scores.mean():.1%}")
        ax.legend(frameon=False, loc="upper right")
        ax.set_xlim(0.5, len(scores) + 0.5)
    else:
        ax.text(0.5, 0.5, "No unit is scored", ha="center", transform=ax.transAxes)
    ax.set_ylim(0, 1.08)
    return _label(ax, "Units, from the most efficient", "Efficiency")


@described(study="A result of `cnls.hedonic`.")
def adjustments(study: Hedonic, ax: Any = None) -> Any:
    """The histogram of adjustments in the original units.

    Examples
    --------
    >>> fit = cnls.fit(*cnls.data.simulate(20, 2))
    >>> ax = cnls.plots.adjustments(cnls.hedonic(fit))
    """
    ax, gaps = axes_for(ax), np.asarray(study.adjustment)
    ax.hist(gaps, bins=int(np.clip(np.sqrt(len(gaps)) * 1.5, 5, 50)), color=FIT, edgecolor="white")
    ax.axvline(0, color=FRONTIER, linestyle="--")
    return _label(ax, "Adjustment, in the original units", "Units")


@described()
def convergence(fit: Fit, ax: Any = None) -> Any:
    """The worst violation, and the gap where there is one, in each round.

    Examples
    --------
    >>> fit = cnls.fit(*cnls.data.simulate(20, 2))
    >>> ax = cnls.plots.convergence(fit)
    """
    ax, numbers = axes_for(ax), np.arange(1, len(fit.rounds) + 1)
    series = {"worst violation / sd(y)": ("violation", FIT), "relative gap": ("gap", FRONTIER)}
    for label, (name, colour) in series.items():
        values = np.array([getattr(each, name) for each in fit.rounds], float)
        if not np.isnan(values).all():
            ax.plot(numbers, np.maximum(values, 1e-16), ".-", color=colour, label=label)
    ax.axhline(1e-6, linestyle=":", color=DATA, label="tolerance")
    ax.set_yscale("log")
    ax.locator_params(axis="x", integer=True)
    ax.legend(
        frameon=False, fontsize="small", ncols=3, loc="lower center", bbox_to_anchor=(0.45, 1)
    )
    return _label(ax, "Round", "Error")


def _require_one_response(fit: Fit) -> None:
    if isinstance(fit, Distance):
        raise InputError("A distance function has no single response to draw. Use cnls.report.")
