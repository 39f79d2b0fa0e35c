"""The families of structure, each declared once: its shape, its range, and where it is valid."""

import math

import numpy as np

from xvario.aliases import Numbers
from xvario.lags.sphere import EARTH_RADIUS
from xvario.models import matern
from xvario.models.structure import Structure
from xvario.models.term import ShapeParameter
from xvario.models.unbounded import Unbounded


class BoundedLinear(Structure):
    """t = h / range, and 1 beyond the range. Valid in one dimension.

    Parameters
    ----------
    psill : float
        The partial sill, which multiplies the shape.
    range, scale : float
        Give either; they are equal.
    **anisotropy
        See `Structure`.

    Examples
    --------
    >>> import xvario
    >>> xvario.BoundedLinear(psill=2, range=10)(5)
    1.0
    """

    name = "bounded_linear"
    most_dimensions = 1

    @staticmethod
    def shape(t: np.ndarray, _: Numbers) -> np.ndarray:
        return np.minimum(t, 1)


class Circular(Structure):
    """1 - (2/π)(arccos t - t√(1 - t²)) with t = h / range, and 1 beyond. Valid up to two dimensions.

    Parameters
    ----------
    psill : float
        The partial sill, which multiplies the shape.
    range, scale : float
        Give either; they are equal.
    **anisotropy
        See `Structure`.

    Examples
    --------
    >>> import xvario
    >>> round(xvario.Circular(psill=1, range=10)(3), 4)
    0.3762
    """

    name = "circular"
    most_dimensions = 2

    @staticmethod
    def shape(t: np.ndarray, _: Numbers) -> np.ndarray:
        t = np.minimum(t, 1)
        return (np.arcsin(t) + t * np.sqrt(1 - t * t)) / (np.pi / 2)


class Spherical(Structure):
    """1.5t - 0.5t³ with t = h / range, and 1 beyond the range. Valid up to three dimensions.

    Parameters
    ----------
    psill : float
        The partial sill, which multiplies the shape.
    range, scale : float
        Give either; they are equal.
    **anisotropy
        See `Structure`.

    Examples
    --------
    >>> import xvario
    >>> xvario.Spherical(psill=2, range=10)(5)
    1.375
    """

    name = "spherical"
    most_dimensions = 3

    @staticmethod
    def shape(t: np.ndarray, _: Numbers) -> np.ndarray:
        t = np.minimum(t, 1)
        return t * (1.5 - 0.5 * t * t)

    @staticmethod
    def valid_on_sphere(range: Numbers, _: Numbers) -> bool | np.ndarray:
        return True


class Pentaspherical(Structure):
    """15t/8 - 5t³/4 + 3t⁵/8 with t = h / range, and 1 beyond. Valid up to three dimensions.

    Parameters
    ----------
    psill : float
        The partial sill, which multiplies the shape.
    range, scale : float
        Give either; they are equal.
    **anisotropy
        See `Structure`.

    Examples
    --------
    >>> import xvario
    >>> round(xvario.Pentaspherical(psill=1, range=10)(3), 4)
    0.5297
    """

    name = "pentaspherical"
    most_dimensions = 3

    @staticmethod
    def shape(t: np.ndarray, _: Numbers) -> np.ndarray:
        t = np.minimum(t, 1)
        return t * (1.875 + t * t * (0.375 * t * t - 1.25))

    @staticmethod
    def valid_on_sphere(range: Numbers, _: Numbers) -> bool | np.ndarray:
        return range <= np.pi * EARTH_RADIUS


class Cubic(Structure):
    """7t² - 35t³/4 + 7t⁵/2 - 3t⁷/4 with t = h / range, and 1 beyond. Valid up to three dimensions.

    Parameters
    ----------
    psill : float
        The partial sill, which multiplies the shape.
    range, scale : float
        Give either; they are equal.
    **anisotropy
        See `Structure`.

    Examples
    --------
    >>> import xvario
    >>> xvario.Cubic(psill=1, range=10)(5)
    0.759765625
    """

    name = "cubic"
    most_dimensions = 3

    @staticmethod
    def shape(t: np.ndarray, _: Numbers) -> np.ndarray:
        t = np.minimum(t, 1)
        return t * t * (7 + t * (t * t * (3.5 - 0.75 * t * t) - 8.75))

    @staticmethod
    def valid_on_sphere(range: Numbers, _: Numbers) -> bool | np.ndarray:
        return range <= np.pi * EARTH_RADIUS


class Exponential(Structure):
    """1 - exp(-t) with t = h / scale. Valid in any dimension.

    Parameters
    ----------
    psill : float
        The partial sill, which multiplies the shape.
    range, scale : float
        Give either. The range, where 95% of the partial sill is reached, is 3 scales.
    **anisotropy
        See `Structure`.

    Examples
    --------
    >>> import xvario
    >>> xvario.Exponential(psill=2, scale=10).range
    30.0
    """

    name = "exponential"

    @staticmethod
    def shape(t: np.ndarray, _: Numbers) -> np.ndarray:
        return -np.expm1(-t)

    @classmethod
    def range_over_scale(cls, _: Numbers) -> Numbers:
        return 3.0

    @staticmethod
    def valid_on_sphere(range: Numbers, _: Numbers) -> bool | np.ndarray:
        return True


class Gaussian(Structure):
    """1 - exp(-t²) with t = h / scale. Valid in any dimension.

    Parameters
    ----------
    psill : float
        The partial sill, which multiplies the shape.
    range, scale : float
        Give either. The range, where 95% of the partial sill is reached, is √3 scales.
    **anisotropy
        See `Structure`.

    Examples
    --------
    >>> import xvario
    >>> round(xvario.Gaussian(psill=1, range=10)(10), 3)
    0.95
    """

    name = "gaussian"

    @staticmethod
    def shape(t: np.ndarray, _: Numbers) -> np.ndarray:
        return -np.expm1(-t * t)

    @classmethod
    def range_over_scale(cls, _: Numbers) -> Numbers:
        return math.sqrt(3)


class Stable(Structure):
    """1 - exp(-t^α) with t = h / scale. Valid in any dimension.

    Parameters
    ----------
    psill : float
        The partial sill, which multiplies the shape.
    range, scale : float
        Give either. The range, where 95% of the partial sill is reached, is 3^(1/α) scales.
    alpha : float
        Above 0 and at most 2.
    **anisotropy
        See `Structure`.

    Examples
    --------
    >>> import xvario
    >>> xvario.Stable(psill=1, scale=10, alpha=0.5).range
    90.0
    """

    name = "stable"
    shape_parameter = ShapeParameter("alpha", most=2, searched=(0.05, 2))

    @staticmethod
    def shape(t: np.ndarray, alpha: Numbers) -> np.ndarray:
        return -np.expm1(-(t**alpha))

    @classmethod
    def range_over_scale(cls, alpha: Numbers) -> Numbers:
        return 3 ** (1 / alpha)

    @staticmethod
    def valid_on_sphere(range: Numbers, alpha: Numbers) -> bool | np.ndarray:
        return alpha <= 1


class Matern(Structure):
    """1 - 2^(1-ν) t^ν K_ν(t) / Γ(ν) with t = h / scale. Valid in any dimension.

    Parameters
    ----------
    psill : float
        The partial sill, which multiplies the shape.
    range, scale : float
        Give either. The range, where 95% of the partial sill is reached, is solved for.
    nu : float
        The smoothness, above 0 and at most 100.
    **anisotropy
        See `Structure`.

    Examples
    --------
    >>> import xvario
    >>> round(xvario.Matern(psill=1, scale=10, nu=0.5).range, 9)
    30.0
    """

    name = "matern"
    shape_parameter = ShapeParameter("nu", most=100, searched=(0.1, 20))

    @staticmethod
    def shape(t: np.ndarray, nu: Numbers) -> np.ndarray:
        return matern.shape(t, nu)

    @classmethod
    def range_over_scale(cls, nu: Numbers) -> Numbers:
        return matern.range_over_scale(nu)

    @staticmethod
    def valid_on_sphere(range: Numbers, nu: Numbers) -> bool | np.ndarray:
        return nu <= 0.5


class RationalQuadratic(Structure):
    """t² / (1 + t²) with t = h / scale. Valid in any dimension.

    Parameters
    ----------
    psill : float
        The partial sill, which multiplies the shape.
    range, scale : float
        Give either. The range, where 95% of the partial sill is reached, is √(e³ - 1) scales.
    **anisotropy
        See `Structure`.

    Examples
    --------
    >>> import xvario
    >>> xvario.RationalQuadratic(psill=1, scale=10)(10)
    0.5
    """

    name = "rational_quadratic"

    @staticmethod
    def shape(t: np.ndarray, _: Numbers) -> np.ndarray:
        square = np.minimum(t, 1e100) ** 2
        return square / (1 + square)

    @classmethod
    def range_over_scale(cls, _: Numbers) -> Numbers:
        return math.sqrt(math.expm1(3))


class Wave(Structure):
    """1 - sin(t) / t with t = h / scale, a hole effect. Valid up to three dimensions.

    Parameters
    ----------
    psill : float
        The partial sill, which multiplies the shape.
    range, scale : float
        Give either. The range, where the curve first crosses its sill, is π scales.
    **anisotropy
        See `Structure`.

    Examples
    --------
    >>> import xvario
    >>> round(xvario.Wave(psill=1, range=10)(10), 9)
    1.0
    """

    name = "wave"
    most_dimensions = 3
    searched_ranges = (1, 1e8)  # shorter waves would only fit the spacing of the lags
    oscillates = True

    @staticmethod
    def shape(t: np.ndarray, _: Numbers) -> np.ndarray:
        square = t * t
        return np.where(t < 0.03, square / 6 * (1 - square / 20 * (1 - square / 42)), 1 - np.sinc(t / np.pi))

    @classmethod
    def range_over_scale(cls, _: Numbers) -> Numbers:
        return math.pi


class Cosine(Structure):
    """1 - cos t with t = h / scale, a pure cycle. Valid in one dimension.

    Parameters
    ----------
    psill : float
        The partial sill, which multiplies the shape.
    range, scale : float
        Give either. The range, where the curve first crosses its sill, is π/2 scales.
    **anisotropy
        See `Structure`.

    Examples
    --------
    >>> import xvario
    >>> round(xvario.Cosine(psill=1, range=10)(20), 9)
    2.0
    """

    name = "cosine"
    most_dimensions = 1
    searched_ranges = (1 / 2, 1e8)
    oscillates = True

    @staticmethod
    def shape(t: np.ndarray, _: Numbers) -> np.ndarray:
        return 2 * np.sin(t / 2) ** 2

    @classmethod
    def range_over_scale(cls, _: Numbers) -> Numbers:
        return math.pi / 2


class Linear(Unbounded):
    """slope · h, with no sill. Valid in any dimension.

    Parameters
    ----------
    slope : float
        The semivariance at distance 1.
    **anisotropy
        See `Structure`.

    Examples
    --------
    >>> import xvario
    >>> xvario.Linear(slope=2)(5)
    10.0
    """

    name = "linear"

    @staticmethod
    def shape(t: np.ndarray, _: Numbers) -> np.ndarray:
        return t

    @staticmethod
    def valid_on_sphere(range: Numbers, _: Numbers) -> bool | np.ndarray:
        return True


class Power(Unbounded):
    """slope · h^α, with no sill. Valid in any dimension.

    Parameters
    ----------
    slope : float
        The semivariance at distance 1.
    alpha : float
        Above 0 and below 2.
    **anisotropy
        See `Structure`.

    Examples
    --------
    >>> import xvario
    >>> xvario.Power(slope=2, alpha=0.5)(9)
    6.0
    """

    name = "power"
    shape_parameter = ShapeParameter("alpha", most=math.nextafter(2, 0), searched=(0.01, 2 - 1e-9))

    @staticmethod
    def shape(t: np.ndarray, alpha: Numbers) -> np.ndarray:
        return t**alpha

    @staticmethod
    def valid_on_sphere(range: Numbers, alpha: Numbers) -> bool | np.ndarray:
        return alpha <= 1
