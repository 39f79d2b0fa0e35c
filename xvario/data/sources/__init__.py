"""The named arrays of a user's object: their numbers, units, roles and missing values."""
