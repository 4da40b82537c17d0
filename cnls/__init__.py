"""Certified shape-constrained least squares (CNLS), and the productivity analysis built on it."""

from pathlib import Path as _Path

# In a checkout, data/, models/ and solvers/ lie beside this folder and not inside it.
if not _Path(__file__).with_name("models").is_dir():
    __path__.append(str(_Path(__file__).parents[1]))

from cnls import data, models, plots, solvers
from cnls.analysis import confounding as _confounding  # noqa: F401  (Fit relies on it)
from cnls.analysis.abating import Abatement, abatement
from cnls.analysis.efficiency import Stoned, stoned
from cnls.analysis.envelopment.entry import dea
from cnls.analysis.envelopment.result import Dea
from cnls.analysis.panels import Panel, panel
from cnls.analysis.pricing import Hedonic, hedonic
from cnls.analysis.resampling import Bootstrap, bootstrap
from cnls.analysis.tuning import tune
from cnls.driver.curves import quantiles
from cnls.driver.distances import distance
from cnls.driver.entry import fit, solve
from cnls.errors import CnlsError, InputError, NotCertifiedError
from cnls.output.exporting import export
from cnls.output.reporting import report
from cnls.proof.certificate import Certificate
from cnls.results.curves import Quantiles
from cnls.results.distances import Distance
from cnls.results.loading import _unpickle_fit, load  # noqa: F401
from cnls.results.result import Fit

# CNLSRegressor is public too. It is left out here because it needs scikit-learn.
__all__ = [
    "Abatement",
    "Bootstrap",
    "Certificate",
    "CnlsError",
    "Dea",
    "Distance",
    "Fit",
    "Hedonic",
    "InputError",
    "NotCertifiedError",
    "Panel",
    "Quantiles",
    "Stoned",
    "abatement",
    "bootstrap",
    "data",
    "dea",
    "distance",
    "export",
    "fit",
    "hedonic",
    "load",
    "models",
    "panel",
    "plots",
    "quantiles",
    "report",
    "solve",
    "solvers",
    "stoned",
    "tune",
]


def __getattr__(name: str) -> type:
    if name == "CNLSRegressor":
        from cnls.estimator import CNLSRegressor

        return CNLSRegressor
    raise AttributeError(f"module 'cnls' has no attribute {name!r}")
