"""The kinds of result, told apart by their names."""

from collections.abc import Hashable
from typing import Literal

import pandas as pd
import xarray as xr

from xvario.aliases import Data

MAP_LEVELS = ("lag_x", "lag_y", "lag_z")
Kind = Literal["variogram", "cloud", "map", "fit"]
MEASURES = ("gamma", "covariance", "correlation")
# The levels that run within one group. Every other level tells groups apart.
INNER: dict[Kind, tuple[str, ...]] = {"variogram": ("lag",), "cloud": ("pair",), "map": MAP_LEVELS, "fit": ("rank",)}


def names_in(data: Data) -> set[Hashable]:
    """The columns and levels, or variables and coordinates, of an object that could be a result."""
    if isinstance(data, pd.DataFrame):
        return {*data.columns, *data.index.names}
    if isinstance(data, xr.Dataset | xr.DataArray):
        return {*data.coords, *(data.data_vars if isinstance(data, xr.Dataset) else [data.name])}
    return set()


def kind_of(data: Data) -> Kind | None:
    """Which kind of result an object is; None for anything else, such as samples."""
    names = names_in(data)
    if {"model", "nugget"} <= names:
        return "fit"
    if not names & set(MEASURES):
        return None
    if "lag_x" in names:
        return "map"
    if {"tail", "head", "distance"} <= names and not names & {"pairs", "lag"}:
        return "cloud"
    return "variogram" if names & {"distance", "lag"} else None
