"""A distance function with its efficiency analysis, for a summary, a page or a workbook."""

from typing import Any

from cnls.analysis.scoring import as_parts
from cnls.data.categories import as_marks, contextual_names
from cnls.models.distances import SPEC_KEYWORDS
from cnls.output.study import Study
from cnls.results.sections import columns_of
from cnls.results.tables import Columns, beside_data


class DistanceStudy(Study):
    fit: Any  # a Distance

    def columns(self) -> Columns:
        results = {name: each for part in self._parts() for name, each in columns_of(part).items()}
        return beside_data(self.fit.sample, results)

    def saved(self) -> str:
        return self.fit._as_json(as_parts(self.stoned))

    def config(self) -> str:
        """Return the TOML that makes `cnls distance --config` repeat the study."""
        fit, sample, model = self.fit, self.fit.sample, self.fit._model
        keys: dict[str, Any] = {
            "data": "your-data.csv",
            **{key: model.netputs.names(key[0]) or None for key in ("y", "x", "bads")},
            "z": contextual_names(sample) or None,
            "categories": as_marks(sample) or None,
            "weights": "weight" if (sample.weights != 1).any() else None,
            "orientation": model.orientation,
            **{name: getattr(model.spec, name) for name in SPEC_KEYWORDS},
            **fit.run.settings,
        }
        if model.direction is not None:
            parts = model.netputs.parts.items()
            keys |= {f"g{part}": model.direction[at].tolist() or None for part, at in parts}
        if self.stoned:
            keys |= {"stoned": self.stoned.method, "distribution": self.stoned.distribution}
        return self._toml(keys)
