"""DataFrames and GeoDataFrames as sources."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from xvario.inputs.numeric import as_float
from xvario.inputs.source import Rows, Source, combined_codes
from xvario.inputs.spacing import restored
from xvario.tables import FrameLabels


class FrameSource(Source):
    """Columns, named index levels, and the x, y and z of point geometry."""

    noun = "column"

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
        self._plain = [*frame.columns, *levels]
        self._geometry = _active_geometry(frame)
        self._point_axes = _point_axes(self._geometry)
        self.names = [*self._plain, *self._point_axes]

    def attrs(self, name: Hashable) -> Mapping[Any, Any]:
        return {}

    def value_candidates(self) -> list[Hashable]:
        return [name for name, dtype in self._frame.dtypes.items() if dtype.kind in "biuf"]

    def coordinate_candidates(self) -> list[Hashable]:
        return self._plain

    def own_coordinates(self) -> list[Hashable]:
        axes: list[Hashable] = list(self._point_axes)
        return axes[:2] if self.is_geographic(axes) else axes

    def is_geographic(self, coordinates: list[Hashable]) -> bool | None:
        if not coordinates or coordinates[0] not in self._point_axes or self._geometry.crs is None:
            return None
        return bool(self._geometry.crs.is_geographic)

    def units(self, name: Hashable) -> str:
        if name in self._point_axes and self._geometry.crs is not None:
            return str(self._geometry.crs.axis_info[0].unit_name)
        return ""

    def rows(
        self, arrays: list[Hashable], coordinates: list[Hashable], by: list[Hashable], within: list[Hashable]
    ) -> Rows:
        def numbers(name: Hashable) -> np.ndarray:
            column = self.column(name)
            if name in coordinates:  # a frame's nodata value is for measurements; a coordinate may well equal it
                return restored(as_float(name, column, {}), column.dtype)
            return as_float(name, column, self._frame.attrs)

        group, groups = grouping({name: self.column(name) for name in by})
        pool = combined_codes([pd.factorize(self.column(name), sort=True)[0] for name in within])
        return Rows(numbers, group, pool, FrameLabels(groups), self._sample_labels, self._replaced)

    def column(self, name: Hashable) -> Any:
        if name in self._point_axes:
            return getattr(self._geometry, self._point_axes[name])
        if name not in self._frame.columns:
            return self._frame.index.get_level_values(name)
        column = self._frame[name]
        if column.ndim > 1:
            raise ValueError(f"{column.shape[1]} columns are named {name!r}. Rename or drop all but one.")
        return column

    def _sample_labels(self, positions: np.ndarray) -> Any:
        return self._frame.index.to_flat_index().take(positions)

    def _replaced(self, values: Mapping[Hashable, np.ndarray]) -> pd.DataFrame:
        frame = self._frame.copy()
        for name, column in values.items():
            frame[name] = column
        return frame


class PartitionedSource(FrameSource):
    """A dask DataFrame. It knows the names and dtypes; each partition is read as a `FrameSource`."""

    def __init__(self, frame: Any) -> None:
        super().__init__(frame._meta)
        self.frame = frame

    def is_chunked(self, names: list[Hashable]) -> bool:
        return True


def grouping(
    keys: Mapping[Hashable, Any], keep_missing: bool = False
) -> tuple[np.ndarray | None, pd.MultiIndex | None]:
    """The group of each row, and the labels of the groups that occur.

    Samples are grouped in sorted order, with -1 for a missing label. With `keep_missing`, as for the
    rows of a result, groups keep the order in which they come, and a missing label is one more.
    """
    factors = [pd.factorize(key, sort=not keep_missing, use_na_sentinel=not keep_missing) for key in keys.values()]
    group = combined_codes([codes for codes, _ in factors])
    if group is None:
        return None, None
    present, first = np.unique(group, return_index=True)
    codes = [each[first[present >= 0]] for each, _ in factors]
    return group, pd.MultiIndex([level for _, level in factors], codes, names=list(keys))


def _active_geometry(frame: pd.DataFrame) -> Any:
    # Looked up on the type, since a plain DataFrame offers its columns as attributes too.
    if hasattr(type(frame), "active_geometry_name") and frame.active_geometry_name in frame.columns:
        return frame.geometry
    return None


def _point_axes(geometry: Any) -> dict[Hashable, str]:
    """Names such as ``geometry.x`` for the axes of point geometry."""
    if geometry is None:
        return {}
    present = geometry[~(geometry.is_empty | geometry.array.isna())]
    if not (present.geom_type == "Point").all():
        return {}
    return {f"{geometry.name}.{axis}": axis for axis in ("xyz" if present.has_z.any() else "xy")}
