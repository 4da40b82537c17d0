"""CNLS as a scikit-learn estimator."""

from typing import Any

import numpy as np

from cnls.data.labels import is_pandas, shared_index, stand_in_names
from cnls.driver.entry import fit
from cnls.errors import InputError, Interrupted, missing_extra
from cnls.models.checks import ordered_options
from cnls.parameters import DESCRIPTIONS, described

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError:
    raise ImportError(str(missing_extra("CNLSRegressor", "scikit-learn", "sklearn"))) from None


@described(contextual="The columns of X, by position or name, to use as contextual variables.")
class CNLSRegressor(RegressorMixin, BaseEstimator):
    """Shape-constrained regression. After `fit`, the attribute `fit_` is the `cnls.Fit`.

    The solver defaults to "structured", which suits many fits and repeats exactly.

    Examples
    --------
    >>> X, y = cnls.data.simulate(20, 2)
    >>> cnls.CNLSRegressor(ridge=0.1).fit(X, y).predict(X[:3]).shape
    (3,)
    """

    def __init__(
        self,
        *,
        shape: str = "concave",
        monotone: Any = "increasing",
        returns: str = "variable",
        error: str = "additive",
        loss: str = "squares",
        tau: float | None = None,
        ridge: Any = 0.0,
        slope_bound: Any = None,
        smooth: float = 0.0,
        contextual: Any = None,
        formulation: str = "original",
        solver: Any = "structured",
        relaxation: str = "auto",
        time_limit: float | None = None,
    ) -> None:
        self.shape = shape
        self.monotone = monotone
        self.returns = returns
        self.error = error
        self.loss = loss
        self.tau = tau
        self.ridge = ridge
        self.slope_bound = slope_bound
        self.smooth = smooth
        self.contextual = contextual
        self.formulation = formulation
        self.solver = solver
        self.relaxation = relaxation
        self.time_limit = time_limit

    @described(sample_weight=DESCRIPTIONS["weights"])
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> "CNLSRegressor":
        """Fit and certify the function, and return the estimator."""
        _refuse_reordered_rows(X, {"y": y, "sample_weight": sample_weight})
        X, y = validate_data(self, X, y, y_numeric=True)
        options = ordered_options(self.get_params(), self._input_names())
        del options["contextual"]
        if sample_weight is not None:
            sample_weight = np.asarray(sample_weight)
            options["weights"] = (
                sample_weight if sample_weight.ndim else np.full(len(y), sample_weight)
            )
        x, z = self._split(X)
        try:
            self.fit_ = fit(x, y, z=z, progress=False, **options)
        except Interrupted:
            # A search would take our exception for one failed candidate, and go on.
            raise KeyboardInterrupt from None
        return self

    @described(X="New rows, with the columns that `fit` was given.")
    def predict(self, X: Any) -> Any:
        """Return the fitted y at new rows."""
        check_is_fitted(self)
        return self.fit_.predict(*self._split(validate_data(self, X, reset=False)))

    def _input_names(self) -> list[str]:
        names = getattr(self, "feature_names_in_", None)
        columns = np.arange(self.n_features_in_) if names is None else names
        inputs = self._split(columns[None, :])[0][0]
        return list(stand_in_names("X", len(inputs)) if names is None else inputs)

    def _split(self, X: Any) -> tuple[Any, Any]:
        if self.contextual is None:
            return X, None
        names = list(getattr(self, "feature_names_in_", ()))
        columns = [self.contextual] if np.ndim(self.contextual) == 0 else self.contextual
        places = [names.index(column) if column in names else column for column in columns]
        if not all(place in range(X.shape[1]) for place in places):
            raise InputError(f"contextual={self.contextual!r} must name or number columns of X.")
        return np.delete(X, places, axis=1), X[:, places]


def _refuse_reordered_rows(X: Any, others: dict[str, Any]) -> None:
    """scikit-learn pairs rows by position, which is wrong for X's labels in another order."""
    for name, other in others.items():
        if is_pandas(X) and is_pandas(other) and set(X.index) == set(other.index):
            shared_index({"X": X, name: other})
