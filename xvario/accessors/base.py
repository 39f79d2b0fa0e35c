"""What all the accessor's methods share."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

Names: TypeAlias = Hashable | Sequence[Hashable] | None
Table: TypeAlias = pd.DataFrame | xr.Dataset


class Accessor:
    def __init__(self, data: Any) -> None:
        self._data = data
