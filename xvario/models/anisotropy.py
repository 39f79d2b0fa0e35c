"""Geometric and zonal anisotropy: distance as a structure feels it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from xvario.aliases import Numbers
from xvario.lags.vectors import frame

ZONAL_SILLS = ("zonal_major", "zonal_minor", "zonal_vertical")  # as a fit names them


def components(direction: Iterable[Numbers], azimuth: Numbers, dip: Numbers) -> list[Numbers]:
    """A vector in the frame of an azimuth and a dip."""
    return [sum(a * b for a, b in zip(direction, axis, strict=False)) for axis in frame(azimuth, dip)]


class Anisotropy(NamedTuple):
    """The range is that along the major axis. The ratios give the other two; an infinite one is zonal."""

    azimuth: float = 0.0
    dip: float = 0.0
    ratio: float = 1.0
    ratio_vertical: float = 1.0

    @property
    def is_isotropic(self) -> bool:
        return self.ratio == self.ratio_vertical == 1

    @property
    def is_3d(self) -> bool:
        return not self.is_isotropic and (self.dip != 0 or self.ratio_vertical not in (1, np.inf))

    def stretch(self, direction: Iterable[Numbers]) -> np.ndarray:
        """How much longer a step along this unit vector seems than one along the major axis."""
        major, minor, vertical = components(direction, self.azimuth, self.dip)
        return np.sqrt(major**2 + (minor / self.ratio) ** 2 + (vertical / self.ratio_vertical) ** 2)
