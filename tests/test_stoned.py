import numpy as np
import pytest
from reference import HOUSE_INPUTS
from scipy import integrate, stats
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneOut, cross_val_predict

import cnls
from cnls.analysis.decomposition import DISTRIBUTIONS, conditional_inefficiency

COST = "fit electricity --y TOTEX --x Energy,Length,Customers --shape convex --error multiplicative"
LAWS = {"half-normal": stats.halfnorm, "exponential": stats.expon}


def test_the_regulators_model(cli):
    result = cli(COST, "--returns constant --z PerUndGr --stoned moments --json").json["stoned"]
    assert result["sigma_u"] == pytest.approx(0.1438, abs=5e-5)
    assert result["mean_inefficiency"] == pytest.approx(0.11464, rel=0.01)
    assert result["sigma_v"] ** 2 == pytest.approx(0.01175, rel=0.01)
    assert np.mean(result["efficiency"]) == pytest.approx(0.89, abs=0.005)
    assert (result["wrong_skew"], result["frontier_type"]) == (False, "cost")


@pytest.mark.parametrize("method", ["moments", "likelihood"])
def test_the_wrong_skew_is_reported_and_nothing_is_made_up(cli, method):
    result = cli(COST, "--json --stoned", method).json["stoned"]
    assert result["wrong_skew"] is True and result["skewness_p_value"] > 0.5
    assert result["sigma_u"] == 0 and set(result["efficiency"] + result["rank"]) == {None}
    assert result["skewness"] * result["sigma_v"] ** 3 == pytest.approx(-5.88e-5, rel=0.01)
    assert "Wrong skew" in cli(COST, "--stoned", method).out


def simulated(frontier, law, error, n=60_000, sigma_u=0.3, sigma_v=0.15):
    rng = np.random.default_rng(0)
    x, u = rng.integers(1, 6, n), LAWS[law](scale=sigma_u).rvs(n, rng)
    truth = 5 + (np.sqrt(x) if frontier == "production" else x**2 / 5)
    noise = rng.normal(0, sigma_v, n) + (u if frontier == "cost" else -u)
    y = truth * np.exp(noise) if error == "multiplicative" else truth + noise
    shape = "concave" if frontier == "production" else "convex"
    return cnls.fit(x, y, shape=shape, error=error), truth, u


@pytest.mark.parametrize("error", ["additive", "multiplicative"])
@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("frontier", ["production", "cost"])
def test_known_sigmas_and_the_frontier_are_recovered(frontier, law, error):
    fit, truth, u = simulated(frontier, law, error)
    for method in ("moments", "likelihood"):
        result = cnls.stoned(fit, method=method, distribution=law)
        assert result.frontier_type == frontier and result.skewness_p_value < 1e-6
        assert (result.sigma_u, result.sigma_v) == pytest.approx((0.3, 0.15), rel=0.06)
        assert result.mean_inefficiency == pytest.approx(u.mean(), rel=0.03)
        np.testing.assert_allclose(result.frontier, truth, rtol=0.02)
        assert result.predict([1]) == pytest.approx(truth.min(), rel=0.02)
        # A conditional mean regresses on the truth with slope one.
        assert np.polyfit(result.inefficiency, u, 1) == pytest.approx([1, 0], abs=0.05)
        assert result.rank[result.efficiency.argmax()] == 1
        assert 0 < result.efficiency.min() < result.efficiency.max() < 1
    other = "cost" if frontier == "production" else "production"
    assert cnls.stoned(fit, frontier=other).wrong_skew


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("t", [-2000, -150, -8, -1, 0, 0.7, 5, 60])
def test_conditional_inefficiency_matches_integration(law, t):
    def log_weight(u):
        return LAWS[law].logpdf(u, scale=0.5) + stats.norm.logpdf(t - u, scale=0.2)

    ours = conditional_inefficiency(np.array([t], float), DISTRIBUTIONS[law], 0.5, 0.2)[0]
    u = np.linspace(0, 30 * ours, 200_001)
    weight = np.exp(log_weight(u) - log_weight(u).max())
    assert weight[-1] < 1e-10
    assert ours == pytest.approx(
        integrate.simpson(u * weight) / integrate.simpson(weight), rel=1e-6
    )


@pytest.mark.parametrize("law", LAWS)
def test_the_far_tails_stay_finite_and_ordered(law):
    t = np.r_[-np.logspace(100, -3, 400), np.logspace(-3, 100, 400)]
    u = conditional_inefficiency(t, DISTRIBUTIONS[law], 0.5, 0.2)
    assert u[0] > 0 and np.isfinite(u).all() and (np.diff(u) > 0).all()


def test_a_negative_noise_variance_is_reported():
    fit = simulated("cost", "exponential", "additive", n=5000, sigma_v=0.02)[0]
    result = cnls.stoned(fit)
    assert result.negative_variance and np.isnan(result.sigma_v) and np.isnan(result.rank).all()
    assert "negative noise variance" in result.summary()
    assert cnls.stoned(fit, method="likelihood").sigma_v >= 0


@pytest.mark.parametrize(("data", "shape"), [("production", "concave"), ("cost", "convex")])
def test_the_deterministic_frontier_touches_and_envelops_the_data(request, data, shape):
    x, y = request.getfixturevalue(data)
    fit = cnls.fit(x, y, shape=shape, error="multiplicative")
    result = cnls.stoned(fit, method="deterministic")
    np.testing.assert_allclose(result.efficiency, (y / result.frontier) ** fit.spec.sign)
    assert result.efficiency.max() == 1


def test_what_stoned_refuses(cli, production):
    with pytest.raises(cnls.InputError, match="least squares"):
        cnls.stoned(cnls.fit(*production, loss="quantile", tau=0.5))
    with pytest.raises(cnls.NotCertifiedError) as caught:
        cnls.fit(*production, max_rounds=1)
    with pytest.raises(cnls.InputError, match="finished fit"):
        cnls.stoned(caught.value.fit)
    cli(COST, "--stoned moment").assert_refused("Did you mean 'moments'")
    cli(COST, "--frontier cost").assert_refused("--stoned")
    cli(COST, "--log-y").assert_refused("twice")


def test_the_hedonic_study(cli):
    houses = cnls.data.baltimore()
    x, y = houses[HOUSE_INPUTS.split(",")], np.log(houses.PRICE)
    result = cli(
        "fit baltimore --y PRICE --log-y --stoned likelihood --json --x", HOUSE_INPUTS
    ).json
    assert result["r2"] == pytest.approx(1 - 9.7132034 / 66.778867)
    study = result["hedonic"]
    assert study["linear_r2"] == pytest.approx(LinearRegression().fit(x, y).score(x, y))
    assert study["statistics"]["SQFT"]["std. dev."] == pytest.approx(houses.SQFT.std())
    np.testing.assert_allclose(
        study["adjustment"], houses.PRICE - np.exp(result["stoned"]["frontier"])
    )


def test_cross_validation_against_scikit_learn():
    x, y = cnls.data.simulate(25, 2, noise=1)
    study = cnls.hedonic(cnls.fit(x, y), folds=25, jobs=1)
    for model, ours in (
        (cnls.CNLSRegressor(), study.cv_rmse),
        (LinearRegression(), study.linear_cv_rmse),
    ):
        errors = y - cross_val_predict(model, x, y, cv=LeaveOneOut())
        assert ours == pytest.approx(np.sqrt(np.mean(errors**2)))
