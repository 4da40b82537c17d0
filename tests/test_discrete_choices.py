"""Integer variables, SOS constraints and disjunctions, against enumeration of the choices."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

import cnls
from cnls.driver.user_model import choices
from cnls.solvers import Profile
from cnls.solvers.backends.base import Request, Verdict
from cnls.solvers.backends.passthrough import PassThrough
from cnls.solvers.backends.scip import Scip

X, Y = cnls.data.simulate(12, 3, 2, noise=0.5)
SINGLE = [cnls.fit(X[:, [p]], Y).ssr for p in range(3)]


def selection(x, y, count, steepest=10, name="original", **options):
    model = getattr(cnls.models, name)(x, y, pairs=[], **options)
    model.used = pyo.Var(model.P, within=pyo.Binary)
    model.few = pyo.Constraint(expr=sum(model.used.values()) <= count)
    model.only_if_used = pyo.Constraint(
        model.I, model.P, rule=lambda m, i, p: m.beta[i, p] <= steepest * m.used[p]
    )
    return model


def unused(model, *inputs):
    return [model.beta[i, p] == 0 for i in model.I for p in inputs]


QUANTILE = {"loss": "quantile", "tau": 0.7}


@pytest.mark.parametrize(
    ("solver", "seed", "options"), [("scip", 0, {}), ("scip", 1, QUANTILE), ("highs", 2, QUANTILE)]
)
def test_input_selection_finds_the_best_subset(capfd, solver, seed, options):
    x, y = cnls.data.simulate(15, 4, seed, noise=0.3)
    x, y = x * 1e3, y * 1e4 + 1e6
    model = selection(x, y, 2, steepest=100, **options)
    fit = cnls.solve(model, solver=solver)
    by_subset = {
        subset: cnls.fit(x[:, subset], y, slope_bound=100, **options).objective
        for subset in itertools.combinations(range(4), 2)
    }
    best = min(by_subset, key=by_subset.get)
    assert (fit.status, fit.solver, fit.certificate.local) == ("optimal", solver, False)
    assert fit.objective == pytest.approx(by_subset[best], rel=1e-6)
    assert [each.value for each in model.used.values()] == [p in best for p in range(4)]
    assert not any(each.fixed for each in model.used.values())
    assert capfd.readouterr() == ("", "")


def test_a_close_fit_meets_its_bound_too():
    x, y = cnls.data.simulate(20, 2, 1, noise=0.1)
    idle = np.random.default_rng(1).uniform(1, 10, 20)
    fit = cnls.solve(selection(np.c_[x, idle], y, 2))
    assert fit.ssr == pytest.approx(cnls.fit(x, y).ssr, rel=1e-5) and fit.solver == "scip"


def test_another_formulation_and_a_maximised_price_for_each_input():
    model = selection(X, Y, 3, name="slack")
    model.objective.set_value(7 - model.objective.expr - 50 * sum(model.used.values()))
    model.objective.sense = pyo.maximize
    model.some = pyo.Constraint(expr=sum(model.used.values()) >= 1)
    assert cnls.solve(model).ssr == pytest.approx(min(SINGLE), rel=1e-6)


def test_the_reference_values():
    x, y = cnls.data.simulate(20, 2, 1, noise=1)
    model = cnls.models.original(x, y)
    model.one = pyo.SOSConstraint(model.I, rule=lambda m, i: [m.beta[i, p] for p in m.P], sos=1)
    fit = cnls.solve(model)
    assert fit.ssr == pytest.approx(5.8781, abs=1e-4) and not fit.beta.prod(axis=1).any()
    model = cnls.models.original(x, y, pairs=[])
    model.one = Disjunction(expr=[unused(model, p) for p in model.P])
    assert cnls.solve(model).ssr == pytest.approx(26.4202, abs=1e-4)
    assert sorted(each.indicator_var.value for each in model.one.disjuncts) == [False, True]


def test_nested_switched_off_and_logical_disjuncts():
    model = cnls.models.original(X, Y, pairs=[])
    model.first, model.rest = Disjunct(), Disjunct()
    model.first.rows = pyo.ConstraintList(rule=unused(model, "x2", "x3"))
    model.rest.rows = pyo.ConstraintList(rule=unused(model, "x1"))
    model.rest.which = Disjunction(expr=[unused(model, "x3"), unused(model, "x2")], xor=False)
    model.which = Disjunction(expr=[model.first, model.rest])
    leaves = [model.first, *model.rest.which.disjuncts]
    best, second, third = np.argsort(SINGLE)
    assert cnls.solve(model).ssr == pytest.approx(SINGLE[best], rel=1e-6)
    leaves[best].deactivate()
    assert cnls.solve(model).ssr == pytest.approx(SINGLE[second], rel=1e-6)
    model.rule = pyo.LogicalConstraint(expr=~leaves[second].indicator_var)
    pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(model)
    assert cnls.solve(model).ssr == pytest.approx(SINGLE[third], rel=1e-6)


def ssr_with(restrict):
    model = cnls.models.original(X, Y, pairs=[])
    restrict(model)
    return cnls.solve(model).ssr


def test_a_whole_fitted_value():
    near = np.floor(cnls.fit(X, Y).fitted[0]) + np.arange(2)
    right = min(ssr_with(lambda m, each=each: m.fitted[0].fix(each)) for each in near)
    whole = ssr_with(lambda m: setattr(m.fitted[0], "domain", pyo.Integers))
    assert whole == pytest.approx(right, rel=1e-6)


def test_an_ordered_set_of_level_two_follows_its_weights():
    def ordered(model):
        members = [model.alpha[k] for k in range(4)]
        model.run = pyo.SOSConstraint(rule=lambda _: (members, [1, 3, 4, 2]), sos=2)

    runs = [(1, 2), (0, 2), (0, 3)]  # the members outside each run of the order 0, 3, 1, 2
    right = min(ssr_with(lambda m, each=each: [m.alpha[k].fix(0) for k in each]) for each in runs)
    assert ssr_with(ordered) == pytest.approx(right, rel=1e-6)


def test_quadratic_rows_in_a_disjunction():
    def ball(model, centre):
        return (model.epsilon[0] - centre) ** 2 + model.epsilon[1] ** 2 <= 0.25

    def either(model):
        model.either = Disjunction(expr=[[ball(model, 2)], [ball(model, -2)]])

    right = min(
        ssr_with(lambda m, c=c: m.add_component("ball", pyo.Constraint(expr=ball(m, c))))
        for c in (2, -2)
    )
    assert ssr_with(either) == pytest.approx(right, rel=1e-6)


def test_the_gap_is_in_the_summary_and_the_saved_fit(tmp_path):
    fit, plain = cnls.solve(selection(X, Y, 1)), cnls.fit(X, Y)
    assert 0 <= fit.certificate.choice_gap <= 1e-6 and plain.certificate.choice_gap is None
    assert "rest on the solver's bound" in fit.summary() and "bound" not in plain.summary()
    assert f"{fit.certificate.choice_gap:.1e}" in fit.summary()
    for each in (plain, fit):
        each.save(tmp_path / "fit.json")
        assert cnls.load(tmp_path / "fit.json").certificate == each.certificate
        assert pickle.loads(pickle.dumps(each)).summary() == each.summary()


def rejected(model, words, **options):
    with pytest.raises(cnls.NotCertifiedError, match=words) as caught:
        cnls.solve(model, **options)
    return caught.value.fit


def with_verdict(monkeypatch, change):
    solve = Scip.solve
    monkeypatch.setattr(Scip, "solve", lambda *given: change(solve(*given), given[1]))


def only_the_choice_gap_fails(fit):
    return replace(fit.certificate, choice_gap=None).passes() and not fit.certificate.passes()


def test_a_wrong_choice_is_rejected_by_its_gap_alone(monkeypatch):
    def worst_input(verdict, copy):
        for p, each in enumerate(v for v in copy.u.values() if v.is_integer()):
            each.value = int(p == np.argmax(SINGLE))
        return verdict

    with_verdict(monkeypatch, worst_input)
    fit = rejected(selection(X, Y, 1), "gap to the bound of scip", relaxation="none")
    assert only_the_choice_gap_fails(fit)
    assert fit.certificate.choice_gap == pytest.approx(1 - min(SINGLE) / max(SINGLE), rel=1e-4)


def test_a_bound_that_the_answer_beats_is_not_believed(monkeypatch):
    with_verdict(monkeypatch, lambda verdict, _: replace(verdict, bound=1.01 * verdict.bound))
    assert only_the_choice_gap_fails(rejected(selection(X, Y, 1), "gap to the bound"))


def test_no_bound_is_no_proof(monkeypatch, tmp_path):
    with_verdict(monkeypatch, lambda verdict, _: replace(verdict, bound=None))
    fit = rejected(selection(X, Y, 1), "gave no bound")
    fit.save(tmp_path / "fit.json")
    assert only_the_choice_gap_fails(cnls.load(tmp_path / "fit.json"))


@pytest.mark.parametrize("kind", ["integer", "set", "logic"])
def test_values_that_break_the_choices_are_rejected(monkeypatch, kind):
    model = cnls.models.original(X, Y)
    model.t = pyo.Var(range(2), within=pyo.Integers, bounds=(0, 1))
    model.one = pyo.SOSConstraint(var=model.t, sos=1)
    model.either = Disjunction(expr=[[model.fitted[0] >= 0], [model.fitted[1] >= 0]])
    indicators = [each.binary_indicator_var for each in model.either.disjuncts]
    wrong = {
        "integer": (model.t, (0.5, 0)),
        "set": (model.t, (1, 1)),
        "logic": (indicators, (1, 1)),
    }
    are_kept = choices.Choices.are_kept

    def spoilt(self):
        variables, values = wrong[kind]
        for k, value in enumerate(values):
            variables[k].set_value(value, skip_validation=True)
        return are_kept(self)

    assert cnls.solve(model).status == "optimal"
    monkeypatch.setattr(choices.Choices, "are_kept", spoilt)
    certificate = rejected(model, "No certified answer").certificate
    assert replace(certificate, max_violation=0).passes() and not certificate.passes()


@pytest.mark.parametrize("steepest", [1e6, 1e12])
def test_a_huge_big_m_lets_nothing_through(steepest):
    assert cnls.solve(selection(X, Y, 1, steepest)).ssr == pytest.approx(min(SINGLE), rel=1e-6)
    model = cnls.models.original(X, Y)
    model.dropped = pyo.Var(model.P, within=pyo.Binary)
    model.few = pyo.Constraint(expr=sum(model.dropped.values()) >= 2)
    model.only_if_kept = pyo.Constraint(
        model.I,
        model.P,
        rule=lambda m, i, p: (0, steepest * (1 - m.dropped[p]) - m.beta[i, p], None),
    )
    assert cnls.solve(model).ssr == pytest.approx(min(SINGLE), rel=1e-6)


@pytest.mark.parametrize("most", [None, 1e5])
def test_a_huge_big_m_that_binds_is_kept(most):
    model = cnls.models.original(X, Y, pairs=[])
    model.on, model.gain = pyo.Var(within=pyo.Binary), pyo.Var(bounds=(0, most))
    model.only_if_on = pyo.Constraint(expr=model.gain <= 1e4 * model.on)
    model.objective.set_value(model.loss + 20 * model.on - 1e-3 * model.gain)
    assert cnls.solve(model).status == "optimal" and model.on.value == 0


def test_a_search_that_is_cut_short_keeps_its_best_choice(monkeypatch):
    def late(verdict, _):
        return replace(verdict, condition="maxTimeLimit", bound=verdict.bound * 0.99)

    with_verdict(monkeypatch, late)
    fit = rejected(selection(X, Y, 1), "Raise time_limit", relaxation="none")
    assert fit.status == "time_limit" and only_the_choice_gap_fails(fit)
    assert cnls.solve(selection(X, Y, 1), relaxation="none", tolerance=0.02).status == "approximate"


def test_a_solver_that_is_passed_through_chooses_too():
    fit = cnls.solve(selection(X, Y, 1, loss="quantile", tau=0.5), solver="appsi_highs")
    right = min(cnls.fit(X[:, [p]], Y, loss="quantile", tau=0.5).objective for p in range(3))
    assert fit.objective == pytest.approx(right, rel=1e-6) and fit.certificate.choice_gap <= 1e-6


def test_xpress_chooses_without_its_presolve(monkeypatch):
    def run(self, model, request):
        return Verdict("optimal", str(request.options))

    monkeypatch.setattr(PassThrough, "_run", run)
    models = cnls.models.original(X, Y, pairs=[]), selection(X, Y, 1)
    given = [PassThrough("xpress").solve(model, Request()).raw for model in models]
    assert given == ["{}", "{'presolve': 0}"]


def test_what_cannot_be_chosen(monkeypatch):
    model = selection(X, Y, 1)
    with pytest.raises(cnls.InputError, match="Did you mean 'limits/gap'"):
        cnls.solve(model, solver=Profile("scip", {"limits/gapp": 1}))
    model.product = pyo.Constraint(expr=model.used["x1"] * model.beta[0, "x2"] <= 1)
    with pytest.raises(cnls.InputError, match=r"product is not convex.*used\[x1\]"):
        cnls.solve(model)
    model.product.deactivate()
    model.even = pyo.Var(within=pyo.RangeSet(0, 10, 2))
    model.step = pyo.Constraint(expr=model.fitted[0] == model.even)
    with pytest.raises(cnls.InputError, match="even is not continuous, and its domain"):
        cnls.solve(model)
    monkeypatch.setattr(Scip, "version", lambda *_: None)
    for solver in ("auto", "scip"):
        with pytest.raises(cnls.InputError, match=r'pip install "\.\[scip\]"'):
            cnls.solve(model, solver=solver)


def test_integers_that_are_fixed_or_unused_need_no_search():
    model = selection(X, Y, 1)
    model.spare = pyo.Var(within=pyo.Binary)
    for p in model.P:
        model.used[p].fix(int(p == "x2"))
    fit = cnls.solve(model)
    assert (fit.solver, fit.certificate.choice_gap) == ("piqp", None)
    assert fit.ssr == pytest.approx(SINGLE[1], rel=1e-6)
