"""pandas Series as sources."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from xvario.data.sources.frame_source import FrameSource


class SeriesSource(FrameSource):
    """A Series, whose coordinates are in its index."""

    def __init__(self, series: pd.Series) -> None:
        self._series = series
        self._name = "value" if series.name is None or series.name in series.index.names else series.name
        frame = series.to_frame(self._name)
        frame.attrs = series.attrs
        super().__init__(frame)

    def own_values(self) -> list[Hashable]:
        return [self._name]

    def _replaced(self, values: Mapping[Hashable, np.ndarray]) -> pd.Series:
        return super()._replaced(values)[self._name].rename(self._series.name)
