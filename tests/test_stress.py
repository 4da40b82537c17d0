import re
from collections import Counter
from dataclasses import fields, replace
from pathlib import Path

import independent
import numpy as np
import pytest
import stress

import cnls
from cnls.models.keywords import KEYWORDS
from cnls.models.spec import Spec

X, Y = cnls.data.simulate(20, 2)
X, Y = np.asarray(X), np.asarray(Y) - min(np.min(Y), 0) + 1
RNG = np.random.default_rng(0)
OPTIONS = [
    {"shape": "convex"},
    {"monotone": "decreasing"},
    {"returns": "constant"},
    {"error": "multiplicative"},
    {"loss": "quantile", "tau": 0.8},
    {"loss": "expectile", "tau": 0.8},
    {"weights": RNG.integers(0, 4, 20).astype(float)},
    {"ridge": [0, 3.0]},
    {"slope_bound": 0.01},
    {"log_y": True},
    {"returns": "non-decreasing"},
    {"slope_limits": {0: (0.5, None)}},
    {"slope_ratios": {(0, 1): (2, 3)}},
    {"smooth": 0.1},
    {"loss": "insensitive", "epsilon": 1.0},
    {"lasso": [0, 30.0]},
    {"lipschitz": 0.05},
]


def judged(fit, x=X, y=Y, **keywords):
    model = independent.Model.of(x, y, **keywords)
    return independent.judge(model, model.point(fit.fitted, fit.beta, fit.delta))


@pytest.mark.parametrize("first", range(0, 40, 10))
def test_a_slice_of_the_awkward_problems(first):
    verdicts = [stress.check(seed, further=first >= 20) for seed in range(first, first + 10)]
    assert [line for verdict, line in verdicts if verdict in ("WRONG", "uncertified")] == []
    assert sum(verdict == "agrees" for verdict, _ in verdicts) >= 7


def test_every_model_option_is_drawn():
    drawn = {name for seed in range(100) for name in stress.draw(seed, further=True).keywords}
    assert drawn == {KEYWORDS.get(each.name, each.name) for each in fields(Spec)} | {
        "z",
        "weights",
        "log_y",
    }


def test_the_second_opinion_imports_nothing_of_ours():
    assert not re.search(r"(from|import) cnls\b(?!,)", Path(independent.__file__).read_text())


@pytest.mark.parametrize("keywords", OPTIONS, ids=lambda each: "-".join(each))
def test_a_fit_that_ignores_an_option_is_wrong(keywords):
    assert judged(cnls.fit(X, Y, **keywords), **keywords)[0] == "agrees"
    assert judged(cnls.fit(X, Y), **keywords)[0] == "WRONG"


def test_a_bad_that_is_fitted_as_an_input_is_wrong():
    x, y, keywords = X[:, :1], Y - Y.mean(), {"bads": X[:, 1:], "monotone": ["increasing"] * 2}
    assert judged(cnls.fit(x, y, **keywords), x, y, **keywords)[0] == "agrees"
    verdict, reason = judged(cnls.fit(X, y), x, y, **keywords)
    assert verdict == "WRONG" and "disposal" in reason


@pytest.mark.parametrize("error", ["additive", "multiplicative"])
def test_a_feasible_point_just_off_the_optimum_is_wrong(error):
    keywords = {"z": np.random.default_rng(1).normal(size=(20, 1)), "error": error}
    fit, model = cnls.fit(X, Y, **keywords), independent.Model.of(X, Y, **keywords)
    point = model.point(fit.fitted, fit.beta, fit.delta)
    assert independent.judge(model, point)[0] == "agrees"
    verdict, reason = independent.judge(model, replace(point, delta=point.delta + 0.05))
    assert verdict == "WRONG" and "is feasible" in reason


def test_generated_pairs_reach_the_optimum_of_a_larger_problem():
    x, y = map(np.asarray, cnls.data.simulate(60, 2))
    assert judged(cnls.fit(x, y), x, y)[0] == "agrees"
    assert judged(cnls.fit(x, y, ridge=0.1), x, y)[0] == "WRONG"


def test_a_run_fails_on_one_wrong_fit_or_too_few_certified():
    assert stress.passes(Counter({"agrees": 9995, "uncertified": 5, "refused as bad input": 99}))
    assert not stress.passes(Counter({"agrees": 9999, "WRONG": 1}))
    assert not stress.passes(
        Counter({"agrees": 998, "uncertified": 2, "refused as bad input": 9000})
    )
    assert not stress.passes(Counter({"refused as bad input": 10}))
