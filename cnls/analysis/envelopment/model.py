"""The choices of a DEA model, their checks, and the programmes that they make of the data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cnls.analysis.envelopment.programmes import NOBODY, SUM_SENSES, Programmes
from cnls.data.netputs import Netputs
from cnls.data.sample import Floats
from cnls.errors import InputError, require_choice

ORIENTATIONS = ("input", "output", "directional")
RADIAL_PARTS = {"input": "x", "output": "y"}


@dataclass(frozen=True, eq=False)
class Model:
    """`reference` is None when the units are their own. A radial model has no `direction`."""

    units: Netputs
    orientation: str
    returns: str
    convex: bool
    super_efficiency: bool
    direction: Floats | None
    reference: Netputs | None

    @property
    def name(self) -> str:
        return "DEA" if self.convex else "FDH"

    @property
    def against(self) -> Netputs:
        return self.reference or self.units

    @property
    def scales(self) -> Floats:
        """What each column is divided by: its mean size, with a minus for an output."""
        means = np.abs(self.against.sample.x).mean(axis=0)
        means = np.where(means > 0, means, np.abs(self.units.sample.x).mean(axis=0))
        return self.units.signs * np.where(means > 0, means, 1.0)

    def programmes(self) -> Programmes:
        def with_sum(table: Floats, value: float) -> Floats:
            return np.column_stack([table, np.full(len(table), value)])

        values, parts, scales = self.units.sample.x, self.units.parts, self.scales
        directions = np.zeros(values.shape)
        if self.direction is None:
            part = parts[RADIAL_PARTS[self.orientation]]
            directions[:, part] = values[:, part]
        else:
            directions[:] = self.direction
        senses = np.r_[np.ones(len(scales)), SUM_SENSES[self.returns]]
        senses[parts["b"]] = 0
        count = float(self.returns != "constant")
        return Programmes(
            columns=with_sum(self.against.sample.x / scales, count),
            senses=senses,
            own=with_sum(values / scales, count),
            directions=with_sum(directions / np.abs(scales), 0.0),
            barred=np.where(self.super_efficiency, np.arange(len(values)), NOBODY),
        )


def checked_model(
    units: Netputs,
    orientation: str = "input",
    returns: str = "variable",
    convex: bool = True,
    super_efficiency: bool = False,
    gx: Any = None,
    gy: Any = None,
    gb: Any = None,
    reference: Netputs | None = None,
) -> Model:
    require_choice("orientation", orientation, ORIENTATIONS)
    require_choice("returns to scale", returns, SUM_SENSES)
    for name, value in (("convex", convex), ("super_efficiency", super_efficiency)):
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {value!r}.")
    direction = units.direction(gx, gy, gb) if orientation == "directional" else None
    if direction is None and any(each is not None for each in (gx, gy, gb)):
        raise InputError(
            f"gx, gy and gb have no effect in the {orientation} orientation. Set orientation to "
            '"directional", or leave them out.'
        )
    if not convex and returns != "variable":
        raise InputError(f"FDH has only variable returns, not {returns}. Use those, or use DEA.")
    if not convex and units.bads:
        raise InputError(
            f"FDH takes no bads: one peer would have to match {units.names('b')[0]!r} exactly. "
            "Use DEA, or give the bads as inputs."
        )
    if super_efficiency and reference:
        raise InputError(
            "Super-efficiency leaves each unit out of its own sample, so it takes no reference. "
            "Keep one of the two."
        )
    model = Model(
        units, orientation, returns, bool(convex), bool(super_efficiency), direction, reference
    )
    _check_values(model)
    return model


def _check_values(model: Model) -> None:
    """Refuse what has no meaning, and what would let a step be endless."""
    for table, whose in ((model.units, ""), (model.reference, " of the reference")):
        if table and (model.direction is None or model.returns != "variable"):
            for row, column in np.argwhere(table.sample.x < 0)[:1]:
                raise InputError(
                    f"Column {table.sample.x_names[column]!r}{whose}, {table.sample.where(row)}: "
                    f"{table.sample.x[row, column]:g} is negative. Correct it, or use the "
                    "directional orientation with variable returns, which takes any sign."
                )
    if part := RADIAL_PARTS.get(model.orientation):
        reason = f"the {model.orientation} orientation has nothing to scale"
        _refuse_zeros(model.units, part, "", reason)
    if model.returns in ("constant", "non-decreasing"):
        whose = " of the reference" * bool(model.reference)
        _refuse_zeros(model.against, "x", whose, f"{model.returns} returns would have no limit")


def _refuse_zeros(table: Netputs, part: str, whose: str, reason: str) -> None:
    for row in np.flatnonzero(~table.values(part).any(axis=1))[:1]:
        raise InputError(
            f"In {table.sample.where(row)}{whose}, every {'input' if part == 'x' else 'output'} "
            f"({', '.join(map(repr, table.names(part)))}) is zero, so {reason}. "
            "Correct it or drop the row."
        )
