"""A new option is one class: every route then solves and certifies it, or refuses it by name."""

import numpy as np
import pytest

import cnls
from cnls.models import spec
from cnls.models.formulations.original import FORMULATION
from cnls.models.problem.kinds import PlaneTerm, Term
from cnls.models.problem.plane_rows import PlaneRows

ROUTES = [
    {},
    {"solver": "structured"},
    {"solver": "piqp"},
    {"solver": "clarabel", "formulation": "slack"},
]


class NonIncreasing(PlaneTerm):
    keyword, choice, keeps_origin = "returns", "trial non-increasing", True

    def rows(self):
        return PlaneRows.of(np.zeros((1, self.sample.m)), intercept=-self.spec.sign)

    def words(self):
        return "a trial of returns"


class NonDecreasing(NonIncreasing):
    choice = "trial non-decreasing"

    def rows(self):
        return super().rows().mirrored(-1)


class Ratio(PlaneTerm):
    """The first slope is between a half and twice the second, in the data's units."""

    keyword, choice = "returns", "trial ratio"

    def rows(self):
        first, second = self.spec.slope_bound
        ratio = first / second  # equal in the data's units, so this is the change of units
        return PlaneRows.of([[1, -2 * ratio], [-1, 0.5 * ratio]])


class Unknown(Term):
    keyword, choice = "returns", "trial of no kind"


@pytest.fixture(autouse=True)
def trial_terms(monkeypatch):
    monkeypatch.setattr(spec, "TERMS", [*spec.TERMS, NonIncreasing, NonDecreasing, Ratio, Unknown])


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("options", "ssr"),
    [
        ({"returns": NonIncreasing.choice}, 2505131),
        ({"returns": NonDecreasing.choice}, 2511602),
        ({"returns": Ratio.choice, "slope_bound": [1e3, 1e3]}, 2900369),
    ],
)
def test_new_rows_in_each_plane(production, route, options, ssr):
    fit = cnls.fit(*production, **options, **route)
    assert (fit.status, fit.ssr) == ("optimal", pytest.approx(ssr, rel=1e-6))


def test_new_rows_of_a_convex_fit_and_their_wording(cost):
    fit = cnls.fit(*cost, shape="convex", returns=NonIncreasing.choice)
    assert fit.ssr == pytest.approx(48438759, rel=1e-6)
    assert fit.alpha.max() < 1e-4 and "a trial of returns" in " ".join(fit.summary().split())


@pytest.mark.parametrize("route", [*ROUTES, {"formulation": "dual"}])
def test_a_term_that_no_route_declares_is_refused(production, route):
    with pytest.raises(cnls.InputError, match="cannot take returns"):
        cnls.fit(*production, returns=Unknown.choice, **route)


def test_a_formulation_from_before_a_term_refuses_it(production):
    older = cnls.models.Formulation("older", FORMULATION.build, FORMULATION.add_pairs, None)
    sample = cnls.fit(*production).sample
    older.require_support(sample, spec.Spec(returns="constant", ridge=1))
    with pytest.raises(cnls.InputError, match="cannot take returns"):
        older.require_support(sample, spec.Spec(returns=NonIncreasing.choice))
