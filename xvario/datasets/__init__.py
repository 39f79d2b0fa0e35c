"""Example data."""

from importlib.resources import files

import pandas as pd


def coalash() -> pd.DataFrame:
    """Ash content of 208 coal cores from the Robena mine, Pennsylvania.

    The data are from Gomez and Hazen (1970), US Bureau of Mines report 7377, as used by Cressie
    (1991), *Statistics for Spatial Data*, and distributed with the R package gstat.

    Returns
    -------
    pandas.DataFrame
        ``x`` and ``y`` in grid steps, and ``coalash`` in per cent.

    Examples
    --------
    >>> import xvario
    >>> xvario.datasets.coalash().head(2)
       x   y  coalash
    0  1  14    10.21
    1  1  15     9.92
    """
    with files(__name__).joinpath("coalash.csv").open() as file:
        return pd.read_csv(file)
