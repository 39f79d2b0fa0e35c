"""Which arrays are the coordinates, and whether they are longitude and latitude."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xvario import checks
from xvario.aliases import Names, ResultAttrs
from xvario.data.sources.roles import AXIS_ORDER, FLAT_ROLES, GEOGRAPHIC_ROLES, resembled_role, role_of
from xvario.data.sources.source import Source
from xvario.data.sources.times import length_in_days
from xvario.lags.flat import Flat
from xvario.lags.geometry import Geometry
from xvario.lags.lag_options import LagOptions
from xvario.lags.sphere import Sphere

_LENGTH_UNITS = {"m": "m|met(er|re)s?", "km": "km|kilomet(er|re)s?", "ft": "ft|feet|(us survey )?foot"}


def length_unit(units: str) -> str | None:
    """m, km or ft, however it is spelled; None for anything else."""
    return next((name for name, spellings in _LENGTH_UNITS.items() if re.fullmatch(spellings, units.lower())), None)


@dataclass(frozen=True)
class Space:
    """The coordinates in use, in the order east, north, up."""

    names: list[Hashable]
    geometry: Geometry
    units: str
    is_time: bool = False

    def length(self, given: Any) -> Any:
        """A keyword's distance in the units of the result, which along dates may come as a duration."""
        return length_in_days(given) if self.is_time else given

    def in_own_units(self, lags: LagOptions) -> LagOptions:
        return LagOptions(**{keyword: self.length(each) for keyword, each in vars(lags).items()})

    def columns(self) -> dict[str, int]:
        """What rules out some of the usual models, as columns of a result, since files drop attributes."""
        if isinstance(self.geometry, Sphere):
            return {"geographic": 1}
        return {"ndim": self.geometry.ndim} if self.geometry.ndim > 3 else {}

    def attrs(self) -> ResultAttrs:
        return {
            "coords": ", ".join(map(str, self.names)),
            "ndim": self.geometry.ndim,
            "geographic": int(isinstance(self.geometry, Sphere)),
            "distance_units": self.units,
        }


def find_space(
    source: Source, coords: Names, geographic: bool | None, values: list[Hashable], keys: list[Hashable]
) -> Space:
    """Check or infer the coordinates. Neither values nor grouping keys are inferred to be one."""
    if geographic not in (True, False, None):
        raise TypeError(f"geographic= must be True, False or None, not {geographic!r}.")
    if coords is None:
        names = source.own_coordinates() or _inferred(source, geographic, values, keys)
        _warn_of_others(source, names, [*values, *keys])
    else:
        names = source.checked("coords", coords)
        if not names:
            raise ValueError("coords= is empty. Name at least one coordinate, or leave it out.")
        if both := [name for name in names if name in values]:
            raise ValueError(f"{both[0]!r} is named in both value= and coords=. Remove it from one of them.")
    roles = [role_of(source, name) for name in names]
    times = [name for name in names if source.holds_times(name)]
    if times and len(names) > 1:
        raise TypeError(
            f"{times[0]!r} holds dates or durations, which make no distance together with other coordinates. Use it "
            "alone in coords=, or as time= in spacetime(), or convert it to numbers."
        )
    if geographic is None and set(names) <= set(source.coordinate_candidates() + source.own_coordinates()):
        geographic = not times and _is_geographic(source, names, roles)
    if not geographic:
        units = {source.units(name) for name in names}
        return Space(names, Flat(len(names)), units.pop() if len(units) == 1 else "", bool(times))
    if len(names) != 2:
        raise ValueError(
            f"Geographic distance needs exactly two coordinates, (lon, lat), but they are {checks.listing(names)}. "
            "Name the two in coords=, or pass geographic=False to treat the numbers as flat."
        )
    if roles[0] == "lat" or roles[1] == "lon":
        raise ValueError(f"Geographic coordinates go longitude first. Pass coords={names[::-1]!r}.")
    return Space(names, Sphere(), "km")


def _is_geographic(source: Source, names: list[Hashable], roles: list[str | None]) -> bool:
    declared, units = source.is_geographic(names), [source.units(name).lower() for name in names]
    if not set(roles) & set(GEOGRAPHIC_ROLES):
        in_degrees = roles[:2] == ["x", "y"] and all(each.startswith("deg") for each in units[:2])
        return in_degrees if declared is None else declared
    lengths = list(filter(length_unit, units))
    if len(names) == 2 and (declared is False or lengths):
        reason = f"their units are {lengths[0]!r}" if lengths else "the CRS is projected"
        raise ValueError(
            f"{checks.listing(names)} are named as longitude and latitude, but {reason}. Pass geographic=False if "
            "they are metres or other lengths, or geographic=True if they are degrees."
        )
    return True


def _inferred(source: Source, geographic: bool | None, values: list[Hashable], keys: list[Hashable]) -> list[Hashable]:
    candidates = [name for name in source.coordinate_candidates() if name not in (*values, *keys)]
    roles = [(name, role_of(source, name)) for name in candidates]
    flat, spherical = (
        [name for wanted in family for name, role in roles if role == wanted]
        for family in (FLAT_ROLES, GEOGRAPHIC_ROLES)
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
        return _time_alone(source, candidates, values, keys)
    names = list(dict.fromkeys(names))  # a repeated name has a message of its own
    found = [role[name] for name in names]
    if len(set(found)) < len(found) or (set(names) & set(flat) and set(names) & set(spherical)):
        raise ValueError(f"The coordinates are ambiguous among {checks.listing(names)}. Choose with coords=.")
    return names


def _time_alone(
    source: Source, candidates: list[Hashable], values: list[Hashable], keys: list[Hashable]
) -> list[Hashable]:
    """The time of a series. For any other data without coordinates, an error that offers what there is."""
    times = [name for name in candidates if source.holds_times(name) or str(name).strip().lower() == "time"]
    alike = _resembling(candidates, 0, 1)
    taken = [*(values or [name for name in source.value_candidates() if name not in (*times, *keys)][:1]), *keys]
    if len(times) == 1 and len(alike) < 2 and source.runs_along(times[0], taken):
        return times
    offer = f", as in coords={alike!r}" if len(alike) == 2 else ""
    series = f" For a series in time, pass coords={times[0]!r}." if times else ""
    raise ValueError(
        f"Found no coordinates among {checks.listing(candidates) or 'the other names'}. Name them with coords=, in "
        f"the order east, north, up{offer}.{series}{source.advice()}"
    )


def _resembling(names: list[Hashable], *axes: int) -> list[Hashable]:
    """The first name that resembles each of these axes."""
    axis_of = {name: AXIS_ORDER.get(resembled_role(name)) for name in names}
    return [name for axis in axes for name in [each for each in names if axis_of[each] == axis][:1]]


def _warn_of_others(source: Source, names: list[Hashable], taken: list[Hashable]) -> None:
    """Inferring too few coordinates would give a variogram that is wrong and looks right."""
    others = [name for name in source.coordinate_candidates() if name not in (*names, *taken)]
    used = [AXIS_ORDER.get(role_of(source, name)) for name in names]
    missed = []
    if used == [0, 1]:
        missed = [name for name in _resembling(others, 2) if source.varies_at_one_place(name, names)]
    elif None not in used:
        known = [*used, *(AXIS_ORDER.get(role_of(source, name)) for name in taken)]
        missed = _resembling(others, *(axis for axis in (0, 1) if axis not in known))
        missed = [] if [str(name).lower() for name in missed] == ["n"] else missed  # more likely a count
    if missed:
        checks.warn(
            f"The coordinates are taken to be {checks.listing(names)}, without {checks.listing(missed)}. To use "
            "those too, or to confirm this, name them in coords=, in the order east, north, up."
        )


COORDINATE_RANGE = 1e-152, 1e150  # squared distances must neither vanish nor overflow


def check_coordinates(space: Space, axes: list[np.ndarray]) -> None:
    geographic = isinstance(space.geometry, Sphere)
    limits = {"longitude": 720, "latitude": 90} if geographic else {}
    sizes = [max(axis.max(), -axis.min()) for axis in axes]
    for name, largest, (kind, limit) in reversed(list(zip(space.names, sizes, limits.items(), strict=False))):
        # A pole computed by repeated addition may overshoot by rounding error.
        if largest > limit + 1e-9:
            raise ValueError(
                f"{name!r} is taken as {kind} in degrees, but reaches {largest:g}, beyond {limit}. Check that "
                "coords= is (lon, lat), or pass geographic=False if these are metres or other projected units."
            )
    name, largest = space.names[int(np.argmax(sizes))], max(sizes)
    if largest and not COORDINATE_RANGE[0] <= largest <= COORDINATE_RANGE[1]:
        raise ValueError(
            f"The coordinate {name!r} reaches {largest:g}, and squared distances would leave the float64 range. "
            "Rescale it, or mark nodata as NaN."
        )
