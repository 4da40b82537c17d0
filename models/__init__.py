"""The mathematics: what is estimated, and each formulation of it in Pyomo."""

from cnls.models.builders import dual, dual_matrix, isotonic, matrices, original, penalized, slack
from cnls.models.distance_builder import distance
from cnls.models.formulations.formulation import Formulation, Reading, register_formulation
from cnls.models.spec import Spec

__all__ = [
    "Formulation",
    "Reading",
    "Spec",
    "distance",
    "dual",
    "dual_matrix",
    "isotonic",
    "matrices",
    "original",
    "penalized",
    "register_formulation",
    "slack",
]
