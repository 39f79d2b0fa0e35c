"""The engine for scattered points."""
