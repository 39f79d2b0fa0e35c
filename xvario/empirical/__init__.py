"""From a field to a table of estimates: by class, as a map, along steps, as a cloud, and through time."""
