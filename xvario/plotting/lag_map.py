"""The variogram map as an image, with a model's ellipse."""

import numpy as np
from matplotlib.axes import Axes

from xvario.lags.vectors import frame
from xvario.plotting import style
from xvario.plotting.model_curves import Models, SignedTerms, models_for
from xvario.plotting.style import Panels
from xvario.tables.result import Result

_MOST_PANELS = 16


def plot_map(result: Result, model: Models, ax: Panels | None) -> Panels:
    groups = result.labels.groups().astype(object)
    if "lag_y" not in result.rows or (ax is None and len(groups) > _MOST_PANELS):
        raise ValueError(f"A map plot shows up to {_MOST_PANELS} groups over lag_x and lag_y. Select some first.")
    level = result.rows["lag_z"] == 0 if "lag_z" in result.rows and result.rows["lag_z"].nunique() > 1 else True
    axes, units = style.panels(ax, len(groups)), result.attrs.get("distance_units")
    models = models_for(model, groups)
    for number, each in zip(groups.index, axes.flat, strict=False):
        rows = result.rows[level & (result.group == number)]
        image = rows.pivot(index="lag_y", columns="lag_x", values=result.measure)
        mesh = each.pcolormesh(image.columns, image.index, image.to_numpy(float), cmap="viridis", rasterized=True)
        each.figure.colorbar(mesh, ax=each, label=style.measure_title(result.measure, result.attrs))
        each.set(xlabel=style.with_units("lag east", units), ylabel=style.with_units("lag north", units))
        each.set(aspect="equal", title=style.group_title(groups.iloc[number]))
        each.set(xlim=each.get_xlim(), ylim=each.get_ylim())  # an ellipse may reach beyond the map
        for terms in [curve.terms for curve in models if curve.owner in (None, number)][:1]:
            _draw_ranges(each, terms)
    return axes if len(groups) > 1 else axes.flat[0]


def _draw_ranges(ax: Axes, terms: SignedTerms) -> None:
    """Where each structure reaches its range, in the level plane."""
    direction = frame(np.linspace(0, 360, 361), 0.0)[0]
    for each in (each for _, term in terms for each in term.structures if each.has_sill):
        length = each.range / np.maximum(each.anisotropy.stretch(direction), 1e-6)
        ax.plot(length * direction[0], length * direction[1], color="white", linewidth=1.5)
