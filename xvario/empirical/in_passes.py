"""An estimator over blocks: the sums first, then as many passes as its order statistics need."""

import functools
import operator
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xvario.empirical.measure import Measure, Variables
from xvario.engines.chunked.passes import Job, Passes, merged_by_key
from xvario.engines.estimate import finish, no_pairs
from xvario.engines.median_search import MedianSearch, merge_tallies, middle_values
from xvario.engines.moments import Moments, moments
from xvario.engines.scaling import Scaling
from xvario.engines.spread import collected, spreads
from xvario.engines.summand import Summand
from xvario.estimators import estimator_named
from xvario.lags.binning import Binning
from xvario.limits import PairLimit

_MOST_TALLIES = 1 << 18
_FEWEST_BUCKETS, _MOST_BUCKETS = 128, 8192

Found = dict[Any, Any]  # by (variables, group), or for moments by (variable, group)


class Visit(NamedTuple):
    """An engine, ready for some groups. Each of its arguments is an array of (group, variable, ...)."""

    groups: Sequence[int]
    engine: Any
    values: tuple[np.ndarray, ...]


@dataclass(frozen=True)
class Scene(ABC):
    """What a task needs to know besides its blocks. A job has one block to pair with itself, or two."""

    measure: Measure
    binning: Binning

    @abstractmethod
    def visits(self, variables: Variables, detail: Any, *blocks: Any) -> Iterator[Visit]: ...

    @abstractmethod
    def values_by_group(self, detail: Any, block: Any) -> Iterator[tuple[int, np.ndarray]]:
        """Each group in the block, with its (variable, ...) values."""

    def compute(
        self, passes: Passes, jobs: list[Job], groups: Sequence[int], alone: bool, census: Found | None = None
    ) -> Any:
        """The (group, entry, row) columns. `census` holds the moments, if an earlier look has found them."""
        estimator = estimator_named(self.measure.estimator)
        scaled_by = census
        if census is None and (estimator.centred or self.measure.needs_moments):
            census = passes.run(self._moments, [job for job in jobs if len(job.pieces) == 1])
            scaled_by = census if estimator.centred else None  # other estimators need not wait for it
        sums = passes.run(self._sums, jobs, scaled_by)
        ordered = None
        if estimator.order_statistic == "spread":
            pieces = passes.run(self._differences, jobs, passes.then(self._admitted, scaled_by, sums))
            ordered = passes.then(self._spreads, pieces)
        elif estimator.order_statistic == "median" and len(jobs) == 1:
            ordered = passes.run(self._medians_at_once, jobs, passes.then(_both, scaled_by, sums))
        elif estimator.order_statistic == "median":
            ordered = self._medians_by_passes(passes, jobs, len(groups), scaled_by, sums)
        return passes.then(functools.partial(self._finish, groups, alone), census, scaled_by, sums, ordered)

    def _scaling(self, census: Found | None, variables: Variables, groups: Sequence[int]) -> Scaling:
        found = [[(census or {}).get((at, group), Moments()) for at in variables] for group in groups]
        return Scaling.of(self.measure.estimator, found)

    def _scaled_visits(self, census: Found | None, *job: Any) -> Iterator[tuple[Variables, Visit]]:
        for variables in self.measure.distinct:
            for visit in self.visits(variables, *job):
                scaling = self._scaling(census, variables, visit.groups)
                yield variables, visit._replace(values=tuple(map(scaling.applied, visit.values)))

    def _each_group(self, census: Found | None, *job: Any) -> Iterator[tuple[Any, Any, list[np.ndarray]]]:
        for variables, visit in self._scaled_visits(census, *job):
            for at, group in enumerate(visit.groups):
                yield (variables, group), visit.engine, [each[at] for each in visit.values]

    def _moments(self, _: None, *job: Any) -> Found:
        groups = self.values_by_group(*job)
        return {(at, group): moments(variable) for group, values in groups for at, variable in enumerate(values)}

    def _sums(self, census: Found | None, *job: Any) -> Found:
        found: Found = {}
        for variables, (groups, engine, values) in self._scaled_visits(census, *job):
            summand = Summand.of(self.measure.estimator, len(variables) == 2, engine.binning, self.measure.with_means)
            sums = summand.unfold(engine.sums(summand, *values), engine.binning)
            found |= {(variables, group): sums[at : at + 1] for at, group in enumerate(groups)}
        return found

    def _admitted(self, census: Found | None, sums: Found) -> Found | None:
        held = PairLimit("Genton's estimator", None, None)
        if sum(each.pairs.sum() for each in sums.values()) > held.room:
            held.refuse(" That needs the data in memory; estimator='dowd' is as robust and has no limit.")
        return census

    def _differences(self, census: Found | None, *job: Any) -> Found:
        return {key: collected(engine, *values) for key, engine, values in self._each_group(census, *job)}

    def _spreads(self, pieces: Found) -> Found:
        return {key: spreads(each, self.binning.rows) for key, each in pieces.items()}

    def _medians_at_once(self, state: tuple[Found | None, Found], *job: Any) -> Found:
        census, sums = state
        groups = self._each_group(census, *job)
        return {key: middle_values(engine, values[0], sums[key].weight[0]) for key, engine, values in groups}

    def _medians_by_passes(self, passes: Passes, jobs: list[Job], groups: int, census: Any, sums: Any) -> Any:
        room = _MOST_TALLIES // (groups * len(self.measure.distinct) * self.binning.rows)
        buckets = 1 << min(max(room, _FEWEST_BUCKETS), _MOST_BUCKETS).bit_length() - 1
        state = passes.then(functools.partial(_start_searches, buckets), census, sums)
        for _ in range(MedianSearch.most_passes(buckets)):
            if not passes.lazy and not any(search.unsolved.any() for search in state[1].values()):
                break
            tallies = passes.run(self._tallies, jobs, state, functools.partial(merged_by_key, merge=merge_tallies))
            state = passes.then(_narrow_searches, state, tallies)
        return passes.then(_middles, state)

    def _tallies(self, state: tuple[Found | None, Found], *job: Any) -> Found:
        census, searches = state
        unsolved = {key for key, search in searches.items() if search.unsolved.any()}
        groups = self._each_group(census, *job) if unsolved else iter(())
        return {key: searches[key].tally(engine, *values) for key, engine, values in groups if key in unsolved}

    def _finish(
        self,
        groups: Sequence[int],
        alone: bool,
        census: Found | None,
        scaled_by: Found | None,
        sums: Found,
        ordered: Found | None,
    ) -> dict[str, np.ndarray]:
        measure, found = self.measure, {}
        empty = no_pairs(measure.estimator, (1, self.binning.rows), measure.with_means)
        for variables in measure.distinct:
            parts = []
            for group in groups:
                key, scaling = (variables, group), self._scaling(scaled_by, variables, [group])
                statistics = None if ordered is None or key not in sums else ordered[key][None]
                parts.append(finish(measure.estimator, sums[key], statistics, scaling) if key in sums else empty)
            found[variables] = {name: np.concatenate([part[name] for part in parts]) for name in empty}
        places = range(len(measure.names))
        by_group = [[(census or {}).get((at, group), Moments()) for group in groups] for at in places]
        return measure.assembled(found, by_group, alone)

    def lazy_columns(self, blocks: Any, cohorts: list[tuple[list[int], list[Job]]], count: int) -> dict[str, Any]:
        """The columns as dask arrays, with a chunk for each cohort: some groups, and all the jobs that touch them."""
        import dask.array as da

        passes, inner = Passes(blocks), (len(self.measure.variables), self.binning.rows)
        if missing := sorted(set(range(count)).difference(*(groups for groups, _ in cohorts))):
            cohorts = [([*cohorts[0][0], *missing], cohorts[0][1]), *cohorts[1:]]
        results = [self.compute(passes, jobs, groups, count == 1) for groups, jobs in cohorts]
        order = np.argsort([group for groups, _ in cohorts for group in groups])
        columns = {}
        for name, blank in self._finish([0], False, None, None, {}, None).items():
            parts = [passes.then(operator.itemgetter(name), result) for result in results]
            shapes = [(len(groups), *inner) for groups, _ in cohorts]
            column = da.concatenate([da.from_delayed(*each, blank.dtype) for each in zip(parts, shapes, strict=True)])
            columns[name] = column if (np.diff(order) == 1).all() else column[order]
        return columns


def cohorts(stacks: list[tuple[list[int], list[Job]]]) -> list[tuple[list[int], list[Job]]]:
    """Join the lists of jobs that share any group, so that each cohort can be computed alone."""
    joined: dict[int, tuple[set[int], list[Job]]] = {}
    owner: dict[int, int] = {}
    for number, (groups, jobs) in enumerate(stacks):
        first, *others = sorted({owner[group] for group in groups if group in owner}) or [number]
        members, work = joined.setdefault(first, (set(), []))
        for more_groups, more_jobs in [*map(joined.pop, others), (groups, jobs)]:
            members.update(more_groups)
            work.extend(more_jobs)
            owner.update(dict.fromkeys(more_groups, first))
    return [(sorted(groups), jobs) for groups, jobs in joined.values() if groups]


def _both(*states: Any) -> tuple[Any, ...]:
    return states


def _start_searches(buckets: int, census: Found | None, sums: Found) -> tuple[Found | None, Found]:
    return census, {key: MedianSearch.start(each.weight[0], buckets) for key, each in sums.items()}


def _narrow_searches(state: tuple[Found | None, Found], tallies: Found) -> tuple[Found | None, Found]:
    return state[0], state[1] | {key: state[1][key].narrowed(tally) for key, tally in tallies.items()}


def _middles(state: tuple[Found | None, Found]) -> Found:
    return {key: search.middle for key, search in state[1].items()}
