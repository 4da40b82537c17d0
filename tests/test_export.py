import re

import casadi
import highspy
import numpy as np
import pandas as pd
import pyscipopt
import pytest
from reference import FORMULATIONS, PRODUCTION_SSR, small_problem

import cnls


def optimum(path):
    """Solve a model file with a reader that is not ours."""
    if path.suffix == ".nl":
        nl = casadi.NlpBuilder()
        nl.import_nl(str(path))
        problem = {"x": casadi.vertcat(*nl.x), "f": nl.f, "g": casadi.vertcat(*nl.g)}
        options = {
            "print_level": 0,
            "sb": "yes",
            "mu_strategy": "adaptive",
            "bound_relax_factor": 0,
        }
        solver = casadi.nlpsol("s", "ipopt", problem, {"expand": True, "ipopt": options})
        return float(solver(x0=nl.x_init, lbx=nl.x_lb, ubx=nl.x_ub, lbg=nl.g_lb, ubg=nl.g_ub)["f"])
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solver", "hipo")
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs.getObjectiveValue()


def scip_optimum(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParams({"limits/gap": 1e-7, "numerics/feastol": 1e-8, "limits/time": 10})
    scip.optimize()
    assert scip.getStatus() in ("optimal", "gaplimit")
    return scip.getObjVal()


def ssr_of(path, formulation, y, reader=optimum):
    total, twice = np.sum((y - y.mean()) ** 2), 2 * reader(path)
    return {"original": twice, "slack": twice, "penalized": total + twice}.get(
        formulation, total - twice
    )


@pytest.mark.parametrize(
    ("ending", "relaxed"),
    [("lp", False), ("lp", True), ("mps", False), ("mps", True), ("nl", True)],
)
@pytest.mark.parametrize("formulation", ["original", "dual"])
def test_files_give_the_reference_optimum(production, tmp_path, formulation, ending, relaxed):
    path = tmp_path / f"model.{ending}"
    files = cnls.export(*production, path, formulation=formulation, relaxed=relaxed)
    assert sorted(files) == sorted(tmp_path.iterdir())
    assert len(files) == (3 if ending == "nl" else 1)
    assert ssr_of(path, formulation, production[1]) == pytest.approx(PRODUCTION_SSR, rel=1e-5)
    assert (path.stat().st_size < 500_000) == relaxed


READERS = [(optimum, "lp"), (optimum, "mps"), *((scip_optimum, end) for end in ("lp", "mps", "nl"))]


@pytest.mark.parametrize(("reader", "ending"), READERS)
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_highs_and_scip_reach_our_optimum(tmp_path, formulation, reader, ending):
    x, y = cnls.data.simulate(8, 2, noise=0.3)
    path = cnls.export(x, y, tmp_path / f"m.{ending}", formulation=formulation)[0]
    assert ssr_of(path, formulation, y, reader) == pytest.approx(cnls.fit(x, y).ssr, rel=1e-5)


@pytest.mark.parametrize(("reader", "ending"), READERS)
@pytest.mark.parametrize(
    "options",
    [
        {"loss": "quantile", "tau": 0.7, "monotone": "none"},
        {"loss": "expectile", "tau": 0.7, "shape": "convex", "z": np.arange(12) % 2},
        {"returns": "constant", "slope_bound": 3},
    ],
)
def test_highs_and_scip_read_the_options(tmp_path, options, reader, ending):
    x, y = small_problem(17, n=12)
    path = cnls.export(x, y, tmp_path / f"m.{ending}", **options)[0]
    assert 2 * reader(path) == pytest.approx(cnls.fit(x, y, **options).objective, rel=1e-5)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_any_column_names_become_legal_and_distinct(tmp_path, formulation):
    x, y = small_problem(15, n=10, m=5)
    frame = pd.DataFrame(x, columns=["a b", "A_b", "Größe (€)\n<= 1", "电力", "9" * 300])
    for ending in ("lp", "mps", "nl", "gms"):
        cnls.export(frame, y, tmp_path / f"m.{ending}", formulation=formulation, shape="convex")
    for path in tmp_path.iterdir():
        assert path.read_text().isascii() and "9" * 40 not in path.read_text()
    for ending in ("lp", "mps", "gms"):
        assert "A_b_2" in (tmp_path / f"m.{ending}").read_text()
    assert re.search(r"SOLVE \w+ USING qcp minimizing", (tmp_path / "m.gms").read_text())
    exact = cnls.fit(frame, y, shape="convex").ssr
    assert ssr_of(tmp_path / "m.nl", formulation, y) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("solver", ["structured", "piqp"])
def test_a_relaxed_file_keeps_the_optimum_with_equal_rows_and_options(tmp_path, solver):
    x, y = small_problem(16, n=40)
    x = x.round()
    options = {"ridge": 0.1, "z": np.arange(40) % 2, "weights": np.arange(40) % 3, "solver": solver}
    fit = cnls.fit(x, y, **options)
    cnls.export(x, y, tmp_path / "m.lp", relaxed=True, **options)
    penalty = 0.1 * options["weights"] @ (fit.beta**2).sum(axis=1)
    assert 2 * optimum(tmp_path / "m.lp") == pytest.approx(fit.objective + penalty, rel=1e-5)


def test_a_multiplicative_model_needs_a_nonlinear_format(cost, tmp_path):
    options = {"shape": "convex", "error": "multiplicative", "returns": "constant"}
    with pytest.raises(cnls.InputError, match=r"Export \.nl"):
        cnls.export(*cost, tmp_path / "m.lp", **options)
    cnls.export(*cost, tmp_path / "m.nl", relaxed=True, **options)
    assert 2 * optimum(tmp_path / "m.nl") == pytest.approx(1.911136, rel=1e-5)
