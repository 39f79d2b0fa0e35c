"""Variogram models: shapes, and sums of structures."""
