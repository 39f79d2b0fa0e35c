"""The types that the whole package shares."""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
import pandas as pd
import xarray as xr

if TYPE_CHECKING:
    import dask.dataframe as dd  # slow to load

Data: TypeAlias = Union[pd.DataFrame, pd.Series, "dd.DataFrame", xr.Dataset, xr.DataArray]  # whatever has `.vario`
Table: TypeAlias = pd.DataFrame | xr.Dataset  # a result
Column: TypeAlias = pd.Series | pd.Index | np.ndarray
Names: TypeAlias = Hashable | Sequence[Hashable] | None
Attrs: TypeAlias = Mapping[Hashable, Any]  # a user's attributes can hold anything
ResultAttrs: TypeAlias = dict[str, str | int | float]

Numbers: TypeAlias = float | np.ndarray
Rows: TypeAlias = np.ndarray | slice  # some rows of an array
Seed: TypeAlias = int | np.random.Generator | None
Duration: TypeAlias = str | datetime.timedelta | np.timedelta64
Length: TypeAlias = float | Duration  # along dates, a distance may be a duration
