"""Importing, compiling, progress and interrupts."""

import os
import subprocess
import sys
import threading

import pytest

import xvario
from xvario.engines.jit import compiler
from xvario.engines.parallel import in_order


def run(code, **environment):
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_import_compiles_nothing_and_leaves_matplotlib_alone():
    code = """
import sys
from numba.core import event
with event.install_recorder("numba:compile") as recorder:
    import xvario
print(len(recorder.buffer), "matplotlib" in sys.modules)
"""
    assert run(code).split() == ["0", "False"]


def test_a_later_process_compiles_nothing_and_narrow_vectors_agree(tmp_path):
    code = """
import xvario
from numba.core import event
with event.install_recorder("numba:compile") as recorder:
    table = xvario.datasets.coalash().vario.empirical(bins=3)
print(len(recorder.buffer), *table["gamma"])
"""
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "generic"}
    first, second = ([float(word) for word in run(code, **settings).split()] for _ in range(2))
    assert first[0] > 0
    assert second[0] == 0
    assert second[1:] == pytest.approx(xvario.datasets.coalash().vario.empirical(bins=3)["gamma"].tolist(), rel=1e-12)


def test_an_interrupt_starts_no_more_tasks():
    started = []

    def work(task):
        started.append(task)
        if task == 5:
            raise KeyboardInterrupt

    with xvario.set_options(threads=2), pytest.raises(KeyboardInterrupt):
        list(in_order(work, range(10_000)))
    assert len(started) < 20


def test_options_hold_for_a_block():
    def workers():
        return set(in_order(lambda _: threading.get_ident(), range(4)))

    with xvario.set_options(threads=2):
        with xvario.set_options(threads=1):
            assert workers() == {threading.get_ident()}
        assert threading.get_ident() not in workers()
    with pytest.raises(ValueError, match="threads="):
        xvario.set_options(threads=0)


def test_progress_shows_when_asked_for_and_not_in_a_log(capsys):
    xvario.datasets.coalash().vario.empirical()
    assert capsys.readouterr().err == ""
    with xvario.set_options(progress=True):
        xvario.datasets.coalash().vario.empirical()
    assert "pairs" in capsys.readouterr().err


def test_it_works_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", _refuse)
    assert compiler.compiled(_double)(21) == 42


def _refuse(locator):
    raise PermissionError


def _double(number):
    return 2 * number
