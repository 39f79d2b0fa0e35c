"""Directions, and the angle rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xvario.aliases import Numbers
from xvario.lags.vectors import Position, frame, squared_length

# A cone is a row of numbers: three unit vectors (east, north, up), then its limits.
AXIS, SIDE, TOP = 0, 3, 6
COSINE, SINE, BANDWIDTH, BEHIND, ROUNDING_ERROR = range(9, 14)
CONE_SIZE = 14


@dataclass(frozen=True)
class Directions:
    """Cones round axes given in degrees: clockwise from north, and upward from horizontal."""

    azimuth: np.ndarray
    dip: np.ndarray
    tolerance: float
    bandwidth: float

    def labels(self) -> np.ndarray:
        """The azimuths where they tell the directions apart, or else text such as ``"90/-30"``."""
        if np.unique(self.azimuth).size == self.azimuth.size:
            return self.azimuth
        return np.array([f"{azimuth:.15g}/{dip:.15g}" for azimuth, dip in zip(self.azimuth, self.dip, strict=True)])

    def cones(self, rounding_error: float, *, oriented: bool) -> np.ndarray:
        """A double cone for each direction or, if `oriented`, a forward and a backward one."""
        cones = np.empty((self.azimuth.size, CONE_SIZE))
        cones[:, :COSINE] = np.array(frame(self.azimuth % 360, self.dip)).reshape(COSINE, -1).T
        cones[:, COSINE], cones[:, SINE] = (np.cos(np.radians(self.tolerance)), np.sin(np.radians(self.tolerance)))
        cones[:, BANDWIDTH] = self.bandwidth + rounding_error
        cones[:, BEHIND] = -rounding_error if oriented else -np.inf
        cones[:, ROUNDING_ERROR] = rounding_error
        if oriented:
            cones = np.repeat(cones, 2, axis=0)
            cones[1::2, AXIS:SIDE] *= -1
        return cones


def in_cone(separation: Position, cone: Any) -> np.ndarray:
    """Whether a lag vector is inside the cone or within rounding error of it. `cone` may be traced memory."""

    def projected(unit: int) -> np.ndarray:
        products = [component * cone[unit + axis] for axis, component in enumerate(separation[:3])]
        return sum(products[1:], products[0])

    along = projected(AXIS)
    allowed = np.abs(along) * cone[SINE] + cone[ROUNDING_ERROR]
    if len(separation) <= 2:
        aside = np.abs(projected(SIDE))
        inside = (aside * cone[COSINE] <= allowed) & (aside <= cone[BANDWIDTH])
    else:
        aside = squared_length([projected(SIDE), projected(TOP), *separation[3:]])
        inside = (aside * np.square(cone[COSINE]) <= allowed * allowed) & (aside <= np.square(cone[BANDWIDTH]))
    return inside & (along >= cone[BEHIND])


def bearing(separation: Sequence[np.ndarray], rounding_error: float) -> tuple[np.ndarray, np.ndarray]:
    """The azimuth, from 0 to 360, and the dip of lag vectors. An angle that does not exist is NaN."""
    snapped: list[Numbers] = [np.where(np.abs(each) > rounding_error, each, 0.0) for each in separation]
    east, north, up = [*snapped, 0.0, 0.0][:3]
    level = np.hypot(east, north)
    azimuth = np.where(level > 0, np.degrees(np.arctan2(east, north)) % 360, np.nan)
    return azimuth, np.where(np.hypot(level, up) > 0, np.degrees(np.arctan2(up, level)), np.nan)
