"""A numba type for 256 bits, one for each of 256 independent runs.

It is LLVM's `<4 x i64>`: one AVX2 register, or two of SSE2 or NEON. Bit operators act on all
lanes at once; `+`, `<<` and `>>` act on each of the four words, and `>>` fills with zeros.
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
"""In annotations, a value of this type. It exists only in compiled code."""
Words = NDArray[np.int64]
"""Memory that holds such values, each taking `WORDS` places."""
Floats = NDArray[np.float64]

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_I64, WORDS)
_WHOLE = ir.IntType(LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _LanesType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The address of `array[place]`, with no check and no wrapping of negative places."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]], inbounds=True)


def _broadcast(builder: Any, word: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), word, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, WORDS)(None))


def _load(typer: Any, array: Any, place: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return _LANES(array, types.int64), build


def _store(typer: Any, array: Any, place: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, value), build


def _peek(typer: Any, array: Any, place: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.load(_address(context, builder, signature, arguments))
        return context.cast(builder, value, array.dtype, signature.return_type)

    result = types.int64 if isinstance(array.dtype, types.Integer) else array.dtype
    return result(array, types.int64), build


def _splat(typer: Any, word: Any) -> Any:
    return _LANES(types.int64), lambda _, builder, __, values: _broadcast(builder, values[0])


def _any_set(typer: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.icmp_unsigned("!=", builder.bitcast(arguments[0], _WHOLE), _WHOLE(0))

    return types.boolean(value), build


def _count_set(typer: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.trunc(builder.ctpop(builder.bitcast(arguments[0], _WHOLE)), _I64)

    return types.int64(value), build


def _word_of(typer: Any, value: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.int64(value, types.int64), build


def _lowest_bit(typer: Any, word: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), build


load: Callable[[Words, int], Lanes] = intrinsic(_load)
store: Callable[[Words, int, Lanes], None] = intrinsic(_store)
peek: Callable[[NDArray[Any], int], Any] = intrinsic(_peek)
"""`array[place]` of the flattened array, with integers widened to int64."""
splat: Callable[[int], Lanes] = intrinsic(_splat)
"""The same word four times: `splat(0)` is no lane and `splat(-1)` is every lane."""
any_set: Callable[[Lanes], bool] = intrinsic(_any_set)
count_set: Callable[[Lanes], int] = intrinsic(_count_set)
word_of: Callable[[Lanes, int], int] = intrinsic(_word_of)
lowest_bit: Callable[[int], int] = intrinsic(_lowest_bit)
"""The position of the lowest set bit of a word."""


def _has_avx512(context: Any) -> bool:
    """Return whether numba compiles for AVX-512VL, or False if it has no known way to tell."""
    try:
        return "+avx512vl" in context.codegen().magic_tuple()[2]
    except (AttributeError, LookupError, TypeError):
        return False


def _ternary(table: int, plain: Callable[..., Any]) -> Any:
    """A Boolean function of three values, as one instruction where AVX-512 has it.

    LLVM finds such instructions by itself, but not for functions that share a step.
    """

    def apply(typer: Any, a: Any, b: Any, c: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            if not _has_avx512(context):
                return plain(builder, *arguments)
            kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3 + [_I32])
            name = "llvm.x86.avx512.pternlog.q.256"
            function = builder.module.declare_intrinsic(name, fnty=kind)
            return builder.call(function, [*arguments, _I32(table)])

        return _LANES(a, b, c), build

    return intrinsic(apply)


def _parity(make: Any, a: Any, b: Any, c: Any) -> Any:
    return make.xor(a, make.xor(b, c))


def _majority(make: Any, a: Any, b: Any, c: Any) -> Any:
    return make.or_(make.and_(b, c), make.and_(a, make.xor(b, c)))


parity: Callable[[Lanes, Lanes, Lanes], Lanes] = _ternary(0x96, _parity)
majority: Callable[[Lanes, Lanes, Lanes], Lanes] = _ternary(0xE8, _majority)


def _define(instruction: str, *operators: Any) -> None:
    """Give Lanes a binary operator. An integer on the right is the same for every word."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (left, right), kind = arguments, signature.args[1]
        if kind != _LANES:
            right = _broadcast(builder, context.cast(builder, right, kind, types.int64))
        return getattr(builder, instruction)(left, right)

    for each in operators:
        type_callable(each)(lambda _: lambda left, right: _LANES if left == _LANES else None)
        lower_builtin(each, _LanesType, types.Any)(build)


_define("and_", operator.and_, operator.iand)
_define("or_", operator.or_, operator.ior)
_define("xor", operator.xor, operator.ixor)
_define("add", operator.add)
_define("shl", operator.lshift)
_define("lshr", operator.rshift)
type_callable(operator.invert)(lambda _: lambda value: _LANES if value == _LANES else None)
lower_builtin(operator.invert, _LanesType)(lambda _, builder, __, values: builder.not_(values[0]))


def aligned_words(*shape: int) -> Words:
    """Zeroed memory that starts on a cache line, so that no load straddles two."""
    size = math.prod(shape)
    memory = np.zeros(size + 8, dtype=np.int64)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(shape)


def to_bits(words: Words) -> NDArray[np.uint8]:
    """Turn a last axis of `WORDS` words into one of `LANES` bits."""
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=-1, bitorder="little")


def from_bits(bits: NDArray[np.bool_]) -> Words:
    """The inverse of `to_bits`."""
    return np.ascontiguousarray(np.packbits(bits, axis=-1, bitorder="little")).view(np.int64)
