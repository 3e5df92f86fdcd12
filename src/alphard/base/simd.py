"""Eight numbers at once, for kernels.

A `Lanes` value holds eight doubles, usually of eight cells, and takes part in arithmetic like a
float. A formula is written once and compiles to the machine's vector instructions, which the
compiler would not find by itself in loops that gather and scatter by atomic level.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from alphard.base.arrays import Floats
from alphard.base.kernels import inline

WIDTH = 8
Lanes: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_LN2 = math.log(2.0)
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_LARGEST_EXPONENT = 150.0  # products of a few exponentials stay clear of slow subnormals


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


def padded(count: int) -> int:
    """`count` rounded up to whole vectors."""
    return -(-count // WIDTH) * WIDTH


def zero_lanes(*shape: int) -> Floats:
    """Zeros of shape [*shape, WIDTH], with each vector on a cache line of its own."""
    size = math.prod(shape) * WIDTH
    memory = np.zeros(size + WIDTH)
    first = (-memory.ctypes.data % 64) // memory.itemsize
    return memory[first : first + size].reshape(*shape, WIDTH)


def _as_vector(context: Any, builder: Any, numba_type: Any, value: Any) -> Any:
    if numba_type == _lanes:
        return value
    scalar = context.cast(builder, value, numba_type, types.float64)
    vector = builder.insert_element(_DOUBLES(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    if isinstance(index_type, types.BaseTuple):
        given = list(
            zip(cgutils.unpack_tuple(builder, arguments[1]), signature.args[1], strict=True)
        )
    else:
        given = [(arguments[1], index_type)]
    index = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    index += [context.get_constant(types.intp, 0)] * (array_type.ndim - len(index))
    item = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(item, _DOUBLES.as_pointer())


def _holds_lanes(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


def _load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        if array.dtype == types.float64:
            return builder.load(address, align=8)
        singles = builder.bitcast(address, ir.VectorType(ir.FloatType(), WIDTH).as_pointer())
        return builder.fpext(builder.load(singles, align=4), _DOUBLES)

    is_single = isinstance(array, types.Array) and array.dtype == types.float32
    widened = array.copy(dtype=types.float64) if is_single else array
    return (_lanes(array, index), generate) if _holds_lanes(widened) else None


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = _as_vector(context, builder, signature.args[2], arguments[2])
        builder.store(vector, _address(context, builder, signature, arguments), align=8)

    return (types.none(array, index, value), generate) if _holds_lanes(array) else None


def _add_to(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        vector = _as_vector(context, builder, signature.args[2], arguments[2])
        total = builder.fadd(builder.load(address, align=8), vector, flags=("contract",))
        builder.store(total, address, align=8)

    return (types.none(array, index, value), generate) if _holds_lanes(array) else None


def _lane(_: Any, vector: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.float64(vector, index), generate


def _lane_sum(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, width = arguments[0], WIDTH
        while width := width // 2:
            halves = [
                ir.VectorType(ir.IntType(32), width)(list(range(first, first + width)))
                for first in (0, width)
            ]
            total = builder.fadd(*(builder.shuffle_vector(total, total, half) for half in halves))
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float64(vector), generate


def _generator(instruction: Callable[..., Any]) -> Callable[..., Any]:
    """Code for an operation on two values, either of which may be a scalar."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(signature.args, arguments, strict=True)
        return instruction(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    return generate


def _elementwise(instruction: Callable[..., Any]) -> Callable[..., Lanes]:
    return intrinsic(lambda _, left, right: (_lanes(left, right), _generator(instruction)))


def _define_arithmetic(operators: tuple[Any, ...], name: str) -> None:
    generate = _generator(lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",)))
    for symbol in operators:
        type_callable(symbol)(lambda _: lambda a, b: _lanes if _lanes in (a, b) else None)
        for operands in (_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes):
            lower_builtin(symbol, *operands)(generate)


def _times_power_of_two(builder: Any, value: Any, rounded: Any) -> Any:
    exponent = builder.shl(builder.bitcast(rounded, _INTEGERS), _INTEGERS([52] * WIDTH))
    return builder.bitcast(builder.add(builder.bitcast(value, _INTEGERS), exponent), _DOUBLES)


_define_arithmetic((operator.add, operator.iadd), "fadd")
_define_arithmetic((operator.sub, operator.isub), "fsub")
_define_arithmetic((operator.mul, operator.imul), "fmul")
_define_arithmetic((operator.truediv, operator.itruediv), "fdiv")

# `index` is an integer or a tuple; indices left off at its end are zero. No bounds are checked.
load: Callable[..., Lanes] = intrinsic(_load)  # load(array, index); widens singles
store: Callable[..., None] = intrinsic(_store)  # store(array, index, value)
add_to: Callable[..., None] = intrinsic(_add_to)  # add_to(array, index, value)
lane: Callable[..., float] = intrinsic(_lane)  # lane(vector, index)
lane_sum: Callable[..., float] = intrinsic(_lane_sum)  # lane_sum(vector)

# A NaN in the first argument is passed on.
maximum = _elementwise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), b, a))
minimum = _elementwise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), b, a))
_first = _elementwise(lambda builder, a, b: a)
_scale = _elementwise(_times_power_of_two)


def _choose(_: Any, left: Any, right: Any, chosen: Any, otherwise: Any) -> Any:
    def instruction(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), yes, no)

    return _lanes(left, right, chosen, otherwise), _generator(instruction)


def _of_llvm(name: str) -> Callable[..., Lanes]:
    def instruction(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, [value])

    return intrinsic(lambda _, value: (_lanes(value), _generator(instruction)))


if_less: Callable[..., Lanes] = intrinsic(_choose)  # if_less(a, b, x, y) is x if a < b else y
square_root, magnitude = _of_llvm("sqrt"), _of_llvm("fabs")


@inline
def splat(value: float) -> Lanes:
    """The same number in every lane."""
    return _first(value, value)


@inline
def _split_exponential(x: Lanes) -> tuple[Lanes, Lanes]:
    """exp(x) as 2ⁿ (1 + rest), good to 1e-11."""
    x = minimum(maximum(x, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    rounded = x * (1 / _LN2) + _ROUNDER
    r = x - (rounded - _ROUNDER) * _LN2
    r2 = r * r
    low = (1 / 2 + r * (1 / 6)) + r2 * (1 / 24 + r * (1 / 120))
    high = (1 / 720 + r * (1 / 5040)) + r2 * (1 / 40320 + r * (1 / 362880))
    return _scale(1.0, rounded), r + r2 * (low + (r2 * r2) * high)


@inline
def exp(x: Lanes) -> Lanes:
    """The exponential, with its argument held within ±150."""
    power, rest = _split_exponential(x)
    return power + power * rest


@inline
def attenuation(tau: Lanes) -> tuple[Lanes, Lanes]:
    """The shares exp(-τ) that pass and 1 - exp(-τ) that stop, each to full relative accuracy."""
    power, rest = _split_exponential(0.0 - tau)
    return power + power * rest, (1.0 - power) - power * rest
