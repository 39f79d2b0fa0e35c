"""Fitting models to tables of lags."""
