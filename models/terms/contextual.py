"""Contextual variables: columns z whose effect z delta is linear."""

import numpy as np

from cnls.data.sample import Floats
from cnls.errors import InputError
from cnls.models.problem.kinds import LinearPart
from cnls.models.problem.scaling import centre_and_scale


class Contextual(LinearPart):
    keyword = "z"

    @property
    def applies(self) -> bool:
        return bool(self.sample.z_names)

    def check(self) -> None:
        sample = self.sample.take(np.flatnonzero(self.sample.weights))
        columns: Floats = np.column_stack((sample.x, sample.z))
        centre, scale = centre_and_scale(columns, np.ones(sample.n))
        columns = (columns - centre) / scale
        # Each entry on the diagonal is what its column has beyond those before it.
        inputs, spreads = np.linalg.svd(columns[:, : sample.m], full_matrices=False)[:2]
        inputs, z = inputs[:, spreads > 1e-10 * spreads.max()], columns[:, sample.m :]
        left = np.abs(np.diagonal(np.linalg.qr(z - inputs @ (inputs.T @ z), mode="r")))
        beyond = np.r_[left / np.sqrt(sample.n), np.zeros(z.shape[1] - len(left))]
        for name, column, own in zip(sample.z_names, z.T, beyond, strict=True):
            if column.std() < 1e-9:
                raise InputError(
                    f"The contextual variable {name!r} is constant, so it has no effect to "
                    "estimate. Remove it from z."
                )
            if own < 1e-7:
                raise InputError(
                    f"The contextual variable {name!r} cannot be told apart from x: it is a linear "
                    "combination of the inputs and the other contextual variables. "
                    "Remove it from z."
                )

    def words(self) -> str:
        return f"contextual variables {', '.join(self.sample.z_names)}"
