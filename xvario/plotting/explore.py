"""Which interactive view an object gets."""

from xvario.aliases import Data, Names
from xvario.data.selection import select, source_of
from xvario.data.sources.roles import role_of
from xvario.plotting.fit_explorer import FitExplorer
from xvario.plotting.grid_explorer import GridExplorer
from xvario.tables.kinds import kind_of


def explore(data: Data, value: Names, coords: Names) -> FitExplorer | GridExplorer:
    if (kind := kind_of(data)) in ("variogram", "cloud"):
        return FitExplorer(data, kind)
    if value is None:
        source = source_of(data)
        taken = source.checked("coords", coords)
        offered = [name for name in source.value_candidates() if name not in taken and not role_of(source, name)]
        value = source.own_values() or offered
    return GridExplorer(select(data, value, coords=coords))
