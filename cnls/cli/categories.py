"""Contextual variables of a data file that are categories."""

from collections.abc import Sequence

from cnls.data.categories import checked_levels, marked_columns, sorted_levels, with_categories
from cnls.data.reading.grid import name_key
from cnls.data.reading.levels import holds_levels, labels_at, notice, shield_levels
from cnls.data.reading.table import Table
from cnls.data.sample import Sample


class FileCategories:
    """Finds the categories among `z` before the table's numbers are read, and expands them after.

    `marks` is the value of --categories.
    """

    def __init__(self, z: Sequence[str], marks: Sequence[str]) -> None:
        self._z, self._marks = z, marks
        self._places: dict[str, int] = {}
        self._first: dict[str, str | None] = {}
        self.notes: list[str] = []

    def find(self, table: Table) -> None:
        places = {table.names[at]: at for at in map(table.find, table.rejoined(self._z))}
        self._first = marked_columns(table.rejoined(self._marks), list(places), name_key)
        self._places = {
            name: at
            for name, at in places.items()
            if name in self._first or holds_levels(table, at)
        }
        shield_levels(table, self._places.values())

    def expand(self, sample: Sample, table: Table) -> Sample:
        labels = {name: labels_at(table, place) for name, place in self._places.items()}
        levels = {
            name: checked_levels(name, sorted_levels(each), self._first.get(name))
            for name, each in labels.items()
        }
        self.notes = [notice(name, levels[name], labels[name]) for name in levels]
        table.notes += self.notes
        return with_categories(sample, levels, labels)
