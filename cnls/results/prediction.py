"""New rows, matched to a fit's inputs and contextual variables by their labels."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cnls.data.categories import Levels, contextual_names, expanded
from cnls.data.contexts import columns_of, labels_of, without_levels
from cnls.data.labels import (
    column_names,
    index_of,
    is_series,
    named_columns,
    rows_for,
    stand_in_names,
)
from cnls.data.reading.numbers import is_number
from cnls.data.sample import Floats, Sample, as_matrix, row_name
from cnls.errors import InputError, unknown


def new_rows(
    sample: Sample, X: Any, z: Any, bads: Any = None, bad_outputs: int = 0
) -> tuple[Floats, Floats, Any]:
    """Return the new x and z in the fit's order of columns, and X's index if it has one."""
    x, index = inputs_and_bads(sample, X, bads, bad_outputs)
    names, levels = contextual_names(sample), dict(sample.categories)
    if levels and _holds_dummies(X if z is None else z, sample):
        names, levels = sample.z_names, {}
    if not names:
        if z is not None:
            raise InputError("This fit has no contextual variables: leave z out.")
        return x, np.empty((len(x), 0)), index
    if z is None and set(names) <= {*column_names(X), *_entry_names(X)}:
        z = X
    if z is None:
        raise InputError(f"This fit has contextual variables: give z ({', '.join(names)}).")
    numbered = all(name.isdecimal() for name in column_names(z))
    named = names != stand_in_names("z", len(names)) and (is_series(z) or not numbered)
    context, own_index = select_columns(z, names, "z", named, levels)
    context = context[rows_for(index, own_index, "z")]
    if len(context) != len(x):
        raise InputError(f"X has {len(x)} rows but z has {len(context)}: give one for each.")
    return x, context, index


def inputs_and_bads(sample: Sample, X: Any, bads: Any, count: int) -> tuple[Floats, Any]:
    inputs, names = sample.x_names[: sample.m - count], sample.x_names[sample.m - count :]
    if bads is None:
        given = {*column_names(X), *_entry_names(X)}
        if count and (set(inputs) <= given and not set(names) & given):
            raise InputError(f"This fit has undesirable outputs: give bads ({', '.join(names)}).")
        return select_columns(X, sample.x_names, "X", sample.named)
    if not count:
        raise InputError("This fit has no undesirable outputs: leave bads out.")
    x, index = select_columns(X, inputs, "X", sample.named)
    values, own_index = select_columns(bads, names, "bads", names != stand_in_names("bads", count))
    values = values[rows_for(index, own_index, "bads")]
    if len(values) != len(x):
        raise InputError(f"X has {len(x)} rows but bads has {len(values)}: give one for each.")
    return np.column_stack((x, values)), index


def response_name(sample: Sample) -> str:
    """Return the name of the user's column, before any logarithm."""
    return sample.y_name[len("log(") : -1] if sample.log_y else sample.y_name


def new_response(sample: Sample, y: Any, predicted: Any, in_logs: bool) -> tuple[Floats, Any]:
    """Return new units' response, in the order of the rows predicted for them, and their index."""
    index, name = index_of(predicted), response_name(sample)
    if not is_series(y) and name in (columns := dict(named_columns(y) or ())):
        y = columns[name]
    values, own_index = as_matrix([y] if np.isscalar(y) else y, "y")[0], index_of(y)
    values = values[rows_for(index, own_index, "y")]
    if values.shape != (len(predicted), 1):
        raise InputError(
            f"X has {len(predicted)} rows but y has shape {values.shape}: give one value for each."
        )
    index = own_index if index is None else index
    if in_logs:
        require_logarithms(values[:, 0], lambda row: row_name(index, row))
    return values[:, 0], index


def require_logarithms(y: Floats, where: Callable[[int], str]) -> None:
    if len(bad := np.flatnonzero(y <= 0)):
        raise InputError(
            f"The response is {y[bad[0]]:g} at {where(bad[0])}, and this fit takes its logarithm. "
            "Correct it or drop the row."
        )


def _holds_dummies(z: Any, sample: Sample) -> bool:
    """Tell whether z is like `sample.z`, with dummies in the place of the categories."""
    names, given = contextual_names(sample), {*column_names(z), *_entry_names(z)}
    if given:
        return set(sample.z_names) <= given and not set(names) <= given
    if not isinstance(z, np.ndarray) or z.dtype != float or z.shape[1:] != sample.z.shape[1:]:
        return False
    coded = any(is_number(level) for _, levels in sample.categories for level in levels)
    return len(names) < len(sample.z_names) or not coded


def select_columns(
    values: Any,
    names: Sequence[str],
    role: str,
    named: bool,
    levels: Mapping[str, Levels] | None = None,
) -> tuple[Floats, Any]:
    """Return the columns `names` and their index. They go by position only if one side has no
    names; `named` says whether the fit's are the user's own. Those in `levels` become dummies."""
    one_row = _is_one_row(values, names)
    if one_row:
        columns = [(str(label), [each]) for label, each in values.items()]
        has_names = any(isinstance(label, str) for label in values.index)
    else:
        columns = named_columns(values) or []
        has_names = bool(columns) and not (is_series(values) and not isinstance(values.name, str))
    labels = [label for label, _ in columns]
    if named and has_names and not set(names) & set(labels) and (role == "z" or is_series(values)):
        has_names = False
        if len(labels) != len(names):
            raise unknown("column", names[0], labels, " in the new data")
        message = (
            f"{role} has none of the fit's names ({', '.join(names)}): it is taken by position."
        )
        warnings.warn(message, stacklevel=2)
    if set(names) <= set(labels) or (named and has_names):
        for name in names:
            if name not in labels:
                raise unknown("column", name, labels, " in the new data")
            if labels.count(name) > 1:
                raise InputError(f"{role} has two columns named {name!r}: rename or drop one.")
        values = {name: columns[labels.index(name)][1] for name in names}
    elif one_row:
        values = [values.tolist()]
    bare_row = len(names) > 1 and not columns and np.ndim(values) == 1
    if levels:
        return _with_dummies([list(values)] if bare_row else values, names, levels)
    numbers = as_matrix(values, role)[0]
    numbers = numbers.T if bare_row else numbers
    _require_width(role, numbers.shape[1], names)
    return numbers, index_of(values)


def _with_dummies(
    values: Any, names: Sequence[str], levels: Mapping[str, Levels]
) -> tuple[Floats, Any]:
    given, index = columns_of([values] if np.isscalar(values) else values), index_of(values)
    _require_width("z", len(given), names)
    columns = [(name, column) for name, (_, column) in zip(names, given, strict=True)]
    labels = {name: labels_of(name, column, index) for name, column in columns if name in levels}
    numbers = as_matrix(without_levels(columns, labels, index), "z")[0]
    return expanded(numbers, names, levels, labels, lambda row: row_name(index, row)), index


def _require_width(role: str, width: int, names: Sequence[str]) -> None:
    if width != len(names):
        raise InputError(
            f"{role} has {width} columns, but the fit has {len(names)}: {', '.join(names)}."
        )


def _entry_names(values: Any) -> list[str]:
    return list(map(str, values.index)) if is_series(values) else []


def _is_one_row(values: Any, names: Sequence[str]) -> bool:
    """A Series is a row of several columns, or the column of a fit that has only one."""
    if not is_series(values):
        return False
    return len(names) > 1 or (str(values.name) != names[0] and names[0] in list(values.index))
