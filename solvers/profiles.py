"""Solver profiles: a solver with its settings, under a name."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from pathlib import Path
from typing import Any

from cnls.errors import InputError, require_count, require_number, unknown
from cnls.parameters import described
from cnls.solvers.backends.vendors import COMMERCIAL, vendor_name


@described(
    solver="A name that `cnls solvers` lists.",
    options="The solver's own options, which go over those of its bundled profile.",
    executable="The path of the solver's program, for a solver that runs as one.",
)
@dataclass(frozen=True)
class Profile:
    """A solver with its settings.

    The solver's own tolerances follow from the certificate's, unless `options` set them.
    """

    solver: str
    options: Mapping[str, Any] = field(default_factory=dict)
    time_limit: float | None = None
    tolerance: float | None = None
    threads: int | None = None
    executable: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.solver, str) or not isinstance(self.executable, str | None):
            raise InputError("A profile's solver and executable must be text.")
        if not isinstance(self.options, Mapping):
            raise InputError("A profile's options must be a table, such as { max_iter = 100 }.")
        for name in ("time_limit", "tolerance"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, require_number(name, getattr(self, name)))
        if self.threads is not None:
            require_count("threads", self.threads)


def parse_profiles(tables: Any) -> dict[str, Profile]:
    """Turn the [profiles.NAME] tables of a TOML file into profiles."""
    if not isinstance(tables, dict) or not all(isinstance(each, dict) for each in tables.values()):
        raise InputError("Write each profile as a table of its own: [profiles.NAME].")
    keys = [each.name for each in fields(Profile)]
    for name, table in tables.items():
        for key in table:
            if key not in keys:
                raise unknown("key", key, keys, f" in profile {name!r}")
    return {name: Profile(**{"solver": name, **table}) for name, table in tables.items()}


@cache
def bundled_profiles() -> dict[str, Profile]:
    text = Path(__file__).with_name("profiles.toml").read_text(encoding="utf-8")
    return parse_profiles(tomllib.loads(text)["profiles"])


def with_bundled_options(profile: Profile) -> Profile:
    """Put the profile's options over the bundled ones, which a vendor's interfaces share."""
    vendor = vendor_name(profile.solver)
    base = bundled_profiles().get(vendor if vendor in COMMERCIAL else profile.solver, profile)
    return replace(profile, options={**base.options, **profile.options})
