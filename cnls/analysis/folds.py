"""Folds for cross-validation. A panel's units stay whole."""

import numpy as np

from cnls.data.sample import Floats, Ints, Sample
from cnls.errors import InputError, require_count


def most_folds(sample: Sample) -> int:
    return len(sample.panel.units) if sample.panel else int(np.count_nonzero(sample.weights))


def check_folds(folds: int | None, sample: Sample) -> None:
    count, things = most_folds(sample), "units" if sample.panel else "rows"
    if folds is not None and require_count("The number of folds", folds, 2) > count:
        raise InputError(f"{folds} folds need as many {things}, and there are {count}. Use fewer.")


def held_out_rows(sample: Sample, folds: int, seed: int) -> list[Ints]:
    """Deal the rows that have weight into folds."""
    generator = np.random.default_rng(require_count("seed", seed, 0))
    rows = np.flatnonzero(sample.weights)
    if not sample.panel:
        return np.array_split(generator.permutation(rows), folds)
    fold = (generator.permutation(len(sample.panel.units)) % folds)[sample.panel.unit[rows]]
    return [rows[fold == number] for number in range(folds)]


def beyond_effects(sample: Sample, errors: Floats) -> Floats:
    """Return prediction errors less any fixed effect, which no other unit could have told."""
    panel = sample.fixed_effects
    return panel.within(errors, sample.weights) if panel else errors
