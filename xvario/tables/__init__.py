"""Results as labelled tables: writing one, and reading back whatever a query or a file has made of it."""
