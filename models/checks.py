"""Checks that need both the data and the specification."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from cnls.data.contexts import sample_with_categories
from cnls.data.labels import in_input_order
from cnls.data.sample import Sample
from cnls.errors import InputError
from cnls.models.spec import Spec
from cnls.models.terms.error import require_positive_response


def checked_inputs(
    X: Any, y: Any, options: dict[str, Any], others: tuple[str, ...] = ()
) -> tuple[Sample, Spec]:
    """Turn a caller's arrays and keywords into a checked sample and specification."""
    z, weights, categories = (options.pop(name, None) for name in ("z", "weights", "categories"))
    sample = sample_with_categories(X, y, z, weights, categories)
    log_y = options.pop("log_y", False)
    options = ordered_options(options, sample.x_names)
    spec = Spec.from_options(options, ("z", "categories", "weights", "log_y", *others))
    sample = with_log_response(sample, spec) if log_y else sample
    check_sample(sample, spec)
    return sample, spec


def ordered_options(options: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """Put each field of Spec that is given by input name into the order of `names`."""
    return options | {
        field.name: in_input_order(field.name, options[field.name], names, field.default)
        for field in fields(Spec)
        if field.name in options
    }


def check_sample(sample: Sample, spec: Spec) -> None:
    """Raise an InputError if the model cannot be estimated from the sample."""
    for term in spec.terms(sample):
        term.check()
    spec.plane_rows(sample)  # a wrong number of values shows here


def with_log_response(sample: Sample, spec: Spec) -> Sample:
    if spec.multiplicative:
        raise InputError(
            "log_y and a multiplicative error would take the logarithm twice: keep one."
        )
    require_positive_response(sample, "log_y")
    return replace(sample, y=np.log(sample.y), y_name=f"log({sample.y_name})", log_y=True)
