"""Kriging, to use a model and to judge it."""
