"""Run short tasks on threads, in a fixed order, with progress and a prompt Ctrl-C."""

import itertools
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from xvario import options

if TYPE_CHECKING:
    from tqdm import tqdm

Task = TypeVar("Task")
Result = TypeVar("Result")

PROGRESS_DELAY = 2.0
_state = threading.local()


def in_order(work: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
    """Yield each task's result in the order of the tasks, whatever the number of threads.

    Only a few tasks run ahead, which bounds both the memory held and the wait after an interrupt.
    A pool lasts for one call, so a forked child inherits no dead threads.
    """
    tasks = iter(tasks)
    first = list(itertools.islice(tasks, options.threads()))
    threads, tasks = len(first), itertools.chain(first, tasks)
    if threads <= 1 or getattr(_state, "in_pool", False):
        yield from map(work, tasks)
        return
    pool = ThreadPoolExecutor(threads, "xvario", initializer=lambda: setattr(_state, "in_pool", True))
    running: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            running.append(pool.submit(work, task))
            if len(running) > 3 * threads:
                yield _result(running.popleft())
        while running:
            yield _result(running.popleft())
    except KeyboardInterrupt:
        threads = 0
        raise
    finally:
        # An interrupt does not wait for the tasks under way, one of which may be compiling.
        pool.shutdown(wait=threads > 0, cancel_futures=True)


@contextmanager
def one_thread() -> Iterator[None]:
    """Run without a pool or a progress bar, for work that another scheduler has already spread out."""
    before, _state.in_pool = getattr(_state, "in_pool", False), True
    try:
        yield
    finally:
        _state.in_pool = before


def _result(future: Future[Result]) -> Result:
    # On Windows a wait without a timeout does not notice Ctrl-C.
    while not future.done():
        wait([future], timeout=0.1)
    return future.result()


def tracked(results: Iterator[Result], total: int, label: str) -> Iterator[Result]:
    """Pass results through, counting them on a progress bar."""
    with _bar(total, label) as bar:
        for result in results:
            yield result
            if bar is not None:
                bar.update()


@contextmanager
def _bar(total: int, label: str) -> Iterator["tqdm | None"]:
    wanted = options.progress()
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if getattr(_state, "in_pool", False) or not (wanted or (wanted is None and watched and total > 1)):
        yield None
        return
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    delay = 0 if wanted else PROGRESS_DELAY
    with tqdm(total=total, desc=label, delay=delay, leave=False, bar_format=layout) as bar:
        yield bar
