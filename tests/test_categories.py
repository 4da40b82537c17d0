"""Text, categorical and marked columns of z become dummies, from every way in."""

import html
import pickle
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cnls

CASE = Path(__file__).with_name("cases") / "category.csv"
FIT = "fit data.csv --y y --x area --z region"
EFFECTS = pytest.approx([1.52667, -0.99917], abs=1e-5)
CODES = {"north": 2, "south": 10, "west": 30}


@pytest.fixture
def table(tmp_path):
    shutil.copy(CASE, tmp_path / "data.csv")
    return pd.read_csv(CASE)


def fitted(table, z, **options):
    return cnls.fit(table[["area"]], table.y, z=z, **options)


def effects(done):
    return {name: each["coefficient"] for name, each in done.json["z"].items()}


@pytest.mark.parametrize(
    ("form", "marks", "names"),
    [
        (lambda t: t.region, None, ["region[south]", "region[west]"]),
        (lambda t: t[["region"]].astype("category"), None, ["region[south]", "region[west]"]),
        (lambda t: t.region.map(CODES).astype("category"), None, ["region[10]", "region[30]"]),
        (lambda t: t.region.map(CODES).astype(float), "region", ["region[10]", "region[30]"]),
        (lambda t: t.region.map(CODES).to_numpy(), [0], ["z1[10]", "z1[30]"]),
        (lambda t: pd.Categorical(t.region.map(CODES)), None, ["z1[10]", "z1[30]"]),
        (lambda t: list(t.region), None, ["z1[south]", "z1[west]"]),
        (lambda t: {"r": np.array(list(t.region))}, None, ["r[south]", "r[west]"]),
    ],
)
def test_the_reference_values_hold_for_each_form_of_z(table, form, marks, names):
    fit = fitted(table, form(table), categories=marks)
    assert list(fit.delta.index) == names and list(fit.delta) == EFFECTS
    assert fit.ssr == pytest.approx(0.077925, abs=1e-6)
    for copy in (fit, pickle.loads(pickle.dumps(fit))):
        np.testing.assert_allclose(copy.predict(table[["area"]], form(table)), fit.fitted)


def test_the_first_level_is_a_categoricals_own_or_the_named_one(table):
    ordered = table.region.astype(pd.CategoricalDtype(["unused", "west", "north", "south"]))
    for fit in (fitted(table, ordered), fitted(table, table.region, categories="region=west")):
        expected = {"region[north]": 0.99917, "region[south]": 1.52667 + 0.99917}
        assert dict(fit.delta) == pytest.approx(expected, abs=2e-5)
        assert "region (against west)" in " ".join(fit.summary().split())
    assert list(fitted(table[::-1], table.region[::-1]).delta) == EFFECTS


def test_new_rows_are_expanded_by_the_saved_levels(table, tmp_path):
    table["age"] = np.random.default_rng(0).normal(size=12)
    fit = fitted(table, table[["region", "age"]])
    by_hand = fitted(table, pd.get_dummies(table[["region", "age"]], drop_first=True))
    fit.save(tmp_path / "fit.json")
    fit, west = cnls.load(tmp_path / "fit.json"), table[table.region == "west"]
    expected = by_hand.fitted[west.index]
    for predicted in (
        fit.predict(west),
        fit.predict(west[["area"]], table[["age", "region"]]),
        fit.predict(west[["area"]].to_numpy(), west[["region", "age"]].to_numpy()),
        fit.predict(west[["area"]].to_numpy(), fit.sample.z[west.index]),
        [fit.predict(row)[0] for _, row in west.iterrows()],
        [fit.predict([row.area], [row.region, row.age])[0] for row in west.itertuples()],
    ):
        np.testing.assert_allclose(predicted, expected, atol=1e-5)
    assert list(fit.to_frame().region) == list(table.region)
    with pytest.raises(cnls.InputError, match="level 'east' of 'region', row 2"):
        fit.predict(west.assign(region="east"))


def test_two_numeric_codes_are_not_taken_for_their_dummy(table):
    codes = 1.0 + (table[["region"]] == "south").to_numpy()
    fit = fitted(table, codes, categories=0)
    np.testing.assert_allclose(fit.predict(table[["area"]], codes), fit.fitted)
    with pytest.raises(cnls.InputError, match="level '0'"):
        fit.predict(table[["area"]], codes - 1)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ([*"12312312312", "3o"], "'3o' is not a number"),
        ([*"01001101001", "O"], "'O' is not a number"),
        (["1", "2", "3", "4", *["unknown"] * 8], "'unknown' is not a number"),
        ([f"{k} kg/m" for k in range(12)], "is not a number"),
        (["a"] * 12, "only the level 'a'"),
        ([*"abcabcabcab", None], "missing"),
    ],
)
def test_what_is_no_category_is_refused(table, cli, cells, words):
    table["region"] = cells
    with pytest.raises(cnls.InputError, match=words):
        fitted(table, table.region)
    table.to_csv("data.csv", index=False)
    done = cli(FIT)
    done.assert_refused(words, "'region'")
    assert ("--categories" in done.err) == ("number" in words)


def test_only_z_may_hold_categories(table, cli):
    cli("fit data.csv --y y --x area,region").assert_refused("'north' is not a number")
    cli("fit data.csv --y y --x area --categories region").assert_refused("must be in z")
    cli(FIT, "--categories region=east").assert_refused("level 'east'")
    with pytest.raises(cnls.InputError, match="different indexes"):
        fitted(table, table.region[::-1])


def test_the_command_line_fits_saves_and_predicts(table, cli):
    done = cli(FIT, "--json --out o")
    assert list(effects(done)) == ["region[south]", "region[west]"]
    assert list(effects(done).values()) == EFFECTS and "north (4), south (4)" in done.err
    assert done.json["ssr"] == pytest.approx(0.077925, abs=1e-6)
    Path("new.csv").write_text("region,area\nwest,3\n,4\n")
    cli("predict o/fit.json new.csv").assert_refused("missing", "line 3")
    predicted = cli("predict o/fit.json new.csv --drop-missing --id region --json").json
    assert predicted["predicted"] == pytest.approx([pd.read_csv("o/observations.csv").fitted[2]])
    assert predicted["id"] == ["west"]
    Path("new.csv").write_text("region,area\nwest,3\neast,4\n")
    cli("predict o/fit.json new.csv").assert_refused("level 'east' of 'region', line 3")


@pytest.mark.parametrize(
    ("levels", "flags"),
    [(["02", "10", "30"], "--categories Region"), (["F", "N", "W"], ""), (["a", "None", "z"], "")],
)
def test_levels_that_look_like_numbers_answers_or_gaps(table, cli, levels, flags):
    table["region"] = table.region.map(dict(zip(CODES, levels, strict=True)))
    table.to_csv("data.csv", index=False)
    found = effects(cli(FIT, flags, "--json --out o"))
    assert list(found) == [f"region[{each}]" for each in levels[1:]]
    assert list(found.values()) == EFFECTS
    Path("new.csv").write_text(f"area,region\n1,{levels[0].lstrip('0')}\n2,{levels[1]}\n")
    predicted = cli("predict o/fit.json new.csv --json").json["predicted"]
    assert predicted == pytest.approx(pd.read_csv("o/observations.csv").fitted[:2])


def test_labelled_codes_of_a_stata_file_are_categories(table, cli):
    table.astype({"region": "category"}).to_stata("data.dta", write_index=False)
    assert list(effects(cli(FIT.replace("csv", "dta"), "--json")).values()) == EFFECTS


def test_a_reports_config_repeats_the_study(table, cli):
    table["region"] = pd.Categorical(table.region.map(CODES), [30, 2, 10])
    fit = fitted(table, table.region, returns="constant")
    table.to_csv("your-data.csv", index=False)
    cnls.report(fit, "first.html")
    for page, following in (("first.html", "second.html"), ("second.html", "third.html")):
        config = re.findall(r"<pre[^>]*>(.*?)</pre>", Path(page).read_text(), re.S)[-1]
        Path("study.toml").write_text(html.unescape(config))
        again = cli("fit --config study.toml --json --report", following)
        assert effects(again) == pytest.approx(dict(fit.delta))


def test_models_and_model_files_have_the_dummies(table, cli):
    model = cnls.models.original(table.area, table.y, z=table.region.map(CODES), categories=0)
    assert list(cnls.solve(model).delta) == EFFECTS
    assert cli("export data.csv --y y --x area --z region -o cli.lp").status == 0
    cnls.export(table.area, table.y, "python.lp", z=table.region)
    assert "region_west" in Path("cli.lp").read_text() == Path("python.lp").read_text()


def test_the_estimator_takes_categories(table):
    codes = table[["area"]].assign(region=table.region.map(CODES))
    for X, options in (
        (table[["region", "area"]], {"contextual": "region"}),
        (codes.astype({"region": "category"}), {"contextual": ["region"]}),
        (codes, {"contextual": "region", "categories": "region"}),
        (codes.to_numpy(), {"contextual": 1, "categories": [1]}),
    ):
        model = cnls.CNLSRegressor(**options).fit(X, table.y)
        assert list(model.fit_.delta) == EFFECTS
        np.testing.assert_allclose(model.predict(X[1:3]), model.fit_.fitted[1:3])


@pytest.mark.parametrize("rare", ["a", "z"])
def test_a_rare_level_may_be_absent_from_a_fold(rare):
    x = np.arange(1.0, 17)
    z = np.array([*"mnnm"] * 4)
    z[7] = rare
    y = 2 * x + 3 * (z == "n") + 9 * (z == rare)
    fit = cnls.fit(x, y, z=z)
    study = cnls.hedonic(fit, folds=16, jobs=1)
    # Only the rare row is missed: by its own effect less the mean of the others'.
    miss = 9 - 3 * np.mean(np.delete(z, 7) == "n")
    assert study.linear_cv_rmse == pytest.approx(miss / 4)
    assert study.cv_rmse >= miss / 4 - 1e-3 and np.isfinite(study.cv_rmse)
    noisy = cnls.fit(x, y + np.sin(x), z=z)
    assert cnls.bootstrap(noisy, 3, jobs=1).failed == 0


def test_a_fold_may_leave_a_level_only_at_the_edge_of_the_data():
    x, z = np.arange(1.0, 13), list("baaaabaaaaaa")
    fit = cnls.fit(x, np.sqrt(x) + np.sin(x) / 9, z=z, monotone="none")
    assert np.isfinite(cnls.hedonic(fit, folds=12, jobs=1).cv_rmse)
    with pytest.raises(cnls.InputError, match=r"'z1\[b\]'.*Merge that level"):
        cnls.fit(x[:5], np.sqrt(x[:5]), z=z[:5], monotone="none")


@pytest.mark.parametrize("effects", ["random", "fixed"])
@pytest.mark.parametrize(("rare", "lost"), [("z", ["z"]), ("a", ["m", "n"])])
def test_a_rare_level_may_be_absent_from_a_resample_of_units(effects, rare, lost):
    random = np.random.default_rng(1)
    x, z = random.uniform(1, 9, 48), np.array([*"mnnm"] * 12)
    z[5:7] = rare
    y = np.sqrt(x) + (z == "n") + 5 * (z == rare) + random.normal(0, 0.05, 48)
    study = cnls.panel(x, y, np.arange(48) // 4, z=z, effects=effects)
    result = cnls.bootstrap(study, 12, jobs=1)
    width = result.to_frame().eval("upper - lower")
    assert list(width.index[width.isna()]) == [f"coefficient of z1[{each}]" for each in lost]
    assert (
        result.failed == 0
        and width.max() < 0.5
        and "no interval" in " ".join(result.summary().split())
    )
