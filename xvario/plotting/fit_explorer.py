"""Fitting by eye."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.widgets import Button, RadioButtons, Slider

from xvario.aliases import Table
from xvario.fitting.curves import read_curves
from xvario.fitting.fit_options import FitOptions
from xvario.fitting.from_table import fit_table
from xvario.models.model import Model
from xvario.models.term import FAMILIES
from xvario.plotting.estimates import plot_variogram
from xvario.tables.fit_rows import as_model
from xvario.tables.kinds import Kind
from xvario.tables.result import read_result


class FitExplorer:
    """A variogram with a model under the mouse. Keep a reference to it, or its widgets stop.

    Attributes
    ----------
    model : Model
        The model as it stands.
    error : float
        Its weighted squared error, as `fit` reports it in ``sse``.
    figure, family, nugget, sill, range, automatic
        The figure and its widgets.
    """

    def __init__(self, table: Table, kind: Kind) -> None:
        self._table, self._kind, result = table, kind, read_result(table, kind)
        if result.labels.count != 1 or result.measure != "gamma":
            raise ValueError("explore() fits one variogram. Select one group or direction first, with query or sel.")
        self._curves = read_curves(result, None, "distance", directional=False)
        ndim = result.attrs.get("ndim", 1)
        names = [
            name
            for name, each in FAMILIES.items()
            if each.has_sill and not each.shape_parameter and ndim <= each.most_dimensions
        ]
        first = self._fitted("spherical" if "spherical" in names else names[0])
        self.figure = figure = plt.figure(figsize=(9.5, 6))
        self._ax = figure.add_axes((0.32, 0.32, 0.64, 0.6))
        plot_variogram(result, None, self._ax)
        self._lags = np.linspace(1e-9, 1, 400) * self._ax.get_xlim()[1]
        (self._line,) = self._ax.plot(self._lags, 0 * self._lags, color="0.15")
        top, last = float(self._curves.observed.max()) or 1.0, float(self._curves.last_lag[0])
        self.family = RadioButtons(
            figure.add_axes((0.02, 0.45, 0.21, 0.47)), names, names.index(first.structures[0].name)
        )
        self.nugget = Slider(
            figure.add_axes((0.32, 0.16, 0.54, 0.04)), "nugget", 0, top, valfmt="%.4g", initcolor="none"
        )
        self.sill = Slider(
            figure.add_axes((0.32, 0.10, 0.54, 0.04)), "sill", 0, 2 * top, valfmt="%.4g", initcolor="none"
        )
        self.range = Slider(
            figure.add_axes((0.32, 0.04, 0.54, 0.04)), "range", last / 1000, 2 * last, valfmt="%.4g", initcolor="none"
        )
        self.automatic = Button(figure.add_axes((0.02, 0.32, 0.21, 0.08)), "Fit automatically")
        self._show(first)
        for slider in (self.nugget, self.sill, self.range):
            slider.on_changed(self._redraw)
        self.family.on_clicked(self._redraw)
        self.automatic.on_clicked(lambda _: self._show(self._fitted(self.family.value_selected)))

    @property
    def model(self) -> Model:
        nugget, family = float(self.nugget.val), FAMILIES[self.family.value_selected]
        return Model(nugget, (family(max(float(self.sill.val) - nugget, 0), float(self.range.val)),))

    @property
    def error(self) -> float:
        curves, model = self._curves, self.model
        return float(
            np.sum(curves.weights * (curves.observed - np.where(curves.h > 0, model(curves.h), model.nugget)) ** 2)
        )

    def _fitted(self, name: str) -> Model:
        with warnings.catch_warnings(action="ignore"):  # the picture shows what a warning would say
            return as_model(fit_table(self._table, self._kind, FitOptions(model=name).with_defaults()))

    def _show(self, model: Model) -> None:
        for slider, value in zip(
            (self.nugget, self.sill, self.range), (model.nugget, model.sill, model.structures[0].range), strict=True
        ):
            slider.set_val(value)
        self._redraw()

    def _redraw(self, _: str | float | None = None) -> None:
        self._line.set_ydata(self.model(self._lags))
        self._ax.set_title(f"weighted error {self.error:.6g}")
        self.figure.canvas.draw_idle()
