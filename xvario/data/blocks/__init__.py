"""Parts of the data, as tasks and engines take them."""
