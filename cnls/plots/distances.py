"""The plots of a distance function's report."""

from typing import Any

import numpy as np

from cnls.plots.style import DATA, FIT
from cnls.results.distances import Distance


def distances(result: Distance, ax: Any) -> None:
    """Each unit's distance against its size: its mean input, with each input's mean as 1."""
    inputs = np.abs(result._model.netputs.values("x"))
    means = inputs.mean(axis=0)
    size, radial = (inputs / np.where(means > 0, means, 1)).mean(axis=1), result.direction is None
    ax.axhline(float(radial), color=FIT, linewidth=1, label="fitted frontier")
    ax.scatter(size, np.asarray(result.distance), s=14, color=DATA, alpha=0.6, linewidths=0)
    if size.max() > 30 * size.min() > 0:
        ax.set_xscale("log")
    ax.legend(frameon=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_xlabel("Inputs, with the average unit's as 1")
    ax.set_ylabel(f"{result.orientation.capitalize()} distance" + ", in steps" * (not radial))
