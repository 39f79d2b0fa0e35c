"""The exact variogram of a Parquet table, on a dask cluster. Needs the distributed package."""

import tempfile

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client

import xvario  # noqa: F401  (adds .vario)


def survey(seed: int) -> pd.DataFrame:
    """One file's worth of made-up samples, scattered over the whole area."""
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 10_000, (2, 250_000))
    return pd.DataFrame({"x": x, "y": y, "grade": np.sin(x / 20) * np.sin(y / 20) + rng.normal(0, 0.3, x.size)})


if __name__ == "__main__":
    # For a real cluster, only this line changes: Client("tcp://scheduler:8786").
    with Client(n_workers=2, host="127.0.0.1", dashboard_address=None), tempfile.TemporaryDirectory() as folder:
        dd.from_map(survey, range(8)).to_parquet(folder)
        table = dd.read_parquet(folder).vario.empirical("grade", maxlag=75)
    print(table)
    print(table.vario.fit("gaussian").vario.model())
