"""Run R's gstat, where it is installed."""

import functools
import shutil
import subprocess

import numpy as np
import pytest


@functools.cache
def _has_gstat():
    return (
        shutil.which("Rscript")
        and not subprocess.run(["Rscript", "-e", "library(gstat)"], capture_output=True).returncode
    )


def in_gstat(*lines):
    """The numbers that these lines of R print. Skips the test where gstat is absent."""
    if not _has_gstat():
        pytest.skip("needs R with gstat")
    script = "\n".join(["library(sp)", "library(gstat)", "options(digits=15)", *lines])
    done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True, check=True)
    return np.array(done.stdout.split(), float)
