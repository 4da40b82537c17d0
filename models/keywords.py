"""Between a Spec, which knows columns by position, and keywords, which know them by name."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from cnls.data.labels import in_input_order, is_series
from cnls.data.sample import Sample
from cnls.errors import InputError
from cnls.models.spec import Spec
from cnls.models.terms.slope_limits import SlopeLimits
from cnls.models.terms.slope_ratios import SlopeRatios

# The fields of Spec whose keyword has another name.
KEYWORDS = {"slope_intervals": "slope_limits", "bad_outputs": "bads"}


def ordered_options(options: dict[str, Any], names: Sequence[str], bads: int = 0) -> dict[str, Any]:
    """Put each option that is given by name into the order of `names`, whose last are the bads."""
    options, defaults = dict(options), {field.name: field.default for field in fields(Spec)}
    if bads:
        options["monotone"] = _directions(options.get("monotone", "increasing"), names, bads)
    for term in (SlopeLimits, SlopeRatios):
        if term.keyword in options:
            options[term.keyword] = term.by_position(options[term.keyword], names)
    return options | {
        name: in_input_order(name, options[name], names, default)
        for name, default in defaults.items()
        if name in options
    }


def _directions(monotone: Any, names: Sequence[str], bads: int) -> list[Any]:
    """Return a direction for each input and bad. A bad has none unless it is given one."""
    inputs = len(names) - bads
    if hasattr(monotone, "keys"):
        labels = set(map(str, monotone.keys()))
        if labels & set(names):
            monotone = dict.fromkeys(set(names[inputs:]) - labels, "none") | dict(monotone)
        elif len(labels) < len(names) and (is_series(monotone) or "0" in labels):
            names = names[:inputs]
        monotone = in_input_order("monotone", monotone, names, "increasing")
    many = hasattr(monotone, "__len__") and not isinstance(monotone, str)
    directions = list(monotone) if many else [monotone] * inputs
    if len(directions) not in (inputs, inputs + bads):
        raise InputError(
            f"monotone has {len(directions)} values for {inputs} inputs and {bads} bads: give one, "
            "one for each input, or one for each input and then each bad."
        )
    return directions + ["none"] * (inputs + bads - len(directions))


def spec_for(
    options: dict[str, Any], names: Sequence[str], bads: int = 0, others: tuple[str, ...] = ()
) -> Spec:
    """Return the Spec that the keywords ask for. `others` are suggested for a wrong keyword."""
    options = ordered_options(options, names, bads)
    options |= {"slope_intervals": options.pop("slope_limits", None), "bad_outputs": bads}
    return Spec.from_options(options, (*KEYWORDS.values(), *others))


def as_keywords(sample: Sample, spec: Spec) -> dict[str, Any]:
    """Return the model as config keys, with the names of its inputs as "x"."""
    inputs = sample.m - spec.bad_outputs
    return {name: value for name, value in asdict(spec).items() if name not in KEYWORDS} | {
        "x": list(sample.x_names[:inputs]),
        "bads": list(sample.x_names[inputs:]) or None,
        "slope_limits": SlopeLimits(spec, sample).by_name() or None,
        "slope_ratios": SlopeRatios(spec, sample).by_name() or None,
    }
