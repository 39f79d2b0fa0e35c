"""The variogram cloud: one row a pair."""

import numpy as np
import pandas as pd

from xvario.aliases import Column, Table
from xvario.data.blocks.pairing import Variables
from xvario.data.labels.labels import check_names
from xvario.data.samples import Samples, read_samples
from xvario.data.selection import Selection
from xvario.empirical.pair_limit import PairLimit
from xvario.empirical.sampling import Sampling
from xvario.engines.points.pair_search import PairSearch
from xvario.lags.direction_options import DirectionOptions
from xvario.lags.directions import bearing
from xvario.lags.lag_classes import LagClasses
from xvario.lags.lag_options import LagOptions
from xvario.lags.polar import Polar
from xvario.tables.writing import attrs_of

_PAIRS_AT_ONCE = 1 << 18


def cloud(selection: Selection, lags: LagOptions, direction_options: DirectionOptions, sampling: Sampling) -> Table:
    """The pairs within `maxlag`, ordered by group, variable, direction, tail and head."""
    if selection.is_chunked():
        raise ValueError(
            "A cloud lists its pairs in memory, so it cannot be made from chunks. Use empirical() with narrow "
            "classes, or call .compute() on the data or on a sample of their rows first."
        )
    directions, pair_limit = direction_options.directions(selection.space.geometry.ndim), PairLimit("A cloud", sampling)
    samples = read_samples(selection)
    one_class = LagClasses.between(np.array([0, selection.space.in_own_units(lags).reach(samples.diagonal)]))
    binning = Polar(one_class, directions, samples.rounding_error, oriented=True)
    group, variable, direction, tail, head = listed_pairs(samples, binning, pair_limit)

    keys = {name: labels.array.take(group) for name, labels in samples.labels.groups().items()}
    columns: dict[str, Column] = {}
    if selection.listed:
        columns["variable"] = pd.Index(selection.values, tupleize_cols=False).take(variable)
    if directions is not None and directions.azimuth.size > 1:
        columns["direction"] = directions.labels()[direction]
    label, rows = samples.rows.sample_labels, samples.row_numbers()
    columns |= {"tail": label(rows[tail]), "head": label(rows[head]), **_bearings(samples, tail, head)}
    stacked = np.stack(list(samples.values.values()))
    columns["gamma"] = 0.5 * (stacked[variable, head] - stacked[variable, tail]) ** 2
    columns |= {name: np.full(tail.size, number, np.int16) for name, number in selection.space.columns().items()}
    check_names(keys, list(columns))
    frame = pd.DataFrame(keys | columns, index=pd.RangeIndex(tail.size, name="pair"), copy=False)
    frame.attrs = attrs_of(samples) | {"estimator": "matheron"}
    return samples.labels.listing(frame)


def listed_pairs(samples: Samples, binning: Polar, pair_limit: PairLimit) -> np.ndarray:
    """Rows of group, variable, result row, tail and head."""
    plan, everyone, parts = samples.blocks(binning), np.arange(samples.size), [np.empty((5, 0), np.int64)]
    for (group,), (job,) in plan.cohorts:
        block = job.pieces[0].taken_from(plan.blocks[0])
        for variable in range(len(samples.values)):
            for found in plan.pairing.pairs(Variables((variable,), colocated=False), job.detail, block):
                search = pair_limit.admitted(found.engine, *found.values)
                assert isinstance(search, PairSearch)
                pairs = _pairs(samples, search, everyone[samples.groups[group]][found.used][search.tree.order])
                pair_limit.room -= pairs.shape[1]
                parts.append(np.vstack([np.broadcast_to([[group], [variable]], (2, pairs.shape[1])), pairs]))
    return np.concatenate(parts, axis=1)


def _pairs(samples: Samples, search: PairSearch, in_tree: np.ndarray) -> np.ndarray:
    """Rows of direction, tail and head. `in_tree` gives the sample at each place of the tree."""
    links = search.binning.links

    def work(tiles: np.ndarray) -> list[np.ndarray]:
        parts = []
        for found in search.pairs_in(tiles):
            pair, link = search.binning.expanded(found.slot)
            one, other = in_tree[found.tail[pair]], in_tree[found.head[pair]]
            # With no direction to follow, a pair points east; failing that north, up, or to the later row.
            forward = one < other
            for component in reversed(_lag_vectors(samples, one, other)[1]):
                forward = np.where(np.abs(component) > samples.rounding_error, component > 0, forward)
            forward = np.where(links.forward[link] & links.backward[link], forward, links.forward[link])
            parts.append(np.stack([links.row[link], np.where(forward, one, other), np.where(forward, other, one)]))
        return parts

    pairs = np.concatenate(
        [np.empty((3, 0), np.int64), *(part for task in search.each_task(work) for part in task)], axis=1
    )
    # As one number each, the pairs sort by direction, tail and head far faster than by three keys.
    shape = (search.binning.rows, samples.size, samples.size)
    return np.stack(np.unravel_index(np.sort(np.ravel_multi_index(tuple(pairs), shape)), shape))


def _lag_vectors(samples: Samples, tail: np.ndarray, head: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    ends = list(samples.positions[:, tail]), list(samples.positions[:, head])
    distance = samples.geometry.distance(*ends)
    return distance, samples.geometry.separation(*ends, distance)


def _bearings(samples: Samples, tail: np.ndarray, head: np.ndarray) -> dict[str, np.ndarray]:
    """Distance, azimuth and, in three dimensions or more, dip."""
    names = ["distance", "azimuth", "dip"] if samples.geometry.ndim > 2 else ["distance", "azimuth"]
    columns = {name: np.empty(tail.size) for name in names}
    for start in range(0, tail.size, _PAIRS_AT_ONCE):
        part = slice(start, start + _PAIRS_AT_ONCE)
        distance, components = _lag_vectors(samples, tail[part], head[part])
        for column, found in zip(
            columns.values(), (distance, *bearing(components, samples.rounding_error)), strict=False
        ):
            column[part] = found
    return columns
