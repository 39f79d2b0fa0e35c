"""Any pandas, xarray or dask object as a `Field`: samples or a raster, in memory or in chunks."""
