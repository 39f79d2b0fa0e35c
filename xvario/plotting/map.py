"""The variogram map as an image."""

import pandas as pd
from matplotlib.axes import Axes

from xvario.plotting import style
from xvario.results import Result


def plot_map(result: Result, ax: Axes | None) -> Axes:
    rows = (
        result.rows[result.rows["lag_z"] == 0]
        if "lag_z" in result.rows and result.rows["lag_z"].nunique() > 1
        else result.rows
    )
    if result.labels.count > 1 or "lag_y" not in rows:
        raise ValueError("A map plot shows one group over lag_x and lag_y. Select one first, with query, xs or sel.")
    image: pd.DataFrame = rows.pivot(index="lag_y", columns="lag_x", values=result.measure)
    ax = style.axes(ax)
    mesh = ax.pcolormesh(image.columns, image.index, image.to_numpy(float), cmap="viridis", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=style.measure_title(result.measure, result.attrs))
    units = result.attrs.get("distance_units")
    ax.set(aspect="equal", xlabel=style.with_units("lag east", units), ylabel=style.with_units("lag north", units))
    return ax
