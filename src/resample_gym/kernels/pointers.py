"""The few operations on structs and spans that Python syntax has no form for."""

from typing import TYPE_CHECKING, Any, TypeVar

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from resample_gym.kernels.structs import WORD, Floats, Span, Struct

SomeStruct = TypeVar("SomeStruct", bound=Struct)
SomeSpan = TypeVar("SomeSpan", bound=Span[Any])

if TYPE_CHECKING:

    def nth(first: SomeStruct, index: int) -> SomeStruct:
        """The record of game `index`, given that of game 0."""

    def window(span: SomeSpan, start: int, size: int) -> SomeSpan:
        """The `size` items of a span from `start` on."""

    def copy_eight(target: Floats, start: int, source: Floats) -> None:
        """Copy the first eight items of `source` in one vector move."""

    def copy_four(target: Floats, start: int, source: Floats) -> None:
        """Copy the first four items of `source` in one vector move."""

    def call_hook(address: int, game: Struct, state: int, first: int, second: int) -> int:
        """Call a separately compiled rule. It declares only the arguments that it uses."""

else:

    @intrinsic
    def nth(typing, first, index):
        def emit(context, builder, signature, args):
            return builder.gep(args[0], [builder.mul(args[1], WORD(first.size))])

        return first(first, types.int64), emit

    @intrinsic
    def window(typing, span, start, size):
        def emit(context, builder, signature, args):
            data = builder.gep(builder.extract_value(args[0], 0), [args[1]])
            return builder.insert_value(builder.insert_value(args[0], data, 0), args[2], 1)

        return span(span, types.int64, types.int64), emit

    def _copier(count):
        def emit(context, builder, signature, args):
            place = builder.gep(builder.extract_value(args[0], 0), [args[1]])
            cgutils.raw_memcpy(builder, place, builder.extract_value(args[2], 0), WORD(count), 4)
            return context.get_dummy_value()

        def copy(typing, target, start, source):
            return types.void(target, types.int64, source), emit

        copy.__qualname__ = f"copy_{count}"
        return intrinsic(copy)

    copy_four, copy_eight = _copier(4), _copier(8)

    @intrinsic
    def call_hook(typing, address, game, state, first, second):
        def emit(context, builder, signature, args):
            hook = ir.FunctionType(WORD, [argument.type for argument in args[1:]])
            return builder.call(builder.inttoptr(args[0], hook.as_pointer()), args[1:])

        word = types.int64
        return word(word, game, word, word, word), emit
