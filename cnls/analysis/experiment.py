"""One fit of the paper's Monte Carlo study, as a tidy row."""

import time
from dataclasses import dataclass, replace
from typing import Any

from cnls.analysis.parallel import for_workers
from cnls.data.sample import make_sample
from cnls.data.simulation import simulate
from cnls.driver.fitting import fit_sample
from cnls.driver.method import Method
from cnls.errors import Interrupted, NotCertifiedError
from cnls.models.spec import Spec
from cnls.results.result import Fit

KEY = ("n", "m", "noise", "seed", "replication", "formulation", "solver", "relaxation", "big_m")
RESULTS = (
    *("status", "solver_used", "build_seconds", "solve_seconds", "ssr", "amse", "r2_aug"),
    *("max_violation", "rounds", "message"),
)
_warmed_up: set[tuple[str, str, bool]] = set()


@dataclass(frozen=True)
class Trial:
    """Every method gets the same data for one n, m, seed and replication."""

    n: int
    m: int
    noise: float
    seed: int
    replication: int
    solver: str
    method: Method

    @property
    def key(self) -> dict[str, str]:
        return {name: str(vars(self).get(name, getattr(self.method, name, ""))) for name in KEY}

    def fit(self) -> Fit:
        data = simulate(self.n, self.m, [self.seed, self.n, self.m, self.replication], self.noise)
        return fit_sample(make_sample(*data), Spec(), for_workers(self.method))


def run_trial(trial: Trial) -> dict[str, Any]:
    """Return the trial's row. A time-out or a failure is a row too."""
    row: dict[str, Any] = dict.fromkeys(RESULTS, "")
    started = time.perf_counter()
    try:
        _warm_up(trial)
        fit = trial.fit()
    except Interrupted:
        raise KeyboardInterrupt from None
    except Exception as error:
        row["message"] = " ".join(f"{error}".split()) or type(error).__name__
        if not isinstance(error, NotCertifiedError) or error.fit is None:
            return (
                trial.key
                | row
                | {"status": "error", "solve_seconds": time.perf_counter() - started}
            )
        fit = error.fit
    build = fit.timings.get("build", 0.0)
    return trial.key | row | {
        "status": fit.status,
        "solver_used": fit.solver,
        "build_seconds": round(build, 6),
        "solve_seconds": round(fit.seconds - build, 6),
        "ssr": fit.ssr,
        "amse": (fit.ssr / fit.n) ** 0.5,  # the paper's AMSE is the mean of these roots
        "r2_aug": fit.penalty.r2_aug if fit.penalty else 0.0,
        "max_violation": fit.certificate.max_violation,
        "rounds": len(fit.rounds),
    }  # fmt: skip


def _warm_up(trial: Trial) -> None:
    """Load the route's libraries once in each process, so that no row's time includes that."""
    route = (trial.method.formulation, trial.solver, trial.m > 1)
    if route not in _warmed_up:
        _warmed_up.add(route)
        unlimited = replace(
            trial.method, solver=replace(trial.method.profile, time_limit=None), time_limit=None
        )
        try:
            replace(trial, n=12, m=min(trial.m, 2), method=unlimited).fit()
        except Interrupted:
            raise
        except NotCertifiedError:
            pass
