"""The config file: a whole run, and solver profiles, in TOML."""

import os
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

from cnls.cli import options
from cnls.data import bundled
from cnls.data.reading.decoding import decode_bytes
from cnls.errors import InputError, unknown
from cnls.solvers.profiles import Profile, parse_profiles

VERSION = 1
LARGEST_FILE = 1_000_000


def read_config(path: Path, command: str) -> dict[str, Any]:
    """Return the settings that `command` takes, with the file's own profiles under "profiles".

    One file can serve several commands, so the keys of the others are allowed and passed over.
    """
    table = _parse(path)
    version = table.pop("version", VERSION)
    if version != VERSION:
        raise InputError(
            f"{path} has version {version!r}, but this cnls reads {VERSION}. Upgrade cnls."
        )
    profiles = parse_profiles(table.pop("profiles", {}))
    settings: dict[str, Any] = {
        "profiles": {name: _located(profile, path.parent) for name, profile in profiles.items()}
    }
    own = options.options_of(command) | {"data": options.DATA}
    known = {name for each in options.COMMANDS for name in options.options_of(each)} | {"data"}
    for key, value in table.items():
        name = key.replace("-", "_")
        if name not in known:
            error = unknown("key", key, [*sorted(known), "profiles", "version"], f" in {path}")
            hint = " Settings go at the top of the file, above any table." * isinstance(value, dict)
            raise InputError(f"{error}{hint}")
        if name in own:
            value = own[name].checked(value, f"{key} in {path}")
            settings[name] = (
                _beside(value, path.parent, name) if own[name].convert is options.path else value
            )
    return settings


def _parse(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as stream:
            raw = stream.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"Cannot read the config file {path}: {error.strerror}.") from None
    if len(raw) > LARGEST_FILE:
        raise InputError(f"{path} is too large for a config file. Give a TOML file.")
    text = decode_bytes(raw, str(path)).replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = " Put a path with backslashes in 'single quotes'." * ("\\" in text)
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None


def _beside(value: str, folder: Path, name: str) -> str:
    """Return a path from the file as seen from here."""
    if not value.isprintable():
        raise InputError(f"The path {value!r} holds an escape. Put it in 'single quotes'.")
    if name == "data" and (
        value == "-" or (value in bundled.NAMES and not (folder / value).is_file())
    ):
        return value
    return str(folder / os.path.expanduser(value.replace("\\", os.sep)))


def _located(profile: Profile, folder: Path) -> Profile:
    """An executable with a folder in its name is a path; a bare name is looked up on the PATH."""
    if not profile.executable or not {"/", "\\"} & set(profile.executable):
        return profile
    return replace(
        profile, executable=os.path.abspath(_beside(profile.executable, folder, "executable"))
    )
