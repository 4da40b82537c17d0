"""Reading and checking tables, the bundled data sets, and the paper's simulator."""

from cnls.data.bundled import baltimore, electricity
from cnls.data.reading.reader import read_table
from cnls.data.simulation import simulate

__all__ = ["baltimore", "electricity", "read_table", "simulate"]
