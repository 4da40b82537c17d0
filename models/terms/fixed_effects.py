"""Fixed effects: a level of its own for each unit of a panel, as sparse dummies after z."""

from typing import Any

import numpy as np

from cnls.data.panel_rows import PanelRows
from cnls.data.sample import Floats
from cnls.errors import InputError
from cnls.models.problem.kinds import LinearPart, SlopePenalty, of_kind
from cnls.models.problem.scaling import centre_and_scale
from cnls.models.terms.contextual import unidentified

# Standardised columns that move less than this within units do not move.
STILL = 1e-7


class FixedEffects(LinearPart):
    keyword = "effects"

    @property
    def applies(self) -> bool:
        return self.sample.fixed_effects is not None

    @property
    def _rows(self) -> PanelRows:
        assert self.sample.panel is not None
        return self.sample.panel

    def dummies(self) -> Any:
        """The first unit has none if f can take up its level."""
        import scipy.sparse as sp

        n, rows = self.sample.n, self._rows
        every = sp.csr_array((np.ones(n), rows.unit, np.arange(n + 1)), (n, len(rows.units)))
        is_pinned = (
            self.spec.plane_rows(self.sample).intercept.any() and not self.spec.multiplicative
        )
        return every if is_pinned else every[:, 1:]

    def check(self) -> None:
        sample, rows, spec = self.sample, self._rows, self.spec
        if (alone := np.bincount(rows.unit, sample.weights > 0) < 2).any():
            raise InputError(
                f"Fixed effects need two rows of each unit, and {rows.unit_name} "
                f"{rows.named(alone)} has only one. Drop such units, or use random effects."
            )
        penalised = of_kind(spec.terms(sample), SlopePenalty) or spec.plane_rows(sample).bound.any()
        if spec.multiplicative and penalised:
            raise InputError(
                "Under a multiplicative error, fixed effects leave the size of f open, so its "
                "slopes cannot be penalised or bounded. Use log_y, or random effects."
            )
        columns: Floats = np.column_stack((sample.x, sample.z))
        counted = (sample.weights > 0).astype(float)
        centre, scale = centre_and_scale(columns, counted)
        columns = (columns - centre) / scale
        root = (counted / np.sqrt(counted.sum()))[:, None]
        self._require_movement(root * columns, root * rows.within(columns, counted))

    def _require_movement(self, overall: Floats, within: Floats) -> None:
        """Whatever tells rows apart must also tell the rows of a unit apart."""
        for count, name in enumerate(self.sample.x_names + self.sample.z_names, start=1):
            ranks = [np.linalg.matrix_rank(each[:, :count], STILL) for each in (within, overall)]
            if ranks[0] < ranks[1]:
                still = np.linalg.norm(within[:, count - 1]) < STILL
                how = "never changes" if still else "changes only in step with the other columns"
                cause = f"{how} within a unit, so fixed effects absorb it"
                if count > self.sample.m:
                    raise unidentified(self.sample, name, cause, ", or use random effects")
                raise InputError(f"The input {name!r} {cause}. Remove it, or use random effects.")

    def words(self) -> str:
        return f"a fixed effect for each {self._rows.unit_name}"
