"""Certified shape-constrained least squares (CNLS), and the productivity analysis built on it."""

from pathlib import Path as _Path

# In a checkout, data/, models/ and solvers/ lie beside this folder and not inside it.
if not _Path(__file__).with_name("models").is_dir():
    __path__.append(str(_Path(__file__).parents[1]))

from cnls import data, models, solvers
from cnls.certificate import Certificate
from cnls.driver import fit, solve
from cnls.errors import CnlsError, InputError, NotCertifiedError
from cnls.exporting import export
from cnls.output.saved import load
from cnls.result import Fit

__all__ = [
    "Certificate",
    "CnlsError",
    "Fit",
    "InputError",
    "NotCertifiedError",
    "data",
    "export",
    "fit",
    "load",
    "models",
    "solve",
    "solvers",
]
