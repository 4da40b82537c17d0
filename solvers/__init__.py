"""Solver profiles, the adapters for stock solvers, and the structured solver."""

from cnls.solvers.bridge.registration import register_with_pyomo
from cnls.solvers.profiles import Profile

__all__ = ["Profile"]

register_with_pyomo()
