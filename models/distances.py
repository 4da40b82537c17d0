"""Which distance function is estimated, and the checks that it can be."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from cnls.data.netputs import Netputs, make_netputs
from cnls.data.sample import Floats, Sample
from cnls.errors import InputError, require_choice
from cnls.models.checks import check_sample
from cnls.models.keywords import KEYWORDS
from cnls.models.spec import Spec
from cnls.parameters import refusing

ORIENTATIONS = ("directional", "input", "output")
SPEC_KEYWORDS = ("returns", "loss", "tau")
_OF_FIT = {KEYWORDS.get(each.name, each.name) for each in fields(Spec)} | {"log_y", "big_m"}
REFUSED = _OF_FIT - {*SPEC_KEYWORDS, "bads"}
_STEP = "One number, or one for each column, in order or by name."
DISTANCE = {
    "X": "The inputs: an array or DataFrame with one row a unit.",
    "Y": "The outputs, likewise.",
    "orientation": '"directional" moves each unit along (gx, gb, gy). "input" scales its inputs '
    'and "output" its outputs: these radial models need positive data, and their optimum is local.',
    "gx": f"The step down in the inputs, in the data's units. {_STEP} With none of gx, gy and gb, "
    "each column's step is its mean absolute value, or zero if the column is constant. With any "
    "of them, the others are zero.",
    "gy": f"The step up in the outputs. {_STEP}",
    "bads": "Undesirable outputs, for the directional model. They count as inputs do.",
    "gb": f"The step down in the bads. {_STEP}",
}


@dataclass(frozen=True, eq=False)
class DistanceModel:
    """`direction` has a step for each column, or is None for a radial model."""

    netputs: Netputs
    orientation: str
    direction: Floats | None
    spec: Spec

    @classmethod
    def of(
        cls,
        netputs: Netputs,
        orientation: str = "directional",
        gx: Any = None,
        gy: Any = None,
        gb: Any = None,
        **options: Any,
    ) -> "DistanceModel":
        require_choice("orientation", orientation, ORIENTATIONS)
        if options.get("loss") == "insensitive":
            raise InputError(
                "A distance function cannot take the insensitive loss. Use loss 'squares', "
                "'quantile' or 'expectile'."
            )
        spec = Spec(**options)
        check_sample(netputs.sample, spec)
        if orientation == "directional":
            return cls(netputs, orientation, netputs.direction(gx, gy, gb), spec)
        given = {"gx": gx, "gy": gy, "gb": gb, "bads": netputs.bads or None}
        if names := [name for name, each in given.items() if each is not None]:
            raise InputError(
                f"Orientation {orientation!r} scales each unit's own {orientation}s, so it cannot "
                f"take {', '.join(names)}. Leave that out, or use orientation 'directional'."
            )
        require_positive(netputs.sample)
        return cls(netputs, orientation, None, spec)

    @classmethod
    def from_arguments(cls, X: Any, Y: Any, **options: Any) -> "DistanceModel":
        data = {name: options.pop(name) for name in ("bads", "z", "weights", "categories")}
        return cls.of(make_netputs(X, Y, **data), **options)

    @property
    def moved(self) -> Any:
        """Flag the columns that change on the way to the frontier."""
        if self.direction is not None:
            return self.direction > 0
        return self.netputs.signs == (1 if self.orientation == "input" else -1)


def require_positive(sample: Sample) -> None:
    for row, column in zip(*np.nonzero(sample.x <= 0), strict=True):
        raise InputError(
            f"A radial model needs positive data, but column {sample.x_names[column]!r} "
            f"has {sample.x[row, column]:g} in {sample.where(row)}. Drop the row, or use "
            "orientation 'directional'."
        )


def refuse_fit_options(names: Iterable[str]) -> None:
    if refused := [name for name in names if name in REFUSED]:
        raise InputError(
            f"A distance function cannot take {', '.join(refused)}: its frontier is always convex "
            "and monotone, and has no single response. Leave that out, or fit one response."
        )


refusing_fit_options = refusing(refuse_fit_options)
