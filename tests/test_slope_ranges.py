"""The lowest and highest supporting slopes, and what summaries say of them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import cnls
from cnls.results import determinacy, mixes

EDGE = Path(__file__).with_name("cases") / "edge_slope.csv"


def by_linprog(fit, signs, bound=np.inf):
    x, f, counted, side = fit.sample.x, fit.f, fit.sample.weights > 0, fit.spec.sign
    limits = [(0 if sign > 0 else -bound, 0 if sign < 0 else bound) for sign in signs]
    ends = np.empty((2, *x.shape))
    for end, row, column in np.ndindex(ends.shape):
        origin = {"A_eq": x[[row]], "b_eq": f[[row]]} if fit.spec.returns == "constant" else {}
        way = 1 - 2 * end
        best = linprog(
            way * np.eye(fit.m)[column],
            side * (x[row] - x[counted]),
            side * (f[row] - f[counted]) + 1e-9,
            bounds=limits,
            options={"presolve": False, "primal_feasibility_tolerance": 1e-10},
            **origin,
        )
        assert best.status in (0, 3)
        ends[end, row, column] = way * (best.fun if best.success else -np.inf)
    return ends


def drawn(seed, n=18, m=2):
    rng = np.random.default_rng(seed)
    x = rng.uniform(1, 10, (n, m))
    return x, x.prod(axis=1) ** (0.8 / m) * rng.lognormal(0, 0.1, n), rng


def test_the_ends_of_a_line_are_not_determined(cli):
    table = pd.read_csv(EDGE)
    fit = cnls.fit(table[["x"]], table["y"])
    low, high = fit.slope_ranges()
    assert low["x"].tolist() == pytest.approx([2, 2, 2, 2, 2, 0])
    assert high["x"].tolist() == pytest.approx([np.inf, 2, 2, 2, 2, 2])
    assert fit.beta["x"].iloc[-1] == 0
    text = " ".join(cli("fit", [EDGE], "--y y --x x --report page.html").out.split())
    assert "mean of determined rows x 0 2 1.6667 2 2" in text and "smallest slopes" in text
    assert "2 of 6 rows are not determined" in text
    assert "2 of 6 rows are not determined" in Path("page.html").read_text()
    slopes = cli("fit", [EDGE], "--y y --x x --json").json["slopes"]
    assert (slopes["undetermined"], slopes["rows_checked"]) == (2, 6)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"shape": "convex"},
        {"monotone": ["none", "decreasing"]},
        {"returns": "constant"},
        {"returns": "constant", "shape": "convex", "error": "multiplicative", "z": True},
        {"slope_bound": 0.6, "z": True},
        {"ridge": 0.1},
        {"loss": "quantile", "tau": 0.7},
        {"weights": np.arange(18) % 3},
        {"change": np.ceil},
        {"change": lambda x: x[:, [0, 0]] * [1, 2], "monotone": "none"},
        {"change": lambda x: x * [1, 0] + 1},
    ],
)
def test_ranges_and_their_count_match_linprog(options):
    (x, y, rng), options = drawn(1), dict(options)
    if "z" in options:
        options["z"] = rng.normal(size=len(y))
    fit = cnls.fit(options.pop("change", np.array)(x), y, **options)
    words = {"increasing": 1, "none": 0, "decreasing": -1}
    signs = [words[each] for each in fit.spec.for_each_input("monotone", 2)]
    expected = by_linprog(fit, signs, options.get("slope_bound", np.inf))
    low, high = fit.slope_ranges()
    np.testing.assert_allclose([low, high], expected, rtol=1e-5, atol=1e-5)
    assert (low <= fit.beta).all() and (fit.beta <= high).all()
    wide = (expected[1] - expected[0] > 5e-4).any(axis=1) & (fit.sample.weights > 0)
    assert fit.to_dict()["slopes"]["undetermined"] == wide.sum()


def test_the_fallback_solver_gives_the_same_ranges(monkeypatch):
    fit = cnls.fit(*drawn(2, 8)[:2], returns="constant")
    expected = fit.slope_ranges()
    monkeypatch.setattr(mixes, "_solve", lambda _, rows, __: (0.0 * rows, rows < 0))
    np.testing.assert_allclose(fit.slope_ranges(), expected, atol=1e-5)


def test_ranges_follow_the_units_and_ignore_near_ties():
    x, y, rng = drawn(3)
    x, units = np.ceil(x / 2), np.array([1e-6, 1e7])
    moved = cnls.fit((x + 1e-10 * rng.normal(size=x.shape)) * units, 1e3 * y)
    ranges = np.array(moved.slope_ranges()) * units / 1e3
    np.testing.assert_allclose(ranges, cnls.fit(x, y).slope_ranges(), atol=1e-3)


def test_a_constant_response_has_ranges_whatever_rounding_z_leaves():
    x, y, rng = drawn(6)
    low, high = cnls.fit(x, 0 * y + 7, z=rng.normal(size=len(y))).slope_ranges()
    assert low == pytest.approx(0 * low, abs=1e-6) and np.median(high) < 1e-4


def test_planes_that_break_the_shape_have_no_range():
    fit = cnls.fit(*drawn(4)[:2], formulation="penalized", big_m=10)
    assert np.isnan(fit.slope_ranges()[0]).any()
    assert fit.to_dict()["slopes"]["undetermined"] is None


def test_the_summary_names_a_sample_a_penalty_and_a_changed_model(monkeypatch):
    x, y, _ = drawn(5)
    assert "the penalty chose" in cnls.fit(x, y, ridge=1).to_dict()["slopes"]["note"]
    assert (
        "added to the model" in cnls.solve(cnls.models.original(x, y)).to_dict()["slopes"]["note"]
    )
    monkeypatch.setattr(determinacy, "ALL_ROWS", 10)
    monkeypatch.setattr(determinacy, "SAMPLED_ROWS", 8)
    assert "of 8 rows drawn at random from the 18" in cnls.fit(x, y).to_dict()["slopes"]["note"]
