"""Process-wide settings: threads and the progress bar."""

import functools
import os
from types import EllipsisType

import dask.system

from xvario import checks

_settings: dict[str, int | None] = {"threads": None, "progress": None}


class set_options:
    """Set options for good, or for the length of a ``with`` block.

    Parameters
    ----------
    threads : int or None, optional
        Number of threads. None, the default setting, uses every core that the process may use,
        within a container's quota.
        Results do not depend on it.
    progress : bool or None, optional
        True always shows a progress bar and False never does. None, the default setting, shows one
        on work that lasts over two seconds, in a terminal or a notebook.

    Examples
    --------
    >>> import xvario
    >>> with xvario.set_options(threads=1, progress=False):
    ...     table = xvario.datasets.coalash().vario.empirical("coalash")
    >>> len(table)
    15
    """

    def __init__(self, *, threads: int | EllipsisType | None = ..., progress: bool | EllipsisType | None = ...) -> None:
        changes: dict[str, int | None] = {}
        if threads is not ...:
            changes["threads"] = None if threads is None else checks.count("threads", threads)
        if progress is not ...:
            if progress not in (True, False, None):
                raise TypeError(f"progress= must be True, False or None, not {progress!r}.")
            changes["progress"] = progress
        self._previous = {name: _settings[name] for name in changes}
        _settings.update(changes)

    def __enter__(self) -> None:
        return None

    def __exit__(self, *exception: object) -> None:
        _settings.update(self._previous)


def threads() -> int:
    """The number of threads to use."""
    if _settings["threads"] is not None:
        return _settings["threads"]
    return _usable_cores(os.getpid())


@functools.lru_cache(1)
def _usable_cores(process: int) -> int:
    """Within the affinity, and a container's CPU quota. A forked child may have others, so it looks again."""
    return dask.system.cpu_count()


def progress() -> bool | None:
    """Whether to show progress; None leaves it to the circumstances."""
    return None if _settings["progress"] is None else bool(_settings["progress"])
