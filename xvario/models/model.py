"""A model: a nugget plus structures."""

import json
import math
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from xvario import checks

JSON_VERSION = 1
FAMILIES: dict[str, type["Structure"]] = {}


class Model:
    """A variogram model: a nugget plus any number of structures. Build one with ``+``.

    Models are immutable, hashable and picklable, and print as the expression that builds them.

    Attributes
    ----------
    nugget : float
        The jump at the origin.
    structures : tuple of Structure
        The other terms.

    Examples
    --------
    >>> import xvario
    >>> model = xvario.Nugget(1) + xvario.Spherical(psill=2, range=10)
    >>> model([0, 5, 20])
    array([0.   , 2.375, 3.   ])
    >>> model.sill
    3.0
    """

    nugget: float
    structures: tuple["Structure", ...]

    def __init__(self, nugget: float = 0.0, structures: tuple["Structure", ...] = ()) -> None:
        vars(self).update(nugget=checks.number("nugget", nugget, zero=True), structures=tuple(structures))

    @property
    def sill(self) -> float:
        """The level that the model reaches or nears, nugget included."""
        return math.fsum([self.nugget, *(structure.psill for structure in self.structures)])

    def __call__(self, h: Any) -> Any:
        """The semivariance at distances `h`: a number, an array, a Series or a DataArray. γ(0) is 0."""
        if isinstance(h, xr.DataArray):
            return xr.apply_ufunc(self._gamma, h, dask="parallelized", output_dtypes=[float], keep_attrs=False)
        if isinstance(h, pd.Series):
            return pd.Series(self._gamma(h.to_numpy(dtype=float, na_value=np.nan)), h.index, name=h.name)
        gamma = self._gamma(h)
        return gamma if gamma.ndim else float(gamma)

    def covariance(self, h: Any) -> Any:
        """The covariance at distances `h`: the sill less the semivariance.

        Parameters
        ----------
        h : float, array_like, Series or DataArray
            Distances. Labels are kept.

        Returns
        -------
        float, ndarray, Series or DataArray

        Examples
        --------
        >>> import xvario
        >>> (xvario.Nugget(1) + xvario.Spherical(psill=2, range=10)).covariance([0, 5, 20])
        array([3.   , 0.625, 0.   ])
        """
        return self.sill - self(h)

    def to_json(self) -> str:
        """The model as JSON text that `from_json` reads back exactly.

        Returns
        -------
        str

        Examples
        --------
        >>> import xvario
        >>> print(xvario.Exponential(psill=2, scale=10).to_json())
        {"version": 1, "nugget": 0.0, "structures": [{"model": "exponential", "psill": 2.0, "scale": 10.0}]}
        """
        structures = [{"model": each.name, **each.parameters()} for each in self.structures]
        return json.dumps({"version": JSON_VERSION, "nugget": self.nugget, "structures": structures})

    @staticmethod
    def from_json(text: str | bytes) -> "Model":
        """Read a model from the text that `to_json` wrote.

        Parameters
        ----------
        text : str
            The JSON text itself, not a path.

        Returns
        -------
        Model

        Examples
        --------
        >>> import xvario
        >>> xvario.Model.from_json(xvario.Nugget(0.5).to_json())
        Nugget(0.5)
        """
        try:
            stored = json.loads(text)
            version = stored["version"]
            if version != JSON_VERSION:
                raise ValueError(
                    f"This model JSON has version {version!r}, but this xvario reads version {JSON_VERSION}. "
                    "Upgrade xvario."
                )
            entries = [dict(entry) for entry in stored["structures"]]
            structures = tuple(family_named(entry.pop("model"))(**entry) for entry in entries)
            return Model(stored["nugget"], structures)
        except (json.JSONDecodeError, KeyError, TypeError) as error:
            raise ValueError(f"This is not model JSON ({error!r}). Pass the text from Model.to_json().") from None

    def _gamma(self, h: Any) -> np.ndarray:
        h = np.asarray(h, dtype=float)
        if (h < 0).any():
            raise ValueError("A model takes distances, but some are negative. Pass their absolute values.")
        return np.asarray(sum((each.curve(h) for each in self.structures), self.nugget * np.sign(h)))

    def _key(self) -> tuple[Any, ...]:
        return self.nugget, *sorted((each.name, *each.parameters().items()) for each in self.structures)

    def __add__(self, other: Any) -> "Model":
        if isinstance(other, Model):
            return Model(self.nugget + other.nugget, self.structures + other.structures)
        return self if isinstance(other, int) and other == 0 else NotImplemented  # the start of sum()

    __radd__ = __add__

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Model) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A model cannot be changed. Build a new one.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __repr__(self) -> str:
        nugget = [f"Nugget({self.nugget!r})"] if self.nugget or not self.structures else []
        return " + ".join([*nugget, *map(repr, self.structures)])


class Nugget(Model):
    """A jump at the origin: γ(h) = c for every h above 0.

    Parameters
    ----------
    c : float
        The height of the jump.

    Examples
    --------
    >>> import xvario
    >>> xvario.Nugget(0.5)([0, 1e-9, 10])
    array([0. , 0.5, 0.5])
    """

    def __init__(self, c: float) -> None:
        super().__init__(c)


class Structure(Model):
    """One term of a model, ``psill * shape(h / scale)``, and a model in its own right.

    A subclass that is given a name declares a family, which `fit` then knows.
    """

    name: ClassVar[str]
    range_over_scale: ClassVar[float] = 1.0
    most_dimensions: ClassVar[float] = math.inf

    nugget = 0.0
    psill: float
    scale: float
    range: float

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            FAMILIES[cls.name] = cls

    def __init__(self, psill: float, range: float | None = None, *, scale: float | None = None) -> None:
        if (range is None) == (scale is None):
            raise TypeError(f"{type(self).__name__} takes exactly one of range= and scale=.")
        if scale is None:
            range = checks.number("range", range)
            scale = range / self.range_over_scale
        else:
            scale = checks.number("scale", scale)
            range = scale * self.range_over_scale
        vars(self).update(psill=checks.number("psill", psill, zero=True), scale=scale, range=range)

    @staticmethod
    def shape(t: np.ndarray) -> np.ndarray:
        """The curve with a partial sill of 1, at t = h / scale."""
        raise NotImplementedError

    @property
    def structures(self) -> tuple["Structure", ...]:  # type: ignore[override]
        return (self,)

    def curve(self, h: np.ndarray) -> np.ndarray:
        return self.psill * self.shape(h / self.scale)

    def parameters(self) -> dict[str, float]:
        """The keywords that rebuild this structure exactly."""
        return {"psill": self.psill, "scale": self.scale}

    def __repr__(self) -> str:
        exact = self.range / self.range_over_scale == self.scale
        length = f"range={self.range!r}" if exact else f"scale={self.scale!r}"
        return f"{type(self).__name__}(psill={self.psill!r}, {length})"


def family_named(name: Any) -> type[Structure]:
    return FAMILIES[checks.choice("model", name, FAMILIES)]
