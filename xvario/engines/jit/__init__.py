"""Compilation: plain numba functions, and kernels written with explicit vectors."""
