"""Summary statistics and tests of normality."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xvario.aliases import Data, Names, Table
from xvario.data.labels.frame_labels import FrameLabels
from xvario.data.selection import source_of
from xvario.data.sources.roles import role_of
from xvario.data.sources.source import Source
from xvario.engines.moments import moments

_MOST_FOR_SHAPIRO = 5000  # its p-value is not reliable beyond
_STATISTICS = "mean std cv skewness kurtosis mean_square mean_abs min q1 median q3 max shapiro_p chi_square"


def present_values(data: Data, value: Names) -> tuple[Source, dict[Hashable, np.ndarray]]:
    """Each value's numbers without the missing ones. By default, every numeric one that is no coordinate."""
    source = source_of(data)
    unnamed = source.own_values() or [name for name in source.value_candidates() if role_of(source, name) is None]
    names = unnamed if value is None else source.checked("value", value)
    if not names:
        raise ValueError(f"There is no numeric {source.noun} to describe. Name one with value=.")
    if source.is_chunked(names):
        raise ValueError("Quartiles and tests of normality need the values in memory. Call .compute() on them first.")
    arrays = {name: source.rows([name], [], [], []).numbers(name) for name in names}
    return source, {name: each[~np.isnan(each)] for name, each in arrays.items()}


def describe(data: Data, value: Names) -> Table:
    values = present_values(data, value)[1]
    rows = [_statistics(each) for each in values.values()]
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    labels = FrameLabels(as_dataset=isinstance(data, xr.Dataset | xr.DataArray))
    return labels.table({"variable": list(values)}, columns, {})


def _statistics(values: np.ndarray) -> dict[str, float]:
    from scipy import stats

    size, found = values.size, moments(values)
    row = {"count": size, **dict.fromkeys([*_STATISTICS.split(), "chi_square_df", "chi_square_p"], np.nan)}
    if not size:
        return row
    quartiles = np.quantile(values, [0, 0.25, 0.5, 0.75, 1], method="averaged_inverted_cdf")
    std, root_mean_square = (
        found.deviation * (size / (size - 1)) ** 0.5 if size > 1 else np.nan,
        np.hypot(found.mean, found.deviation),
    )
    row |= dict(zip(("min", "q1", "median", "q3", "max"), quartiles, strict=True))
    row |= {"mean": found.mean, "std": std, "cv": 100 * std / found.mean if found.mean else np.nan}
    row |= {"mean_square": root_mean_square**2, "mean_abs": np.abs(values).mean()}
    if not found.deviation:
        return row
    scores = (values - found.mean) / found.deviation
    row |= {"skewness": np.mean(scores**3), "kurtosis": np.mean(scores**4) - 3}
    if 3 <= size <= _MOST_FOR_SHAPIRO:
        row["shapiro_p"] = stats.shapiro(scores).pvalue
    classes = round(4 * (0.75 * (size - 1) ** 2) ** 0.2)
    edges = stats.norm.ppf(np.arange(1, classes) / classes)
    counts = np.bincount(np.searchsorted(edges, (values - found.mean) / std), minlength=classes)
    chi_square = np.sum((counts - size / classes) ** 2) / (size / classes)
    return row | {
        "chi_square": chi_square,
        "chi_square_df": classes - 3,
        "chi_square_p": stats.chi2.sf(chi_square, classes - 3),
    }
