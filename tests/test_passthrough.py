"""The adapter for Pyomo's own solvers, with open solvers standing in for commercial ones."""

import subprocess

import pyomo.environ as pyo
import pytest
from pyomo.opt import SolverStatus, TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver
from reference import FORMULATIONS

import cnls
from cnls.solvers import Profile
from cnls.solvers.backends import get_backend
from cnls.solvers.backends.base import Request
from cnls.solvers.backends.persistent import HeldModel

X, Y = cnls.data.simulate(20, 2, noise=0.3)
QUANTILE = {"loss": "quantile", "tau": 0.7}


@pytest.fixture
def stand_in(monkeypatch):
    """Put Clarabel under one of Pyomo's names. `spoil` edits the results of each call."""

    def register(name, spoil=lambda results, options: None, available=True):
        class StandIn:
            def available(self, exception_flag=False):
                return available

            def solve(self, model, options, **keywords):
                calls.append(options)
                results = pyo.SolverFactory("clarabel").solve(model, **keywords)
                spoil(results, options)
                return results

        calls = []
        monkeypatch.setitem(pyo.SolverFactory._cls, name, StandIn)
        return calls

    return register


class Persistent(PersistentSolver):
    """Like Pyomo's own, it knows only the rows that it was told, as they were then."""

    def __init__(self):
        self.instances = self.added = 0

    def available(self, exception_flag=False):
        return True

    def version(self):
        return 1, 0

    def set_instance(self, model):
        self.instances += 1
        self.told = state(model)

    def add_constraint(self, row):
        self.added += 1
        self.told[row.name] = meaning(row)

    def add_var(self, variable):
        self.told[variable.name] = variable.bounds

    def solve(self, model, options, **keywords):
        assert self.told == state(model)
        return pyo.SolverFactory("clarabel").solve(model, **keywords)


def meaning(part):
    return part.expr.to_string(compute_values=True)


def state(model):
    parts = model.component_data_objects((pyo.Constraint, pyo.Objective), active=True)
    variables = model.component_data_objects(pyo.Var)
    return {each.name: meaning(each) for each in parts} | {v.name: v.bounds for v in variables}


GUROBI = {"MIPGap": pytest.approx(1e-7), "BarConvTol": 1e-12, "Threads": 2}
CPLEX = {"barrier_convergetol": 1e-12, "threads": 2}
XPRESS = {"bargapstop": 1e-12, "barprimalstop": 1e-10, "bardualstop": 1e-10, "threads": 2}
MOSEK = {"dparam.intpnt_qo_tol_rel_gap": 1e-12, "iparam.num_threads": 2}


@pytest.mark.parametrize(
    ("names", "clock", "expected"),
    [
        ("gurobi gurobi_direct gurobi_persistent_v2 appsi_gurobi", "TimeLimit", GUROBI),
        ("cplex cplex_persistent appsi_cplex", "timelimit", CPLEX),
        ("xpress xpress_direct xpress_persistent", "timelimit", XPRESS),
        ("mosek", "dparam.optimizer_max_time", MOSEK),
        ("appsi_ipopt", "max_cpu_time", {"tol": pytest.approx(1e-9)}),
        ("appsi_highs", "time_limit", {"threads": 2}),
        ("appsi_cbc", "sec", {"threads": 2}),
        ("glpk", "tmlim", {"tmlim": 600}),
    ],
)
def test_accuracy_and_limits_reach_every_interface(stand_in, names, clock, expected):
    for name in names.split():
        calls = stand_in(name)
        cnls.fit(X[:8], Y[:8], solver=name, time_limit=600, threads=2, **QUANTILE)
        assert {key: calls[0][key] for key in expected} == expected
        assert 500 < calls[0][clock] <= 600


def test_the_users_options_win_and_a_strange_solver_gets_no_others(stand_in):
    calls = stand_in("gurobi_direct")
    cnls.fit(X, Y, solver=Profile("gurobi_direct", {"BarConvTol": 1e-10, "Threads": 3}), threads=1)
    assert (calls[0]["BarConvTol"], calls[0]["Threads"]) == (1e-10, 3)
    calls = stand_in("gurobi_ampl")
    cnls.fit(X, Y, solver="gurobi_ampl", time_limit=600)
    assert calls[0] == {}


@pytest.mark.parametrize("has_program", [True, False])
def test_cplex_falls_back_to_its_python_package(stand_in, has_program):
    program, package = stand_in("cplex", available=has_program), stand_in("cplex_direct")
    assert cnls.fit(X, Y, solver="cplex").status == "optimal"
    assert (bool(program), bool(package)) == (has_program, not has_program)
    stand_in("cplex", available=False), stand_in("cplex_direct", available=False)
    with pytest.raises(cnls.InputError, match=r"not installed.*pip install cplex"):
        cnls.fit(X, Y, solver="cplex")


@pytest.mark.parametrize(
    "options", [*({"formulation": each} for each in FORMULATIONS), {"error": "multiplicative"}]
)
def test_a_persistent_solver_follows_the_model(monkeypatch, options):
    solver = Persistent()
    monkeypatch.setitem(pyo.SolverFactory._cls, "gurobi_persistent", lambda: solver)
    x, y = cnls.data.simulate(12, 2, noise=0.3)
    fit = cnls.fit(x, y, solver="gurobi_persistent", relaxation="afriat", **options)
    exact = cnls.fit(x, y, solver="piqp", error=options.get("error", "additive"))
    assert fit.objective == pytest.approx(exact.objective, rel=1e-5)
    if options.get("formulation") in ("original", "slack"):
        assert solver.instances == 1 and solver.added > 0


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.limit.set_value(5),
        lambda m: m.v.setub(3),
        lambda m: m.v.fix(1),
        lambda m: m.row.deactivate(),
        lambda m: m.row.set_value(m.v >= -1),
        lambda m: m.part.set_value(3 * m.v),
        lambda m: m.cost.set_value(m.v),
        lambda m: m.cost.set_sense(pyo.maximize),
    ],
)
def test_any_change_but_a_new_row_sends_the_model_again(change):
    m = pyo.ConcreteModel()
    m.v, m.limit = pyo.Var(), pyo.Param(mutable=True, initialize=1)
    m.part = pyo.Expression(expr=2 * m.v)
    m.row, m.cost = pyo.Constraint(expr=m.part >= m.limit), pyo.Objective(expr=m.v**2)
    held = HeldModel(Persistent())
    held.update(m)
    m.more = pyo.Constraint(expr=m.v <= 9)
    held.update(m)
    assert (held.solver.instances, held.solver.added) == (1, 1)
    change(m)
    held.update(m)
    assert held.solver.instances == 2 and held.solver.told == state(m)


def test_a_program_that_is_slow_to_give_its_version_is_still_installed(stand_in):
    def version(self):
        raise subprocess.TimeoutExpired("slow", 2)

    stand_in("slow")
    pyo.SolverFactory.get_class("slow").version = version
    assert cnls.fit(X, Y, solver="slow").status == "optimal"


def stall(results, options):
    results.solver.status = SolverStatus.error
    results.solver.termination_condition = TerminationCondition.error


def test_the_certificate_judges_a_stalled_solvers_point(stand_in):
    stand_in("cplex", stall)
    assert cnls.fit(X, Y, solver="cplex").ssr == pytest.approx(cnls.fit(X, Y).ssr, rel=1e-6)
    assert cnls.solve(cnls.models.original(X, Y), solver="cplex").status == "optimal"

    def stall_far_away(results, options):
        stall(results, options)
        for i in range(len(Y)):
            results.solution(0).variable[f"fitted[{i}]"]["Value"] *= 1.05

    def stall_with_nothing(results, options):
        stall(results, options)
        results.solution(0).variable.clear()

    for spoil in (stall_far_away, stall_with_nothing):
        stand_in("cplex", spoil)
        with pytest.raises(cnls.NotCertifiedError):
            cnls.fit(X, Y, solver="cplex")


@pytest.mark.parametrize("second", ["optimal", "infeasible"])
def test_a_stalled_gurobi_tries_again_with_more_care(stand_in, second):
    def end(results, options):
        word = second if "NumericFocus" in options else "other"
        results.solver.termination_condition = TerminationCondition[word]

    calls, m = stand_in("gurobi", end), small_lp()
    verdict = get_backend("gurobi").solve(m, Request(time_limit=600))
    assert verdict.condition == ("optimal" if second == "optimal" else "other")
    assert m.v.value == pytest.approx(1.5)
    assert len(calls) == 2 and calls[1]["TimeLimit"] < calls[0]["TimeLimit"]


def test_a_solvers_own_error_is_passed_on_with_the_options_at_fault(stand_in):
    def refuse(results, options):
        raise RuntimeError("Incorrect control name")

    stand_in("xpress", refuse)
    with pytest.raises(cnls.NotCertifiedError, match=r"Incorrect control name.*bargap\b"):
        cnls.fit(X, Y, solver=Profile("xpress", {"bargap": 1}))


def test_rough_duals_of_a_quadratic_row_are_not_used(monkeypatch):
    class Rough:
        def available(self, exception_flag=False):
            return True

        def solve(self, model, options, **keywords):
            results = pyo.SolverFactory("clarabel").solve(model, **keywords)
            for row in results.solution(0).constraint.values():
                row["Dual"] *= 1.01
            return results

    def model():
        m = cnls.models.original(X[:8], Y[:8])
        m.ball = pyo.Constraint(expr=sum(each**2 for each in m.beta.values()) <= 0.005)
        return m

    monkeypatch.setitem(pyo.SolverFactory._cls, "gurobi", Rough)
    exact = cnls.solve(model(), solver="ipopt").ssr
    assert cnls.solve(model(), solver="gurobi").ssr == pytest.approx(exact, rel=1e-6)


def small_lp(domain=pyo.Reals, sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.v = pyo.Var(within=domain, bounds=(0, 10))
    m.row, m.cost = pyo.Constraint(expr=2 * m.v >= 3), pyo.Objective(expr=sense * m.v, sense=sense)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def test_infeasible_is_told_from_unbounded(stand_in):
    def undecided(results, options):
        word = "unbounded" if options.get("DualReductions") == 0 else "infeasibleOrUnbounded"
        results.solver.termination_condition = TerminationCondition[word]

    stand_in("gurobi", undecided), stand_in("other", undecided)
    assert get_backend("gurobi").solve(small_lp(), Request()).condition == "unbounded"
    assert not get_backend("other").solve(small_lp(), Request()).has_point


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_an_integer_model_gives_its_point_and_bound_and_no_duals(sense):
    backend, m = get_backend("appsi_highs"), small_lp(sense=sense)
    assert backend.solve(m, Request()).condition == "optimal"
    assert (m.v.value, m.dual[m.row]) == (1.5, sense * 0.5)
    m.v.domain = pyo.Integers
    assert backend.solve(m, Request()).bound == sense * 2
    assert (m.v.value, len(m.dual), m.dual.import_enabled()) == (2, 0, True)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"formulation": "slack"},
        {"shape": "convex", "z": X[:, 0] % 2},
        {"threads": 2},
        {"threads": 1},
    ],
)
def test_an_lp_solver_fits_quantiles(options):
    fit = cnls.fit(X, Y, solver="appsi_highs", **QUANTILE, **options)
    exact = cnls.fit(X, Y, solver="piqp", **QUANTILE, **options)
    assert fit.status == "optimal"
    assert fit.objective == pytest.approx(exact.objective, rel=1e-6)


def test_an_lp_solver_takes_a_users_lp_and_refuses_squares():
    fit = cnls.solve(cnls.models.original(X, Y, pairs=[], **QUANTILE), solver="appsi_highs")
    assert fit.objective == pytest.approx(
        cnls.fit(X, Y, solver="piqp", **QUANTILE).objective, rel=1e-6
    )
    with pytest.raises(cnls.InputError, match="no quadratic objective"):
        cnls.solve(cnls.models.original(X, Y), solver="appsi_highs")
    for options in ({}, {**QUANTILE, "ridge": 1}, {**QUANTILE, "error": "multiplicative"}):
        with pytest.raises(cnls.InputError, match="no quadratic objective"):
            cnls.fit(X, Y, solver="appsi_highs", **options)
