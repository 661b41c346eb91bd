"""A SIMD vector of `LANES` floats for compiled code, with arithmetic that acts on every lane at once.

numba has no such type, and leaves it to LLVM to vectorise loops. LLVM keeps every intermediate result of a
short loop in memory, and gives up on one that reads a ring buffer. With vectors as values, a day of the delay
model is written as plain formulas, and they compile to the widest instructions that the processor has.

The functions here can be called only from compiled code. They are numba intrinsics: callers leave out
`typing_context`, and the function returns a signature and the generator of its LLVM code. None checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir  # numba installs the version that it needs
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from vivax_bayes._arrays import Floats

LANES = 32  # enough to hide the latency of a day's arithmetic, with a state that stays in the fastest cache
FLOAT_BYTES = 8

Vector: TypeAlias = Floats  # to a type checker, a vector is an array of shape (LANES,)

_LLVM_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_LLVM_INDEX = ir.IntType(32)
_INSTRUCTIONS = {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul", operator.truediv: "fdiv"}


class _VectorType(types.Type):
    """The type by which numba knows a vector."""


_VECTOR = _VectorType("Vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    """Tells numba to hold a vector as one LLVM value."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        """Pair the `numba_type` with LLVM's vector of floats."""
        super().__init__(manager, numba_type, _LLVM_VECTOR)


@intrinsic
def load(typing_context: Any, array: Any, start: Any) -> Any:
    """Return the `LANES` floats of a flat `array` from index `start` on, as a vector."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit one unaligned load."""
        return builder.load(_vector_address(context, builder, signature, arguments), align=FLOAT_BYTES)

    return _VECTOR(array, start), emit


@intrinsic
def store(typing_context: Any, array: Any, start: Any, value: Any) -> Any:
    """Write a `value`, which is a vector or a number for all lanes, to a flat `array` from index `start`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        """Emit one unaligned store."""
        vector = _broadcast(context, builder, arguments[2], value)
        builder.store(vector, _vector_address(context, builder, signature, arguments), align=FLOAT_BYTES)

    return types.void(array, start, value), emit


@intrinsic
def load_lagged(typing_context: Any, ring: Any, start: Any, lags: Any, first_lag: Any) -> Any:
    """Return a vector whose lanes come from different rows of a flat `ring`, whose size is a power of two.

    A lane's row begins at index ``start - lags[first_lag + lane]``, wrapped around the ring's end.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit a load for each lane. In a loop, older LLVMs would pass the vector through memory."""
        cells = context.make_array(ring)(context, builder, arguments[0])
        all_lags = context.make_array(lags)(context, builder, arguments[2])
        our_lags = builder.gep(all_lags.data, [arguments[3]])
        index_type = cells.nitems.type
        mask = builder.sub(cells.nitems, index_type(1))
        vector = ir.Constant(_LLVM_VECTOR, None)
        for lane in range(LANES):
            lag = builder.load(builder.gep(our_lags, [index_type(lane)]))
            row = builder.and_(builder.sub(arguments[1], lag), mask)
            cell = builder.gep(cells.data, [builder.add(row, index_type(lane))])
            vector = builder.insert_element(vector, builder.load(cell), _LLVM_INDEX(lane))
        return vector

    return _VECTOR(ring, start, lags, first_lag), emit


@intrinsic
def positive_part(typing_context: Any, vector: Any) -> Any:
    """Return a `vector` with its negative lanes set to zero. NaN stays NaN."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit a comparison and a selection."""
        zeros = ir.Constant(_LLVM_VECTOR, None)
        return builder.select(builder.fcmp_ordered("<", arguments[0], zeros), zeros, arguments[0])

    return _VECTOR(vector), emit


def _vector_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit a pointer to the vector in the array ``arguments[0]`` that starts at index ``arguments[1]``."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _LLVM_VECTOR.as_pointer())


def _broadcast(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    """Emit a vector that has a number in every lane. A `value` that is a vector is returned as it is."""
    if numba_type == _VECTOR:
        return value
    number = context.cast(builder, value, numba_type, types.float64)
    in_first_lane = builder.insert_element(ir.Constant(_LLVM_VECTOR, None), number, _LLVM_INDEX(0))
    from_first_lane = ir.Constant(ir.VectorType(_LLVM_INDEX, LANES), None)
    return builder.shuffle_vector(in_first_lane, in_first_lane, from_first_lane)


def _define_arithmetic(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    """Teach numba an `operation` between two vectors, or a vector and a number, by its LLVM `instruction`."""

    def result_type(left: Any, right: Any) -> Any:
        """Return the vector type if either operand has it, and otherwise leave the operation to numba."""
        return _VECTOR if _VECTOR in (left, right) else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the instruction, and let LLVM fuse a product with a sum."""
        left = _broadcast(context, builder, arguments[0], signature.args[0])
        right = _broadcast(context, builder, arguments[1], signature.args[1])
        return getattr(builder, instruction)(left, right, flags=("contract",))

    type_callable(operation)(lambda _context: result_type)
    for operands in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(operation, *operands)(emit)


for _operation, _instruction in _INSTRUCTIONS.items():
    _define_arithmetic(_operation, _instruction)
