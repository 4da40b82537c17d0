"""A number that is shown as a text."""

from typing import Self


class Labelled(float):
    """A code with a value label, or with leading zeros. `str` gives what the user sees."""

    label: str

    def __new__(cls, value: float, label: str) -> Self:
        number = super().__new__(cls, value)
        number.label = label
        return number

    def __str__(self) -> str:
        return self.label
