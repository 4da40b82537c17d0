"""Undesirable outputs ("bads") of a fit with one response. They are the last columns of x."""

from dataclasses import replace
from typing import Any

import numpy as np

from cnls.data.labels import column_names, index_of, shared_index
from cnls.data.netputs import require_distinct
from cnls.data.sample import Sample, as_matrix
from cnls.errors import InputError


def with_bads(sample: Sample, bads: Any) -> Sample:
    values, names = as_matrix(bads, "bads")
    if len(values) != sample.n:
        raise InputError(
            f"X has {sample.n} rows but bads has {len(values)}: give one for each observation."
        )
    response = (sample.y_name,) * (sample.y_name in column_names(bads))
    for others in (sample.x_names, sample.z_names, response):
        require_distinct(others + names, "X, y, bads and z")
    index = index_of(bads) if sample.index is None else sample.index
    if sample.index is not None:
        shared_index({"X": index.to_series(), "bads": bads})
    x = np.column_stack((sample.x, values))
    return replace(sample, x=x, x_names=sample.x_names + names, index=index)
