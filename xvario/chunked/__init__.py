"""Data that dask holds: tasks for the pairs of blocks within reach, and a tree that adds their sums."""
