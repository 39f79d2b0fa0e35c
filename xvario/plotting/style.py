"""Colours and axis titles that all pictures share."""

import math
from collections.abc import Hashable
from typing import TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from xvario.aliases import Attrs
from xvario.data.labels.long_names import measure_name, squared

# The palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P")
Panels: TypeAlias = Axes | np.ndarray  # one panel, or an array of them


def axes(ax: Panels | None) -> Axes:
    """The given axes, or those of a new figure."""
    return ax if isinstance(ax, Axes) else panels(ax, 1).flat[0]


def panels(ax: Panels | None, count: int, columns: int | None = None) -> np.ndarray:
    """The given array of axes, or a new figure's."""
    if ax is not None:
        given = np.atleast_1d(np.asarray(ax))
        if given.size < count:
            raise ValueError(f"This picture has {count} panels. Pass as many axes in ax=, or select one group.")
        return given
    import matplotlib.pyplot as plt

    columns = columns or (count if count <= 3 else math.ceil(count**0.5))
    rows = -(-count // columns)
    size = (4.6 * columns, 3.6 * rows) if count > 1 else None
    grid = plt.subplots(rows, columns, squeeze=False, layout="constrained", figsize=size)[1]
    for spare in grid.flat[count:]:
        spare.set_visible(False)
    return grid


def as_text(words: Hashable) -> str:
    """A user's name, unit or label, in which matplotlib would read two dollar signs as a formula."""
    return str(words).replace("$", r"\$")


def with_units(title: str, units: str | None) -> str:
    return as_text(f"{title} [{units}]" if units else title)


def measure_title(measure: str, attrs: Attrs) -> str:
    title = measure_name(measure, attrs)
    units = attrs.get("value_units") if title in ("semivariance", "covariance") else None
    units = units and squared(str(units), "²")
    return with_units(f"{title} of {attrs['value']}" if attrs.get("value") else title, units)


def group_title(labels: pd.Series) -> str:
    def text(key: Hashable, label: Hashable) -> str:
        shown = f"{label:g}" if isinstance(label, float) else str(label).removesuffix(" 00:00:00")
        if isinstance(label, pd.Timedelta):
            shown = shown.replace("0 days ", "", shown.startswith("0 days ")).replace(
                "1 days", "1 day", shown == "1 days"
            )
        if key == "direction":
            return f"{shown}°"
        return shown if key in ("variable", "tail", "head") else f"{str(key).replace('_', ' ')} {shown}"

    return as_text(", ".join(text(key, label) for key, label in labels.items()))
