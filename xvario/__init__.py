"""Fast, exact variograms. Importing the package adds ``.vario`` to pandas and xarray objects."""

from xvario import datasets
from xvario.accessors import VarioAccessor
from xvario.fitting.fit import FitWarning
from xvario.gslib import read_gslib, write_gslib
from xvario.models.families import Exponential, Gaussian, Spherical
from xvario.models.model import Model, Nugget
from xvario.options import set_options

__version__ = "0.1.0"

__all__ = [
    "Exponential",
    "FitWarning",
    "Gaussian",
    "Model",
    "Nugget",
    "Spherical",
    "VarioAccessor",
    "datasets",
    "read_gslib",
    "set_options",
    "write_gslib",
]
