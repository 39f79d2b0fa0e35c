"""Directions, and the angle rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xvario import checks
from xvario.lags.vectors import frame, squared_length

DEFAULT_TOLERANCE = 22.5
MOST_DIRECTIONS = 3600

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

    def cones(self, rounding_error: float, oriented: bool) -> np.ndarray:
        """A double cone for each direction or, if `oriented`, a forward and a backward one."""
        cones = np.empty((self.azimuth.size, CONE_SIZE))
        cones[:, :COSINE] = np.reshape(frame(self.azimuth % 360, self.dip), (COSINE, -1)).T
        cones[:, COSINE], cones[:, SINE] = (np.cos(np.radians(self.tolerance)), np.sin(np.radians(self.tolerance)))
        cones[:, BANDWIDTH] = self.bandwidth + rounding_error
        cones[:, BEHIND] = -rounding_error if oriented else -np.inf
        cones[:, ROUNDING_ERROR] = rounding_error
        if oriented:
            cones = np.repeat(cones, 2, axis=0)
            cones[1::2, AXIS:SIDE] *= -1
        return cones


def in_cone(separation: Sequence[Any], cone: Any) -> Any:
    """Whether a lag vector is inside the cone or within rounding error of it."""

    def projected(unit: int) -> Any:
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
    snapped: list[Any] = [np.where(np.abs(each) > rounding_error, each, 0.0) for each in separation]
    east, north, up = [*snapped, 0.0, 0.0][:3]
    level = np.hypot(east, north)
    azimuth = np.where(level > 0, np.degrees(np.arctan2(east, north)) % 360, np.nan)
    return azimuth, np.where(np.hypot(level, up) > 0, np.degrees(np.arctan2(up, level)), np.nan)


def directions(
    ndim: int, azimuth: Any = None, dip: Any = None, angle_tolerance: Any = None, bandwidth: Any = None
) -> Directions | None:
    """The directions that the keywords describe, or None for an omnidirectional result."""
    if azimuth is None and dip is None:
        if angle_tolerance is not None or bandwidth is not None:
            given = "angle_tolerance" if angle_tolerance is not None else "bandwidth"
            raise ValueError(f"{given}= applies to a direction. Give azimuth= or dip=, or leave it out.")
        return None
    azimuths = checks.numbers("azimuth", 0 if azimuth is None else azimuth)
    dips = checks.numbers("dip", 0 if dip is None else dip)
    if 1 not in (azimuths.size, dips.size) and azimuths.size != dips.size:
        raise ValueError(
            f"azimuth= has {azimuths.size} entries and dip= has {dips.size}. They are taken in pairs: "
            "give lists of one length, or a single number for either."
        )
    azimuths, dips = (each.copy() for each in np.broadcast_arrays(azimuths, dips))
    if azimuths.size > MOST_DIRECTIONS:
        raise ValueError(f"azimuth= and dip= give {azimuths.size:,} directions; use at most {MOST_DIRECTIONS:,}.")
    if np.abs(dips).max() > 90:
        raise ValueError("dip= is in degrees upward from horizontal; give values from -90 to 90.")
    if ndim < 3 and dips.any():
        raise ValueError(f"dip= needs three coordinates, but the data are {ndim}-D. Name three in coords=.")
    if len(set(zip(azimuths, dips, strict=True))) < azimuths.size:
        raise ValueError("azimuth= and dip= give the same direction twice. List each one once.")
    tolerance = DEFAULT_TOLERANCE if angle_tolerance is None else angle_tolerance
    tolerance = checks.number("angle_tolerance", tolerance, zero=True)
    if tolerance > 90:
        raise ValueError(f"angle_tolerance= is a half-angle in degrees; give at most 90, not {tolerance:g}.")
    unlimited = bandwidth is None or (isinstance(bandwidth, float) and bandwidth == np.inf)
    width = np.inf if unlimited else checks.number("bandwidth", bandwidth, zero=True)
    return Directions(azimuths, dips, tolerance, width)
