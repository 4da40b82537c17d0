"""Curves that do not cross, for a summary, a page or a workbook."""

from dataclasses import dataclass
from typing import Any

from cnls.output.study import ADDED, Study
from cnls.results.saved import as_json
from cnls.results.tables import Columns


@dataclass
class CurvesStudy(Study):
    fit: Any  # a Quantiles

    def columns(self) -> Columns:
        return self.fit._table()

    def saved(self) -> str:
        return as_json(self.fit._record, self.fit._parts())

    def config(self) -> str:
        """Return the TOML that makes `cnls fit --config` repeat the study."""
        curves = self.fit
        gap = curves.gap if len(curves.taus) > 1 else None
        own = self.settings | {"tau": list(curves.taus), "gap": gap}
        # The taus and the gap state all that ties the lowest curve to the others.
        return Study(curves._record, settings=own).config().removeprefix(ADDED)
