"""Which arrays are the coordinates, and whether they are longitude and latitude."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from xvario import checks
from xvario.geometry import Flat, Geometry, Sphere
from xvario.inputs.source import Source

_FLAT_ROLES, _GEOGRAPHIC_ROLES = ("x", "y", "z"), ("lon", "lat")
_ROLE_OF_NAME = {
    **dict.fromkeys(["east", "easting", "eastings"], "x"),
    **dict.fromkeys(["north", "northing", "northings"], "y"),
    **dict.fromkeys(["lon", "long", "lng", "longitude"], "lon"),
    **dict.fromkeys(["lat", "latitude"], "lat"),
    **{axis + ending: axis for axis in _FLAT_ROLES for ending in ("", "coord", "coordinate", "loc", "location")},
}
AXIS_ORDER: dict[str | None, int] = {"x": 0, "lon": 0, "y": 1, "lat": 1, "z": 2}
_ROLE_OF_STANDARD_NAME = {
    "longitude": "lon",
    "latitude": "lat",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
}
# A unit after the name, as in "Xlocation in meter" or "Easting (m)".
_UNIT_SUFFIX = re.compile(r"\s+in\s+\w+$|\s*[(\[]\s*(m|km|ft|met(er|re)s?|feet|deg\w*|°\w?)\s*[)\]]$")


@dataclass(frozen=True)
class Space:
    """The coordinates in use, in the order east, north, up."""

    names: list[Hashable]
    geometry: Geometry
    units: str

    def attrs(self) -> dict[str, Any]:
        return {
            "coords": ", ".join(map(str, self.names)),
            "ndim": self.geometry.ndim,
            "geographic": int(isinstance(self.geometry, Sphere)),
            "distance_units": self.units,
        }


def find_space(source: Source, coords: Any, geographic: Any, values: list[Hashable], keys: list[Hashable]) -> Space:
    """Check or infer the coordinates. Neither values nor grouping keys are inferred to be one."""
    if geographic not in (True, False, None):
        raise TypeError(f"geographic= must be True, False or None, not {geographic!r}.")
    if coords is None:
        names = source.own_coordinates() or _inferred(source, geographic, values, keys)
    else:
        names = source.checked("coords", coords)
        if not names:
            raise ValueError("coords= is empty. Name at least one coordinate, or leave it out.")
        if both := [name for name in names if name in values]:
            raise ValueError(f"{both[0]!r} is named in both value= and coords=. Remove it from one of them.")
    roles = [role_of(source, name) for name in names]
    if geographic is None and set(names) <= set(source.coordinate_candidates() + source.own_coordinates()):
        geographic = bool(set(roles) & set(_GEOGRAPHIC_ROLES) or source.is_geographic(names))
    if not geographic:
        units = {source.units(name) for name in names}
        return Space(names, Flat(len(names)), units.pop() if len(units) == 1 else "")
    if len(names) != 2:
        raise ValueError(
            f"Geographic distance needs exactly two coordinates, (lon, lat), but they are {checks.listing(names)}. "
            "Name the two in coords=, or pass geographic=False to treat the numbers as flat."
        )
    if roles[0] == "lat" or roles[1] == "lon":
        raise ValueError(f"Geographic coordinates go longitude first. Pass coords={names[::-1]!r}.")
    return Space(names, Sphere(), "km")


def role_of(source: Source, name: Hashable) -> str | None:
    """x, y, z, lon or lat, where CF attributes or the name say so."""
    attrs = source.attrs(name)
    if degrees := re.fullmatch(r"degrees?_?(e|n)(ast|orth)?", str(attrs.get("units", "")).lower()):
        return "lon" if degrees[1] == "e" else "lat"
    plain = re.sub(r"[\s_-]", "", _UNIT_SUFFIX.sub("", str(name).strip().lower()))
    axis = str(attrs.get("axis", "")).lower()
    declared = _ROLE_OF_STANDARD_NAME.get(str(attrs.get("standard_name")))
    return declared or _ROLE_OF_NAME.get(plain) or (axis if axis in _FLAT_ROLES else None)


def _inferred(source: Source, geographic: bool | None, values: list[Hashable], keys: list[Hashable]) -> list[Hashable]:
    candidates = [name for name in source.coordinate_candidates() if name not in (*values, *keys)]
    roles = [(name, role_of(source, name)) for name in candidates]
    flat, spherical = (
        [name for wanted in family for name, role in roles if role == wanted]
        for family in (_FLAT_ROLES, _GEOGRAPHIC_ROLES)
    )
    role = dict(roles)
    horizontal = [name for name in flat if role[name] != "z"]
    if geographic:
        names = spherical or horizontal
    elif spherical and horizontal:
        names = flat if geographic is False or source.is_projected_grid(horizontal, spherical) else [*flat, *spherical]
    else:
        names = spherical or flat
    if not (geographic or spherical):
        bare = source.bare_axes(names, values, keys)
        role |= {dim: role_of(source, dim) for dim in bare}
        axes = [dim for dim in bare if role[dim] in AXIS_ORDER]
        if not (names or axes) and 0 < len(bare) <= 3:
            return bare
        names = sorted([*names, *axes], key=lambda name: AXIS_ORDER[role[name]])
    if not names:
        raise ValueError(
            f"Found no coordinates among {checks.listing(candidates)}. Name them with coords=, in the order "
            "east, north, up. Geometry other than points needs reducing to points first, with .centroid."
        )
    found = [role[name] for name in names]
    if len(set(found)) < len(found) or (set(names) & set(flat) and set(names) & set(spherical)):
        raise ValueError(f"The coordinates are ambiguous among {checks.listing(names)}. Choose with coords=.")
    return names
