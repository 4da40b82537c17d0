"""Sizes that a few wild responses or huge weights cannot inflate."""

import numpy as np

from cnls.data.sample import Floats

# Past these multiples of the typical value, a deviation or a weight counts as that multiple.
WILD_DEVIATION, WILD_WEIGHT = 100.0, 1000.0


def tame_weights(weights: Floats) -> Floats:
    return np.minimum(weights, WILD_WEIGHT * np.median(weights[weights > 0]))


def typical_deviation(values: Floats) -> float:
    """Return the median distance from the median, among the values that differ from it.

    Values that agree with it to nine digits, as a fit's own flat part does, do not differ.
    """
    distances = np.abs(values - np.quantile(values, 0.5, method="lower"))
    distances = distances[distances > 1e-9 * np.abs(values)]
    return float(np.quantile(distances, 0.5, method="lower")) if len(distances) else np.inf


def tame(values: Floats, deviation: float) -> Floats:
    middle, reach = np.median(values), WILD_DEVIATION * deviation
    return np.clip(values, middle - reach, middle + reach)
