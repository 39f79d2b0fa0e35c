"""Work on blocks as dask graphs, and which blocks are within reach of one another."""
