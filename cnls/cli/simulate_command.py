"""`cnls simulate`."""

from collections import Counter
from itertools import product
from pathlib import Path

from cnls.analysis.experiment import KEY, RESULTS, Trial, run_trial
from cnls.analysis.parallel import Workers
from cnls.cli import options
from cnls.cli.inputs import Settings, input_files, require, solver_named, tell
from cnls.driver.method import Method
from cnls.errors import CnlsError, require_count, require_number
from cnls.models.formulations.formulation import get_formulation
from cnls.output.journal import csv_line, open_journal
from cnls.results.files import check_destinations
from cnls.solvers.backends import get_backend


def run(settings: Settings) -> None:
    trials = _trials(settings)
    workers = Workers(**options.chosen(settings, (*options.WORKERS, options.PROGRESS)))
    if "output" not in settings:
        print(csv_line(KEY + RESULTS), end="")
        for _, row in workers.completed(run_trial, trials, "simulate"):
            print(csv_line([row[name] for name in KEY + RESULTS]), end="", flush=True)
        return
    path = Path(settings["output"])
    check_destinations([path], input_files(settings))
    with open_journal(path, KEY + RESULTS) as journal:
        done = {tuple(row[name] for name in KEY) for row in journal.rows}
        left = [trial for trial in trials if tuple(trial.key.values()) not in done]
        statuses: Counter[str] = Counter()
        try:
            for _, row in workers.completed(run_trial, left, "simulate"):
                journal.append(row)
                statuses[row["status"]] += 1
        except CnlsError as error:
            if saved := len(trials) - len(left) + statuses.total():
                kept = f"{path} has {saved} of the {len(trials)} fits; the same command resumes."
                error.args = (f"{error} {kept}",)
            raise
    tally = "".join(f", {count} {status}" for status, count in statuses.most_common())
    tell(f"{path}: {len(trials) - len(left)} fits were there, {len(left)} added{tally}.")


def _trials(settings: Settings) -> list[Trial]:
    sizes = product(require(settings, "n", "--n 50,100"), require(settings, "m", "--m 2,3"))
    replications = require_count("replications", settings.get("replications", 20))
    noise = require_number("noise", settings.get("noise", 10.0), zero=True)
    seed = require_count("seed", settings.get("seed", 0), 0)
    defaults = {"formulation": "original", "solver": "auto", "relaxation": "auto"}
    choices = product(*(settings.get(name, [default]) for name, default in defaults.items()))
    methods = [(choice[1], _method(settings, *choice)) for choice in dict.fromkeys(choices)]
    return [
        Trial(n, m, noise, seed, replication, solver, method)
        for n, m in dict.fromkeys(sizes)
        for replication in range(replications)
        for solver, method in methods
    ]


def _method(settings: Settings, formulation: str, solver: str, relaxation: str) -> Method:
    """A missing solver or a wrong option stops the run now; a pairing that fails is a row."""
    penalised = "big_m" in settings and get_formulation(formulation).penalised
    method = Method(
        formulation,
        solver_named(solver, settings),
        relaxation,
        big_m=settings["big_m"] if penalised else "auto",
        time_limit=settings.get("time_limit"),
    )
    profile = method.profile
    if profile.solver not in ("auto", "structured") and "scheduler" not in settings:
        get_backend(profile.solver, profile.executable).check(method.request())
    return method
