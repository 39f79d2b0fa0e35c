"""The families of structure, each declared once: its shape, its range, and where it is valid."""

import math

import numpy as np

from xvario.models.model import Structure


class Spherical(Structure):
    """1.5t - 0.5t³ with t = h / range, and 1 beyond the range. Valid up to three dimensions.

    Parameters
    ----------
    psill : float
        The partial sill, which multiplies the shape.
    range, scale : float
        Give either; they are equal.

    Examples
    --------
    >>> import xvario
    >>> xvario.Spherical(psill=2, range=10)(5)
    1.375
    """

    name = "spherical"
    most_dimensions = 3

    @staticmethod
    def shape(t: np.ndarray) -> np.ndarray:
        t = np.minimum(t, 1)
        return t * (1.5 - 0.5 * t * t)


class Exponential(Structure):
    """1 - exp(-t) with t = h / scale. Valid in any dimension.

    Parameters
    ----------
    psill : float
        The partial sill, which multiplies the shape.
    range, scale : float
        Give either. The range, where 95% of the partial sill is reached, is 3 scales.

    Examples
    --------
    >>> import xvario
    >>> xvario.Exponential(psill=2, scale=10).range
    30.0
    """

    name = "exponential"
    range_over_scale = 3.0

    @staticmethod
    def shape(t: np.ndarray) -> np.ndarray:
        return -np.expm1(-t)


class Gaussian(Structure):
    """1 - exp(-t²) with t = h / scale. Valid in any dimension.

    Parameters
    ----------
    psill : float
        The partial sill, which multiplies the shape.
    range, scale : float
        Give either. The range, where 95% of the partial sill is reached, is √3 scales.

    Examples
    --------
    >>> import xvario
    >>> round(xvario.Gaussian(psill=1, range=10)(10), 3)
    0.95
    """

    name = "gaussian"
    range_over_scale = math.sqrt(3)

    @staticmethod
    def shape(t: np.ndarray) -> np.ndarray:
        return -np.expm1(-t * t)
