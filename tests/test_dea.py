"""DEA and FDH against reference values, and against each programme written out for SciPy."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import cnls
from cnls.analysis.envelopment import convex
from cnls.analysis.envelopment.check import proved
from cnls.analysis.envelopment.programmes import Answers
from cnls.analysis.envelopment.simplex import solve_together

RETURNS = ("constant", "variable", "non-increasing", "non-decreasing")
ORIENTATIONS = ("input", "output", "directional")
DIRECTION = {"orientation": "directional", "gx": (1, 1), "gy": (0.1, 1, 10)}
# The mean score and the units on the frontier, under each of RETURNS and then for FDH.
REFERENCE = {
    "input": [(0.8232425, 9), (0.8557052, 15), (0.8497759, 14), (0.8291718, 10), (0.9926654, 80)],
    "output": [(1.247096, 9), (1.197356, 15), (1.203569, 14), (1.240883, 10), (1.007774, 79)],
    "directional": [(294.4313, 9), (120.4014, 15), (121.2346, 14), (293.5981, 10), (9.747191, 80)],
}
pytestmark = pytest.mark.filterwarnings("ignore:The programme is infeasible")


@pytest.fixture(scope="module")
def networks(firms):
    return firms[["OPEX", "CAPEX"]], firms[["Energy", "Length", "Customers"]]


def sample(kind, n, seed=0):
    random = np.random.default_rng(seed)
    if kind == "ties":  # with zeros and repeated units
        X, Y = random.integers(0, 4, (2, n, 2)).astype(float)
        return X + np.array([1, 0]), Y + np.array([0, 1])
    sizes = np.exp(random.normal(0, 3 if kind == "wide" else 0.5, (n, 1)))
    return sizes * random.uniform(1, 9, (n, 3)), sizes * random.uniform(1, 9, (n, 2))


def written_out(x, y, X, Y, gx, gy, returns, means):
    """Return the longest step, and the most slack that it leaves, in the columns' means."""
    rows = np.c_[np.r_[X.T, -Y.T], np.r_[gx, gy]] / means[:, None]
    own, count = np.r_[x, -y] / means, np.r_[np.ones(len(X)), 0]
    sums = {"variable": [1, -1], "non-increasing": [1], "non-decreasing": [-1]}.get(returns, [])
    A, b = np.vstack([rows, *(s * count for s in sums)]), np.r_[own, sums]
    bounds = [(0, None)] * len(X)
    best = linprog(count - 1, A, b, bounds=[*bounds, (None, None)])
    if best.status == 2:
        return np.nan, np.nan
    rest = linprog(rows.sum(axis=0), A, b, bounds=[*bounds, (-best.fun, None)])
    return -best.fun, own.sum() - rest.fun


def steps_and_directions(result, orientation, X, Y):
    scores = result.scores
    if orientation == "directional":
        return scores, X.mean(axis=0) + 0 * X, Y.mean(axis=0) + 0 * Y
    return (1 - scores, X, 0 * Y) if orientation == "input" else (scores - 1, 0 * X, Y)


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_reference_values(networks, orientation):
    choices = DIRECTION if orientation == "directional" else {"orientation": orientation}
    models = [*({"returns": each} for each in RETURNS), {"convex": False}]
    for model, (mean, count) in zip(models, REFERENCE[orientation], strict=True):
        scores = cnls.dea(*networks, **choices, **model).scores
        assert scores.mean() == pytest.approx(mean, rel=5e-7)
        assert (scores == (orientation != "directional")).sum() == count


def test_reference_peers_and_bads(firms, networks):
    peers = {18: 0.123403, 27: 0.019094, 31: 0.023167, 56: 0.046514, 60: 0.787821}
    assert cnls.dea(*networks).peers[0] == pytest.approx(peers, abs=1e-6)
    outage = firms["TOTEX"] - firms["OPEX"] - firms["CAPEX"]
    for returns, mean in (("constant", 200.9961), ("variable", 50.98993)):
        result = cnls.dea(*networks, returns=returns, bads=outage, gb=0.5, **DIRECTION)
        assert result.scores.mean() == pytest.approx(mean, rel=5e-7)
        assert np.allclose(result.targets["bads1"], outage - 0.5 * result.scores)
        assert ("only under constant returns" in result.summary()) == (returns == "variable")


def test_reference_shift_of_corrected_cnls(production):
    fit = cnls.fit(*production)
    shift = cnls.stoned(fit, method="deterministic").frontier - fit.fitted
    assert np.allclose(shift, 679.4093, rtol=5e-7, atol=0)


@pytest.mark.parametrize("returns", RETURNS)
@pytest.mark.parametrize("orientation", ORIENTATIONS)
@pytest.mark.parametrize(("kind", "leave_out"), [("ties", False), ("plain", True)])
def test_every_figure_agrees_with_the_programme(kind, leave_out, orientation, returns):
    X, Y = sample(kind, 260)
    result = cnls.dea(X, Y, orientation, returns, super_efficiency=leave_out)
    steps, gx, gy = steps_and_directions(result, orientation, X, Y)
    data, m = np.c_[X, Y], X.shape[1]
    signs, means = np.where(np.arange(data.shape[1]) < m, 1, -1), data.mean(axis=0)
    for unit in [0, 1, 2, *np.argsort(steps)[[0, 1, -1]]]:
        kept = (np.arange(len(X)) != unit) | (not leave_out)
        step, slack = written_out(
            X[unit], Y[unit], X[kept], Y[kept], gx[unit], gy[unit], returns, means
        )
        assert steps[unit] == pytest.approx(step, abs=1e-7, nan_ok=True)
        assert (result.slacks[unit] / means).sum() == pytest.approx(slack, abs=1e-6, nan_ok=True)
        assert (unit in result.infeasible) == np.isnan(step)
        if not np.isnan(step):
            mix = sum(share * data[peer] for peer, share in result.peers[unit].items())
            moved = step * np.r_[gx[unit], gy[unit]] + result.slacks[unit]
            assert np.allclose(result.targets[unit], [mix, data[unit] - signs * moved])
            losses = data @ (signs * result.weights[unit]) + result.intercepts[unit]
            assert losses[kept].min() > -1e-9
            assert losses[unit] == pytest.approx(step, abs=1e-7)


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_fdh_is_the_best_single_peer(orientation):
    X, Y = sample("ties", 12)
    result = cnls.dea(X, Y, orientation, convex=False, super_efficiency=True)
    steps, gx, gy = steps_and_directions(result, orientation, X, Y)
    means = np.c_[X, Y].mean(axis=0)
    for unit in range(4):
        each = [
            written_out(X[unit], Y[unit], X[[j]], Y[[j]], gx[unit], gy[unit], "variable", means)
            for j in range(12)
            if j != unit
        ]
        best = max(((round(t, 9), s) for t, s in each if t == t), default=(np.nan, np.nan))
        found = steps[unit], (result.slacks[unit] / means).sum()
        assert found == pytest.approx(best, abs=1e-7, nan_ok=True)
    assert result.weights is None


@pytest.mark.parametrize("kind", ["ties", "plain", "wide"])
@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_rescaling_changes_nothing(kind, orientation):
    X, Y = sample(kind, 120)
    factors = np.array([3e-9, 7e8, 0.3, 1.1e5, 13])[: X.shape[1] + 2]
    for model in ({}, {"returns": "constant"}, {"convex": False}):
        one = cnls.dea(X, Y, orientation, **model)
        two = cnls.dea(X * factors[:-2], Y * factors[-2:], orientation, **model)
        assert np.allclose(one.scores, two.scores, rtol=1e-9, atol=1e-12)
        assert [list(mix) for mix in one.peers] == [list(mix) for mix in two.peers]
        assert np.allclose(one.slacks, two.slacks / factors)
        assert one.weights is None or np.allclose(one.weights, two.weights * factors)


def test_the_check_rejects_wrong_answers(networks):
    programmes = cnls.dea(*networks)._model.programmes().take([0])
    right = solve_together(programmes)
    assert proved(programmes, right).all()
    # Optimal without one of its peers: only that reference unit's dual row tells.
    without = solve_together(replace(programmes, barred=np.array([60])))
    assert proved(replace(programmes, barred=np.array([60])), without).all()
    assert not proved(replace(programmes, barred=np.array([60])), right).any()
    for wrong in (
        without,
        replace(right, steps=right.steps + 1e-6),
        replace(right, steps=right.steps - 1e-6),
        replace(right, steps=right.steps * np.nan),
        replace(right, shares=right.shares * 1.00001),
        replace(right, steps=right.steps / 2, prices=right.prices / 2),
        Answers.blank(*programmes.own.shape),
    ):
        assert not proved(programmes, wrong).any()


def test_an_unproved_score_is_solved_again_or_refused(networks, monkeypatch):
    X, Y = (each[:40] for each in networks)
    right = cnls.dea(X, Y, super_efficiency=True)

    def nothing(programmes):
        return Answers.blank(*programmes.own.shape)

    for name, broken in (
        ("frontier_columns", lambda _: np.array([3])),
        ("solve_together", nothing),
    ):
        monkeypatch.setattr(convex, name, broken)
        again = cnls.dea(X, Y, super_efficiency=True)
        assert again.infeasible == right.infeasible != []
        assert np.allclose(again.scores, right.scores, rtol=1e-9, equal_nan=True)
        assert np.allclose(again.slacks, right.slacks, equal_nan=True)
    monkeypatch.setattr(convex, "solve_exactly", nothing)
    with pytest.raises(cnls.NotCertifiedError, match="row 0 could not be proved"):
        cnls.dea(X, Y)


def test_values_near_zero_are_solved():
    X, Y = sample("plain", 60)
    X[::5, 1], Y[::7, 0] = 1e-10, 1e-12
    inward, outward = (cnls.dea(X, Y, each, "constant").scores for each in ORIENTATIONS[:2])
    assert np.allclose(inward * outward, 1)
    # Such a unit can only be compared with those that use as little.
    assert np.allclose(cnls.dea(X, Y).scores[::5], 1)


def test_labels_and_a_reference(networks):
    X, Y = (each.rename(index="firm {}".format) for each in networks)
    Y.loc["firm 83", "Energy"] = Y["Energy"].max() + 1
    reference = X[:20][["CAPEX", "OPEX"]], Y[:20]
    with pytest.warns(UserWarning, match="infeasible for .*firm 83"):
        result = cnls.dea(X[20:], Y[20:], reference=reference)
    assert "firm 83" in result.infeasible
    assert result.targets.loc["firm 83"].isna().all()
    assert result.peers["firm 83"] == {}
    assert set(result.peers["firm 20"]) <= set(X.index[:20])
    assert list(result.slacks) == list(result.weights) == [*X, *Y]
    assert result.to_frame().index.equals(X.index[20:])
    x, y = X.to_numpy(float), Y.to_numpy(float)
    step = written_out(x[20], y[20], x[:20], y[:20], x[20], 0 * y[20], "variable", np.ones(5))[0]
    assert result.scores["firm 20"] == pytest.approx(1 - step)


def test_a_single_unit_and_negative_data():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert cnls.dea([2], [3]).scores.tolist() == [1]
    assert cnls.dea([2], [3], super_efficiency=True).infeasible == [0]
    X, Y = sample("plain", 30)
    shifted, plain = (cnls.dea(X - by, Y - by, "directional", gx=1, gy=2) for by in (5, 0))
    assert np.allclose(shifted.scores, plain.scores)


def test_bad_input_names_its_cause(networks):
    X, Y = networks
    idle = X.mul(X.index != 4, axis=0)
    for words, arguments in {
        "'CAPEX', row 0: -1 is negative": {"X": X.assign(CAPEX=-1)},
        "'Length', row 0: the value is missing": {"Y": Y.assign(Length=np.nan)},
        "row 4, every input .'OPEX', 'CAPEX'. is zero": {"X": idle},
        "row 4 of the reference": {"reference": (idle, Y), "returns": "constant"},
        "gy for 'Length'": DIRECTION | {"gy": (1, -1, 1)},
        "zero in every column": DIRECTION | {"gx": 0, "gy": 0},
        'orientation to "directional"': {"gx": 1},
        "FDH has only variable returns, not constant": {"convex": False, "returns": "constant"},
        "FDH takes no bads": {"convex": False, "bads": np.ones(89)},
        "Did you mean 'output'": {"orientation": "outputs"},
        "convex must be": {"convex": "no"},
        "must be a tuple": {"reference": X},
        "the columns OPEX where": {"reference": (X[["OPEX"]], Y)},
        "takes no reference": {"reference": (X, Y), "super_efficiency": True},
    }.items():
        with pytest.raises(cnls.InputError, match=words):
            cnls.dea(**{"X": X, "Y": Y} | arguments)
