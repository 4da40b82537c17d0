"""`cnls fit` and `cnls export` for several taus."""

from functools import partial

from cnls.cli import options
from cnls.cli.inputs import Settings, method_from, problem_from
from cnls.cli.studies import present, writers_for
from cnls.data.reading.table import Table
from cnls.data.sample import Sample
from cnls.driver.curves import checked_ladder, fit_quantiles, specs_at
from cnls.errors import InputError
from cnls.models.spec import Spec
from cnls.output.curves_study import CurvesStudy
from cnls.output.workbook import require_room


def asked_for(settings: Settings) -> bool:
    several = isinstance(settings.get("tau"), list)
    if settings.get("gap") and not several:
        raise InputError("--gap lies between curves. Give --tau a list, such as 0.25,0.5,0.75.")
    return several


def ladder_from(settings: Settings) -> tuple[Sample, list[Spec], float, Table]:
    loss = settings.get("loss", "quantile")
    taus, gap = checked_ladder(settings["tau"], loss, settings.get("gap", 0))
    sample, spec, table = problem_from(settings | {"loss": loss, "tau": taus[0]})
    return sample, specs_at(spec, taus), gap, table


def run(settings: Settings) -> None:
    analyses = (each for each in options.PANEL + options.ANALYSIS if each is not options.SEED)
    if refused := [each.flag for each in analyses if settings.get(each.name, False) is not False]:
        raise InputError(
            f"Several taus cannot be combined with {', '.join(refused)}. Leave that out, or give "
            "one tau."
        )
    method, writers = method_from(settings), writers_for(settings)
    sample, specs, gap, table = ladder_from(settings)
    if "excel" in settings:
        require_room(sample.n)
    repeated = options.chosen(settings, (options.DATA, *options.COLUMNS, *options.READING))
    present(
        settings,
        table,
        writers,
        study_of=partial(CurvesStudy, settings=repeated),
        fit=lambda: fit_quantiles(sample, specs, gap, method),
        analyse=lambda *_: None,
    )
