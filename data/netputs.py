"""Units with several outputs: their inputs, undesirable outputs ("bads") and outputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cnls.data.contexts import sample_with_categories
from cnls.data.labels import in_input_order, named_columns, shared_index
from cnls.data.sample import Floats, Sample, as_matrix
from cnls.errors import InputError, require_number


@dataclass(frozen=True, eq=False)
class Netputs:
    """The sample's columns are the inputs, the bads and the outputs. Its response is not used."""

    sample: Sample
    inputs: int
    bads: int = 0

    @property
    def parts(self) -> dict[str, slice]:
        """The places of the inputs "x", the bads "b" and the outputs "y"."""
        end = self.inputs + self.bads
        return {"x": slice(self.inputs), "b": slice(self.inputs, end), "y": slice(end, None)}

    @property
    def signs(self) -> Floats:
        """1 for a column of which less is better, and -1 for an output."""
        return np.where(np.arange(self.sample.m) < self.inputs + self.bads, 1.0, -1.0)

    def names(self, part: str) -> tuple[str, ...]:
        return self.sample.x_names[self.parts[part]]

    def values(self, part: str) -> Floats:
        return self.sample.x[:, self.parts[part]]

    def direction(self, gx: Any = None, gy: Any = None, gb: Any = None) -> Floats:
        """Return a step of zero or more for each column. With none given, it is the column's mean
        size, which follows its units, or zero if it is constant. Otherwise the rest are zero."""
        given = {"x": gx, "b": gb, "y": gy}
        if gb is not None and not self.bads:
            raise InputError("gb is the direction of the bads, and there are none. Give bads too.")
        if all(each is None for each in given.values()):
            steps = np.average(np.abs(self.sample.x), axis=0, weights=self.sample.weights)
            # No unit could gain on another in a constant column, so every distance would be 0.
            varies = np.ptp(self.sample.x[self.sample.weights > 0], axis=0) > 0
            steps = steps * varies if varies.any() else steps
        else:
            steps = np.concatenate(
                [_steps(f"g{part}", each, self.names(part)) for part, each in given.items()]
            )
        if not steps.any():
            raise InputError(
                f"The direction is zero in every column ({', '.join(self.sample.x_names)}). Give "
                "a positive gx, gy or gb, or leave them all out for the columns' means."
            )
        return steps


def _steps(option: str, value: Any, names: Sequence[str]) -> Floats:
    value = in_input_order(option, 0.0 if value is None else value, names, 0.0)
    many = isinstance(value, list | tuple) or np.ndim(value) > 0
    values = list(value) if many else [value] * len(names)
    if len(values) != len(names):
        raise InputError(
            f"{option} has {len(values)} values for the columns {', '.join(names)}: give one "
            "number, or one for each."
        )
    steps = zip(names, values, strict=True)
    return np.array([require_number(f"{option} for {n!r}", g, zero=True) for n, g in steps])


def make_netputs(
    X: Any, Y: Any, bads: Any = None, z: Any = None, weights: Any = None, categories: Any = None
) -> Netputs:
    """Check arrays, lists or tables with named columns."""
    x = as_matrix(X, "X")[0]
    sample = sample_with_categories(X, np.zeros(len(x)), z, weights, categories)
    tables = {"bads": (x[:, :0], ()) if bads is None else as_matrix(bads, "bads")}
    tables["Y"] = as_matrix(Y, "Y")
    if not tables["Y"][1]:
        raise InputError("Y has no columns: give at least one output.")
    names = sample.x_names
    for role, (values, own) in tables.items():
        if len(values) != len(x):
            raise InputError(
                f"X has {len(x)} rows but {role} has {len(values)}: give one for each unit."
            )
        names += own
    require_distinct(names + sample.z_names, "X, Y, bads and z")
    sample = replace(
        sample,
        x=np.column_stack((x, *(values for values, _ in tables.values()))),
        x_names=names,
        index=shared_index({"X": X, "Y": Y, "bads": bads, "z": z, "weights": weights}),
        named=all(named_columns(each) for each in (X, Y, bads) if each is not None),
    )
    return Netputs(sample, x.shape[1], len(tables["bads"][1]))


def require_distinct(names: Sequence[str], among: str) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(
                f"Column {name!r} is given twice among {among}. Use it once, or rename one."
            )
