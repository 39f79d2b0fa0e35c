"""The empirical variogram by lag class and direction."""

import functools
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xvario.aliases import Table
from xvario.data.field import Field
from xvario.data.selection import Selection
from xvario.empirical.empirical_options import EmpiricalOptions
from xvario.empirical.estimation import estimated_table, open_for
from xvario.lags.directions import Directions
from xvario.lags.lag_classes import LagClasses, growing_classes
from xvario.lags.polar import Polar
from xvario.tables.writing import LagRows


def empirical(selections: list[Selection], options: EmpiricalOptions) -> Table:
    """There are several selections if the values lie on different grids. They share the widest of their classes."""
    if len(selections) > 1 and options.measure.cross:
        raise ValueError("cross=True needs the variables on one grid. Interpolate them to one, or leave out cross=.")
    variograms = [Variogram.of(each, options) for each in selections]
    if len(variograms) == 1:
        return variograms[0].table()
    classes = max((each.classes for each in variograms), key=lambda each: each.upper[-1])
    tables = [replace(each, classes=classes).table() for each in variograms]
    joined = xr.concat(
        tables,
        "variable",
        data_vars="all",
        coords="different",
        compat="equals",
        join="outer",
        combine_attrs="drop_conflicts",
    )
    return joined.assign(pairs=joined["pairs"].fillna(0).astype(np.int64)).assign_attrs(
        value=", ".join(str(each.values[0]) for each in selections)
    )


@dataclass(frozen=True)
class Variogram:
    """All that the table needs: the data, the options, and the classes and directions that these describe."""

    field: Field
    options: EmpiricalOptions
    classes: LagClasses
    directions: Directions | None

    @classmethod
    def of(cls, selection: Selection, options: EmpiricalOptions) -> "Variogram":
        options.measure.for_values(selection)  # refuses cross= of one value before any data are read
        directions = options.directions.directions(selection.space.geometry.ndim)
        # Opening may read the data, so it waits until the classes have passed their checks.
        field = functools.cache(lambda: open_for(selection, options))
        classes = selection.space.in_own_units(options.lags).classes(lambda: field().diagonal())
        return cls(field(), options, classes, directions)

    def resolving_cells(self) -> "Variogram":
        """With a first class of only the nearest cells, if this is a raster whose classes are too wide for that."""
        if self.field.grid is None or (nearest := 1.2 * self.field.grid.cell_size) >= self.classes.upper[0]:
            return self
        return replace(self, classes=growing_classes(nearest, self.classes.upper[-1]))

    def binning(self) -> Polar:
        return Polar(self.classes, self.directions, self.field.rounding_error, oriented=self.options.measure.oriented)

    def table(self) -> Table:
        levels, described = (
            {"lag": self.classes.centres},
            {"lag_min": self.classes.lower, "lag_max": self.classes.upper},
        )
        if (directions := self.directions) is not None:
            levels = {"direction": directions.labels(), **levels}
            described |= {"azimuth": directions.azimuth[:, None], "dip": directions.dip[:, None]}
        return estimated_table(self.field, self.options, LagRows(self.binning(), levels, described))
