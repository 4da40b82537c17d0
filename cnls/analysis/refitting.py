"""Fitting the same model to other rows or responses."""

from cnls.analysis.parallel import for_workers
from cnls.data.sample import Sample
from cnls.driver.fitting import fit_sample
from cnls.driver.method import Method
from cnls.errors import InputError, Interrupted
from cnls.models.checks import check_sample
from cnls.models.spec import Spec
from cnls.results.result import Fit


def require_refittable(fit: Fit, purpose: str) -> None:
    if fit.run.extended:
        raise InputError(
            f"{purpose} cannot refit a model from cnls.solve. Use a fit from cnls.fit."
        )


def refit(sample: Sample, spec: Spec) -> Fit:
    """Every exact route gives the same fit, so this takes the fastest."""
    check_sample(sample, spec)
    try:
        return fit_sample(sample, spec, for_workers(Method()))
    except Interrupted:
        raise KeyboardInterrupt from None
