"""Results read back: whatever `query`, `sel`, `concat` or a file has made of them."""

from xvario.results.kinds import Kind, kind_of, names_in
from xvario.results.reading import Result, read_result

__all__ = ["Kind", "Result", "kind_of", "names_in", "read_result"]
