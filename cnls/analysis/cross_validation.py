"""The errors of a fit and its rivals on rows that they have not seen."""

from functools import partial

import numpy as np

from cnls.analysis.folds import beyond_effects, held_out_rows, most_folds
from cnls.analysis.parallel import Workers, for_workers
from cnls.analysis.refitting import refit_part, require_refittable, with_mean_for_unseen_levels
from cnls.analysis.rivals import Rival, in_residual_units
from cnls.analysis.tuning import tune_sample, untuned
from cnls.data.sample import Floats, Ints, Sample
from cnls.driver.method import Method
from cnls.errors import Interrupted
from cnls.results.cautions import without_cautions
from cnls.results.result import Fit


def held_out_errors(
    fit: Fit, rivals: list[Rival], folds: int, seed: int, workers: Workers
) -> tuple[Floats, Floats]:
    """Return a row of errors for each rival and last for the fit, and the weights of the columns.
    An error is NaN where the prediction cannot be scored."""
    require_refittable(fit, "Cross-validation")
    held_out = held_out_rows(fit.sample, folds, seed)
    errors = workers.map(partial(_fold_errors, fit, rivals), held_out, "folds")
    return np.hstack(errors), fit.sample.weights[np.concatenate(held_out)]


def errors_of(sample: Sample, observed: Floats, predicted: Floats) -> Floats:
    """Return the errors beyond any fixed effect, or NaN where the prediction is no number."""
    errors = beyond_effects(sample, observed - predicted)
    return np.where(np.isfinite(errors), errors, np.nan)


def _fold_errors(fit: Fit, rivals: list[Rival], held_out: Ints) -> Floats:
    sample, spec = fit.sample, fit.spec
    train = sample.take(np.setdiff1d(np.flatnonzero(sample.weights), held_out))
    test, again = with_mean_for_unseen_levels(sample.take(held_out), train), _repeated(fit, train)
    z = {name: test.z[:, test.z_names.index(name)] for name in again.sample.z_names}
    with without_cautions():
        own = in_residual_units(spec, again.predict(test.x, z or None))
    predictions = [*(rival.predict(spec, train, test) for rival in rivals), own]
    return np.array([errors_of(test, in_residual_units(spec, test.y), p) for p in predictions])


def _repeated(fit: Fit, train: Sample) -> Fit:
    """A tuned fit is tuned again, since its own penalty was chosen with the held-out rows."""
    if not (tuning := fit.tuning):
        return refit_part(train, fit.spec)
    plain = refit_part(train, untuned(fit.spec))  # this finds the columns of z that can stay
    if (folds := min(tuning.folds, most_folds(train))) < 2:
        return plain
    try:
        return tune_sample(plain.sample, plain.spec, for_workers(Method()), folds, tuning.seed, 1)
    except Interrupted:
        raise KeyboardInterrupt from None
