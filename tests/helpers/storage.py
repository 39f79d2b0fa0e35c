"""Results on their way through files."""

import io
import pickle

import pandas as pd
import xarray as xr


def through_csv(table, index=True, **options):
    return pd.read_csv(io.StringIO(table.to_csv(index=index)), **options)


def through_netcdf(table, folder):
    table.to_xarray().to_netcdf(folder / "table.nc")
    return xr.load_dataset(folder / "table.nc")


def through_zarr(table, folder):
    table.to_xarray().to_zarr(folder / "table.zarr", consolidated=False, mode="w")
    return xr.open_zarr(folder / "table.zarr", consolidated=False)


TRIPS = {
    "pickle": lambda table, _: pickle.loads(pickle.dumps(table)),
    "csv": lambda table, _: through_csv(table),
    "csv with its index": lambda table, _: through_csv(table, index_col=list(range(table.index.nlevels))),
    "csv saved twice": lambda table, _: through_csv(through_csv(table)),
    "parquet": lambda table, _: pd.read_parquet(io.BytesIO(table.to_parquet())),
    "arrow": lambda table, _: pd.read_parquet(io.BytesIO(table.to_parquet()), dtype_backend="pyarrow"),
    "netcdf": through_netcdf,
    "zarr": through_zarr,
}
