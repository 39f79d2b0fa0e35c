"""From an engine and its values to an estimator's columns."""

import numpy as np

from xvario.engines.medians import middle_values
from xvario.engines.spread import spreads
from xvario.engines.sums import Engine, Summand
from xvario.estimators import ESTIMATORS

MOST_HELD_PAIRS = 20_000_000  # for a cloud and for Genton's estimator


def estimate(engine: Engine, name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    """The columns of each result row. `values` holds one variable, or a tail and a head variable."""
    estimator = ESTIMATORS[name]
    unit = safe_unit(values)
    if unit != 1:
        values = values / unit
    centres = np.zeros(len(values))
    if estimator.centred:
        centres = np.array([_central_value(variable) for variable in values])
        values = values - centres.reshape(-1, *[1] * (values.ndim - 1))

    summand = Summand.of(name, len(values) == 2, engine.binning)
    sums = summand.unfold(engine.sums(summand, values), engine.binning)
    means = sums.means() | {"pairs": sums.pairs}
    if estimator.order_statistic == "median":
        means["low"], means["high"] = middle_values(engine, values, sums.weight)
    elif estimator.order_statistic == "spread":
        means["spread"] = spreads(engine, values)

    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        half_unit = np.float64(unit) ** (estimator.power / 2)
        result = estimator.finish(means) * half_unit * half_unit
    if np.isinf(result).any():
        raise ValueError(f"The {estimator.column} of these values exceeds the float64 range. Rescale value=.")
    columns = {estimator.column: result, "pairs": sums.pairs, "distance": means["distance"]}
    if estimator.uses_means:
        columns["tail_mean"] = (means["tail"] + centres[0]) * unit
        columns["head_mean"] = (means["head"] + centres[-1]) * unit
    return columns


def no_pairs(name: str, rows: int) -> dict[str, np.ndarray]:
    """The columns of rows that are all empty."""
    estimator = ESTIMATORS[name]
    names = [estimator.column, "pairs", "distance", *["tail_mean", "head_mean"] * estimator.uses_means]
    return {each: np.zeros(rows, np.int64) if each == "pairs" else np.full(rows, np.nan) for each in names}


def safe_unit(values: np.ndarray) -> float:
    """1, or else a power of two to divide by so that sums of squares neither overflow nor underflow."""
    largest = max(np.fmax.reduce(values, axis=None, initial=0), -np.fmin.reduce(values, axis=None, initial=0))
    exponent = int(np.frexp(largest)[1])
    return 1.0 if abs(exponent) < 200 else 2.0 ** (exponent - 1)


def deviation(values: np.ndarray) -> float:
    """The population standard deviation of the values that are present; exactly 0 for a constant."""
    missing = np.isnan(values)
    present = values[~missing] if missing.any() else values
    if present.size == 0:
        return np.nan
    unit = safe_unit(present)
    present = present if unit == 1 else present / unit
    shifted = (present - present.flat[0]).ravel()
    shifted -= shifted.mean()
    return float(np.sqrt(np.einsum("i,i", shifted, shifted) / shifted.size) * unit)


def _central_value(values: np.ndarray) -> float:
    """The mean, kept within the values so that a constant is centred on exactly 0."""
    present = values[~np.isnan(values)]
    return float(np.clip(present.mean(), present.min(), present.max())) if present.size else 0.0
