"""Values that record arithmetic as LLVM instructions.

A `Value` answers numpy's operators and a few of its functions. A formula written for arrays, such as
an estimator's pair term, therefore becomes vector code when it is called with values instead.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

FLOAT, INT, INT32, BOOL = ir.DoubleType(), ir.IntType(64), ir.IntType(32), ir.IntType(1)

_ARITHMETIC = {  # the instruction for floats, and for integers and masks
    "add": ("fadd", "add"),
    "subtract": ("fsub", "sub"),
    "multiply": ("fmul", "mul"),
    "divide": ("fdiv", ""),
    "bitwise_and": ("", "and_"),
    "bitwise_or": ("", "or_"),
    "right_shift": ("", "ashr"),
}
_COMPARISONS = {
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "==",
    "not_equal": "!=",
}
_INTRINSICS = {"sqrt": "sqrt", "absolute": "fabs", "ceil": "ceil"}
_COMPOSITES: dict[str, Callable[..., Any]] = {
    "square": lambda x: x * x,
    "negative": lambda x: 0 - x,
    "isnan": lambda x: ~(x == x),
    "minimum": lambda x, y: np.where(x < y, x, y),
    "maximum": lambda x, y: np.where(x > y, x, y),
}


class Value(np.lib.mixins.NDArrayOperatorsMixin):
    """A float, an integer or a mask in generated code: one of them, or a vector of lanes."""

    def __init__(self, builder: ir.IRBuilder, llvm: ir.Value) -> None:
        self.builder = builder
        self.llvm = llvm
        self.lanes: int = getattr(llvm.type, "count", 0)
        self.kind: ir.Type = llvm.type.element if self.lanes else llvm.type

    def __bool__(self) -> bool:
        raise TypeError("A traced value has no truth value while tracing; use np.where or Code.when.")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: "Operand", **_: "Value") -> "Value | np.ndarray":
        name, build = ufunc.__name__, self.builder
        if name in _COMPOSITES:
            return _COMPOSITES[name](*inputs)
        if name == "invert":
            return self._wrap(build.xor(self.llvm, self._wrap(BOOL(1)).spread(self.lanes).llvm))
        if name in _INTRINSICS:
            suffix = f"v{self.lanes}f64" if self.lanes else "f64"
            signature = ir.FunctionType(self.llvm.type, [self.llvm.type])
            intrinsic = f"llvm.{_INTRINSICS[name]}.{suffix}"
            function = cgutils.get_or_insert_function(build.module, signature, intrinsic)
            return self._wrap(build.call(function, [self.llvm]))
        left, right = self._alike(inputs)
        if name in _COMPARISONS:
            compare = build.fcmp_ordered if left.kind == FLOAT else build.icmp_signed
            return self._wrap(compare(_COMPARISONS[name], left.llvm, right.llvm))
        for_floats, for_integers = _ARITHMETIC[name]
        if left.kind == FLOAT:
            return self._wrap(getattr(build, for_floats)(left.llvm, right.llvm, flags=["contract", "nsz"]))
        return self._wrap(getattr(build, for_integers)(left.llvm, right.llvm))

    def __array_function__(
        self,
        function: Callable[..., np.ndarray],
        types: Sequence[type],
        arguments: Sequence["Value"],
        keywords: dict[str, "Value"],
    ) -> "Value":
        if function is not np.where:
            return NotImplemented
        mask, *branches = arguments
        chosen, other = self._alike(branches, mask.lanes)
        return self._wrap(self.builder.select(mask.llvm, chosen.llvm, other.llvm))

    def cast(self, kind: ir.Type) -> "Value":
        """The same number as another kind; floats are truncated, masks become 0 or 1."""
        if kind == self.kind:
            return self
        if FLOAT in (kind, self.kind):
            instruction = "fptosi" if kind != FLOAT else "uitofp" if self.kind == BOOL else "sitofp"
        else:
            instruction = "trunc" if kind.width < self.kind.width else "zext" if self.kind == BOOL else "sext"
        target = ir.VectorType(kind, self.lanes) if self.lanes else kind
        return self._wrap(getattr(self.builder, instruction)(self.llvm, target))

    def spread(self, lanes: int) -> "Value":
        """A scalar copied to every lane."""
        if self.lanes or not lanes:
            return self
        single = self.builder.insert_element(ir.VectorType(self.kind, 1)(None), self.llvm, INT32(0))
        return self._wrap(single).pick([0] * lanes)

    def pick(self, lanes: Sequence[int], following: "Value | None" = None) -> "Value":
        """A vector of the given lanes, counted through this vector and then the following one."""
        order = ir.VectorType(INT32, len(lanes))(list(lanes))
        second = self if following is None else following
        return self._wrap(self.builder.shuffle_vector(self.llvm, second.llvm, order))

    def lane(self, index: int) -> "Value":
        return self._wrap(self.builder.extract_element(self.llvm, INT32(index)))

    def any(self) -> "Value":
        """Whether any lane of a mask is set."""
        bits = self.builder.bitcast(self.llvm, ir.IntType(self.lanes))
        return self._wrap(self.builder.icmp_unsigned("!=", bits, bits.type(0)))

    def total(self) -> "Value":
        """The sum of the lanes."""
        if self.lanes == 1:
            return self.lane(0)
        half = self.lanes // 2
        return (self.pick(range(half)) + self.pick(range(half, self.lanes))).total()

    def _wrap(self, llvm: ir.Value) -> "Value":
        return Value(self.builder, llvm)

    def _alike(self, operands: Sequence["Operand"], lanes: int = 0) -> list["Value"]:
        """The operands with one kind and one number of lanes."""
        traced = [operand for operand in operands if isinstance(operand, Value)]
        kinds = [operand.kind for operand in traced] or [INT]
        floating = FLOAT in kinds or any(isinstance(operand, float) for operand in operands)
        kind = FLOAT if floating else max(kinds, key=lambda each: each.width)
        lanes = max([lanes, *(operand.lanes for operand in traced)])
        python = float if floating else int
        values = [each if isinstance(each, Value) else self._wrap(kind(python(each))) for each in operands]
        return [value.cast(kind).spread(lanes) for value in values]


Operand = Value | float | np.ndarray  # numpy's functions are declared to give arrays, even for traced values


def transposed(columns: Sequence[Value]) -> list[Value]:
    """One vector for each lane, holding that lane of every column; their number is a power of two."""
    lanes, width = columns[0].lanes, len(columns)
    while len(columns) > 1:
        both = range(2 * columns[0].lanes)
        columns = [first.pick(both, second) for first, second in zip(columns[::2], columns[1::2], strict=True)]
    table = columns[0].pick([column * lanes + lane for lane in range(lanes) for column in range(width)])
    return [table.pick(range(lane * width, (lane + 1) * width)) for lane in range(lanes)]
