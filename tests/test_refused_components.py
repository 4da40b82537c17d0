"""A component that we do not translate is refused by name, wherever a model comes in."""

from functools import partial

import pyomo.environ as pyo
import pytest
from pyomo.core.base.component import ActiveComponent
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port
from reference import small_problem

import cnls
from cnls.solvers.backends import BACKENDS
from cnls.solvers.backends.base import Request

X, Y = small_problem(14, n=8)


class Novel(ActiveComponent):
    def __init__(self):
        super().__init__(ctype=Novel)


def sos(block, a, b):
    block.mine = pyo.SOSConstraint(rule=lambda _: [a, b], sos=1)


def sos_suffix(block, a, b):
    block.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    block.sosno[a] = block.sosno[b] = 1


def disjunction(block, a, b):
    block.mine = Disjunction(expr=[[a == 0], [b == 0]])


def disjunct(block, a, b):
    block.mine = Disjunct()
    block.mine.row = pyo.Constraint(expr=a == b)


def logical(block, a, b):
    block.flag = pyo.BooleanVar()
    block.mine = pyo.LogicalConstraint(expr=block.flag.implies(~block.flag))


def complementarity(block, a, b):
    block.mine = Complementarity(expr=complements(a >= 0, b >= 0))


def piecewise(block, a, b):
    a.setub(3)
    block.mine = pyo.Piecewise(
        b, a, pw_pts=[0, 1, 2, 3], f_rule=[0, 2, 1, 3], pw_constr_type="EQ", pw_repn="SOS2"
    )


def arc(block, a, b):
    block.source, block.sink = Port(initialize={"v": a}), Port(initialize={"v": b})
    block.mine = Arc(source=block.source, destination=block.sink)


def novel(block, a, b):
    block.mine = Novel()


def third_level(block, a, b):
    block.mine = pyo.SOSConstraint(rule=lambda _: [a, b], sos=3)


def inside_a_disjunct(add):
    def wrapped(block, a, b):
        block.mine = Disjunct()
        add(block.mine, a, b)

    return wrapped


def objective(block, a, b):
    block.cost = pyo.Objective(expr=a)


SETS, DISJUNCTIONS = [sos, piecewise], [disjunction, disjunct]
NEVER = [sos_suffix, third_level, logical, complementarity, arc, novel]
NEVER += map(inside_a_disjunct, (sos, logical, objective, novel))
DIRECT = {
    name: lambda model, each=each: each.solve(model, Request()) for name, each in BACKENDS.items()
}
SCIP = DIRECT.pop("scip")
CONTINUOUS = [*(pyo.SolverFactory(name).solve for name in ("piqp", "clarabel")), *DIRECT.values()]


def with_component(add):
    model = cnls.models.original(X, Y)
    model.part = pyo.Block([1])
    add(model.part[1], model.beta[0, "x1"], model.beta[0, "x2"])
    return model


@pytest.mark.parametrize("add", NEVER + SETS + DISJUNCTIONS)
def test_it_is_refused_by_name_until_it_is_deactivated(add):
    model = with_component(add)
    for solve in CONTINUOUS + [SCIP] * (add not in SETS) + [cnls.solve] * (add in NEVER):
        with pytest.raises(cnls.InputError, match=r"'part\[1\]\.(mine|sosno).*Deactivate"):
            solve(model)
    model.part[1].deactivate()
    assert cnls.solve(model).ssr == pytest.approx(cnls.fit(X, Y).ssr, rel=1e-6)


@pytest.mark.parametrize("name", ["slack", "penalized", "dual_matrix", "dual"])
def test_every_formulation_and_its_clone_refuse(name):
    model = getattr(cnls.models, name)(X, Y)
    model.t = pyo.Var([0, 1], bounds=(0, 1))
    model.mine = pyo.SOSConstraint(var=model.t, sos=1)
    with pytest.raises(cnls.InputError, match=r"mine is an SOS constraint.*Use solver 'scip'"):
        cnls.solve(model.clone(), solver="piqp")


def test_an_integer_is_refused_by_every_continuous_solver():
    model = cnls.models.original(X, Y)
    model.count = pyo.Var(within=pyo.Integers)
    model.whole = pyo.Constraint(expr=model.fitted[0] == model.count)
    named = [partial(cnls.solve, solver=name) for name in DIRECT]
    for solve in CONTINUOUS + named:
        with pytest.raises(cnls.InputError, match="count is not continuous"):
            solve(model)


def test_the_remedy_for_an_arc_works():
    model = with_component(arc)
    pyo.TransformationFactory("network.expand_arcs").apply_to(model)
    fit = cnls.solve(model)
    assert fit.beta[0, 0] == pytest.approx(fit.beta[0, 1], abs=1e-7)


def test_a_huge_term_does_not_hide_a_saddle():
    model = pyo.ConcreteModel()
    model.v = v = pyo.Var(range(3), bounds=(-1, 1))
    model.cost = pyo.Objective(expr=1e12 * v[0] ** 2 + v[1] ** 2 + v[2] ** 2 + 3 * v[1] * v[2])
    with pytest.raises(cnls.InputError, match="not convex"):
        pyo.SolverFactory("piqp").solve(model)
