"""``method="binned"``: choose the cells, stream the samples into them, and finish as for a raster."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xvario import checks
from xvario.data.blocks.partition_reader import PartitionReader, all_partitions
from xvario.data.blocks.survey import Survey, group_numbers
from xvario.data.labels.grouping import combined_codes, members
from xvario.data.samples import Samples, read_samples
from xvario.data.selection import Selection
from xvario.data.sources.partitioned_source import PartitionedSource
from xvario.empirical.measure import Field, Measure, Variables
from xvario.engines.chunked.passes import Job, Piece, merged_by_key
from xvario.engines.estimate import finish
from xvario.engines.grid.cells import Cells, add_points, binned_sums
from xvario.engines.grid.expansion import Expansion, expand, is_quadratic
from xvario.engines.moments import Moments, moments
from xvario.engines.scaling import Scaling
from xvario.engines.summand import Summand
from xvario.estimators import ESTIMATORS
from xvario.lags.binning import Binning
from xvario.lags.geometry import outline
from xvario.lags.map_cells import MapCells
from xvario.lags.polar import Polar
from xvario.lags.rounding import rounding_error_of
from xvario.lags.sphere import Sphere

FINE, COARSE = 64, 8  # cells across the narrowest class: the aim, and the least before more memory is spent
USUAL_CELLS, MOST_CELLS = 1 << 21, 1 << 23
ROWS_PER_TASK = 9_000_000


class BinnedField(Field):
    """A slice is the samples of one group and one pool. Each has a grid of its own."""

    def __init__(self, selection: Selection, measure: Measure) -> None:
        _check(selection, measure)
        self.selection, geometry = selection, selection.space.geometry
        if isinstance(selection.source, PartitionedSource):
            self._reader = PartitionReader(selection.values, selection.space, [*selection.by, *selection.within], [])
            self._survey = survey = Survey(selection, self._reader)
            self._outline, self._dropped, self._moments = survey.outline, survey.dropped, survey.moments
            self._group_of_slice, self.labels = survey.leading_groups(len(selection.by))
        else:
            self._samples = samples = read_samples(selection)
            self._outline, self._dropped = outline(geometry, samples.coordinates), samples.dropped
            group = samples.group_codes()
            slices = group if samples.pool is None else combined_codes([group, samples.pool])
            assert slices is not None
            rows = members(slices, 1)
            self._slices, self.labels = slices, samples.rows.labels
            self._group_of_slice = np.array([group[each[0]] if each.size else -1 for each in rows])
            self._moments = {
                (at, number): moments(values[each])
                for at, values in enumerate(samples.values.values())
                for number, each in enumerate(rows)
            }
        self.rounding_error = rounding_error_of(geometry, list(self._outline))

    def diagonal(self) -> float:
        return self.selection.space.geometry.diagonal(list(self._outline))

    def census(self) -> tuple[list[Moments], int]:
        return self._moments_of(range(self._group_of_slice.size)), self._dropped

    def attrs(self) -> dict[str, Any]:
        return super().attrs() | {"distance_error": self._cells.diagonal}

    def columns(self, measure: Measure, binning: Binning) -> dict[str, Any]:
        self._cells = cells = self._chosen_cells(binning)
        pools = [np.flatnonzero(self._group_of_slice == group) for group in range(self.labels.count)]
        by_group, found = [self._moments_of(pool) for pool in pools], {}
        for variables in measure.distinct:
            chosen = [[group[at] for at in variables] for group in by_group]
            scaling, summand = (
                Scaling.of(measure.estimator, chosen),
                Summand.of(measure.estimator, len(variables) == 2, binning),
            )
            # The factors are taken about each group's means, and the expansion allows for that.
            means = np.array([[each.centre for each in group] for group in chosen]) / scaling.unit
            expansion = expand(summand, means - scaling.centres)
            assert expansion is not None
            about = Scaling(scaling.unit[self._group_of_slice], means[self._group_of_slice])
            totals, own = self._streamed(_Binner(measure, variables, cells, expansion, about))
            slots = np.zeros((len(pools), binning.size, summand.width))
            for group, pool in enumerate(pools):
                if pool.size:
                    one = expansion._replace(weights=expansion.weights[group : group + 1])
                    slots[group] = binned_sums(cells, binning, one, totals[pool], own[pool])[0]
            found[variables] = columns = finish(measure.estimator, summand.unfold(slots, binning), None, scaling)
            if "gamma" in columns and not (len(variables) == 2 and summand.estimator.colocated):
                np.maximum(columns["gamma"], 0, out=columns["gamma"])  # the transforms' rounding
        return measure.assembled(found, list(zip(*by_group, strict=True)), self.labels.count == 1)

    def _moments_of(self, slices: Any) -> list[Moments]:
        places = range(len(self.selection.values))
        return [sum((self._moments[at, number] for number in slices), Moments()) for at in places]

    def _chosen_cells(self, binning: Binning) -> Cells:
        if isinstance(binning, Polar):
            widths = binning.classes.upper - binning.classes.lower
            if not widths.any():
                raise ValueError("method='binned' cannot find exact distances. Give a lag_tolerance= above 0.")
            narrowest = float(widths[widths > 0].min())
        else:
            assert isinstance(binning, MapCells)
            narrowest = float(binning.steps.min())
        geometry = self.selection.space.geometry
        # On the sphere every two rows are combined, which costs far more than a flat grid of as many cells.
        shares = self._group_of_slice.size * (8 if isinstance(geometry, Sphere) else 1)
        cells = Cells.covering(geometry, self._outline, narrowest / FINE, USUAL_CELLS / shares)
        if cells.width > narrowest / COARSE:
            cells = Cells.covering(geometry, self._outline, narrowest / COARSE, MOST_CELLS / shares)
        if cells.diagonal > narrowest:
            checks.warn(
                f"method='binned' knows separations only to within {cells.diagonal:.3g} here, more than a class of "
                f"{narrowest:.3g}. Use wider classes or fewer groups, or leave out method= for the exact result."
            )
        return cells

    def _streamed(self, binner: "_Binner") -> tuple[np.ndarray, np.ndarray]:
        if not isinstance(self.selection.source, PartitionedSource):
            found = binner.grids(None, None, binner.located(self._samples, self._slices))
        else:
            survey = self._survey
            passes, singles = all_partitions(survey.frame)
            locate = functools.partial(binner.read, self._reader, survey.number_of)
            # Several partitions share a task, since each task returns whole grids.
            together = max(1, ROWS_PER_TASK * len(singles) // survey.rows)
            pieces = [Piece(job.pieces[0].block, locate) for job in singles]
            jobs = [Job(tuple(pieces[start : start + together])) for start in range(0, len(pieces), together)]
            found = passes.run(binner.grids, jobs, merge=merged_by_key, fan_in=2)
        return found["totals"], found["own"]


@dataclass(frozen=True, eq=False)
class _Binner:
    measure: Measure
    variables: Variables
    cells: Cells
    expansion: Expansion
    about: Scaling  # for each slice

    def read(
        self, reader: PartitionReader, number_of: dict[Any, int], partition: pd.DataFrame
    ) -> tuple[np.ndarray, ...]:
        samples = reader(partition)
        return self.located(samples, group_numbers(samples, number_of))

    def located(self, samples: Samples, slices: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each sample's slice, cell and centred values."""
        values = self.measure.stacked([samples.values[self.measure.names[at]][None] for at in self.variables])[0]
        each = slices if len(self.about.unit) > 1 else slice(None)
        centred = values / self.about.unit[each].T
        centred -= self.about.centres[each].T
        return np.ascontiguousarray(slices, np.int32), self.cells.of(samples.coordinates), centred

    def grids(self, state: None, detail: None, *parts: tuple[np.ndarray, ...]) -> dict[str, np.ndarray]:
        slices, factors = len(self.about.unit), len(self.expansion.factors)
        # Filled, not just allocated as zeros: memory that is read before it is written is paged in twice.
        totals = np.full((slices, math.prod(self.cells.lattice.shape), factors), 0.0)
        own = np.zeros((slices, factors, factors))
        for slice_of, cell_of, centred in parts:
            add_points(totals, own, slice_of, cell_of, centred, self.expansion)
        return {"totals": totals, "own": own}


def _check(selection: Selection, measure: Measure) -> None:
    if not is_quadratic(measure.estimator):
        usable = checks.listing(each for each in ESTIMATORS if is_quadratic(each))
        raise ValueError(
            f"method='binned' keeps only sums and sums of squares, which cannot give the {measure.estimator} "
            f"estimator. Choose from {usable}, or leave out method=."
        )
    if selection.space.geometry.ndim > 3:
        raise ValueError("method='binned' takes at most three coordinates. Leave out method=.")
    if selection.is_chunked() and not isinstance(selection.source, PartitionedSource):
        raise ValueError("method='binned' takes chunked samples as a table. Call .to_dask_dataframe() first.")
