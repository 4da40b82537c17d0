"""Public callables have real signatures, describe each parameter, and show a working example."""

import doctest
import inspect
import re
from dataclasses import fields

import pytest
from surface import BUILDERS, members, public_objects

import cnls
from cnls.driver.method import Method
from cnls.models import Spec
from cnls.models.keywords import KEYWORDS

MODEL = {KEYWORDS.get(each.name, each.name): each.default for each in fields(Spec)} | {"bads": None}
DATA = {"z": None, "categories": None, "weights": None, "log_y": False}
METHOD = {each.name: each.default for each in fields(Method)}


def public_callables():
    for name, value in public_objects().items():
        if inspect.isfunction(value):
            yield name, value
        elif inspect.isclass(value) and not issubclass(value, Exception):
            if not hasattr(value, "summary"):  # users do not construct results
                yield name, value
            for member in members(value):
                method = getattr(value, member, None)
                if inspect.isfunction(method) and method.__module__.startswith("cnls"):
                    yield f"{name}.{member}", method


CALLABLES = dict(public_callables())
EXAMPLES = [name for name, each in CALLABLES.items() if ">>>" in (each.__doc__ or "")]


def keywords(function):
    listed = inspect.signature(function).parameters.values()
    return {each.name: each.default for each in listed if each.kind is each.KEYWORD_ONLY}


def undescribed(function):
    return [
        name
        for name, each in inspect.signature(function).parameters.items()
        if each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        or (
            name != "self"
            and not re.search(rf"^{name}\n    \S", inspect.getdoc(function) or "", re.M)
        )
    ]


def without(options, *names):
    return {name: value for name, value in options.items() if name not in names}


def test_the_signatures_agree_with_spec_and_method():
    assert keywords(cnls.fit) == MODEL | DATA | METHOD
    assert without(keywords(cnls.export), "relaxed", "gap") == keywords(cnls.fit)
    tuning = without(keywords(cnls.tune), "folds", "seed", "jobs", "scheduler")
    assert tuning == without(keywords(cnls.fit), "ridge", "smooth")
    assert keywords(cnls.solve) == without(METHOD, "formulation", "big_m")
    for name in (*BUILDERS, "matrices"):
        own = without(keywords(getattr(cnls.models, name)), "pairs", "big_m")
        # The others state plain least squares alone, and gain no keyword only to refuse it.
        assert (
            own == MODEL | DATA
            if name in ("original", "slack")
            else own.items() <= (MODEL | DATA).items()
        )
    estimator = without(keywords(cnls.CNLSRegressor), "contextual", "categories", "solver", "tune")
    assert MODEL.items() <= estimator.items() <= (MODEL | METHOD).items()
    assert keywords(cnls.Stoned.predict) == keywords(cnls.Fit.predict)


def test_every_parameter_is_described():
    assert {name: undescribed(each) for name, each in CALLABLES.items() if undescribed(each)} == {}
    assert [name for name, each in CALLABLES.items() if not each.__doc__] == []

    def vague(size, **options):
        """Take a size and some options."""

    assert undescribed(vague) == ["size", "options"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    import matplotlib.pyplot as plt

    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        CALLABLES[name].__doc__, {"cnls": cnls}, name, None, 0
    )
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    plt.close("all")
    assert outcome.attempted and not outcome.failed


def test_a_misspelt_keyword_gets_a_suggestion(tmp_path):
    X, y = cnls.data.simulate(6, 1)
    calls = {
        "ridge": lambda: cnls.fit(X, y, rigde=1),
        "relaxed": lambda: cnls.export(X, y, tmp_path / "model.lp", relaxd=True),
        "time_limit": lambda: cnls.solve(cnls.models.original(X, y), timelimit=1),
        "big_m": lambda: cnls.models.dual(X, y, bigm=1),
        "outside": lambda: cnls.stoned(cnls.fit(X, y)).predict(X, outsde="nan"),
    }
    for meant, call in calls.items():
        with pytest.raises(cnls.InputError, match=f"Did you mean '{meant}'"):
            call()
