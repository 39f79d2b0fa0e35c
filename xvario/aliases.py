"""The types that the whole package shares."""

from collections.abc import Hashable, Sequence
from typing import TypeAlias

import pandas as pd
import xarray as xr

Names: TypeAlias = Hashable | Sequence[Hashable] | None
Table: TypeAlias = pd.DataFrame | xr.Dataset
