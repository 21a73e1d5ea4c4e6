"""The few operations on structs and spans that Python syntax has no form for."""

from typing import TYPE_CHECKING, Any, TypeVar

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from resample_gym.kernels.structs import WORD, Floats, Span, Struct, check_bounds

SomeStruct = TypeVar("SomeStruct", bound=Struct)
SomeSpan = TypeVar("SomeSpan", bound=Span[Any])

if TYPE_CHECKING:

    def nth(first: SomeStruct, index: int) -> SomeStruct:
        """The record of game `index`, given that of game 0."""

    def window(span: SomeSpan, start: int, size: int) -> SomeSpan:
        """The `size` items of a span from `start` on."""

    def copy_eight(target: Floats, start: int, source: Floats) -> None:
        """Copy the first eight items of `source` in one vector move."""

    def store_row(
        target: Floats,
        start: int,
        first: Floats,
        fourth: float,
        second: Floats,
        rest: tuple[Any, ...],
    ) -> None:
        """Write 16 floats at once: three of `first`, `fourth`, four of `second`, and `rest`."""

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
            check_bounds(context, builder, *args)
            data = builder.gep(builder.extract_value(args[0], 0), [args[1]])
            return builder.insert_value(builder.insert_value(args[0], data, 0), args[2], 1)

        return span(span, types.int64, types.int64), emit

    @intrinsic
    def copy_eight(typing, target, start, source):
        def emit(context, builder, signature, args):
            check_bounds(context, builder, args[0], args[1], WORD(8))
            check_bounds(context, builder, args[2], WORD(0), WORD(8))
            place = builder.gep(builder.extract_value(args[0], 0), [args[1]])
            cgutils.raw_memcpy(builder, place, builder.extract_value(args[2], 0), WORD(8), 4)
            return context.get_dummy_value()

        return types.void(target, types.int64, source), emit

    @intrinsic
    def store_row(typing, target, start, first, fourth, second, rest):
        def emit(context, builder, signature, args):
            def vector_at(span, size, offset):
                check_bounds(context, builder, span, offset, WORD(size))
                place = builder.gep(builder.extract_value(span, 0), [offset])
                return builder.bitcast(place, ir.VectorType(ir.FloatType(), size).as_pointer())

            def join(left, right):
                lanes = 2 * left.type.count
                order = ir.VectorType(ir.IntType(32), lanes)(list(range(lanes)))
                return builder.shuffle_vector(left, right, order)

            head, middle = (builder.load(vector_at(args[i], 4, WORD(0)), align=4) for i in (2, 4))
            tail = ir.VectorType(ir.FloatType(), 8)(None)
            for lane in range(8):
                tail = builder.insert_element(
                    tail, builder.extract_value(args[5], lane), WORD(lane)
                )
            row = join(join(builder.insert_element(head, args[3], WORD(3)), middle), tail)
            builder.store(row, vector_at(args[0], 16, args[1]), align=4)
            return context.get_dummy_value()

        eight = types.UniTuple(types.float32, 8)
        return types.void(target, types.int64, first, types.float32, second, eight), emit

    @intrinsic
    def call_hook(typing, address, game, state, first, second):
        def emit(context, builder, signature, args):
            def call_c_function():
                hook = ir.FunctionType(WORD, [argument.type for argument in args[1:]])
                return builder.call(builder.inttoptr(args[0], hook.as_pointer()), args[1:])

            def call_raising_function():
                shape = signature.return_type, signature.args[1:]
                hook = context.call_conv.get_function_type(*shape).as_pointer()
                callee = builder.inttoptr(builder.neg(args[0]), hook)
                status, value = context.call_conv.call_function(builder, callee, *shape, args[1:])
                with cgutils.if_unlikely(builder, status.is_error):
                    context.call_conv.return_status_propagate(builder, status)
                return value

            if not numba.config.BOUNDSCHECK:
                return call_c_function()
            result = cgutils.alloca_once(builder, WORD)
            with builder.if_else(builder.icmp_signed("<", args[0], WORD(0))) as (raising, plain):
                with raising:
                    builder.store(call_raising_function(), result)
                with plain:
                    builder.store(call_c_function(), result)
            return builder.load(result)

        word = types.int64
        return word(word, game, word, word, word), emit
