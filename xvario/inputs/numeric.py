"""A column of any dtype as float64, with NaN for what is missing."""

from collections.abc import Hashable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

NODATA_ATTRIBUTES = ("_FillValue", "missing_value", "nodata")


def as_float(name: Hashable, data: Any, attrs: Mapping[Any, Any]) -> np.ndarray:
    """The numbers of a Series, an Index or an array. The result may share the input's memory."""
    if isinstance(data.dtype, pd.CategoricalDtype):
        data = data.astype(object)
    kind = data.dtype.kind
    if kind in "mM":
        raise TypeError(
            f"{name!r} holds dates or durations, not numbers. Convert it first, for example with "
            "(column - column.min()) / pd.Timedelta(days=1)."
        )
    if kind == "c":
        raise TypeError(f"{name!r} holds complex numbers. Use its real part or its magnitude.")
    if kind not in "biuf":
        numbers = _from_objects(name, np.asarray(data, dtype=object))
    elif isinstance(data.dtype, np.dtype):
        numbers = np.asarray(data, dtype=float)
    else:
        numbers = data.to_numpy(dtype=float, na_value=np.nan)
    for marker in _nodata(attrs, data.dtype):
        if (marked := numbers == marker).any():
            numbers = np.where(marked, np.nan, numbers)
    if (infinite := np.isinf(numbers)).any():
        raise ValueError(
            f"{name!r} holds infinite values ({np.count_nonzero(infinite):,} of {numbers.size:,}), as the "
            "logarithm of 0 is. Drop them, or mark them missing with NaN."
        )
    return numbers


def _from_objects(name: Hashable, objects: np.ndarray) -> np.ndarray:
    missing = pd.isna(objects)
    others = [each for each in objects[~missing] if not isinstance(each, Real | Decimal | np.bool_)]
    if others:
        # The entry that keeps the column from parsing as numbers is the useful one to show.
        parsed = pd.to_numeric(pd.Series([str(each) for each in others], dtype=object), errors="coerce")
        example = others[int(parsed.isna().argmax())]
        raise TypeError(
            f"{name!r} must hold numbers, but holds {'text' if isinstance(example, str) else 'objects'} such "
            f"as {example!r}. Convert it with pd.to_numeric(column, errors='coerce'), which marks what is "
            "not a number as missing."
        )
    return np.where(missing, np.nan, objects).astype(float)


def _nodata(attrs: Mapping[Any, Any], dtype: Any) -> list[float]:
    """The declared markers, rounded as they were when stored in the data's own type."""
    declared = [attrs[key] for key in NODATA_ATTRIBUTES if attrs.get(key) is not None]
    stored = dtype if isinstance(dtype, np.dtype) and dtype.kind == "f" else float
    with np.errstate(over="ignore"):
        return [float(each) for markers in declared for each in np.ravel(markers).astype(float).astype(stored)]
