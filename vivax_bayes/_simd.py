"""A SIMD vector of `LANES` floats for compiled code, with arithmetic that acts on every lane at once.

numba has no such type, and leaves it to LLVM to vectorise loops. LLVM keeps every intermediate result of a
short loop in memory, and gives up on one that reads a ring buffer. With vectors as values, a day of the delay
model is written as plain formulas, and they compile to the widest instructions that the processor has.

The functions on vectors can be called only from compiled code. Most are numba intrinsics: callers leave out
`typing_context`, and the function returns a signature and the generator of its LLVM code. None checks bounds.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir  # numba installs the version that it needs
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from vivax_bayes._arrays import Floats
from vivax_bayes._compiling import subroutine

LANES = 32  # enough to hide the latency of a day's arithmetic, with a state that stays in the fastest cache
# Of numba, for code on vectors. It allocates nothing, so can do without reference counts, which are slow.
KERNEL_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
TILE = 8  # the side of a square that `transpose` turns: a cache line, and the widest processor's register
FLOAT_BYTES = 8
_CACHE_LINE_BYTES = 64

Vector: TypeAlias = Floats  # to a type checker, a vector is an array of shape (LANES,)

_LLVM_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_LLVM_ROW = ir.VectorType(ir.DoubleType(), TILE)
_LLVM_BITS = ir.VectorType(ir.IntType(64), LANES)
_LLVM_INDEX = ir.IntType(32)
# How a float is stored (IEEE 754).
_FRACTION_BITS = 52
_BIAS = 1023  # added to the exponent
_TINY = 2.0**-1022  # the least that has all its digits
_ROUNDER = 1.5 * 2.0**_FRACTION_BITS  # a sum with this has the nearest whole number in its last bits
_LN_2 = (0.6931471803691238, 1.9082149292705877e-10)  # in two parts, of which the first's multiples are exact
_INSTRUCTIONS = {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul", operator.truediv: "fdiv"}


def slot(number: int) -> np.uint64:
    """Return the offset of the vector with this `number`, in a flat array of vectors."""
    return np.uint64(number * LANES)


WIDTH = slot(1)  # `LANES`, unsigned, so that an index needs no test of its sign


def allocate_aligned(size: int) -> Floats:
    """Return `size` uninitialised floats that start on a cache line, so that no vector straddles two."""
    spare = np.empty(size + _CACHE_LINE_BYTES // FLOAT_BYTES)
    skipped = -spare.__array_interface__["data"][0] % _CACHE_LINE_BYTES // FLOAT_BYTES
    return spare[skipped : skipped + size]


def in_blocks(array: Floats) -> Floats:
    """Return a copy of an `array` of shape (n, k) as blocks of k vectors, of shape (blocks, k × `LANES`).

    The last row fills any spare lanes.
    """
    rows = np.minimum(np.arange(len(array) + -len(array) % LANES), len(array) - 1)
    padded = array if rows.size == len(array) else array[rows]
    blocks = allocate_aligned(padded.size).reshape(-1, array.shape[1], LANES)
    blocks[:] = padded.reshape(-1, LANES, array.shape[1]).swapaxes(1, 2)
    return blocks.reshape(len(blocks), array.shape[1] * LANES)


def from_blocks(blocks: Floats, n: int) -> Floats:
    """Undo `in_blocks` for an array that had `n` rows. Shape (n, k)."""
    columns = blocks.shape[1] // LANES
    return blocks.reshape(-1, columns, LANES).swapaxes(1, 2).reshape(-1, columns)[:n]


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
def broadcast(typing_context: Any, number: Any) -> Any:
    """Return a vector that has a `number` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit one shuffle."""
        return _broadcast(context, builder, arguments[0], number)

    return _VECTOR(number), emit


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
def transpose(
    typing_context: Any, source: Any, start: Any, stride: Any, target: Any, to: Any, to_stride: Any
) -> Any:
    """Write the transpose of a square of `TILE` rows in a flat array `source` to a flat `target`.

    The square's first row begins at the index `start`, and each later one `stride` floats further on.
    `to` and `to_stride` say the same of the result.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        """Emit the loads, three rounds that interleave the first rows with the last, and the stores."""

        def addresses(first: int) -> list[Any]:
            """Emit a pointer to each row of the square that three arguments from the `first` describe."""
            array, start, stride = arguments[first : first + 3]
            data = context.make_array(signature.args[first])(context, builder, array).data
            starts = [builder.add(start, builder.mul(stride, stride.type(row))) for row in range(TILE)]
            return [builder.bitcast(builder.gep(data, [each]), _LLVM_ROW.as_pointer()) for each in starts]

        half = TILE // 2
        interleaved = np.arange(2 * TILE).reshape(2, TILE).T.reshape(2, TILE).tolist()
        masks = [ir.Constant(ir.VectorType(_LLVM_INDEX, TILE), mask) for mask in interleaved]
        rows = [builder.load(address, align=FLOAT_BYTES) for address in addresses(0)]
        for _ in range(int(math.log2(TILE))):
            pairs = zip(rows[:half], rows[half:], strict=True)
            rows = [builder.shuffle_vector(upper, lower, mask) for upper, lower in pairs for mask in masks]
        for row, address in zip(rows, addresses(3), strict=True):
            builder.store(row, address, align=FLOAT_BYTES)

    return types.void(source, types.uint64, types.uint64, target, types.uint64, types.uint64), emit


@intrinsic
def where_less(typing_context: Any, left: Any, right: Any, if_less: Any, otherwise: Any) -> Any:
    """Return `if_less` in the lanes where `left` is less than `right`, and `otherwise` in the rest.

    Each argument is a vector, or a number for all lanes. NaN is neither less nor greater than anything.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit a comparison and a selection."""
        vectors = _broadcast_all(context, builder, signature, arguments)
        return builder.select(builder.fcmp_ordered("<", *vectors[:2]), *vectors[2:])

    return _VECTOR(left, right, if_less, otherwise), emit


@intrinsic
def any_less(typing_context: Any, left: Any, right: Any) -> Any:
    """Return whether `left` is less than `right` in any lane. Each is a vector, or a number for all lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit a comparison, and a test of its bits."""
        is_less = builder.fcmp_ordered("<", *_broadcast_all(context, builder, signature, arguments))
        bits = ir.IntType(LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(is_less, bits), bits(0))

    return types.boolean(left, right), emit


@subroutine(forceinline=True, **KERNEL_OPTIONS)
def maximum(vector: Vector, floor: Vector | float) -> Vector:
    """Return a `vector` with its lanes raised to a `floor`. NaN stays NaN."""
    return where_less(vector, floor, floor, vector)


@subroutine(forceinline=True, **KERNEL_OPTIONS)
def minimum(vector: Vector, ceiling: Vector | float) -> Vector:
    """Return a `vector` with its lanes lowered to a `ceiling`. NaN stays NaN."""
    return where_less(ceiling, vector, ceiling, vector)


@intrinsic
def sqrt(typing_context: Any, vector: Any) -> Any:
    """Return the square root of each lane of a `vector`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit a call that LLVM turns into the processor's instruction."""
        function_type = ir.FunctionType(_LLVM_VECTOR, [_LLVM_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.sqrt.v{LANES}f64")
        return builder.call(function, arguments)

    return _VECTOR(vector), emit


@intrinsic
def exp(typing_context: Any, vector: Any) -> Any:
    """Return the exponential of each lane of a `vector`, to rounding, for lanes between -708 and 709.

    The argument is cut to a remainder below ln(2) / 2 (Cody & Waite 1980), whose Taylor series is short.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the series, and multiply it by a power of two that is built from its bits."""
        shifted = _multiply_add(builder, arguments[0], _splat(1 / math.log(2)), _splat(_ROUNDER + _BIAS))
        halvings = builder.fsub(shifted, _splat(_ROUNDER + _BIAS))
        remainder = arguments[0]
        for part in _LN_2:
            remainder = _multiply_add(builder, halvings, _splat(-part), remainder)
        power = builder.shl(builder.bitcast(shifted, _LLVM_BITS), _splat(_FRACTION_BITS))
        series = _polynomial(builder, [1 / math.factorial(order) for order in range(13)], remainder)
        return builder.fmul(series, builder.bitcast(power, _LLVM_VECTOR))

    return _VECTOR(vector), emit


@intrinsic
def log(typing_context: Any, vector: Any) -> Any:
    """Return the logarithm of each lane of a `vector`, to rounding. Zero gives -inf, and a negative NaN.

    A lane is a power of two times a fraction near 1, whose logarithm is 2 artanh((f - 1) / (f + 1)). One
    below 2.3e-308 counts as zero.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the split of the bits, the series of artanh, and the special cases."""
        value = arguments[0]
        bits = builder.bitcast(value, _LLVM_BITS)
        from_root_half = builder.sub(bits, _splat(int(np.sqrt(0.5).view(np.int64))))
        exponent = builder.ashr(from_root_half, _splat(_FRACTION_BITS))
        fraction_bits = builder.sub(bits, builder.shl(exponent, _splat(_FRACTION_BITS)))
        fraction = builder.bitcast(fraction_bits, _LLVM_VECTOR)
        ratio = builder.fdiv(builder.fsub(fraction, _splat(1.0)), builder.fadd(fraction, _splat(1.0)))
        series = _polynomial(builder, [2 / odd for odd in range(1, 21, 2)], builder.fmul(ratio, ratio))
        of_power = builder.fmul(builder.sitofp(exponent, _LLVM_VECTOR), _splat(math.log(2)))
        result = _multiply_add(builder, ratio, series, of_power)
        for test, limit, special in (("<", _TINY, _splat(-math.inf)), ("<", 0.0, _splat(math.nan))):
            result = builder.select(builder.fcmp_ordered(test, value, _splat(limit)), special, result)
        return builder.select(builder.fcmp_ordered("<", value, _splat(math.inf)), result, value)

    return _VECTOR(vector), emit


def _splat(number: float) -> Any:
    """Return LLVM's constant vector with a `number` in every lane: of bits for an int, or else of floats."""
    return ir.Constant(_LLVM_BITS if isinstance(number, int) else _LLVM_VECTOR, [number] * LANES)


def _multiply_add(builder: Any, factor: Any, other_factor: Any, term: Any) -> Any:
    """Emit the product of two vectors plus a third, which LLVM may fuse into one instruction."""
    return builder.fadd(builder.fmul(factor, other_factor, flags=("contract",)), term, flags=("contract",))


def _polynomial(builder: Any, coefficients: list[float], variable: Any) -> Any:
    """Emit a polynomial in a vector by Horner's rule, given its `coefficients` from the constant up."""
    value = _splat(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        value = _multiply_add(builder, value, variable, _splat(coefficient))
    return value


def _broadcast_all(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Emit each of a call's `arguments` as a vector."""
    pairs = zip(arguments, signature.args, strict=True)
    return [_broadcast(context, builder, argument, numba_type) for argument, numba_type in pairs]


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
        left, right = _broadcast_all(context, builder, signature, arguments)
        return getattr(builder, instruction)(left, right, flags=("contract",))

    type_callable(operation)(lambda _context: result_type)
    for operands in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(operation, *operands)(emit)


for _operation, _instruction in _INSTRUCTIONS.items():
    _define_arithmetic(_operation, _instruction)
