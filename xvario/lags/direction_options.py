"""The keywords that describe the directions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xvario import checks
from xvario.lags.directions import Directions

DEFAULT_TOLERANCE = 22.5
MOST_DIRECTIONS = 3600


@dataclass(frozen=True, kw_only=True)
class DirectionOptions:
    azimuth: ArrayLike | None = None
    dip: ArrayLike | None = None
    angle_tolerance: float | None = None
    bandwidth: float | None = None

    def __post_init__(self) -> None:
        limits_given = [name for name, each in vars(self).items() if each is not None]
        if self.is_omnidirectional and limits_given:
            raise ValueError(f"{limits_given[0]}= applies to a direction. Give azimuth= or dip=, or leave it out.")

    @property
    def is_omnidirectional(self) -> bool:
        return self.azimuth is None and self.dip is None

    def directions(self, ndim: int) -> Directions | None:
        """In a space of so many dimensions; None for an omnidirectional result."""
        if self.is_omnidirectional:
            return None
        azimuths, dips = self._axes()
        if ndim < 3 and dips.any():
            raise ValueError(f"dip= needs three coordinates, but the data are {ndim}-D. Name three in coords=.")
        tolerance = DEFAULT_TOLERANCE if self.angle_tolerance is None else self.angle_tolerance
        tolerance = checks.number("angle_tolerance", tolerance, zero=True)
        if tolerance > 90:
            raise ValueError(f"angle_tolerance= is a half-angle in degrees; give at most 90, not {tolerance:g}.")
        is_unlimited = self.bandwidth is None or (isinstance(self.bandwidth, float) and self.bandwidth == np.inf)
        bandwidth = np.inf if is_unlimited else checks.number("bandwidth", self.bandwidth, zero=True)
        return Directions(azimuths, dips, tolerance, bandwidth)

    def _axes(self) -> tuple[np.ndarray, np.ndarray]:
        azimuths = checks.numbers("azimuth", 0 if self.azimuth is None else self.azimuth)
        dips = checks.numbers("dip", 0 if self.dip is None else self.dip)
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
        if len(set(zip(azimuths, dips, strict=True))) < azimuths.size:
            raise ValueError("azimuth= and dip= give the same direction twice. List each one once.")
        return azimuths, dips
