"""From a selection to its field."""

from xvario.data.blocks.partition_blocks import PartitionBlocks
from xvario.data.blocks.sample_blocks import BlocksInMemory, SampleBlocks
from xvario.data.blocks.stack_blocks import StackBlocks
from xvario.data.drift import Drift
from xvario.data.field import Field
from xvario.data.grid import NotARaster
from xvario.data.gridding import stored_raster
from xvario.data.partitioned_samples import PartitionedSamples
from xvario.data.samples import read_samples
from xvario.data.selection import Selection
from xvario.data.sources.partitioned_source import PartitionedSource
from xvario.data.stacked_samples import StackedSamples


def open_field(selection: Selection) -> Field:
    """As a raster if the data are stored as one, and otherwise as samples."""
    try:
        return stored_raster(selection).checked()
    except NotARaster:
        return open_samples(selection)


def open_samples(selection: Selection) -> Field:
    if not selection.is_chunked():
        return read_samples(selection)
    return (
        PartitionedSamples(selection) if isinstance(selection.source, PartitionedSource) else StackedSamples(selection)
    )


def open_sample_blocks(selection: Selection, drift: Drift) -> SampleBlocks:
    """For work on each sample, not on pairs."""
    selection = drift.coded(selection)
    if not selection.is_chunked(drift.covariates):
        return BlocksInMemory(selection, drift.covariates)
    kind = PartitionBlocks if isinstance(selection.source, PartitionedSource) else StackBlocks
    return kind(selection, drift.covariates)
