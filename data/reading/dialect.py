"""What the user says about a file."""

from dataclasses import dataclass, fields

from cnls.errors import require_choice, require_count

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

    def __post_init__(self) -> None:
        if self.decimal is not None:
            require_choice("decimal mark", self.decimal, DECIMALS)
        if self.last_row is not None:
            require_choice("value of last_row", self.last_row, ("keep", "drop"))
        if self.header_line is not None:
            require_count("header_line", self.header_line)


DIALECT_KEYS = tuple(each.name for each in fields(Dialect))
