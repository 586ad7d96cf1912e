"""A numba type for a number in each run of a block.

A bit of all these runs is one unsigned word, a mask. So the type of the state's words sets the
length of every vector, and numba compiles a kernel for each length that is used.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model
from numpy.typing import NDArray

from ..primitives.jit import intrinsic

Vector = Any
"""In annotations, a value of this type. It exists only in compiled code."""
Masks = NDArray[Any]

_BIT, _I32, _I64 = ir.IntType(1), ir.IntType(32), ir.IntType(64)


class _VectorType(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(name=f"Vector({dtype}, {count})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Any) -> None:
        item = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(item, vector.count))


def _repeated(builder: Any, item: Any, count: int) -> Any:
    first = builder.insert_element(ir.VectorType(item.type, count)(ir.Undefined), item, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, count)(None))


def _operands(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each plain number repeated to match the first, which is a vector."""
    like = signature.args[0]
    return [
        value
        if isinstance(kind, _VectorType)
        else _repeated(builder, context.cast(builder, value, kind, like.dtype), like.count)
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


def _start(context: Any, builder: Any, kind: Any, array: Any, pointer: Any) -> Any:
    return builder.bitcast(context.make_array(kind)(context, builder, array).data, pointer)


def _call(builder: Any, name: str, kind: Any, operands: Any) -> Any:
    """One of LLVM's functions on vectors of floats."""
    signature = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
    name = f"llvm.{name}.v{kind.count}f{kind.dtype.bitwidth}"
    function = builder.module.declare_intrinsic(name, fnty=signature)
    return builder.call(function, operands, fastmath=["fast"] if "sqrt" in name else [])


def _lanes_of(typer: Any, masks: Any) -> Any:
    return types.int64(masks), lambda *_: _I64(masks.dtype.bitwidth)


def _filled(typer: Any, masks: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _repeated(builder, arguments[1], masks.dtype.bitwidth)

    return _VectorType(value, masks.dtype.bitwidth)(masks, value), build


def _add_where(typer: Any, total: Any, value: Any, mask: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        old, addend, _ = _operands(context, builder, signature, arguments)
        bits = builder.trunc(arguments[2], ir.IntType(total.count))
        new = builder.add(old, addend)
        return builder.select(builder.bitcast(bits, ir.VectorType(_BIT, total.count)), new, old)

    return total(total, value, types.int64), build


def _converter(dtype: Any) -> Any:
    def convert(typer: Any, vector: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            cast = builder.sext if dtype == types.int32 else builder.sitofp
            return cast(arguments[0], context.get_value_type(signature.return_type))

        return _VectorType(dtype, vector.count)(vector), build

    return intrinsic(convert)


def _clip(typer: Any, vector: Any, low: Any, high: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, least, most = _operands(context, builder, signature, arguments)
        value = builder.select(builder.fcmp_ordered(">", value, least), value, least)
        return builder.select(builder.fcmp_ordered("<", value, most), value, most)

    return vector(vector, low, high), build


def _below(typer: Any, left: Any, right: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.fcmp_ordered("<", *arguments)
        return builder.zext(builder.bitcast(bits, ir.IntType(left.count)), _I64)

    return types.int64(left, right), build


def _save(typer: Any, array: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = _start(context, builder, array, arguments[0], arguments[1].type.as_pointer())
        builder.store(arguments[1], start, align=4)
        return context.get_dummy_value()

    return types.none(array, vector), build


def _shorts(typer: Any, masks: Any, array: Any) -> Any:
    count = masks.dtype.bitwidth

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.VectorType(ir.IntType(16), count).as_pointer()
        packed = builder.load(_start(context, builder, array, arguments[1], pointer), align=2)
        return builder.zext(packed, ir.VectorType(_I32, count))

    return _VectorType(types.int32, count)(masks, array), build


def _gathered(typer: Any, masks: Any, array: Any, first: Any, step: Any) -> Any:
    count = masks.dtype.bitwidth

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = _start(context, builder, array, arguments[1], ir.IntType(8).as_pointer())
        vector, at = ir.VectorType(_I32, count)(ir.Undefined), builder.gep(start, [arguments[2]])
        for lane in range(count):
            item = builder.load(builder.bitcast(at, _I32.as_pointer()), align=1)
            vector = builder.insert_element(vector, item, _I32(lane))
            at = builder.gep(at, [arguments[3]])
        return vector

    return _VectorType(types.int32, count)(masks, array, types.int64, types.int64), build


def _multiply_add(typer: Any, left: Any, right: Any, addend: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "fmuladd", left, _operands(context, builder, signature, arguments))

    return left(left, right, addend), build


def _inverse_root(typer: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        root = _call(builder, "sqrt", vector, arguments)
        return builder.fdiv(root.type([1.0] * vector.count), root, flags=["fast"])

    return vector(vector), build


lanes_of: Callable[[Masks], int] = intrinsic(_lanes_of)
"""The number of runs that a word of `masks` holds, as a constant."""
filled: Callable[[Masks, Any], Vector] = intrinsic(_filled)
"""One number for every run that a word of `masks` holds."""
add_where: Callable[[Vector, Any, int], Vector] = intrinsic(_add_where)
"""Add a number in the runs of a mask."""
widened: Callable[[Vector], Vector] = _converter(types.int32)
singles: Callable[[Vector], Vector] = _converter(types.float32)
doubles: Callable[[Vector], Vector] = _converter(types.float64)
clip: Callable[[Vector, float, float], Vector] = intrinsic(_clip)
below: Callable[[Vector, Vector], int] = intrinsic(_below)
"""The mask of the runs in which left < right."""
save: Callable[[NDArray[Any], Vector], None] = intrinsic(_save)
shorts: Callable[[Masks, NDArray[Any]], Vector] = intrinsic(_shorts)
"""The first 16 bits of an array for the first run, the next 16 for the second, and so on."""
gathered: Callable[[Masks, NDArray[Any], int, int], Vector] = intrinsic(_gathered)
"""32 bits for each run, from a first byte of an array on, and so many bytes apart."""
multiply_add: Callable[[Vector, Any, Any], Vector] = intrinsic(_multiply_add)
inverse_root: Callable[[Vector], Vector] = intrinsic(_inverse_root)
"""1 / √x, to six digits."""
