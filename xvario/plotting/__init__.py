"""Pictures, one module a kind. Imported on first use, since matplotlib is slow to load."""
