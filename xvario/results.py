"""Results read back: whatever `query`, `sel`, `concat` or a file has made of them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from xvario import checks
from xvario.inputs.arrays import ArraySource
from xvario.inputs.frames import grouping
from xvario.inputs.numeric import as_float
from xvario.tables import MAP_LEVELS, FrameLabels, Labels

Kind = Literal["variogram", "cloud", "map", "fit"]

MEASURES = ("gamma", "covariance", "correlation")
# The levels that run within one group. Every other level tells groups apart.
_INNER: dict[Kind, tuple[str, ...]] = {"variogram": ("lag",), "cloud": ("pair",), "map": MAP_LEVELS, "fit": ("rank",)}
_KEYS = ("time_lag", "variable", "tail", "head", "direction")
_NOT_KEYS = {*MEASURES, "pairs", "distance", "lag_min", "lag_max", "azimuth", "dip", "index", "pair"}


@dataclass(frozen=True)
class Result:
    """A result as flat rows, each with the number of its group."""

    kind: Kind
    rows: pd.DataFrame
    group: np.ndarray
    labels: Labels
    attrs: dict[Hashable, Any]

    @property
    def measure(self) -> str:
        """The name of the column of estimates."""
        return next(name for name in MEASURES if name in self.rows)

    def numbers(self, name: Hashable, wanted_by: str = "This") -> np.ndarray:
        if name not in self.rows:
            raise ValueError(
                f"{wanted_by} needs the column {name!r}, which the table lacks."
                f"{checks.suggestion(name, self.rows)} It has: {checks.listing(self.rows)}."
            )
        return as_float(name, self.rows[name], {})


def kind_of(data: Any) -> Kind | None:
    """Which kind of result an object is; None for anything else, such as samples."""
    if not isinstance(data, pd.DataFrame | xr.Dataset | xr.DataArray):
        return None
    if isinstance(data, pd.DataFrame):
        names = {*data.columns, *data.index.names}
    else:
        names = {*data.coords, *(data.data_vars if isinstance(data, xr.Dataset) else [data.name])}
    if {"model", "nugget"} <= names:
        return "fit"
    if not names & set(MEASURES):
        return None
    if "lag_x" in names:
        return "map"
    if {"tail", "head", "distance"} <= names and not names & {"pairs", "lag"}:
        return "cloud"
    return "variogram" if names & {"distance", "lag"} else None


def read_result(data: Any, kind: Kind, joined: Sequence[Hashable] = ()) -> Result:
    """The `joined` levels run within a group, instead of telling groups apart."""
    if isinstance(data, xr.DataArray):
        data = data.to_dataset()
    if isinstance(data, xr.Dataset) and kind != "cloud":
        return _read_dataset(data, kind, joined)
    frame = data if isinstance(data, pd.DataFrame) else data.to_dataframe()[list(data.data_vars)]
    rows, keys = _flattened(frame, kind)
    group, groups = grouping({key: rows[key] for key in keys if key not in joined}, keep_missing=True)
    labels: Labels = FrameLabels(groups, as_dataset=isinstance(data, xr.Dataset))
    return Result(kind, rows, np.zeros(len(rows), int) if group is None else group, labels, dict(data.attrs))


def _flattened(frame: pd.DataFrame, kind: Kind) -> tuple[pd.DataFrame, list[Hashable]]:
    """The rows with their levels as columns, and the names of those that label groups."""
    index, inner = frame.index, _INNER[kind]
    names = [f"level_{at}" if name is None else name for at, name in enumerate(index.names)]
    # An unnamed level labels groups, as the keys of pd.concat do, unless it is the last: a row number.
    levels = {name: index.get_level_values(at) for at, name in enumerate(names) if name not in frame.columns}
    if index.names[-1] is None:
        levels.pop(names[-1], None)
    rows = pd.DataFrame(levels | {name: column.array for name, column in frame.items()}, copy=False)
    # reset_index and read_csv leave the levels as the columns before the innermost one.
    columns = list(frame.columns)
    markers = {"cloud": ("tail",), "fit": ("rank", "model")}.get(kind, inner)
    leading = columns[: min((columns.index(name) for name in markers if name in columns), default=0)]
    known = [name for name in _KEYS if name in columns and not (kind == "cloud" and name in ("tail", "head"))]
    keys = [
        name
        for name in dict.fromkeys([*levels, *leading, *known])
        if name not in inner and name not in _NOT_KEYS and not str(name).startswith("Unnamed: ")
    ]
    if kind == "variogram" and "direction" not in keys and "azimuth" in rows:
        angles = [name for name in ("azimuth", "dip") if name in rows and rows[name].nunique() > 1]
        if angles:
            text = rows[angles].map("{:.15g}".format).agg("/".join, axis=1)
            rows["direction"] = rows["azimuth"] if angles == ["azimuth"] else text
            keys.append("direction")
    return rows, keys


def _read_dataset(dataset: xr.Dataset, kind: Kind, joined: Sequence[Hashable]) -> Result:
    main = dataset["nugget" if kind == "fit" else next(name for name in MEASURES if name in dataset)]
    inner: list[Hashable] = [dim for dim in main.dims if dim in _INNER[kind]]
    if kind == "variogram" and not inner and "lag" not in dataset.coords:
        inner = list(main.dims[-1:])
    outer = [dim for dim in main.dims if dim not in (*inner, *joined)]
    sizes = {dim: dataset.sizes[dim] for dim in (*outer, *main.dims)}
    variables = {
        name: variable.set_dims(sizes).to_numpy().ravel()
        for name, variable in dataset.compute().variables.items()
        if set(variable.dims) <= set(sizes)
    }
    labels = ArraySource(dataset.drop_vars([name for name in joined if name in dataset.coords])).labels(outer)
    group = np.arange(labels.count).repeat(main.size // max(labels.count, 1))
    return Result(kind, pd.DataFrame(variables, copy=False), group, labels, dict(dataset.attrs))
