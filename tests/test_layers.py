"""Imports point one way, and the engines know nothing of labels."""

import ast
from pathlib import Path

import xvario

PACKAGE = Path(xvario.__file__).parent
# A module may import from its own package and from the lines above its own. docs/contributing.md explains each.
LAYERS = [
    "checks geometry tables datasets",
    "options estimators lags models uncertainty",
    "engines",
    "inputs",
    "limits results summary gslib",
    "measure",
    "fields chunked",
    "binned cloud trend",
    "variograms kriging",
    "spacetime fitting",
    "plotting",
    "accessors",
    "__init__",
]
LAYER_OF = {unit: at for at, line in enumerate(LAYERS) for unit in line.split()}


def imports():
    """Each top-level unit of the package, with the parts of each name that it imports."""
    for path in PACKAGE.rglob("*.py"):
        unit = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                start = [node.module] if isinstance(node, ast.ImportFrom) else []
                yield from ((unit, ".".join([*start, each.name]).split(".")) for each in node.names)


def test_no_import_points_toward_the_accessor():
    own = {(unit, name[1]) for unit, name in imports() if name[0] == "xvario" and name[1] != unit}
    assert len(own) > 50
    assert {(unit, other) for unit, other in own if LAYER_OF[other] >= LAYER_OF[unit]} == set()


def test_the_engines_use_plain_arrays():
    used = {name[0] for unit, name in imports() if unit in ("engines", "lags", "estimators", "geometry")}
    assert "numpy" in used
    assert not used & {"pandas", "xarray", "dask"}
