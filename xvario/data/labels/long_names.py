"""Long names and units for the variables of a result, as xarray's plots and netCDF files use them."""

import re

import xarray as xr

from xvario.aliases import Attrs
from xvario.estimators import ESTIMATORS

_IN_DISTANCE = {
    "lag": "lag",
    "lag_x": "lag east",
    "lag_y": "lag north",
    "lag_z": "lag up",
    "distance": "mean distance",
    "lag_min": "lower edge of the class",
    "lag_max": "upper edge of the class",
    "range": "range",
    "scale": "scale",
}
_IN_MEASURE = {"nugget": "nugget", "psill": "partial sill", "sill": "sill"}
_IN_VALUES = ("estimate", "observed", "residual", "tail_mean", "head_mean")


def squared(units: str, exponent: str = "2") -> str:
    """By default in the notation of UDUNITS."""
    return "" if not units else f"{units}{exponent}" if units.isalpha() else f"({units}){exponent}"


def measure_name(column: str, attrs: Attrs) -> str:
    estimator, name = str(attrs.get("estimator", "")), "semivariance" if column == "gamma" else column
    if estimator in ("madogram", "rodogram"):
        name = estimator
    elif estimator.endswith("_relative"):
        name = f"{estimator.replace('_', ' ')} {name}"
    return f"standardized {name}" if attrs.get("standardized") else name


def with_long_names(result: xr.Dataset) -> xr.Dataset:
    """From what the result's attributes say of the value and the distance."""
    result = result.copy()
    for name, variable in result.variables.items():
        long_name, units = _described(str(name), result)
        # In the plural, xarray would read numbers of days back as durations.
        declared = {"long_name": long_name, "units": "day" if units == "days" else units}
        variable.attrs = {key: each for key, each in declared.items() if each} | variable.attrs
    return result


def _described(name: str, result: xr.Dataset) -> tuple[str, str]:
    attrs, of_value = result.attrs, f" of {result.attrs['value']}" if result.attrs.get("value") else ""
    value_units, estimator = str(attrs.get("value_units", "")), ESTIMATORS.get(str(attrs.get("estimator")))
    power = 0 if attrs.get("standardized") else estimator.power if estimator else 2
    units_by_power: dict[float, str] = {0: "1", 1: value_units, 2: squared(value_units)}
    measure_units = units_by_power.get(power, "")
    # A parameter's number and its standard error do not change its units.
    base = re.sub(r"(_\d+)?(_se)?$", "", name)
    ending = name.removeprefix(base)
    number = ending.removesuffix("_se").replace("_", " ")
    if base == "lag" and result[name].dtype.kind == "i":
        long_name, units = "multiple of the step", ""
    elif base in _IN_DISTANCE:
        long_name, units = _IN_DISTANCE[base] + number, str(attrs.get("distance_units", ""))
    elif base in _IN_MEASURE:
        long_name, units = _IN_MEASURE[base] + number, measure_units
    elif base in ("gamma", "covariance", "correlation"):
        long_name, units = measure_name(base, attrs) + of_value, measure_units
    elif base in _IN_VALUES:
        long_name, units = base.replace("_", " ") + of_value, value_units
    elif base == "variance" and "estimate" in result:
        long_name, units = f"kriging variance{of_value}", squared(value_units)
    elif base in ("azimuth", "dip"):
        long_name, units = base, "degree"
    else:
        return "", ""
    return f"standard error of the {long_name}" if ending.endswith("_se") else long_name, units
