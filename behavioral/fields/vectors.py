"""A numba type for a vector that has one number for each run of a block.

A bit of all these runs is one unsigned word, a *mask*. So the type of the state's words sets the
length of every vector, and numba compiles a kernel for each length that is used.

A function marked `@intrinsic` is called from compiled code, without its first argument. Where it
takes `masks`, it uses only their type, to learn the number of runs.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model
from numpy.typing import NDArray

from ..primitives.jit import intrinsic

Vector = Any
"""This annotates a vector with a number for each run. Such values exist only in compiled code."""
Masks = NDArray[Any]

_BIT = ir.IntType(1)
_BYTE = ir.IntType(8)
_I16 = ir.IntType(16)
_I32 = ir.IntType(32)
_I64 = ir.IntType(64)


class _VectorType(types.Type):
    """This is numba's type for a vector of `count` numbers of one `dtype`."""

    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype = dtype
        self.count = count
        super().__init__(name=f"Vector({dtype}, {count})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    """This tells numba to hold a `_VectorType` as an LLVM vector."""

    def __init__(self, manager: Any, vector: Any) -> None:
        item = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(item, vector.count))


@intrinsic
def lanes_of(typer: Any, masks: Any) -> Any:
    """Return the number of bits in an item of the array `masks`, which has a bit for each run."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the number of bits in one mask, as a constant."""
        return _I64(masks.dtype.bitwidth)

    return types.int64(masks), emit_llvm


@intrinsic
def filled(typer: Any, masks: Any, value: Any) -> Any:
    """Return a vector that holds `value` for every run.

    Only the type of `masks` is used, whose number of bits is the number of runs.
    """
    count = masks.dtype.bitwidth

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit a vector that repeats the value for every run."""
        return _repeat(builder, arguments[1], count)

    return _VectorType(value, count)(masks, value), emit_llvm


@intrinsic
def add_where(typer: Any, total: Any, value: Any, mask: Any) -> Any:
    """Return the integer vector `total`, with a number or vector added in the runs of `mask`."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit an addition in all runs, and select the sum where the mask has a 1."""
        old, addend, _ = _as_vectors(context, builder, signature, arguments)
        bits = builder.trunc(arguments[2], ir.IntType(total.count))
        new = builder.add(old, addend)
        return builder.select(builder.bitcast(bits, ir.VectorType(_BIT, total.count)), new, old)

    return total(total, value, types.int64), emit_llvm


@intrinsic
def multiply_add(typer: Any, left: Any, right: Any, addend: Any) -> Any:
    """Return left · right + addend in floats. `left` is a vector, and the others may be numbers."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit LLVM's multiply-add on vectors, with any plain number repeated to match."""
        operands = _as_vectors(context, builder, signature, arguments)
        return _call_llvm(builder, "fmuladd", left, operands)

    return left(left, right, addend), emit_llvm


@intrinsic
def inverse_root(typer: Any, vector: Any) -> Any:
    """Return 1 / √x for each x of a vector, to six digits."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit 1 / √x for a vector, and let LLVM approximate it."""
        root = _call_llvm(builder, "sqrt", vector, arguments, fastmath=("fast",))
        return builder.fdiv(root.type([1.0] * vector.count), root, flags=["fast"])

    return vector(vector), emit_llvm


@intrinsic
def clip(typer: Any, vector: Any, low: Any, high: Any) -> Any:
    """Return a vector of floats with each limited to the range from `low` to `high`."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the selections that limit each number of the vector from below and above."""
        value, least, most = _as_vectors(context, builder, signature, arguments)
        value = builder.select(builder.fcmp_ordered(">", value, least), value, least)
        return builder.select(builder.fcmp_ordered("<", value, most), value, most)

    return vector(vector, low, high), emit_llvm


@intrinsic
def below(typer: Any, left: Any, right: Any) -> Any:
    """Return the mask of the runs in which left < right, for two vectors of floats."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit a comparison of two vectors, with its results packed into one integer."""
        bits = builder.fcmp_ordered("<", *arguments)
        return builder.zext(builder.bitcast(bits, ir.IntType(left.count)), _I64)

    return types.int64(left, right), emit_llvm


@intrinsic
def to_int32(typer: Any, vector: Any) -> Any:
    """Return a vector of shorter signed integers as integers of 32 bits."""
    return _conversion(vector, types.int32, "sext")


@intrinsic
def to_float32(typer: Any, vector: Any) -> Any:
    """Return a vector of signed integers as floats of 32 bits."""
    return _conversion(vector, types.float32, "sitofp")


@intrinsic
def to_float64(typer: Any, vector: Any) -> Any:
    """Return a vector of signed integers as floats of 64 bits."""
    return _conversion(vector, types.float64, "sitofp")


@intrinsic
def save(typer: Any, array: Any, vector: Any) -> Any:
    """Write a vector to the start of an array of the same type of number."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the store of the whole vector at the array's start."""
        start = _data_pointer(context, builder, array, arguments[0], arguments[1].type)
        builder.store(arguments[1], start, align=4)
        return context.get_dummy_value()

    return types.none(array, vector), emit_llvm


@intrinsic
def gather_uint16(typer: Any, masks: Any, array: Any) -> Any:
    """Return an int32 vector that gives run r the unsigned 16 bits at byte 2r of `array`.

    Only the type of `masks` is used, whose number of bits is the number of runs.
    """
    count = masks.dtype.bitwidth

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the load of 16 bits for each run, widened to 32 with zeros."""
        start = _data_pointer(context, builder, array, arguments[1], ir.VectorType(_I16, count))
        return builder.zext(builder.load(start, align=2), ir.VectorType(_I32, count))

    return _VectorType(types.int32, count)(masks, array), emit_llvm


@intrinsic
def gather_int32(typer: Any, masks: Any, array: Any, first: Any, step: Any) -> Any:
    """Return a vector that gives run r the 32 bits at byte `first + r * step` of an array.

    Only the type of `masks` is used, whose number of bits is the number of runs.
    """
    count = masks.dtype.bitwidth

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit a load of 32 bits for each run, and collect them in a vector."""
        start = _data_pointer(context, builder, array, arguments[1], _BYTE)
        address = builder.gep(start, [arguments[2]])
        vector = ir.VectorType(_I32, count)(ir.Undefined)
        for lane in range(count):
            item = builder.load(builder.bitcast(address, _I32.as_pointer()), align=1)
            vector = builder.insert_element(vector, item, _I32(lane))
            address = builder.gep(address, [arguments[3]])
        return vector

    return _VectorType(types.int32, count)(masks, array, types.int64, types.int64), emit_llvm


def _conversion(vector: Any, dtype: Any, instruction: str) -> Any:
    """Return the signature and emitter that convert a vector to `dtype` by an LLVM instruction."""

    def emit_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the instruction that converts each number of the vector to `dtype`."""
        convert = getattr(builder, instruction)
        return convert(arguments[0], context.get_value_type(signature.return_type))

    return _VectorType(dtype, vector.count)(vector), emit_llvm


def _repeat(builder: Any, item: Any, count: int) -> Any:
    """Emit a vector that holds `item` in each of `count` places."""
    first = builder.insert_element(ir.VectorType(item.type, count)(ir.Undefined), item, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, count)(None))


def _as_vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Return an intrinsic's arguments, with each number repeated to match the first, a vector."""
    like = signature.args[0]
    vectors = []
    for kind, value in zip(signature.args, arguments, strict=True):
        if isinstance(kind, _VectorType):
            vectors.append(value)
        else:
            item = context.cast(builder, value, kind, like.dtype)
            vectors.append(_repeat(builder, item, like.count))
    return vectors


def _data_pointer(context: Any, builder: Any, array_type: Any, array: Any, pointee: Any) -> Any:
    """Emit the address of an array's first item, as a pointer to the LLVM type `pointee`."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(data, pointee.as_pointer())


def _call_llvm(
    builder: Any, name: str, vector_type: Any, operands: Any, fastmath: tuple[str, ...] = ()
) -> Any:
    """Emit a call of one of LLVM's built-in functions on vectors of floats, such as `sqrt`."""
    signature = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
    full_name = f"llvm.{name}.v{vector_type.count}f{vector_type.dtype.bitwidth}"
    function = builder.module.declare_intrinsic(full_name, fnty=signature)
    return builder.call(function, operands, fastmath=fastmath)
