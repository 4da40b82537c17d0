"""A sparse symmetric matrix as a diagonal plus small dense blocks."""

from typing import NamedTuple

import numpy as np

from cnls.data.sample import Floats, Ints


class Elements(NamedTuple):
    """Element e has the members `start[e]:start[e + 1]`, each of them one of the `node`s.

    Between members a and b it adds `sign[e] * factor[a] . factor[b]`, and between its first member
    and any other, b, it also takes away `link[b]`.
    """

    start: Ints
    node: Ints
    factor: Floats
    link: Floats
    sign: Floats

    def joined(self, other: "Elements") -> "Elements":
        shifted = other._replace(start=other.start[1:] + self.start[-1])
        return Elements._make(map(np.concatenate, zip(self, shifted, strict=True)))
