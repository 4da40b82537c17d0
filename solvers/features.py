"""What a model may hold beyond a convex QP. Each solver declares which of these it takes."""

from enum import Enum

from cnls.errors import InputError


class Feature(Enum):
    """The value says what a solver without the feature lacks, and which open solver has it."""

    QUADRATIC_ROWS = "takes linear constraints only", "clarabel"
    NONLINEAR = "takes convex quadratic models only", "ipopt"
    INTEGERS = "takes continuous variables only", "scip"
    ORDERED_SETS = "takes no SOS constraints or disjunctions", "scip"

    def refusal(self, cause: str, solver: str = "this solver") -> InputError:
        lack, able = self.value
        return InputError(f"{cause}, and {solver} {lack}. Use solver {able!r}.")


Features = frozenset[Feature]
DISCRETE = frozenset({Feature.INTEGERS, Feature.ORDERED_SETS})
MIXED_INTEGER_CONVEX = DISCRETE | {Feature.QUADRATIC_ROWS}
