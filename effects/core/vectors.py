"""The processor's vectors, for kernels whose loops are too short or too tangled for numba to vectorise.

A vector is 32 bytes of a flat array: eight float32s, or four float64s. It takes +, - and * with another, or
with a number. These functions work only inside kernels.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH, DOUBLES_WIDTH = 8, 4
_FLAGS = ("contract",)  # products may fuse with sums, but sums keep their order
_INDEX = ir.IntType(32)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, number_type: Any) -> None:
        self.number_type, self.width = number_type, 256 // number_type.bitwidth
        super().__init__(f"vector({number_type})")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        number = manager.lookup(vector.number_type).get_value_type()
        super().__init__(manager, vector, ir.VectorType(number, vector.width))


register_model(_Vector)(_Model)


def _instruction(typing: Callable[..., Any]) -> Callable[..., Any]:
    """`typing` takes the arguments' types, and returns the signature and a function that emits the code."""
    return cast(Callable[..., Any], intrinsic(typing))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    """Of `count` elements of the first argument, from the second on. A negative place is an error."""
    flat = signature.args[0]
    if (flat.ndim, flat.layout) != (1, "C"):
        raise TypeError(f"vectors come from flat, contiguous arrays, not {flat}")
    array = context.make_array(flat)(context, builder, arguments[0])
    at = context.cast(builder, arguments[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        for end in (at, builder.add(at, at.type(count - 1))):
            cgutils.do_boundscheck(context, builder, end, array.nitems)
    return builder.gep(array.data, [at])


def _vector_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector = _Vector(signature.args[0].dtype)
    first = _address(context, builder, signature, arguments, vector.width)
    return builder.bitcast(first, context.get_value_type(vector).as_pointer())


def _shuffled(builder: Any, first: Any, second: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(places))(places))


def _as_vector(context: Any, builder: Any, value: Any, given: Any, vector: _Vector) -> Any:
    if given == vector:
        return value
    number = context.cast(builder, value, given, vector.number_type)
    one = builder.insert_element(context.get_value_type(vector)(ir.Undefined), number, _INDEX(0))
    return _shuffled(builder, one, one, [0] * vector.width)


@_instruction
def load(_: Any, array: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_vector_address(context, builder, signature, arguments), align=4)

    return _Vector(array.dtype)(array, at), emit


@_instruction
def element(_: Any, array: Any, at: Any) -> Any:
    """As `array[at]`, without the time that it spends on allowing for negative places."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, 1))

    return array.dtype(array, at), emit


@_instruction
def store(_: Any, array: Any, at: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _vector_address(context, builder, signature, arguments), align=4)

    return types.none(array, at, _Vector(array.dtype)), emit


@_instruction
def zeros_for(_: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_value_type(signature.return_type)(None)

    return _Vector(array.dtype)(array), emit


def _shift(step: int) -> Callable[..., Any]:
    def typing(_: Any, vector: Any, entering: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            filled = _as_vector(context, builder, arguments[1], entering, vector)
            places = [(place - step) % (2 * vector.width) for place in range(vector.width)]
            return _shuffled(builder, arguments[0], filled, places)

        return vector(vector, entering), emit

    return _instruction(typing)


shifted_up, shifted_down = _shift(1), _shift(-1)
"""(vector, entering): each element moves one place, and the number `entering` takes the one left free."""


def _teach(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @_instruction
    def apply(_: Any, left: Any, right: Any) -> Any:
        vector = left if isinstance(left, _Vector) else right

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            both = (_as_vector(context, builder, value, given, vector) for value, given in pairs)
            return getattr(builder, instruction)(*both, flags=_FLAGS)

        return vector(left, right), emit

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba wants it to match the lambda
        is_ours = isinstance(left, _Vector) or isinstance(right, _Vector)
        return (lambda left, right: apply(left, right)) if is_ours else None

    overload(operation)(choose)


_teach(operator.add, "fadd")
_teach(operator.sub, "fsub")
_teach(operator.mul, "fmul")
