"""A new option is one class: every route then solves and certifies it, or refuses it by name."""

import pytest

import cnls
from cnls.models import spec
from cnls.models.formulations.original import FORMULATION
from cnls.models.problem.kinds import Term

ROUTES = [
    {},
    {"solver": "structured"},
    {"solver": "piqp"},
    {"solver": "clarabel", "formulation": "slack"},
]


class Unknown(Term):
    keyword, choice = "returns", "trial of no kind"


@pytest.fixture(autouse=True)
def trial_terms(monkeypatch):
    monkeypatch.setattr(spec, "TERMS", [*spec.TERMS, Unknown])


@pytest.mark.parametrize("route", [*ROUTES, {"formulation": "dual"}])
def test_a_term_that_no_route_declares_is_refused(production, route):
    with pytest.raises(cnls.InputError, match="cannot take returns"):
        cnls.fit(*production, returns=Unknown.choice, **route)


def test_a_formulation_from_before_a_term_refuses_it(production):
    older = cnls.models.Formulation("older", FORMULATION.build, FORMULATION.add_pairs, None)
    sample = cnls.fit(*production).sample
    older.require_support(sample, spec.Spec(returns="constant", ridge=1))
    with pytest.raises(cnls.InputError, match="cannot take returns"):
        older.require_support(sample, spec.Spec(returns="non-increasing"))
