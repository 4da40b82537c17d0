"""The solvers behind a Pyomo model. Each imports its library only when it is used."""

import shutil

from cnls.errors import unknown
from cnls.solvers.backends.base import Backend
from cnls.solvers.backends.clarabel import Clarabel
from cnls.solvers.backends.highs import Highs
from cnls.solvers.backends.ipopt import Ipopt
from cnls.solvers.backends.passthrough import PassThrough
from cnls.solvers.backends.piqp import Piqp
from cnls.solvers.backends.scip import Scip
from cnls.solvers.backends.vendors import COMMERCIAL

BACKENDS: dict[str, Backend] = {
    each.name: each for each in (Piqp(), Clarabel(), Highs(), Ipopt(), Scip())
}


def get_backend(name: str, executable: str | None = None, others: tuple[str, ...] = ()) -> Backend:
    """Return our adapter, or any solver that Pyomo knows or can run. `others` join suggestions."""
    if name in BACKENDS:
        return BACKENDS[name]
    import pyomo.environ as pyo

    if name not in pyo.SolverFactory and not executable and not shutil.which(name):
        raise unknown("solver", name, ["auto", "structured", *BACKENDS, *COMMERCIAL, *others])
    return PassThrough(name)
