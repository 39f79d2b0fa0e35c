"""A scheduler that fails on an early compute."""

import contextlib

import dask


@contextlib.contextmanager
def nothing_computed():
    def refuse(*arguments, **keywords):
        raise AssertionError("computed early")

    with dask.config.set(scheduler=refuse):
        yield
