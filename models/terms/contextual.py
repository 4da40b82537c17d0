"""Contextual variables: columns z whose effect z delta is linear."""

import numpy as np

from cnls.data.categories import contextual_names, owners
from cnls.data.sample import Floats, Sample
from cnls.errors import InputError
from cnls.models.problem.kinds import LinearPart
from cnls.models.problem.scaling import centre_and_scale


class UnidentifiedError(InputError):
    """The rows do not determine the coefficient of the column of z named `column`."""

    column = ""


def unidentified(sample: Sample, name: str, cause: str, remedy: str = "") -> UnidentifiedError:
    removal = "Remove it from z"
    if category := owners(sample).get(name):
        removal = f"Merge that level with another, or remove {category!r} from z"
    error = UnidentifiedError(f"The contextual variable {name!r} {cause}. {removal}{remedy}.")
    error.column = name
    return error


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
                raise unidentified(
                    self.sample, name, "is constant, so it has no effect to estimate"
                )
            if own < 1e-7:
                raise unidentified(
                    self.sample,
                    name,
                    "cannot be told apart from x: it is a linear combination of the inputs and "
                    "the other contextual variables",
                )

    def words(self) -> str:
        first = {name: f"{name} (against {levels[0]})" for name, levels in self.sample.categories}
        names = (first.get(name, name) for name in contextual_names(self.sample))
        return f"contextual variables {', '.join(names)}"
