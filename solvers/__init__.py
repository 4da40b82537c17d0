"""Solver profiles, the adapters for stock solvers, and the structured solver."""

from cnls.solvers.profiles import Profile
from cnls.solvers.registration import register_with_pyomo

__all__ = ["Profile"]

register_with_pyomo()
