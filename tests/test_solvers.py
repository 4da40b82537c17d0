import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from reference import FORMULATIONS, PRODUCTION_SSR, SHAPES, small_problem

import cnls
from cnls.solvers import Profile
from cnls.solvers.backends import ipopt

STOCK = ["piqp", "clarabel", "highs", "ipopt"]
# A real solver that speaks Ipopt's .nl protocol. The test extra installs it.
POUNCE = shutil.which("pounce", path=Path(sys.executable).parent)


@pytest.mark.parametrize("solver", STOCK)
@pytest.mark.parametrize("formulation", ["original", "dual"])
def test_electricity_with_every_solver(production, capfd, formulation, solver):
    fit = cnls.fit(*production, formulation=formulation, solver=solver)
    assert (fit.status, fit.formulation, fit.solver) == ("optimal", formulation, solver)
    assert fit.ssr == pytest.approx(PRODUCTION_SSR, rel=1e-6)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("relaxation", ["auto", "none"])
@pytest.mark.parametrize("solver", STOCK)
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_every_pairing(production, formulation, solver, relaxation):
    """On 24 firms; scripts/solver_table.py runs all 89."""
    x, y = (each[:24] for each in production)
    exact = cnls.fit(x, y, solver="structured")
    fit = cnls.fit(x, y, formulation=formulation, solver=solver, relaxation=relaxation)
    assert fit.status == "optimal"
    assert fit.ssr == pytest.approx(exact.ssr, rel=1e-6)
    np.testing.assert_allclose(fit.beta, exact.beta, atol=1e-3)


@pytest.mark.parametrize(("shape", "monotone"), SHAPES)
@pytest.mark.parametrize("formulation", FORMULATIONS[1:])
def test_every_formulation_takes_every_shape(formulation, shape, monotone):
    x, y = small_problem(12, n=20)
    x[5] = x[0]
    exact = cnls.fit(x, y, shape=shape, monotone=monotone, solver="structured")
    fit = cnls.fit(
        x, y, shape=shape, monotone=monotone, formulation=formulation, relaxation="afriat"
    )
    assert fit.status == "optimal"
    np.testing.assert_allclose(fit.fitted, exact.fitted, atol=1e-4)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_every_formulation_takes_degenerate_data(formulation):
    x, y = small_problem(13, n=10)
    for inputs, response in [(x[:1], y[:1]), (x * [1, 0], y), (x, 0 * y), (x, np.sqrt(x[:, 0]))]:
        fit = cnls.fit(inputs, response, formulation=formulation)
        assert fit.ssr == pytest.approx(cnls.fit(inputs, response).ssr, rel=1e-6, abs=1e-10)


@pytest.mark.parametrize("loaded", [True, False])
@pytest.mark.parametrize("solver", ["piqp", "clarabel"])
def test_the_adapters_solve_any_convex_qp(solver, loaded):
    model = pyo.ConcreteModel()
    model.v = pyo.Var(range(5), bounds=(None, 10))
    a, b, free, fixed, capped = model.v.values()
    fixed.fix(2)
    model.total = pyo.Constraint(expr=a + b + fixed == 5)
    model.band = pyo.Constraint(expr=(2, a - b, 4))
    model.off = pyo.Constraint(expr=a <= 0)
    model.off.deactivate()
    model.gain = pyo.Objective(
        expr=7 + capped - a**2 - a * b - b**2 - (free - 3) ** 2, sense=pyo.maximize
    )
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = pyo.SolverFactory(solver).solve(model, load_solutions=loaded)
    pyo.assert_optimal_termination(results)
    if not loaded:
        assert a.value is None
        model.solutions.load_from(results)
    assert [each.value for each in (a, b, free, capped)] == pytest.approx(
        [2.5, 0.5, 3, 10], abs=1e-6
    )
    assert [model.dual[model.total], model.dual[model.band]] == pytest.approx([-4.5, -1], abs=1e-5)

    model.off.activate()
    failed = pyo.SolverFactory(solver).solve(model)
    assert not pyo.check_optimal_termination(failed)
    assert a.value == pytest.approx(2.5)
    model.gain.set_value(a * b)
    with pytest.raises(cnls.InputError, match="not convex"):
        pyo.SolverFactory(solver).solve(model)


@pytest.mark.parametrize("imports", ["cnls, pyomo.environ as pyo", "pyomo.environ as pyo, cnls"])
def test_the_adapters_are_registered_in_either_import_order(imports):
    code = f"import {imports}; assert pyo.SolverFactory('clarabel').available()"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_auto_counts_start_up_cost():
    code = """
import sys, cnls
assert cnls.fit(*cnls.data.simulate(60, 2)).solver == "piqp"
assert not {"pyomo", "numba", "pandas", "matplotlib"} & set(sys.modules)
assert cnls.fit(*cnls.data.simulate(400, 2)).solver == "structured"
assert cnls.fit(*cnls.data.simulate(60, 2)).solver == "piqp"
assert "pyomo" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("solver", "option", "meant"),
    [
        ("piqp", "eps_absolute", "eps_abs"),
        ("clarabel", "max_iters", "max_iter"),
        ("highs", "presolv", "presolve"),
        ("ipopt", "max_itr", "max_iter"),
    ],
)
def test_a_misspelt_solver_option_gets_a_suggestion(solver, option, meant):
    with pytest.raises(cnls.InputError, match=f"Did you mean '{meant}'"):
        cnls.fit(*small_problem(0), solver=Profile(solver, {option: 1}))
    with pytest.raises(cnls.InputError, match=solver.capitalize() + "|" + solver):
        cnls.fit(*small_problem(0), solver=Profile(solver, {meant: "plenty"}))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"solver": "structured", "formulation": "dual"}, "use solver 'piqp'"),
        ({"solver": "appsi_highs"}, "no quadratic objective"),
        ({"solver": "knitroampl", "big_m": 5}, "has no M"),
        ({"solver": Profile("gurobi", executable="/no/such/file")}, "not installed"),
        ({"solver": Profile("ipopt", executable="/no/such/file")}, "cannot be run"),
    ],
)
def test_what_cannot_work_is_refused_before_building(monkeypatch, keywords, words):
    monkeypatch.delattr(cnls.models.Formulation, "model")
    with pytest.raises(cnls.InputError, match=words):
        cnls.fit(*small_problem(0), **keywords)


def test_other_pyomo_solvers_are_passed_through():
    x, y = small_problem(0, n=12)
    fit = cnls.fit(x, y, solver=Profile("asl:pounce", {"tol": 1e-10}, executable=POUNCE))
    assert fit.ssr == pytest.approx(cnls.fit(x, y).ssr, rel=1e-6)


def test_ipopt_is_found_in_order_and_its_executable_runs(tmp_path, monkeypatch, production):
    places = [tmp_path / name / "ipopt" for name in ("bin", "on-path", "configured")]
    monkeypatch.setenv("IDAES_DATA", str(tmp_path))
    monkeypatch.setenv("PATH", str(places[1].parent))
    assert ipopt.find_executable(None) is None
    for place, configured in zip(places, (None, None, str(places[2])), strict=True):
        place.parent.mkdir()
        os.symlink(POUNCE, place)
        assert ipopt.find_executable(configured) == str(place)
    places[1].unlink()
    monkeypatch.delattr(ipopt, "_solve_in_process")
    for formulation in ("original", "dual"):
        fit = cnls.fit(*production, solver="ipopt", formulation=formulation)
        assert fit.ssr == pytest.approx(PRODUCTION_SSR, rel=1e-6)


def test_ipopt_names_a_linear_solver_that_it_lacks(monkeypatch, tmp_path):
    x, y = small_problem(0, n=8)
    monkeypatch.setattr(ipopt, "find_executable", lambda configured: configured)
    program = tmp_path / "ipopt"
    program.write_text(
        '#!/bin/sh\ncase "$1" in -v|--version) echo "Ipopt 3.14.16"; exit;; esac\n'
        "echo 'Exception of type: DYNAMIC_LIBRARY_FAILURE'; echo 'EXIT: Library loading failure.'\n"
    )
    program.chmod(0o755)
    for executable in (None, str(program)):
        with pytest.raises(cnls.InputError, match="cannot load the linear_solver 'ma57'"):
            cnls.fit(
                x, y, solver=Profile("ipopt", {"linear_solver": "ma57"}, executable=executable)
            )
    with pytest.raises(cnls.InputError, match="cannot load the linear_solver 'mumbs'"):
        cnls.fit(x, y, solver=Profile("ipopt", {"linear_solver": "mumbs"}))
    with pytest.raises(cnls.InputError, match=r"refused its options \(.*max_iter"):
        cnls.fit(x, y, solver=Profile("ipopt", {"linear_solver": "mumps", "max_iter": -1}))
    assert cnls.fit(x, y, solver=Profile("ipopt", {"linear_solver": "mumps"})).status == "optimal"
