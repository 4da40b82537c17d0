"""Register our Pyomo solvers as soon as Pyomo is in use, without importing it for them.

Importing Pyomo takes longer than most fits, and it has no entry points for solvers.
"""

import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def _register() -> None:
    from cnls.solvers.bridge.factory import register

    register()


class _AfterPyomo:
    """An import hook that runs once, when `pyomo.environ` has loaded."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != "pyomo.environ" or self not in sys.meta_path:
            return None
        sys.meta_path.remove(self)
        try:
            spec = importlib.util.find_spec(name)
        finally:
            sys.meta_path.insert(0, self)
        if spec is not None and spec.loader is not None:
            load = spec.loader.exec_module

            def load_and_register(module: ModuleType) -> None:
                load(module)
                if self in sys.meta_path:
                    sys.meta_path.remove(self)
                _register()

            spec.loader.exec_module = load_and_register  # type: ignore[method-assign]
        return spec


def register_with_pyomo() -> None:
    if "pyomo.opt" in sys.modules:
        _register()
    else:
        sys.meta_path.insert(0, _AfterPyomo())
