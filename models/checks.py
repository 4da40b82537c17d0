"""Checks that need both the data and the specification."""

from dataclasses import replace
from typing import Any

import numpy as np

from cnls.data.bads import with_bads
from cnls.data.contexts import sample_with_categories
from cnls.data.sample import Sample
from cnls.errors import InputError
from cnls.models.conflicts import require_compatible
from cnls.models.keywords import spec_for
from cnls.models.problem.kinds import Takes, not_taken, of_kind
from cnls.models.spec import Spec
from cnls.models.terms.error import Multiplicative, require_positive_response
from cnls.models.terms.expectile import Expectile
from cnls.models.terms.quantile import Quantile
from cnls.models.terms.weights import Weights

ISOTONIC_TAKES: Takes = (Expectile, Multiplicative, Quantile, Weights)


def checked_inputs(
    X: Any, y: Any, options: dict[str, Any], others: tuple[str, ...] = ()
) -> tuple[Sample, Spec]:
    """Turn a caller's arrays and keywords into a checked sample and specification."""
    z, weights, categories = (options.pop(name, None) for name in ("z", "weights", "categories"))
    sample = sample_with_categories(X, y, z, weights, categories)
    log_y = options.pop("log_y", False)
    inputs, bads = sample.m, options.pop("bads", None)
    sample = sample if bads is None else with_bads(sample, bads)
    spec = spec_for(
        options, sample.x_names, sample.m - inputs, ("z", "categories", "weights", "log_y", *others)
    )
    sample = with_log_response(sample, spec) if log_y else sample
    check_sample(sample, spec)
    return sample, spec


def check_sample(sample: Sample, spec: Spec) -> None:
    """Raise an InputError if the model cannot be estimated from the sample."""
    if not spec.has_planes and (refused := not_taken(spec.terms(sample), ISOTONIC_TAKES)):
        raise InputError(
            f"Shape 'none' cannot take {', '.join(refused)}. Leave that out, or use shape "
            "'concave' or 'convex'."
        )
    spec.plane_rows(sample)  # a wrong number of values shows here
    for term in (terms := spec.terms(sample)):
        term.check()
    require_compatible(sample, spec)
    for term in of_kind(terms, Multiplicative):
        term.require_positive_plane()


def with_log_response(sample: Sample, spec: Spec) -> Sample:
    if spec.multiplicative:
        raise InputError(
            "log_y and a multiplicative error would take the logarithm twice: keep one."
        )
    require_positive_response(sample, "log_y")
    return replace(sample, y=np.log(sample.y), y_name=f"log({sample.y_name})", log_y=True)
