"""Arrays of results as a labelled DataFrame or Dataset."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

Levels = Mapping[str, Any]
Columns = Mapping[str, Any]

MAP_LEVELS = ("lag_x", "lag_y", "lag_z")


class Labels(ABC):
    """The groups of a result, and the kind of object that it is returned as."""

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of groups; 1 if there is no grouping."""

    @abstractmethod
    def groups(self) -> pd.DataFrame:
        """The labels, with one row a group and one column a key."""

    def where(self, group: int) -> str:
        """Words such as `` where site is A`` that point to a group in a message."""
        labels = self.groups().iloc[[group]]
        return " and".join(f" where {key} is {label.iloc[0]}" for key, label in labels.items())

    @abstractmethod
    def table(self, levels: Levels, columns: Columns, attrs: dict[str, Any]) -> Any:
        """A result whose columns have the shape (group, *levels), or broadcast to it."""

    @abstractmethod
    def listing(self, frame: pd.DataFrame) -> Any:
        """A result that is a plain list of rows."""


@dataclass(frozen=True)
class FrameLabels(Labels):
    index: pd.MultiIndex | None = None
    as_dataset: bool = False  # for groups that were variables of a Dataset, not its dimensions

    @property
    def count(self) -> int:
        return 1 if self.index is None else len(self.index)

    def groups(self) -> pd.DataFrame:
        return pd.DataFrame(index=[0]) if self.index is None else self.index.to_frame(index=False)

    def table(self, levels: Levels, columns: Columns, attrs: dict[str, Any]) -> Any:
        shape = (self.count, *map(len, levels.values()))
        group, *codes = np.indices(shape).reshape(len(shape), -1)
        names, labels = list(levels), [pd.Index(each, tupleize_cols=False) for each in levels.values()]
        if self.index is not None:
            check_names(self.index.names, [*levels, *columns])
            names, labels = [*self.index.names, *names], [*self.index.levels, *labels]
            codes = [*(each[group] for each in self.index.codes), *codes]
        index = None
        if len(names) == 1:
            index = labels[0].take(codes[0]).rename(names[0])
        elif names:
            index = pd.MultiIndex(labels, codes, names=names, verify_integrity=False)
        frame = pd.DataFrame({name: np.broadcast_to(each, shape).ravel() for name, each in columns.items()}, index)
        frame.attrs = attrs
        if self.as_dataset:
            dataset = frame.to_xarray().assign_attrs(attrs)
            return dataset if names else dataset.squeeze(drop=True)
        return frame

    def listing(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame


@dataclass(frozen=True)
class DatasetLabels(Labels):
    sizes: dict[Hashable, int]
    coords: xr.Coordinates

    @property
    def count(self) -> int:
        return int(np.prod(list(self.sizes.values())))

    def groups(self) -> pd.DataFrame:
        codes = np.indices(tuple(self.sizes.values())).reshape(len(self.sizes), self.count)
        indexes = self.coords.indexes
        labels = {
            dim: indexes[dim].to_flat_index()[each] if dim in indexes else each
            for dim, each in zip(self.sizes, codes, strict=True)
        }
        return pd.DataFrame(labels, index=range(self.count))

    def table(self, levels: Levels, columns: Columns, attrs: dict[str, Any]) -> xr.Dataset:
        check_names(self.sizes, [*levels, *columns])
        inner = tuple(map(len, levels.values()))
        dims, shape = (*self.sizes, *levels), (*self.sizes.values(), *inner)
        variables = {name: (dims, _filled(each, (self.count, *inner)).reshape(shape)) for name, each in columns.items()}
        carried = self.coords.to_dataset().drop_vars([*levels, *columns], errors="ignore")
        return xr.Dataset(variables, carried.coords, attrs).assign_coords(levels)

    def listing(self, frame: pd.DataFrame) -> xr.Dataset:
        return frame.to_xarray().assign_attrs(frame.attrs)


def _filled(column: Any, shape: tuple[int, ...]) -> Any:
    return column if np.shape(column) == shape else np.broadcast_to(column, shape).copy()


def check_names(keys: Any, reserved: list[str]) -> None:
    if clash := [key for key in keys if key in reserved]:
        raise ValueError(f"The group {clash[0]!r} has the name of a part of the result. Rename it first.")
