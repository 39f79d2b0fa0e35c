"""An estimator on chunked data: the sums first, then as many passes as its order statistics need."""

import functools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple

import numpy as np

from xvario import limits
from xvario.data.blocks.block_plan import Cohort
from xvario.data.blocks.pairing import Block, Detail, GroupPairs, Pairing, Variables
from xvario.data.field import Field, GroupMoments, moments_of
from xvario.empirical.measure import Estimates, Measure
from xvario.engines.chunked.passes import Passes, merged_by_key
from xvario.engines.engine import Engine
from xvario.engines.estimate import finish, no_pairs
from xvario.engines.median_search import MedianSearch, merge_tallies, middle_values
from xvario.engines.moments import moments
from xvario.engines.pair_sums import PairSums
from xvario.engines.scaling import Scaling
from xvario.engines.spread import collected, spreads
from xvario.estimators import estimator_named
from xvario.lags.binning import Binning

_MOST_TALLIES = 1 << 18
_FEWEST_BUCKETS, _MOST_BUCKETS = 128, 8192

Key = tuple[Variables, int]  # with the group
Sums = dict[Key, PairSums]
OrderStatistics = dict[Key, np.ndarray]
Differences = dict[Key, list[tuple[int, np.ndarray]]]  # pieces of each row's differences


class _Searches(NamedTuple):
    """The state between two passes for the medians."""

    scaled_by: GroupMoments | None
    by_key: dict[Key, MedianSearch]

    def unsolved(self) -> set[Key]:
        return {key for key, search in self.by_key.items() if search.unsolved.any()}

    def narrowed(self, tallies: dict[Key, np.ndarray]) -> "_Searches":
        narrowed = {key: self.by_key[key].narrowed(tally) for key, tally in tallies.items()}
        return self._replace(by_key=self.by_key | narrowed)

    def middles(self) -> OrderStatistics:
        return {key: search.middle for key, search in self.by_key.items()}


def estimates_in_passes(field: Field, measure: Measure, binning: Binning) -> Estimates:
    """Each column, as an array of (group, entry, row). Lazy blocks give dask arrays, with a chunk for each cohort."""
    pairing, blocks, cohorts = field.blocks(binning)
    passes, count = Passes(blocks), field.labels.count
    estimation = _Estimation(measure, pairing, alone=count == 1)
    if not passes.lazy:
        return estimation.run(passes, cohorts[0], field.moments)
    import dask.array as da

    if empty_groups := sorted(set(range(count)).difference(*(each.groups for each in cohorts))):
        cohorts = [Cohort(cohorts[0].groups + empty_groups, cohorts[0].jobs), *cohorts[1:]]
    results = [estimation.run(passes, cohort, None) for cohort in cohorts]
    shapes = [(len(cohort.groups), len(measure.entries), binning.rows) for cohort in cohorts]
    order, columns = np.argsort([group for cohort in cohorts for group in cohort.groups]), {}
    for name, blank in estimation.finished([0], None, None, {}, None).items():
        parts = [passes.then(operator.itemgetter(name), result) for result in results]
        column = da.concatenate([da.from_delayed(*each, blank.dtype) for each in zip(parts, shapes, strict=True)])
        columns[name] = column if (np.diff(order) == 1).all() else column[order]
    return columns


@dataclass(frozen=True)
class _Estimation(Generic[Block, Detail]):
    """The steps that run in tasks. One that works on a job takes the state, the job's detail, and its blocks."""

    measure: Measure
    pairing: Pairing[Block, Detail]
    alone: bool

    def run(self, passes: Passes, cohort: Cohort, known: GroupMoments | None) -> Estimates:
        """The (group, entry, row) columns. The moments are `known` if an earlier look has found them."""
        estimator, jobs = estimator_named(self.measure.estimator), cohort.jobs
        found = scaled_by = known
        if known is None and (estimator.centred or self.measure.needs_moments):
            found = passes.run(self._moments, [job for job in jobs if len(job.pieces) == 1])
            scaled_by = found if estimator.centred else None  # other estimators need not wait for them
        sums, ordered = passes.run(self._sums, jobs, scaled_by), None
        if estimator.order_statistic == "spread":
            differences = passes.run(self._differences, jobs, passes.then(_if_pairs_fit, scaled_by, sums))
            ordered = passes.then(self._spreads, differences)
        elif estimator.order_statistic == "median" and len(jobs) == 1:
            ordered = passes.run(self._medians_at_once, jobs, passes.then(_both, scaled_by, sums))
        elif estimator.order_statistic == "median":
            ordered = self._medians_by_passes(passes, cohort, scaled_by, sums)
        return passes.then(functools.partial(self.finished, cohort.groups), found, scaled_by, sums, ordered)

    def finished(
        self,
        groups: Sequence[int],
        found: GroupMoments | None,
        scaled_by: GroupMoments | None,
        sums: Sums,
        ordered: OrderStatistics | None,
    ) -> Estimates:
        measure, binning, columns = self.measure, self.pairing.binning, {}
        for variables in measure.distinct:
            empty, parts = no_pairs(measure.summand(variables, binning), (1, binning.rows)), []
            for group in groups:
                key, scaling = (variables, group), self._scaling(scaled_by, variables, [group])
                statistics = None if ordered is None or key not in sums else ordered[key][None]
                parts.append(finish(measure.estimator, sums[key], statistics, scaling) if key in sums else empty)
            columns[variables] = {name: np.concatenate([part[name] for part in parts]) for name in empty}
        return measure.assembled(columns, moments_of(found, range(len(measure.names)), groups), alone=self.alone)

    def _scaling(self, scaled_by: GroupMoments | None, variables: Variables, groups: Sequence[int]) -> Scaling:
        return Scaling.of(self.measure.estimator, moments_of(scaled_by, variables.ends, groups))

    def _scaled_pairs(
        self, scaled_by: GroupMoments | None, detail: Detail, *blocks: Block
    ) -> Iterator[tuple[Variables, GroupPairs]]:
        for variables in self.measure.distinct:
            for pairs in self.pairing.pairs(variables, detail, *blocks):
                scaling = self._scaling(scaled_by, variables, pairs.groups)
                yield variables, pairs._replace(values=tuple(map(scaling.applied, pairs.values)))

    def _each_group(
        self, scaled_by: GroupMoments | None, detail: Detail, *blocks: Block
    ) -> Iterator[tuple[Key, Engine, list[np.ndarray]]]:
        for variables, pairs in self._scaled_pairs(scaled_by, detail, *blocks):
            for at, group in enumerate(pairs.groups):
                yield (variables, group), pairs.engine, [each[at] for each in pairs.values]

    def _moments(self, state: None, detail: Detail, block: Block) -> GroupMoments:
        groups = self.pairing.values_by_group(detail, block)
        return {(at, group): moments(variable) for group, values in groups for at, variable in enumerate(values)}

    def _sums(self, scaled_by: GroupMoments | None, detail: Detail, *blocks: Block) -> Sums:
        found: Sums = {}
        for variables, pairs in self._scaled_pairs(scaled_by, detail, *blocks):
            binning = pairs.engine.binning
            summand = self.measure.summand(variables, binning)
            sums = summand.unfold(pairs.engine.sums(summand, *pairs.values), binning)
            found |= {(variables, group): sums[at : at + 1] for at, group in enumerate(pairs.groups)}
        return found

    def _differences(self, scaled_by: GroupMoments | None, detail: Detail, *blocks: Block) -> Differences:
        return {key: collected(engine, *values) for key, engine, values in self._each_group(scaled_by, detail, *blocks)}

    def _spreads(self, differences: Differences) -> OrderStatistics:
        return {key: spreads(each, self.pairing.binning.rows) for key, each in differences.items()}

    def _medians_at_once(
        self, state: tuple[GroupMoments | None, Sums], detail: Detail, block: Block
    ) -> OrderStatistics:
        scaled_by, sums = state
        groups = self._each_group(scaled_by, detail, block)
        return {key: middle_values(engine, values[0], sums[key].weight[0]) for key, engine, values in groups}

    def _medians_by_passes(
        self, passes: Passes, cohort: Cohort, scaled_by: GroupMoments | None, sums: Sums
    ) -> OrderStatistics:
        room = _MOST_TALLIES // (len(cohort.groups) * len(self.measure.distinct) * self.pairing.binning.rows)
        buckets = 2 ** int(np.log2(np.clip(room, _FEWEST_BUCKETS, _MOST_BUCKETS)))
        searches = passes.then(functools.partial(_started_searches, buckets), scaled_by, sums)
        merge = functools.partial(merged_by_key, merge=merge_tallies)
        for _ in range(MedianSearch.most_passes(buckets)):
            if not passes.lazy and not searches.unsolved():
                break
            searches = passes.then(
                _Searches.narrowed, searches, passes.run(self._tallies, cohort.jobs, searches, merge)
            )
        return passes.then(_Searches.middles, searches)

    def _tallies(self, searches: _Searches, detail: Detail, *blocks: Block) -> dict[Key, np.ndarray]:
        if not (unsolved := searches.unsolved()):
            return {}
        groups = self._each_group(searches.scaled_by, detail, *blocks)
        return {key: searches.by_key[key].tally(engine, *values) for key, engine, values in groups if key in unsolved}


def _if_pairs_fit(scaled_by: GroupMoments | None, sums: Sums) -> GroupMoments | None:
    if sum(each.pairs.sum() for each in sums.values()) > limits.MOST_HELD_PAIRS:
        advice = " That needs the data in memory; estimator='dowd' is as robust and has no limit."
        limits.refuse_held_pairs("Genton's estimator", advice)
    return scaled_by


def _both(scaled_by: GroupMoments | None, sums: Sums) -> tuple[GroupMoments | None, Sums]:
    return scaled_by, sums


def _started_searches(buckets: int, scaled_by: GroupMoments | None, sums: Sums) -> _Searches:
    return _Searches(scaled_by, {key: MedianSearch.start(each.weight[0], buckets) for key, each in sums.items()})
