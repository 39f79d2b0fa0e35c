"""numba's cache on disk, made safe against damaged files and against a change anywhere in the package."""

import contextlib
import hashlib
from collections.abc import Hashable
from pathlib import Path

from numba.core.base import BaseContext
from numba.core.caching import FunctionCache
from numba.core.codegen import Codegen
from numba.core.compiler import CompileResult
from numba.core.typing import Signature

# numba watches a function's own file, but a kernel draws on many. They are read now, as Python reads them, since
# an upgrade may change them while this process still runs the old code.
_SOURCES = sorted(Path(__file__).parents[2].rglob("*.py"))
SOURCE_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()


class KernelCache(FunctionCache):
    """A cache only saves time, so whatever goes wrong with its files means compiling again."""

    def load_overload(self, sig: Signature, target_context: BaseContext) -> CompileResult | None:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Signature, data: CompileResult) -> None:
        with contextlib.suppress(Exception):  # a full disk, or an index that could not be replaced
            super().save_overload(sig, data)

    def _index_key(self, sig: Signature, codegen: Codegen) -> tuple[Hashable, ...]:
        return *super()._index_key(sig, codegen), SOURCE_DIGEST
