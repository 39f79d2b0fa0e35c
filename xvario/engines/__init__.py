"""Engines: arrays in, sums over pairs out. Nothing here knows of labels."""
