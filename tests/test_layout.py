"""Imports run one way, and the package lists every folder."""

import ast
import graphlib
import tomllib
from pathlib import Path

import pytest

import cnls

ROOT = Path(__file__).parents[1]
# A layer imports only itself and those before it.
LAYERS = (
    "errors parameters data models solvers proof results driver analysis plots estimator output cli"
)
MODEL_LAYERS = "problem terms formulations"


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(("cnls", *parts[parts[0] == "cnls" :])).removesuffix(".__init__")


FILES = {
    module_name(path): path
    for folder in ("cnls", "data", "models", "solvers")
    for path in (ROOT / folder).rglob("*.py")
}


def imports(node, with_types):
    """Yield our modules that the code imports anywhere, inside functions too."""
    if isinstance(node, ast.If) and "TYPE_CHECKING" in ast.dump(node.test) and not with_types:
        return
    if isinstance(node, ast.ImportFrom):
        assert node.level == 0
        for name in (f"{node.module}.{each.name}" for each in node.names):
            yield from {name if name in FILES else node.module} & set(FILES)
    elif isinstance(node, ast.Import):
        yield from {each.name for each in node.names} & set(FILES)
    for child in ast.iter_child_nodes(node):
        yield from imports(child, with_types)


def graph(with_types):
    return {
        name: set(imports(ast.parse(path.read_text(encoding="utf-8")), with_types))
        for name, path in FILES.items()
    }


def backward(edges, layers, parent):
    order = [f"{parent}.{layer}." for layer in layers.split()]

    def rank(module):
        return next((k for k, each in enumerate(order) if f"{module}.".startswith(each)), None)

    return [
        (module, target)
        for module, targets in edges.items()
        for target in targets
        if None not in (rank(module), rank(target)) and rank(target) > rank(module)
    ]


def test_every_module_is_in_a_layer():
    tops = {name.split(".")[1] for name in FILES if "." in name}
    assert tops == {*LAYERS.split(), "__main__"}


def test_a_layer_imports_only_those_before_it():
    edges = graph(with_types=True)
    assert backward(edges, LAYERS, "cnls") == []
    assert backward(edges, MODEL_LAYERS, "cnls.models") == []
    assert [name for name, targets in edges.items() if "cnls" in targets] == []
    wrong = {"cnls.results.result": {"cnls.output.page", "cnls.errors"}}
    assert backward(wrong, LAYERS, "cnls") == [("cnls.results.result", "cnls.output.page")]


def test_no_module_imports_itself_through_others():
    edges = graph(with_types=False)
    assert len(list(graphlib.TopologicalSorter(edges).static_order())) == len(FILES)
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(edges | {"cnls.errors": {"cnls.data"}}).prepare()


def test_no_module_hides_a_public_function():
    for package in (cnls, cnls.data, cnls.models, cnls.solvers):
        functions = [name for name in package.__all__ if callable(getattr(package, name))]
        assert not {f"{package.__name__}.{name}" for name in functions} & set(FILES)


def test_the_package_lists_every_folder():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {name for name, path in FILES.items() if path.stem == "__init__"}
