"""What a coordinate reference system, as text or as CF attributes, says of degrees."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from xvario.aliases import Attrs, Column

_GEOGRAPHIC_TEXT = re.compile(r"^GEOGC|proj=(longlat|latlong)|CRS84", re.IGNORECASE)
# Most codes of this range are geographic, but not all, so the coordinates must bear it out.
_MOSTLY_GEOGRAPHIC_CODE = re.compile(r"(.*epsg:+)?4\d{3}", re.IGNORECASE)


def is_grid_mapping(variable: xr.Variable) -> bool:
    return variable.ndim == 0 and bool({"grid_mapping_name", "crs_wkt", "spatial_ref"} & set(variable.attrs))


def mapping_is_geographic(attrs: Attrs) -> bool:
    """Distances between rotated longitudes and latitudes are those between the true ones."""
    if "grid_mapping_name" in attrs:
        return attrs["grid_mapping_name"] in ("latitude_longitude", "rotated_latitude_longitude")
    return bool(_GEOGRAPHIC_TEXT.search(str(attrs.get("crs_wkt", attrs.get("spatial_ref", "")))))


def notes_geographic(attrs: Attrs) -> bool:
    """Whether an attribute ``crs``, as some readers leave it, names a system that may be geographic."""
    text = str(attrs.get("crs", "")).strip()
    return bool(_GEOGRAPHIC_TEXT.search(text) or _MOSTLY_GEOGRAPHIC_CODE.fullmatch(text))


def could_be_degrees(axes: Sequence[Column | xr.Variable]) -> bool:
    """Whether these are two arrays of numbers within the range of longitude and of latitude."""
    return len(axes) == 2 and all(
        axis.dtype.kind in "iuf" and not (np.abs(axis) > limit).any()
        for axis, limit in zip(axes, (360, 90), strict=True)
    )
