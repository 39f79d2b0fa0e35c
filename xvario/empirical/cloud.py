"""The variogram cloud: one row a pair."""

from typing import Any

import numpy as np
import pandas as pd

from xvario.data.labels.labels import check_names
from xvario.data.selection import Selection
from xvario.empirical.at_once import PointField
from xvario.engines.points.pair_search import PairSearch
from xvario.lags.directions import bearing, directions
from xvario.lags.lag_classes import lag_classes
from xvario.lags.polar import Polar
from xvario.limits import PairLimit

_PAIRS_AT_ONCE = 1 << 18


def cloud(selection: Selection, maxlag: Any, cones: dict[str, Any], sample: Any, seed: Any) -> Any:
    """The pairs within `maxlag`, ordered by group, variable, direction, tail and head."""
    if selection.is_chunked():
        raise ValueError(
            "A cloud lists its pairs in memory, so it cannot be made from chunks. Use empirical() with narrow "
            "classes, or call .compute() on the data or on a sample of their rows first."
        )
    directions_ = directions(selection.space.geometry.ndim, **cones)
    field = PointField(selection, PairLimit("A cloud", sample, seed))
    binning = Polar(
        lag_classes(field.diagonal, 1, selection.space.length(maxlag)), directions_, field.rounding_error, oriented=True
    )
    group, variable, direction, tail, head = listed_pairs(field, binning)

    keys = {name: labels.array.take(group) for name, labels in field.labels.groups().items()}
    columns: dict[str, Any] = {}
    if selection.listed:
        columns["variable"] = pd.Index(selection.values, tupleize_cols=False).take(variable)
    if directions_ is not None and directions_.azimuth.size > 1:
        columns["direction"] = directions_.labels()[direction]
    label, rows = field.samples.rows.sample_labels, field.samples.row_numbers()
    columns |= {"tail": label(rows[tail]), "head": label(rows[head]), **_bearings(field, tail, head)}
    stacked = np.stack(list(field.values.values()))
    columns["gamma"] = 0.5 * (stacked[variable, head] - stacked[variable, tail]) ** 2
    columns |= {name: np.full(tail.size, number, np.int16) for name, number in selection.space.columns().items()}
    check_names(keys, list(columns))
    frame = pd.DataFrame(keys | columns, index=pd.RangeIndex(tail.size, name="pair"), copy=False)
    frame.attrs = field.attrs() | {"estimator": "matheron"}
    return field.labels.listing(frame)


def listed_pairs(field: PointField, binning: Polar) -> np.ndarray:
    """Rows of group, variable, result row, tail and head."""
    assert field.held is not None
    everyone, parts = np.arange(field.positions.shape[1]), [np.empty((5, 0), np.int64)]
    for number, group in enumerate(field.samples.groups()):
        for variable, values in enumerate(field.values.values()):
            if (opened := field.engine(group, values[group][None, None], binning)) is not None:
                members = everyone[group][~np.isnan(values[group])]
                pairs = _pairs(field, opened[0], members[opened[0].tree.order])
                field.held.room -= pairs.shape[1]
                parts.append(np.vstack([np.broadcast_to([[number], [variable]], (2, pairs.shape[1])), pairs]))
    return np.concatenate(parts, axis=1)


def _pairs(field: PointField, search: PairSearch, samples: np.ndarray) -> np.ndarray:
    """Rows of direction, tail and head. `samples` gives the sample at each place of the tree."""
    links = search.binning.links

    def work(tiles: np.ndarray) -> list[np.ndarray]:
        parts = []
        for found in search.pairs_in(tiles):
            pair, link = search.binning.expanded(found.slot)
            one, other = samples[found.tail[pair]], samples[found.head[pair]]
            # With no direction to follow, a pair points east; failing that north, up, or to the later row.
            forward = one < other
            for component in reversed(_lag_vectors(field, one, other)[1]):
                forward = np.where(np.abs(component) > field.rounding_error, component > 0, forward)
            forward = np.where(links.forward[link] & links.backward[link], forward, links.forward[link])
            parts.append(np.stack([links.row[link], np.where(forward, one, other), np.where(forward, other, one)]))
        return parts

    pairs = np.concatenate(
        [np.empty((3, 0), np.int64), *(part for task in search.each_task(work) for part in task)], axis=1
    )
    size = field.positions.shape[1]
    direction, ends = np.divmod(np.sort((pairs[0] * size + pairs[1]) * size + pairs[2]), size * size)
    return np.stack([direction, *np.divmod(ends, size)])


def _lag_vectors(field: PointField, tail: np.ndarray, head: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    ends = list(field.positions[:, tail]), list(field.positions[:, head])
    distance = field.geometry.distance(*ends)
    return distance, field.geometry.separation(*ends, distance)


def _bearings(field: PointField, tail: np.ndarray, head: np.ndarray) -> dict[str, np.ndarray]:
    """Distance, azimuth and, in three dimensions or more, dip."""
    columns = {name: np.empty(tail.size) for name in ["distance", "azimuth", "dip"][: 2 + (field.geometry.ndim > 2)]}
    for start in range(0, tail.size, _PAIRS_AT_ONCE):
        part = slice(start, start + _PAIRS_AT_ONCE)
        distance, components = _lag_vectors(field, tail[part], head[part])
        for column, found in zip(
            columns.values(), (distance, *bearing(components, field.rounding_error)), strict=False
        ):
            column[part] = found
    return columns
