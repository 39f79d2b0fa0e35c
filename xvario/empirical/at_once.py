"""An estimator on data in memory: a batch of groups at a time, each with all its pairs."""

import functools

import numpy as np

from xvario.data.blocks.pairing import GroupPairs, Variables
from xvario.data.field import Field, moments_of
from xvario.empirical.jackknife import spatial_blocks
from xvario.empirical.measure import Estimates, Measure
from xvario.empirical.pair_limit import PairLimit
from xvario.engines.estimate import estimate, no_pairs
from xvario.engines.moments import Moments
from xvario.engines.parallel import tracked
from xvario.engines.summand import Summand
from xvario.lags.binning import Binning


def estimates_at_once(field: Field, measure: Measure, binning: Binning, pair_limit: PairLimit | None) -> Estimates:
    """Each column, as an array of (group, entry, row)."""
    plan, parts = field.blocks(binning), []
    for groups, (job,) in tracked(iter(plan.cohorts), len(plan.cohorts), "groups"):
        block, found = job.pieces[0].taken_from(plan.blocks[0]), {}
        for variables in measure.distinct:
            pairs = next(plan.pairing.pairs(variables, job.detail, block), None)
            if pairs is None:
                found[variables] = _without_pairs(
                    measure, measure.summand(variables, binning), (len(groups), binning.rows)
                )
            else:
                found[variables] = _of_pairs(field, measure, variables, pairs, pair_limit)
        by_group = moments_of(field.moments, range(len(measure.names)), groups)
        parts.append(measure.assembled(found, by_group, alone=field.labels.count == 1))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _without_pairs(measure: Measure, summand: Summand, shape: tuple[int, int]) -> Estimates:
    resampled = measure.resampling.names if measure.resampling else ()
    return no_pairs(summand, shape) | {name: np.full(shape, np.nan) for name in resampled}


def _of_pairs(
    field: Field, measure: Measure, variables: Variables, pairs: GroupPairs, pair_limit: PairLimit | None
) -> Estimates:
    (values,) = pairs.values
    engine = pairs.engine if pair_limit is None else pair_limit.admitted(pairs.engine, values)
    summand, by_group = (
        measure.summand(variables, engine.binning),
        moments_of(field.moments, variables.ends, pairs.groups),
    )
    columns = estimate(engine, summand, values, by_group)
    if (resampling := measure.resampling) is None:
        return columns

    def of_replicates(own_moments: list[Moments], replicates: np.ndarray) -> np.ndarray:
        return estimate(engine, summand, replicates, [own_moments])[measure.column]

    resampled = []
    for group, own_values, own_moments in zip(pairs.groups, values, by_group, strict=True):
        coordinates, pools = field.places(group)
        strata = pools[pairs.used], spatial_blocks(field.geometry, coordinates)[pairs.used]
        resampled.append(
            resampling.columns(own_values, *strata, functools.partial(of_replicates, own_moments), engine.binning.rows)
        )
    return columns | {name: np.array([each[name] for each in resampled]) for name in resampling.names}
