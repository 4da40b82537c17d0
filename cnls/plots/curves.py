"""The plot of curves that do not cross."""

from typing import Any

import numpy as np

from cnls.data.sample import Floats
from cnls.errors import InputError
from cnls.parameters import described
from cnls.plots.fits import _dots, slice_panels
from cnls.results.cautions import without_cautions
from cnls.results.curves import Quantiles


@described(
    curves="A result of `cnls.quantiles`.",
    ax="One Axes for each input, or one to divide; None for a new figure.",
)
def quantiles(curves: Quantiles, ax: Any = None) -> list[Any]:
    """The curves along each input, the others at their medians, with each unit in its band.

    Returns the list of Axes.

    Examples
    --------
    >>> curves = cnls.quantiles(*cnls.data.simulate(20, 2), [0.25, 0.5, 0.75])
    >>> len(cnls.plots.quantiles(curves))
    2
    """
    if not isinstance(curves, Quantiles):
        raise InputError(f"It takes the result of cnls.quantiles, not {type(curves).__name__}.")
    panels = slice_panels(curves.sample, ax)
    from matplotlib import colormaps

    colours = colormaps["viridis"](np.linspace(0, 0.9, len(curves.taus)))
    for p, (panel, line, units) in enumerate(panels):
        with without_cautions():
            along, at_units = curves.predict(line), curves.predict(units)
        _dots(panel, units[:, p], _moved_data(curves, at_units))
        for k in reversed(range(len(colours))):
            label = f"{curves.taus[k]:g}"
            panel.plot(line[:, p], along[:, k], color=colours[k], linewidth=1.2, label=label)
    legend = {"fontsize": "small", "frameon": False, "ncols": 1 + (len(colours) - 1) // 10}
    panels[-1][0].legend(title="tau", loc="upper left", bbox_to_anchor=(1, 1), **legend)
    return [panel for panel, _, _ in panels]


def _moved_data(curves: Quantiles, new: Floats) -> Floats:
    """Keep each unit's share of the way up its band, or its distance from the outermost curve."""
    own, y = curves._heights, curves.sample.y
    band, rows = curves._bands(own, y), np.arange(curves.n)
    lower, upper = (rows, np.maximum(band - 1, 0)), (rows, np.minimum(band, own.shape[1] - 1))
    width = own[upper] - own[lower]
    stretch = np.divide(new[upper] - new[lower], width, out=np.ones(len(y)), where=width > 0)
    return new[lower] + stretch * np.where(width > 0, (y - own[lower]).clip(0), y - own[lower])
