"""A numba type of 256 bits, in which each bit, or *lane*, belongs to an independent run.

It is LLVM's `<4 x i64>`: one AVX2 register, or two of SSE2 or NEON. Bit operators act on all
lanes at once; `+`, `<<` and `>>` act on each of the four words, and `>>` fills with zeros.

A function marked `@intrinsic` is called from compiled code, without its first argument. None of
them checks an index, or counts a negative one from the end.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from .jit import intrinsic

WORDS = 4
LANES = 64 * WORDS

Lanes = Any
"""This annotates a value of 256 lanes. Such values exist only in compiled code."""
Words = NDArray[np.int64]
"""This annotates an array of integers. A value of 256 lanes takes `WORDS` places in one."""
Floats = NDArray[np.float64]

_CACHE_LINE_BYTES = 64
_WORD_BYTES = 8
_PARITY_TRUTH_TABLE = 0b10010110
_MAJORITY_TRUTH_TABLE = 0b11101000

_I32 = ir.IntType(32)
_I64 = ir.IntType(64)
_VECTOR = ir.VectorType(_I64, WORDS)
_I256 = ir.IntType(LANES)


class _LanesType(types.Type):
    """This is numba's type for a value of 256 lanes."""

    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    """This tells numba to hold 256 lanes as an LLVM vector of four words."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _LanesType()


@intrinsic
def load(typer: Any, array: Any, place: Any) -> Any:
    """Return the 256 lanes that start at `array[place]`."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the load of 256 bits from the array."""
        address = _item_address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=_WORD_BYTES)

    return _LANES(array, types.int64), emit_llvm


@intrinsic
def store(typer: Any, array: Any, place: Any, value: Any) -> Any:
    """Write the 256 lanes of `value` to the four words that start at `array[place]`."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the store of 256 bits into the array."""
        address = _item_address(context, builder, signature, arguments)
        pointer = builder.bitcast(address, _VECTOR.as_pointer())
        builder.store(arguments[2], pointer, align=_WORD_BYTES)
        return context.get_dummy_value()

    return types.none(array, types.int64, value), emit_llvm


@intrinsic
def peek(typer: Any, array: Any, place: Any) -> Any:
    """Return item `place` of the flattened array, unchecked, with an integer widened to int64."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the load of one item of the array, cast to the result's type."""
        value = builder.load(_item_address(context, builder, signature, arguments))
        return context.cast(builder, value, array.dtype, signature.return_type)

    result = types.int64 if isinstance(array.dtype, types.Integer) else array.dtype
    return result(array, types.int64), emit_llvm


@intrinsic
def splat(typer: Any, word: Any) -> Any:
    """Return lanes that repeat one word: `splat(0)` sets no lane, and `splat(-1)` every lane."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit 256 bits that repeat a 64-bit word four times."""
        return _broadcast(builder, arguments[0])

    return _LANES(types.int64), emit_llvm


@intrinsic
def any_set(typer: Any, value: Any) -> Any:
    """Return whether any lane of `value` is 1."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit a test of whether any of 256 bits is 1."""
        return builder.icmp_unsigned("!=", builder.bitcast(arguments[0], _I256), _I256(0))

    return types.boolean(value), emit_llvm


@intrinsic
def count_set(typer: Any, value: Any) -> Any:
    """Return the number of lanes of `value` that are 1."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit a count of the ones among 256 bits."""
        return builder.trunc(builder.ctpop(builder.bitcast(arguments[0], _I256)), _I64)

    return types.int64(value), emit_llvm


@intrinsic
def word_of(typer: Any, value: Any, index: Any) -> Any:
    """Return the 64 lanes of `value` from lane 64 · `index` on, as an integer."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the extraction of one 64-bit word from 256 bits."""
        return builder.extract_element(*arguments)

    return types.int64(value, types.int64), emit_llvm


@intrinsic
def lowest_bit(typer: Any, word: Any) -> Any:
    """Return the position of the lowest bit of an integer that is 1, or 64 if there is none."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit a count of the integer's trailing zeros."""
        zero_is_undefined = ir.IntType(1)(0)
        return builder.cttz(arguments[0], zero_is_undefined)

    return types.int64(types.int64), emit_llvm


@intrinsic
def parity(typer: Any, a: Any, b: Any, c: Any) -> Any:
    """Return the lanes in which an odd number of `a`, `b` and `c` are 1."""

    def emit_gates(builder: Any, a: Any, b: Any, c: Any) -> Any:
        """Emit the XOR of three bit masks."""
        return builder.xor(a, builder.xor(b, c))

    return _LANES(a, b, c), _ternary_emitter(_PARITY_TRUTH_TABLE, emit_gates)


@intrinsic
def majority(typer: Any, a: Any, b: Any, c: Any) -> Any:
    """Return the lanes in which at least two of `a`, `b` and `c` are 1."""

    def emit_gates(builder: Any, a: Any, b: Any, c: Any) -> Any:
        """Emit the majority of three bit masks as AND, OR and XOR instructions."""
        return builder.or_(builder.and_(b, c), builder.and_(a, builder.xor(b, c)))

    return _LANES(a, b, c), _ternary_emitter(_MAJORITY_TRUTH_TABLE, emit_gates)


def aligned_words(*shape: int) -> Words:
    """Return an array of zeros that starts on a cache line, so that no load straddles two lines."""
    size = math.prod(shape)
    memory = np.zeros(size + _CACHE_LINE_BYTES // _WORD_BYTES, dtype=np.int64)
    start = (-memory.ctypes.data % _CACHE_LINE_BYTES) // _WORD_BYTES
    return memory[start : start + size].reshape(shape)


def to_bits(words: Words) -> NDArray[np.uint8]:
    """Unpack a last axis of `WORDS` words into one of `LANES` bits."""
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=-1, bitorder="little")


def from_bits(bits: NDArray[np.bool_]) -> Words:
    """Pack a last axis of `LANES` bits into one of `WORDS` words."""
    return np.ascontiguousarray(np.packbits(bits, axis=-1, bitorder="little")).view(np.int64)


def _item_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the address of `array[place]`, which are an intrinsic's first two arguments."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]], inbounds=True)


def _broadcast(builder: Any, word: Any) -> Any:
    """Emit a vector that holds `word` four times."""
    first = builder.insert_element(_VECTOR(ir.Undefined), word, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, WORDS)(None))


def _ternary_emitter(truth_table: int, emit_gates: Callable[..., Any]) -> Any:
    """Return the emitter of a Boolean function of three values of lanes.

    With AVX-512 it is one instruction, given by `truth_table`; otherwise `emit_gates` builds it.
    LLVM finds such instructions by itself, but not for functions that share an intermediate value.
    """

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit a bitwise function of three masks, as one AVX-512 instruction or else as gates."""
        if not _has_avx512(context):
            return emit_gates(builder, *arguments)
        kind = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR, _VECTOR, _I32])
        function = builder.module.declare_intrinsic("llvm.x86.avx512.pternlog.q.256", fnty=kind)
        return builder.call(function, [*arguments, _I32(truth_table)])

    return emit_llvm


def _has_avx512(context: Any) -> bool:
    """Return whether numba compiles for AVX-512VL, or False if it has no known way to tell."""
    try:
        return "+avx512vl" in context.codegen().magic_tuple()[2]
    except (AttributeError, LookupError, TypeError):
        return False


def _define_binary(instruction: str, *operators: Any) -> None:
    """Make Python's `operators` apply an LLVM instruction to lanes.

    The right operand may be an integer, which then counts for each of the four words.
    """

    def result_type(left: Any, right: Any) -> Any:
        """Tell numba that the operator gives 256 bits if `left` is such a value, or else None."""
        return _LANES if left == _LANES else None

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the binary instruction on 256 bits, repeating an integer operand four times."""
        left, right = arguments
        right_type = signature.args[1]
        if right_type != _LANES:
            right = _broadcast(builder, context.cast(builder, right, right_type, types.int64))
        return getattr(builder, instruction)(left, right)

    for each in operators:
        type_callable(each)(lambda typer: result_type)
        lower_builtin(each, _LanesType, types.Any)(emit_llvm)


def _define_invert() -> None:
    """Make the operator `~` complement every lane."""

    def result_type(value: Any) -> Any:
        """Tell numba that `~` gives 256 bits if `value` is such a value, or else None."""
        return _LANES if value == _LANES else None

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the complement of all 256 bits."""
        return builder.not_(arguments[0])

    type_callable(operator.invert)(lambda typer: result_type)
    lower_builtin(operator.invert, _LanesType)(emit_llvm)


_define_binary("and_", operator.and_, operator.iand)
_define_binary("or_", operator.or_, operator.ior)
_define_binary("xor", operator.xor, operator.ixor)
_define_binary("add", operator.add)
_define_binary("shl", operator.lshift)
_define_binary("lshr", operator.rshift)
_define_invert()
