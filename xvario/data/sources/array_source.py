"""Datasets and DataArrays as sources."""

import functools
from collections.abc import Callable, Hashable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from xvario.aliases import Attrs, Column, Data
from xvario.data.labels.dataset_labels import DatasetLabels
from xvario.data.labels.grouping import combined_codes
from xvario.data.sources import crs, times
from xvario.data.sources.numeric import NODATA_ATTRIBUTES, as_class_numbers, as_coordinate, as_values, distinct_labels
from xvario.data.sources.source import SampleRows, Source

_NOT_SPATIAL = {"time", "band", "realization", "member", "sample", "station", "point", "points", "index", "obs"}
_STALE_ATTRIBUTES = (*NODATA_ATTRIBUTES, "valid_range", "valid_min", "valid_max", "actual_range")


class ArraySource(Source):
    """Data variables, coordinates and dimensions."""

    noun = "variable"

    def __init__(self, original: xr.Dataset | xr.DataArray) -> None:
        self._original = original
        self._own: list[Hashable] = []
        if isinstance(original, xr.DataArray):
            unusable = original.name is None or original.name in (*original.coords, *original.dims)
            self._own = ["value" if unusable else original.name]
            original = original.to_dataset(name=self._own[0])
        self.dataset = original
        self.names = list(dict.fromkeys([*original.variables, *original.dims]))

    def attrs(self, name: Hashable) -> Attrs:
        return self._variable(name).attrs

    def dtype(self, name: Hashable) -> np.dtype | pd.api.extensions.ExtensionDtype:
        return self._variable(name).dtype

    def distinct(self, name: Hashable) -> pd.Index:
        return distinct_labels(self._variable(name).to_numpy().ravel())

    def holds_times(self, name: Hashable) -> bool:
        variable = self._variable(name)
        return variable.dtype.kind in "mM" or (
            variable.dtype.kind == "O" and variable.chunks is None and times.holds_times(variable.to_numpy())
        )

    def is_chunked(self, names: list[Hashable]) -> bool:
        return any(self._variable(name).chunks is not None for name in names)

    def own_values(self) -> list[Hashable]:
        return self._own

    def value_candidates(self) -> list[Hashable]:
        return [name for name, array in self.dataset.data_vars.items() if array.ndim and array.dtype.kind in "biuf"]

    def coordinate_candidates(self) -> list[Hashable]:
        return [name for name, variable in self.dataset.variables.items() if variable.ndim]

    def is_geographic(self, coordinates: list[Hashable]) -> bool | None:
        declared = next((crs.mapping_is_geographic(each.attrs) for each in self._grid_mappings()), None)
        # A grid mapping describes the axes, not the longitudes and latitudes that may accompany them.
        if declared is not None and all(name in self.dataset.dims for name in coordinates):
            return declared
        notes = [self.dataset.attrs, *(each.attrs for each in self.dataset.data_vars.values())]
        if declared or any(map(crs.notes_geographic, notes)):
            return crs.could_be_degrees([self._variable(name) for name in coordinates[:2]]) or None
        return None

    def _grid_mappings(self) -> list[xr.Variable]:
        return list(filter(crs.is_grid_mapping, self.dataset.variables.values()))

    def rows(
        self, arrays: list[Hashable], coordinates: list[Hashable], by: list[Hashable], within: list[Hashable]
    ) -> SampleRows:
        spatial = self.dims_of(coordinates)
        others = [dim for dim in self.dims_of([*arrays, *by, *within]) if dim not in spatial]
        sizes = {dim: self.dataset.sizes[dim] for dim in (*others, *spatial)}
        group, pool, labels = self.keys(sizes, others, by, within)

        def numbers(name: Hashable) -> np.ndarray:
            return _flat(self.coordinate(name) if name in coordinates else self.numbers(name), sizes)

        def sample_labels(positions: np.ndarray) -> Column:
            positions = positions % np.prod([sizes[dim] for dim in spatial])
            return self.dataset.get_index(spatial[0]).to_flat_index()[positions] if len(spatial) == 1 else positions

        def replaced(values: Mapping[Hashable, np.ndarray]) -> Data:
            shape = tuple(sizes.values())
            return self.replaced(
                {name: xr.Variable(tuple(sizes), each.reshape(shape)) for name, each in values.items()}
            )

        return SampleRows(numbers, group, pool, labels, sample_labels, replaced)

    def keys(
        self, sizes: dict[Hashable, int], others: list[Hashable], by: list[Hashable], within: list[Hashable]
    ) -> tuple[np.ndarray | None, np.ndarray | None, DatasetLabels]:
        """The group and the pool of each element of an array of these sizes, and the groups' labels."""
        by, within = self._split_keys(others, by, within)
        factors = [self.factorized(name) for name in by]
        group = None
        if by:
            codes = [_flat(each, sizes) for each, _ in factors]
            group = np.ravel_multi_index(codes, [max(len(level), 1) for _, level in factors], mode="clip")
            group[np.min(codes, axis=0) < 0] = -1
        return group, combined_codes([_flat(self.factorized(name)[0], sizes) for name in within]), self.labels(by)

    def bare_axes(self, found: list[Hashable], values: list[Hashable], keys: list[Hashable]) -> list[Hashable]:
        arrays = values or self.value_candidates()
        if len(self.dims_of(arrays)) == 1 and len(self.dataset.data_vars) > 1:
            return []  # a table, whose coordinates are more likely among its variables
        described = self.dims_of([*found, *keys, *self.dataset.coords])
        return [
            dim
            for dim in reversed(self.dims_of(arrays))
            if dim not in described and str(dim).lower() not in _NOT_SPATIAL
        ]

    def is_projected_grid(self, flat: list[Hashable], spherical: list[Hashable]) -> bool:
        declared = bool(self._grid_mappings()) or all(map(self.units, flat))
        in_degrees = any("deg" in self.units(name).lower() for name in flat)
        return declared and not in_degrees and set(self.dims_of(spherical)) == set(flat)

    def runs_along(self, time: Hashable, taken: list[Hashable]) -> bool:
        return time in self.dataset.coords and self._variable(time).ndim == 1

    def coordinate(self, name: Hashable) -> xr.Variable:
        return self._converted(name, as_coordinate)

    def numbers(self, name: Hashable) -> xr.Variable:
        if name in self.classes:
            coded = functools.partial(as_class_numbers, self.classes[name])
            return xr.apply_ufunc(
                coded, self._variable(name), dask="parallelized", output_dtypes=[float], keep_attrs=False
            )
        return self._converted(name, as_values)

    def _converted(self, name: Hashable, conversion: Callable[..., np.ndarray]) -> xr.Variable:
        variable = self._variable(name)
        convert = functools.partial(conversion, name, attrs=dict(variable.attrs))
        if variable.chunks is None:
            return xr.Variable(variable.dims, convert(variable.to_numpy()))
        if variable.dtype.kind != "O":
            convert(np.zeros(1, variable.dtype))  # refuses text now, not at compute()
        return xr.Variable(variable.dims, variable.data.map_blocks(convert, meta=np.empty((0,) * variable.ndim)))

    def dims_of(self, names: list[Hashable]) -> list[Hashable]:
        return list(dict.fromkeys(dim for name in names for dim in self._variable(name).dims))

    def _split_keys(
        self, others: list[Hashable], by: list[Hashable], within: list[Hashable]
    ) -> tuple[list[Hashable], list[Hashable]]:
        """`by` and `within`, with each dimension that is not spatial added to one of them.

        Such a dimension is kept in the result, unless it is pooled or is grouped by a label of its own.
        """
        kept, pooled = [], []
        for dim in others:
            labelled = [name for name in (*by, *within) if self._variable(name).dims == (dim,)]
            if dim in by or not labelled:
                kept.append(dim)
            elif not set(labelled) & set(within):
                pooled.append(dim)
        return list(dict.fromkeys([*kept, *by])), [*within, *pooled]

    def factorized(self, name: Hashable) -> tuple[xr.Variable, Column | range]:
        """A code for each element, and the label of each code."""
        variable = self._variable(name)
        if name in self.dataset.dims:
            return xr.Variable(name, np.arange(variable.size)), range(variable.size)
        codes, level = pd.factorize(variable.to_numpy().ravel(), sort=True)
        return xr.Variable(variable.dims, codes.reshape(variable.shape)), level

    def labels(self, by: list[Hashable]) -> DatasetLabels:
        dims = {name for name in by if name in self.dataset.dims}
        levels = {name: self.factorized(name)[1] for name in by}
        unwanted = [
            name
            for name, coordinate in self.dataset.coords.items()
            if not set(coordinate.dims) <= dims or crs.is_grid_mapping(coordinate.variable)
        ]
        coords = self.dataset.coords.to_dataset().drop_vars(unwanted)
        coords = coords.assign_coords({name: level for name, level in levels.items() if name not in dims})
        return DatasetLabels({name: len(level) for name, level in levels.items()}, coords.coords)

    def replaced(self, values: Mapping[Hashable, xr.Variable]) -> xr.Dataset | xr.DataArray:
        """A copy of the object with new values, which keep none of the old ones' packing or nodata."""
        dataset = self.dataset.copy()
        for name, variable in values.items():
            old = self._variable(name)
            attrs = {key: each for key, each in old.attrs.items() if key not in _STALE_ATTRIBUTES}
            variable = variable.transpose(*old.dims, ...)
            encoding = {key: each for key, each in old.encoding.items() if key == "grid_mapping"}
            dataset[name] = xr.Variable(variable.dims, variable.data, attrs, encoding)
        return dataset[self._own[0]].rename(self._original.name) if self._own else dataset

    def _variable(self, name: Hashable) -> xr.Variable:
        if name in self.dataset.variables:
            return self.dataset.variables[name]
        return xr.Variable(name, np.arange(self.dataset.sizes[name]))


def _flat(variable: xr.Variable, sizes: dict[Hashable, int]) -> np.ndarray:
    return variable.set_dims(sizes).to_numpy().ravel()
