"""Fitting the same model to other rows or responses."""

from dataclasses import replace

import numpy as np

from cnls.analysis.parallel import for_workers
from cnls.data.categories import dummy_places, level_numbers
from cnls.data.sample import Floats, Sample
from cnls.driver.fitting import fit_sample
from cnls.driver.method import Method
from cnls.errors import InputError, Interrupted
from cnls.models.checks import check_sample
from cnls.models.problem.scaling import centre_and_scale
from cnls.models.spec import Spec
from cnls.models.terms.contextual import UnidentifiedError
from cnls.results.result import Fit


def require_refittable(fit: Fit, purpose: str) -> None:
    if fit.run.extended:
        origin = "one curve of cnls.quantiles" if fit.run.jointly else "a model from cnls.solve"
        raise InputError(f"{purpose} cannot refit {origin}. Use a fit from cnls.fit.")


def refit(sample: Sample, spec: Spec, method: Method | None = None) -> Fit:
    """Every exact route gives the same fit, so this takes the fastest."""
    check_sample(sample, spec)
    try:
        return fit_sample(sample, spec, for_workers(method or Method()))
    except Interrupted:
        raise KeyboardInterrupt from None


def refit_part(sample: Sample, spec: Spec, method: Method | None = None) -> Fit:
    """Refit some of a fit's rows, without the columns of z that they leave undetermined, such as
    the dummy of a rare level. The result's z is plain numbers, to be matched by name."""
    sample = replace(sample, categories=())
    while True:
        try:
            return refit(sample, spec, method)
        except UnidentifiedError as error:
            if error.column not in sample.z_names:
                raise
            kept = [place for place, name in enumerate(sample.z_names) if name != error.column]
            names = tuple(sample.z_names[place] for place in kept)
            sample = replace(sample, z=sample.z[:, kept], z_names=names)


def comparable_coefficients(sample: Sample, fit: Fit) -> Floats:
    """Return a coefficient for each column of `sample.z`, from `refit_part`'s fit of it. It is NaN
    if the column was left out, or took up the effect of one that was."""
    kept = np.isin(sample.z_names, fit.sample.z_names)
    delta = np.full(len(kept), np.nan)
    delta[kept] = fit.delta
    if kept.any() and not kept.all():
        centre, scale = centre_and_scale(sample.z, sample.weights)
        z = (sample.z - centre) / scale
        if sample.panel and sample.fixed_effects is not None:
            z = sample.panel.within(z, sample.weights)
        shares = np.linalg.lstsq(z[:, kept], z[:, ~kept])[0]
        # A column that was left out for its shape is no combination of the others.
        combined = np.abs(z[:, kept] @ shares - z[:, ~kept]).max(axis=0) < 1e-6
        delta[np.flatnonzero(kept)[(np.abs(shares[:, combined]) > 1e-6).any(axis=1)]] = np.nan
    return delta


def with_mean_for_unseen_levels(test: Sample, train: Sample) -> Sample:
    """Give a row whose level `train` lacks the mean effect of the levels that it has."""
    z = test.z.copy()
    for name, _ in test.categories:
        unseen = ~np.isin(level_numbers(test, name), level_numbers(train, name)[train.weights > 0])
        places = np.array(dummy_places(test, name))
        z[np.ix_(unseen, places)] = np.average(train.z[:, places], axis=0, weights=train.weights)
    return replace(test, z=z)
