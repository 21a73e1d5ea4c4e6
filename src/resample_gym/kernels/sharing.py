"""Memory that other cores see: atomic counters, and stores that pass the cache by."""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.structs import WORD, Floats, check_bounds

_LINE = 16  # floats in a cache line


def _place(context: Any, builder: Any, span: Any, index: Any, size: int = 1) -> Any:
    check_bounds(context, builder, span, index, WORD(size))
    return builder.gep(builder.extract_value(span, 0), [index])


def _atomic(operation: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        counter = _place(context, builder, *args[:2])
        return builder.atomic_rmw(operation, counter, args[2], "seq_cst")

    word = types.int64
    return intrinsic(lambda _, counters, index, value: (word(counters, word, word), emit))


def _type_read(_: Any, counters: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_place(context, builder, *args), "acquire", 8)

    return types.int64(counters, types.int64), emit


def _type_address(_: Any, span: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ptrtoint(builder.extract_value(args[0], 0), WORD)

    return types.int64(span), emit


def _type_stream(_: Any, target: Any, source: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        line = ir.VectorType(ir.FloatType(), _LINE).as_pointer()
        places = (_place(context, builder, span, args[2], _LINE) for span in args[:2])
        to, of = (builder.bitcast(place, line) for place in places)
        store = builder.store(builder.load(of, align=4), to, align=4 * _LINE)
        store.set_metadata("nontemporal", builder.module.add_metadata([ir.IntType(32)(1)]))
        return context.get_dummy_value()

    return types.void(target, source, types.int64), emit


# Each takes `(counters, index, value)` and returns the value before. A thread that sees the new one
# sees all earlier stores too.
atomic_add, atomic_swap = _atomic("add"), _atomic("xchg")
atomic_read, _address, _stream_line = map(intrinsic, (_type_read, _type_address, _type_stream))


@kernel
def stream_into(target: Floats, source: Floats) -> None:
    """Copy without fetching `target` into the cache. An atomic change must follow."""
    size = len(source)
    start = min((-_address(target) >> 2) % _LINE, size)
    stop = size - (size - start) % _LINE
    for index in range(start):
        target[index] = source[index]
    for index in range(start, stop, _LINE):
        _stream_line(target, source, index)
    for index in range(stop, size):
        target[index] = source[index]
