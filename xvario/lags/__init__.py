"""Which result row a separation belongs to: the one home of the edge and angle rules."""

from xvario.lags.binning import Binning, Links, Polar
from xvario.lags.classes import LagClasses, lag_classes
from xvario.lags.directions import Directions, directions
from xvario.lags.map_cells import MapCells, map_cells
from xvario.lags.rounding import rounding_slack
from xvario.lags.steps import Steps, steps

__all__ = [
    "Binning",
    "Directions",
    "LagClasses",
    "Links",
    "MapCells",
    "Polar",
    "Steps",
    "directions",
    "lag_classes",
    "map_cells",
    "rounding_slack",
    "steps",
]
