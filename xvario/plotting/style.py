"""Colours and axis titles that all pictures share."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

# The palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P")
_MEASURE_TITLES = {"gamma": "semivariance", "covariance": "covariance", "correlation": "correlation"}


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def with_units(title: str, units: Any) -> str:
    return f"{title} [{units}]" if units else title


def measure_title(measure: str, attrs: Mapping[Hashable, Any]) -> str:
    estimator = attrs.get("estimator", "")
    title = estimator if estimator in ("madogram", "rodogram") else _MEASURE_TITLES[measure]
    if str(estimator).endswith("_relative"):
        title = f"{estimator.replace('_', ' ')} {title}"
    if attrs.get("standardized"):
        title = f"standardized {title}"
    return f"{title} of {attrs['value']}" if attrs.get("value") else title


def group_title(labels: pd.Series) -> str:
    def text(key: Hashable, label: Any) -> str:
        shown = f"{label:g}" if isinstance(label, float) else str(label).removesuffix(" 00:00:00")
        if key == "direction":
            return f"{shown}°"
        return shown if key in ("variable", "tail", "head") else f"{key} {shown}"

    return ", ".join(text(key, label) for key, label in labels.items())
