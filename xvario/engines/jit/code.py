"""Loops, branches, variables and memory for generated code.

A traced value stands in for an array in numpy's functions, which no type can say, so those handed out are `Any`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from xvario.engines.jit.value import FLOAT, INT, INT32, Operand, Value


class Code:
    """The function being generated. Python's own loops and branches run while tracing; these run later."""

    def __init__(self, builder: ir.IRBuilder, lanes: int) -> None:
        self.builder = builder
        self.lanes = lanes

    def value(self, number: Operand) -> Value:
        """A Python number as a traced one."""
        if isinstance(number, Value):
            return number
        return Value(self.builder, FLOAT(number) if isinstance(number, float) else INT(int(number)))

    def vector(self, number: Operand) -> Any:
        """A number in every lane."""
        return self.value(number).spread(self.lanes)

    def lane_numbers(self) -> Any:
        """The vector 0, 1, 2, ..."""
        return Value(self.builder, ir.VectorType(INT, self.lanes)(list(range(self.lanes))))

    def variable(self, initial: Operand) -> "Variable":
        return Variable(self, self.value(initial))

    def scratch(self, kind: ir.Type, size: int) -> "Memory":
        """Uninitialised room on the stack."""
        room = cgutils.alloca_once(self.builder, kind, size=size)
        room.align = 64
        return Memory(self, room, kind)

    @contextmanager
    def loop(self, start: Operand, stop: Operand, step: int = 1) -> Iterator[Any]:
        limits = [self.value(each).cast(INT).llvm for each in (start, stop, step)]
        with cgutils.for_range_slice(self.builder, *limits) as (index, _):
            yield Value(self.builder, index)

    @contextmanager
    def repeat(self, condition: Callable[[], Value]) -> Iterator[None]:
        """A while loop."""
        test, body, end = (self.builder.append_basic_block() for _ in range(3))
        self.builder.branch(test)
        self.builder.position_at_end(test)
        self.builder.cbranch(condition().llvm, body, end)
        self.builder.position_at_end(body)
        yield
        self.builder.branch(test)
        self.builder.position_at_end(end)

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        with self.builder.if_then(condition.llvm):
            yield


class Variable:
    """A value that a loop can update; the optimiser keeps it in a register."""

    def __init__(self, code: Code, initial: Value) -> None:
        self._builder = code.builder
        self._address = cgutils.alloca_once(code.builder, initial.llvm.type)
        self.set(initial)

    def get(self) -> Any:
        return Value(self._builder, self._builder.load(self._address))

    def set(self, value: Operand) -> None:
        assert isinstance(value, Value)
        self._builder.store(value.llvm, self._address)

    def add(self, value: Operand) -> None:
        self.set(self.get() + value)


class Memory:
    """A C-contiguous array, indexed flat and without bounds checks."""

    def __init__(self, code: Code, pointer: ir.Value, kind: ir.Type, shape: tuple[Value, ...] = ()) -> None:
        self._code = code
        self._pointer = pointer
        self._kind = kind
        self.shape = shape

    def __getitem__(self, index: Operand) -> Any:
        builder = self._code.builder
        return Value(builder, builder.load(self._address(index)))

    def __setitem__(self, index: Operand, value: Operand) -> None:
        """Store a scalar, or a vector's lanes from `index` on."""
        value = self._code.value(value).cast(self._kind)
        self._code.builder.store(value.llvm, self._address(index, value.lanes), align=1)

    def row(self, index: Operand) -> "Memory":
        """One row of a 2-D array."""
        return Memory(self._code, self._address(index * self.shape[1]), self._kind)

    def vector(self, index: Operand, lanes: int = 0) -> Any:
        """The run of elements from `index` on."""
        builder = self._code.builder
        return Value(builder, builder.load(self._address(index, lanes or self._code.lanes), align=1))

    def gather(self, indices: Value) -> Any:
        """The element at each lane's index."""
        builder = self._code.builder
        gathered = ir.VectorType(self._kind, indices.lanes)(None)
        for lane in range(indices.lanes):
            gathered = builder.insert_element(gathered, self[indices.lane(lane)].llvm, INT32(lane))
        return Value(builder, gathered)

    def prefetch(self, index: Operand) -> None:
        """Start to bring an element into the cache, to be written soon."""
        builder, byte = self._code.builder, ir.IntType(8).as_pointer()
        signature = ir.FunctionType(ir.VoidType(), [byte, INT32, INT32, INT32])
        function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0i8")
        for_writing, in_every_level, as_data = INT32(1), INT32(3), INT32(1)
        builder.call(function, [builder.bitcast(self._address(index), byte), for_writing, in_every_level, as_data])

    def _address(self, index: Operand, lanes: int = 0) -> ir.Value:
        builder = self._code.builder
        address = builder.gep(self._pointer, [self._code.value(index).cast(INT).llvm])
        return builder.bitcast(address, ir.VectorType(self._kind, lanes).as_pointer()) if lanes else address
