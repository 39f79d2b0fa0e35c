"""A coordinate reference system: read by pyproj where that is installed, and otherwise known only in common cases."""

import contextlib
import functools
import importlib
import json
import math
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xvario.aliases import Attrs, Column
from xvario.data.sources import cf

if TYPE_CHECKING:
    import pyproj

Transform = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

_GEOGRAPHIC_MAPPINGS = ("latitude_longitude", "rotated_latitude_longitude")
# WGS 84, NAD83, NAD27, ETRS89, GDA94, GDA2020, NAD83(2011), CGCS2000, SIRGAS 2000, JGD2011 and NZGD2000.
_GEOGRAPHIC_CODES = (4326, 4979, 4269, 4267, 4258, 4283, 7844, 6318, 4490, 4674, 6668, 4167)
# The UTM zones of WGS 84, ETRS89 and NAD83; then Web Mercator, the European and the British grid.
_METRIC_CODES = (
    *range(32601, 32661),
    *range(32701, 32761),
    *range(25828, 25839),
    *range(26901, 26924),
    3857,
    3035,
    27700,
)


@dataclass(frozen=True)
class ReferenceSystem:
    """`is_geographic` is None if the definition could not be read."""

    name: str
    is_geographic: bool | None
    degrees_per_unit: float = 1.0
    length_unit: str = ""
    is_rotated: bool = False
    crs: "pyproj.CRS | None" = None

    @classmethod
    def of_text(cls, definition: object) -> "ReferenceSystem":
        """From a code, WKT or a PROJ string, or any object that prints as one."""
        return _read(str(definition).strip(), "{}", has_pyproj=_pyproj() is not None)

    @classmethod
    def of_grid_mapping(cls, attrs: Attrs) -> "ReferenceSystem":
        text = str(attrs.get("crs_wkt", attrs.get("spatial_ref", "")))
        parameters = {str(key): np.asarray(each).tolist() for key, each in attrs.items() if key != "GeoTransform"}
        return _read(text, json.dumps(parameters, sort_keys=True, default=str), has_pyproj=_pyproj() is not None)

    def transform_to(self, other: "ReferenceSystem") -> Transform | None:
        """Of (x, y), in each system's own units; None if they are one system. Raises LookupError if there is none."""
        if self.crs is None or other.crs is None:
            if self.name == other.name:
                return None
            raise LookupError("pyproj is not installed, or cannot read one of them")
        if self.crs.equals(other.crs, ignore_axis_order=True):
            return None
        import pyproj

        try:
            return pyproj.Transformer.from_crs(self.crs, other.crs, always_xy=True).transform
        except pyproj.exceptions.ProjError as error:
            raise LookupError(f"pyproj knows no way between them ({error})") from None


def are_in_range_of_degrees(axes: Sequence[Column | xr.Variable]) -> bool:
    """Whether these are two arrays of numbers within the range of longitude and of latitude, even in grads."""
    return len(axes) == 2 and all(
        axis.dtype.kind in "iuf" and not (np.abs(axis) > limit).any()
        for axis, limit in zip(axes, (400, 100), strict=True)
    )


def _pyproj() -> ModuleType | None:
    try:
        return importlib.import_module("pyproj")
    except ImportError:
        return None


@functools.lru_cache(64)
def _read(text: str, mapping: str, *, has_pyproj: bool) -> ReferenceSystem:
    """`mapping` holds a grid mapping's attributes as JSON. Reading may take pyproj a good part of a second."""
    if has_pyproj:
        import pyproj

        with (
            contextlib.suppress(pyproj.exceptions.ProjError, KeyError, ValueError, TypeError),
            warnings.catch_warnings(action="ignore"),
        ):
            return _of_crs(
                pyproj.CRS(int(text) if text.isdigit() else text) if text else pyproj.CRS.from_cf(json.loads(mapping))
            )
    return _of_common_case(text, json.loads(mapping))


def _of_crs(crs: "pyproj.CRS") -> ReferenceSystem:
    axis, code = crs.axis_info[0], crs.to_json_dict().get("id")
    name = f"{crs.name} ({code['authority']}:{code['code']})" if code else crs.name
    if crs.name in ("undefined", "unknown") and crs.coordinate_operation:
        name = crs.coordinate_operation.method_name
    if crs.is_geographic:
        degrees = round(math.degrees(axis.unit_conversion_factor), 12)
        return ReferenceSystem(name, is_geographic=True, degrees_per_unit=degrees, is_rotated=crs.is_derived, crs=crs)
    return ReferenceSystem(name, is_geographic=False, length_unit=axis.unit_name, crs=crs)


def _of_common_case(text: str, mapping: Attrs) -> ReferenceSystem:
    # The code of a WKT text is the last thing in it; those before are of its parts.
    found = re.search(r'(?:^|epsg:+)(\d{4,5})$|"epsg", ?"?(\d+)"?\]\]$', text, re.IGNORECASE)
    code, kind = int(found[1] or found[2]) if found else 0, mapping.get("grid_mapping_name")
    name = f"EPSG:{code}" if code else text or json.dumps(mapping)
    is_rotated = kind == "rotated_latitude_longitude" or "ob_tran" in text
    if (
        kind in _GEOGRAPHIC_MAPPINGS
        or code in _GEOGRAPHIC_CODES
        or re.search("^GEOGC|proj=(longlat|latlong)|CRS84", text)
    ):
        degrees = 0.9 if re.search(r'UNIT\["gra?d', text) else 1.0
        return ReferenceSystem(name, is_geographic=True, degrees_per_unit=degrees, is_rotated=is_rotated)
    if code in _METRIC_CODES or kind or re.search("^PROJC|proj=", text):
        units = [each for each in re.findall(r'(?:UNIT\["|units=)([^"+]+)', text) if cf.metres_in(each)]
        unit = units[-1].strip() if units else "metre" if code in _METRIC_CODES else ""
        return ReferenceSystem(name, is_geographic=False, length_unit=unit)
    return ReferenceSystem(name, is_geographic=None)
