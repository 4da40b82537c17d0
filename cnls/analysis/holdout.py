"""How well a specification predicts rows that it has not seen."""

import time
from dataclasses import dataclass

import numpy as np

from cnls.analysis.folds import beyond_effects
from cnls.analysis.refitting import refit_part, with_mean_for_unseen_levels
from cnls.data.sample import Floats, Ints, Sample
from cnls.driver.method import Method
from cnls.errors import NotCertifiedError
from cnls.models.spec import Spec
from cnls.results.cautions import without_cautions

# Predictions at this tolerance differ from the exact ones far less than candidates do.
ROUGH = 1e-3
# In logs, a prediction of zero is infinitely wrong. It counts as this share of the least y.
LOWEST_PREDICTION = 0.1


@dataclass(frozen=True, eq=False)
class Holdout:
    """A sample, and the time on the clock by which its fits must end."""

    sample: Sample
    deadline: float | None = None

    def time_left(self) -> float | None:
        if self.deadline is None:
            return None
        if (left := self.deadline - time.time()) <= 0:
            raise NotCertifiedError(
                "The time limit was reached while tuning. Raise time_limit, or use fewer folds."
            )
        return left

    def errors(self, task: tuple[Spec, Ints]) -> Floats:
        """Fit all rows but the given ones, and return the errors on those; NaN if it fails."""
        (spec, rows), sample = task, self.sample
        train = sample.take(np.setdiff1d(np.flatnonzero(sample.weights), rows))
        test = with_mean_for_unseen_levels(sample.take(rows), train)
        try:
            fit = refit_part(train, spec, Method(tolerance=ROUGH, time_limit=self.time_left()))
        except NotCertifiedError:
            self.time_left()
            return np.full(len(rows), np.nan)
        z = {name: test.z[:, test.z_names.index(name)] for name in fit.sample.z_names}
        with without_cautions():
            predicted = fit.predict(test.x, z or None)
        if spec.multiplicative:
            predicted = np.maximum(predicted, LOWEST_PREDICTION * train.y.min())
            return beyond_effects(test, np.log(test.y / predicted))
        return beyond_effects(test, test.y - predicted)
