"""Labelled Python data is matched by its labels."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import cnls
from cnls import InputError
from cnls.models.spec import Spec

RANDOM = np.random.default_rng(0)
DATA = pd.DataFrame(RANDOM.uniform(1, 9, (15, 4)), columns=["labour", "capital", "urban", "wet"])
X, Z = DATA[["labour", "capital"]], DATA[["urban", "wet"]]
Y = np.sqrt(X.labour) * X.capital**0.3 + Z.urban - 2 * Z.wet + RANDOM.normal(0, 0.1, 15)
TABLES = {
    "arrow": lambda frame: pa.table(frame.to_dict("list")),
    "batch": lambda frame: pa.record_batch(frame.to_dict("list")),
    "polars": lambda frame: pl.DataFrame(frame.to_dict("list")),
    "records": lambda frame: frame.to_records(index=False),
    "dict": lambda frame: frame.to_dict("list"),
    "series": lambda frame: dict(frame.items()),
}


@pytest.fixture(scope="module")
def fit():
    return cnls.fit(X, Y, z=Z, solver="structured")


def test_predict_matches_z_by_index(fit):
    for rows in (X.sort_values("labour"), X.iloc[[7, 2, 2]]):
        predicted = fit.predict(rows, Z[["wet", "urban"]])
        assert predicted.index.equals(rows.index)
        assert_allclose(predicted, fit.fitted[rows.index], atol=1e-6)
    assert_allclose(fit.predict(X[::-1], Z[::-1].to_numpy()), fit.fitted[::-1], atol=1e-6)


@pytest.mark.parametrize(
    ("z", "words"),
    [
        (Z.set_axis(range(1, 16)), "labelled 20"),
        (Z.set_axis([0] * 15), "different indexes"),
        (Z.set_axis(range(20, 35)).rename(columns={"wet": "dry"}), "Unknown column 'wet'"),
    ],
)
def test_predict_refuses_z_with_other_labels(fit, z, words):
    with pytest.raises(InputError, match=words):
        fit.predict(X.set_axis(range(20, 35)), z)


def test_labels_that_say_nothing_go_by_position_as_released_but_with_a_warning(fit):
    for x, z in [(X.set_axis(range(7, 22)), Z), (X, Z.set_axis(["a", "b"], axis=1))]:
        with pytest.warns(UserWarning, match="by position"):
            assert_allclose(fit.predict(x, z), fit.fitted, atol=1e-6)


def test_predict_takes_one_row_by_name(fit):
    row, right = DATA.iloc[3][::-1], [fit.fitted[3]]
    for arguments in [
        (row,),
        (row.to_dict(),),
        (row[["capital", "labour"]], row[["wet", "urban"]]),
        (pd.Series(X.iloc[3].tolist()), Z.iloc[3].tolist()),
    ]:
        assert_allclose(fit.predict(*arguments), right, atol=1e-6)
    with pytest.raises(InputError, match="Unknown column 'labour'"):
        fit.predict(pd.Series({"capital": 1.0, "labor": 2.0}), [1, 1])


def test_a_fit_of_one_input_checks_the_name_of_a_series():
    single = cnls.fit(X.labour, Y, solver="structured")
    for column in (X.labour, X.labour.rename(None)):
        assert_allclose(single.predict(column), single.fitted, atol=1e-6)
    assert_allclose(single.predict(DATA.iloc[4]), [single.fitted[4]], atol=1e-6)
    with pytest.warns(UserWarning, match="labour"):
        single.predict(X.capital)


@pytest.mark.parametrize("kind", TABLES)
def test_other_tables_give_their_column_names(fit, kind):
    table = TABLES[kind]
    other = cnls.fit(table(X), table(Y.to_frame("output")), z=table(Z), solver="structured")
    sample = other.sample
    assert (*sample.x_names, *sample.z_names, sample.y_name) == (*DATA.columns, "output")
    assert_allclose(other.predict(table(DATA.iloc[:, ::-1])), fit.fitted, atol=1e-6)


def test_a_dict_of_columns_must_be_a_table():
    with pytest.raises(InputError, match="one length"):
        cnls.fit({"a": [1, 2, 3], "b": [1, 2]}, [1, 2, 3])
    with pytest.raises(InputError, match="different indexes"):
        cnls.fit({"a": X.labour, "b": X.capital[::-1]}, Y)


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_options_go_by_input_name(kind, tmp_path):
    ordered = {"ridge": (0.0, 5.0), "slope_bound": (0.2, 3.0), "monotone": ("none", "increasing")}
    named = {key: kind({"capital": b, "labour": a}) for key, (a, b) in ordered.items()}
    assert cnls.fit(X, Y, solver="structured", **named).spec == Spec(**ordered)
    estimator = cnls.CNLSRegressor(contextual=["wet", "urban"], **named)
    estimator.fit(DATA[["wet", "labour", "urban", "capital"]], Y)
    assert estimator.fit_.spec == Spec(**ordered)
    files = [
        cnls.export(X, Y, tmp_path / f"{k}.lp", **o)[0] for k, o in enumerate((named, ordered))
    ]
    assert files[0].read_text() == files[1].read_text()
    models = [cnls.models.original(X, Y, **options) for options in (named, ordered)]
    assert [each.bounds for each in models[0].beta.values()] == [
        each.bounds for each in models[1].beta.values()
    ]


@pytest.mark.parametrize(
    ("inputs", "ridge", "right"),
    [
        (X, {"capital": 2}, (0, 2)),
        (X, pd.Series({"output": 9, "capital": 2, "labour": 1}), (1, 2)),
        (X, pd.Series([1, 2]), (1, 2)),
        (X, pd.Series({1: 2, 0: 1}), (1, 2)),
        (X.to_numpy(), {"x2": 2}, (0, 2)),
        (X.to_numpy(), pd.Series({"labour": 1, "capital": 2}), (1, 2)),
    ],
)
def test_options_with_few_or_no_names(inputs, ridge, right):
    assert cnls.fit(inputs, Y, ridge=ridge, solver="structured").spec.ridge == right


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ridge": {"labor": 1}}, "Did you mean 'labour'"),
        ({"ridge": pd.Series({"a": 1, "b": 2})}, "Unknown input 'a' in ridge"),
        ({"ridge": pd.Series([1, 2], ["labour"] * 2)}, "twice"),
        ({"slope_bound": {"labour": 1}}, "no value for 'capital'"),
    ],
)
def test_options_with_wrong_names_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        cnls.fit(X, Y, **options)


def test_the_estimator_refuses_the_same_rows_in_another_order():
    with pytest.raises(InputError, match="different indexes"):
        cnls.CNLSRegressor().fit(X.sort_values("labour"), Y)
