"""The engine for rasters: all pairs of cells with one offset share one separation."""
