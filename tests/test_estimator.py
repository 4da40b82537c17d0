import pickle

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import cnls


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_scikit_learns_own_checks():
    results = check_estimator(cnls.CNLSRegressor())
    assert sum(each["status"] == "passed" for each in results) > 50


def test_it_is_the_same_fit_and_pickles(firms):
    x, options = firms[["OPEX", "PerUndGr", "CAPEX"]], {"loss": "expectile", "tau": 0.7}
    model = cnls.CNLSRegressor(contextual=["PerUndGr"], **options)
    model.fit(x, firms.Energy, sample_weight=firms.Length)
    fit = cnls.fit(
        x[["OPEX", "CAPEX"]], firms.Energy, z=x.PerUndGr, weights=firms.Length, **options
    )
    np.testing.assert_allclose(pickle.loads(pickle.dumps(model)).predict(x), fit.fitted, atol=1e-4)


def test_a_search_in_a_pipeline_prefers_a_ridge_on_noisy_data():
    pipeline = make_pipeline(StandardScaler(), cnls.CNLSRegressor())
    search = GridSearchCV(pipeline, {"cnlsregressor__ridge": [0, 0.1]}, error_score="raise")
    assert search.fit(*cnls.data.simulate(120, 4, noise=2)).best_params_ == {
        "cnlsregressor__ridge": 0.1
    }
