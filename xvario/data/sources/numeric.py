"""A column of any dtype as float64, with NaN for what is missing."""

import re
from collections.abc import Hashable
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from xvario.aliases import Attrs, Column
from xvario.data.sources.markers import warn_of_markers
from xvario.data.sources.spacing import restored
from xvario.data.sources.times import holds_times, in_days

NODATA_ATTRIBUTES = ("_FillValue", "missing_value", "nodata")
_WITH_COMMA = re.compile(r"[+-]?[\d.\s]*\d?,\d[\d,.]*(e[+-]?\d+)?", re.IGNORECASE)
_FRACTION = re.compile(r"[+-]?\d*[.,]\d+(e[+-]?\d+)?", re.IGNORECASE)


def as_values(name: Hashable, data: Column, attrs: Attrs) -> np.ndarray:
    """As `as_float`, for measurements, among which an undeclared marker deserves a warning."""
    numbers, low, high = _converted(name, data, attrs)
    warn_of_markers(name, numbers, low, high)
    return numbers


def as_coordinate(name: Hashable, data: Column, attrs: Attrs) -> np.ndarray:
    """As `as_values`, with times in days and a float32 lattice restored."""
    return in_days(name, data) if holds_times(data) else restored(as_values(name, data, attrs), data.dtype)


def as_float(name: Hashable, data: Column, attrs: Attrs) -> np.ndarray:
    """The numbers of a Series, an Index or an array. The result may share the input's memory."""
    return _converted(name, data, attrs)[0]


def as_class_numbers(labels: pd.Index, data: np.ndarray | pd.Series | pd.Index) -> np.ndarray:
    """The place of each entry among the labels: -1 for any other label, and NaN for none."""
    entries = np.asarray(data, dtype=object)
    numbers = labels.get_indexer(pd.Index(entries.ravel(), dtype=object, tupleize_cols=False))
    return np.where(pd.isna(entries), np.nan, numbers.reshape(entries.shape))


def distinct_labels(data: np.ndarray | pd.Series | pd.Index) -> pd.Index:
    """The labels that occur, in an order that does not depend on the order of the data."""
    labels = pd.Index(pd.unique(data), dtype=object, tupleize_cols=False).dropna()
    return labels[np.argsort([str(label) for label in labels])]


def looks_measured(first: pd.Series) -> bool:
    """Whether the first entries of a column of another dtype than numbers are mostly fractions."""
    texts = [str(each).strip() for each in first.dropna()]
    return 2 * sum(bool(_FRACTION.fullmatch(each)) for each in texts) > len(texts)


def _converted(name: Hashable, data: Column, attrs: Attrs) -> tuple[np.ndarray, float, float]:
    """The numbers, the lowest and the highest."""
    if holds_times(data):
        raise TypeError(
            f"{name!r} holds dates or durations, not numbers. Convert it first, for example with "
            "(column - column.min()) / pd.Timedelta(days=1)."
        )
    if isinstance(data.dtype, pd.CategoricalDtype):
        data = data.astype(object)
    kind = data.dtype.kind
    if kind == "c":
        raise TypeError(f"{name!r} holds complex numbers. Use its real part or its magnitude.")
    if kind not in "biuf":
        numbers = _from_objects(name, np.asarray(data, dtype=object))
    elif isinstance(data, np.ndarray) or isinstance(data.dtype, np.dtype):
        numbers = np.asarray(data, dtype=float)
    else:
        numbers = data.to_numpy(dtype=float, na_value=np.nan)
    for marker in _nodata(attrs, data.dtype):
        if (marked := numbers == marker).any():
            numbers = np.where(marked, np.nan, numbers)
    low, high = (float(each.reduce(numbers, axis=None, initial=np.nan)) for each in (np.fmin, np.fmax))
    if low == -np.inf or high == np.inf:
        raise ValueError(
            f"{name!r} holds infinite values ({np.count_nonzero(np.isinf(numbers)):,} of {numbers.size:,}), as the "
            "logarithm of 0 is. Drop them, or mark them missing with NaN."
        )
    return numbers, low, high


def _from_objects(name: Hashable, objects: np.ndarray) -> np.ndarray:
    missing = pd.isna(objects)
    others = [each for each in objects[~missing] if not isinstance(each, Real | Decimal | np.bool_)]
    if others:
        raise TypeError(f"{name!r} must hold numbers, but holds {_diagnosis(others)}")
    return np.where(missing, np.nan, objects).astype(float)


def _diagnosis(entries: list[Hashable]) -> str:
    """What these entries are in place of numbers, and the conversion that loses none of them."""
    texts = pd.Series([str(each).strip() for each in entries], dtype=object)
    unparsed = texts[pd.to_numeric(texts, errors="coerce").isna() & (texts != "")]
    if unparsed.empty:
        return f"numbers stored as text, such as {entries[0]!r}. Convert it with pd.to_numeric(column)."
    if example := next(filter(_WITH_COMMA.fullmatch, unparsed), None):
        return (
            f"text such as {example!r}. If that is a decimal comma, read the file with decimal=',' or use "
            "pd.to_numeric(column.str.replace(',', '.')). If it groups thousands, read it with thousands=','."
        )
    example = entries[unparsed.index[0]]
    return (
        f"{'text' if isinstance(example, str) else 'objects'} such as {example!r}, in {unparsed.size:,} of "
        "its entries. Correct them, or mark them missing with pd.to_numeric(column, errors='coerce')."
    )


def _nodata(attrs: Attrs, dtype: np.dtype) -> list[float]:
    """The declared markers, rounded as they were when stored in the data's own type."""
    declared = [attrs[key] for key in NODATA_ATTRIBUTES if attrs.get(key) is not None]
    stored = dtype if isinstance(dtype, np.dtype) and dtype.kind == "f" else float
    with np.errstate(over="ignore"):
        return [float(each) for markers in declared for each in np.ravel(markers).astype(float).astype(stored)]
