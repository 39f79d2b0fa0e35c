"""Structures that have no sill."""

from xvario.models.structure import Structure


class Unbounded(Structure):
    """A structure that rises without end: ``slope * shape(h)``."""

    has_sill = False
    height_name = "slope"
    slope: float

    def __init__(self, slope: float, **others: float) -> None:
        self._set(slope, others)
