"""What the user says about a file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields

from cnls.errors import InputError, require_choice, require_count

DECIMALS = {".": ".", "point": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class Dialect:
    """What the user says about a file. Whatever is None is worked out from the file."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    last_row: str | None = None
    drop_missing: bool = False
    drop_lines: Sequence[int] = ()
    keep_lines: Sequence[int] = ()

    def __post_init__(self) -> None:
        if self.decimal is not None:
            require_choice("decimal mark", self.decimal, DECIMALS)
        if self.last_row is not None:
            require_choice("value of last_row", self.last_row, ("keep", "drop"))
        if self.header_line is not None:
            require_count("header_line", self.header_line, least=0)
        for name in ("drop_lines", "keep_lines"):
            given = getattr(self, name)
            lines = given if isinstance(given, Iterable) else [given] * (given is not None)
            object.__setattr__(self, name, [require_count(f"A line of {name}", n) for n in lines])
        if both := set(self.drop_lines) & set(self.keep_lines):
            raise InputError(f"Line {min(both)} is both to be dropped and kept. Choose one.")


DIALECT_KEYS = tuple(each.name for each in fields(Dialect))
