"""Which unit and period each row of a panel belongs to."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class PanelRows:
    """`unit` and `period` hold each row's place in `units` and `periods`. Every unit has a row.

    times: where each of `periods` stands in time, if that is known.
    trend: whether the last column of z is the time since the first period.
    """

    unit: NDArray[np.int64]
    units: tuple[Any, ...]
    unit_name: str
    effects: str
    period: NDArray[np.int64] | None = None
    periods: tuple[Any, ...] = ()
    period_name: str = "period"
    times: tuple[float, ...] | None = None
    trend: bool = False

    @property
    def sizes(self) -> NDArray[np.int64]:
        """Each unit's number of rows."""
        return np.bincount(self.unit)

    def take(self, rows: NDArray[Any]) -> "PanelRows":
        kept, unit = np.unique(self.unit[rows], return_inverse=True)
        return replace(
            self,
            unit=unit,
            units=tuple(self.units[place] for place in kept.tolist()),
            period=None if self.period is None else self.period[rows],
        )

    def means(self, values: NDArray[Any], weights: NDArray[Any]) -> NDArray[np.float64]:
        """Return each unit's weighted mean of a vector, or of each column of a matrix."""
        sums = np.zeros((len(self.units), *values.shape[1:]))
        np.add.at(sums, self.unit, (weights * values.T).T)
        return (sums.T / np.bincount(self.unit, weights)).T

    def within(self, values: NDArray[Any], weights: NDArray[Any]) -> NDArray[np.float64]:
        """Return the values less their unit's mean."""
        return values - self.means(values, weights)[self.unit]

    def named(self, which: NDArray[np.bool_]) -> str:
        """Name a few of the marked units, for a message."""
        labels = [repr(self.units[place]) for place in np.flatnonzero(which)]
        return ", ".join(labels[:5]) + f" and {len(labels) - 5} more" * (len(labels) > 5)
