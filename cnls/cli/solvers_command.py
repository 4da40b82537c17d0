"""`cnls solvers`."""

import importlib.metadata
import json

from cnls.cli.inputs import Settings
from cnls.driver.method import Method
from cnls.results.sections import Section, as_text
from cnls.solvers.backends import BACKENDS, get_backend
from cnls.solvers.backends.vendors import COMMERCIAL, LINEAR_ONLY
from cnls.solvers.profiles import Profile


def describe(profile: Profile) -> dict[str, str | None]:
    if profile.solver in ("structured", "auto"):
        solves = "formulation original, with every model option"
        return {"version": importlib.metadata.version("cnls"), "solves": solves, "install": None}
    backend = get_backend(profile.solver, profile.executable)
    version = backend.version(Method(solver=profile).request())
    linear_only = profile.solver in LINEAR_ONLY
    solves = backend.solves if linear_only else f"every formulation; {backend.solves}"
    return {"version": version, "solves": solves, "install": None if version else backend.install}


def run(settings: Settings) -> None:
    profiles = {name: Profile(name) for name in ("structured", *BACKENDS, *COMMERCIAL)}
    solvers = {
        name: describe(each) for name, each in (profiles | settings.get("profiles", {})).items()
    }
    if settings.get("json"):
        print(json.dumps(solvers))
        return
    found = [
        (name, each["version"], each["solves"]) for name, each in solvers.items() if each["version"]
    ]
    missing = [
        (name, each["solves"], each["install"]) for name, each in solvers.items() if each["install"]
    ]
    sections = [Section("Installed", found), Section("Not installed", missing)]
    print(as_text([section for section in sections if section.rows]))
    print("\nAny other name that Pyomo knows is passed through to it.")
