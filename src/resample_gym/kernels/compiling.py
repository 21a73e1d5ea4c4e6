"""Compile kernels once and keep them on disk."""

import hashlib
import sys
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast, get_type_hints

import numba
from numba.core import event
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.registry import CPUDispatcher

from resample_gym.errors import InputError
from resample_gym.kernels import pointers, structs
from resample_gym.kernels.caching import CheckedCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy"}
_loaded: dict[tuple[Callable[..., Any], str], tuple[Any, Any]] = {}
_loading = threading.RLock()


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile it anew for each constant, and each width of an integer."""
        plain = map(numba.types.unliteral, args)
        widened = (numba.int64 if each == numba.int32 else each for each in plain)
        return super().get_call_template(tuple(widened), kws)


def kernel(function: Function) -> Function:
    """Mark a function that other kernels call. It is compiled into each caller."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, _Kernel(function, {}, {"nopython": True, **options, **_OPTIONS}))


def interpreted(function: Function) -> Function:
    """The plain Python form of a kernel, for use on integers or NumPy arrays."""
    return cast(Function, getattr(function, "py_func", function))


def entry(function: Function, keep_gil: bool = False) -> Function:
    """Compile a function for calls from Python, with the types of its annotations.

    Pass a table's `address` for a struct, and a C-contiguous array of exactly the right dtype for
    a span. The call skips numba's dispatch, so nothing checks either.

    Other threads run meanwhile. A call of microseconds should `keep_gil`: beside a busy thread,
    getting it back takes milliseconds.
    """
    return cast(Function, _load(function, "keep_gil" if keep_gil else "release_gil"))


def hook_address(function: Callable[..., Any] | None) -> int:
    """Compile a rule for `call_hook` and return where it is, or 0 for no rule."""
    return 0 if function is None else int(_load(function, "hook"))


def _load(function: Callable[..., Any], form: str) -> Any:
    if (function, form) not in _loaded:
        if numba.config.DISABLE_JIT:
            raise InputError("The kernels run only compiled: unset NUMBA_DISABLE_JIT.")
        with _loading, event.install_listener("numba:compile", _Announcer()):
            if (function, form) not in _loaded:
                try:
                    _loaded[function, form] = _build(function, form, cached=True)
                except (RuntimeError, OSError):  # no folder can hold the cache
                    _loaded[function, form] = _build(function, form, cached=False)
    return _loaded[function, form][0]


def _build(function: Callable[..., Any], form: str, cached: bool) -> tuple[Any, Any]:
    """What to call, and the object that owns its machine code."""
    plain = cast(FunctionType, interpreted(function))
    hints = {name: structs.numba_type(kind) for name, kind in get_type_hints(plain).items()}
    signature = hints.pop("return")(*hints.values())
    source = FunctionType(plain.__code__, plain.__globals__)
    # Numba names a cache file after the function and watches only that function's file.
    source.__qualname__ = f"{plain.__name__}_{_fingerprint(plain, f'{form} {signature}')}"
    disk = CheckedCache(source) if cached else NullCache()
    if form == "hook" and not numba.config.BOUNDSCHECK:
        hook = CFunc(source, (signature.args, signature.return_type), {}, dict(_OPTIONS))
        hook._cache = disk
        hook.compile()
        return hook.address, hook
    wrappers = {"no_cfunc_wrapper": True, "no_cpython_wrapper": form == "hook"}
    dispatcher = numba.njit(nogil=form == "release_gil", **wrappers, **_OPTIONS)(source)
    dispatcher._cache = disk
    dispatcher.compile(signature)
    (compiled,) = dispatcher.overloads.values()
    if form != "hook":
        return compiled.entry_point, dispatcher
    # A C function would swallow an IndexError. The sign tells `call_hook` that this one raises.
    return -compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name), dispatcher


def _fingerprint(function: FunctionType, signature: str) -> str:
    """A digest of everything that ends up in a function's machine code."""
    files = {structs.__file__, pointers.__file__, __file__}
    constants: set[str] = set()
    pending, seen = [function], {function}
    while pending:
        current = pending.pop()
        files.add(current.__code__.co_filename)
        for name in current.__code__.co_names:
            value = current.__globals__.get(name)
            callee = getattr(value, "py_func", None)
            if callee is not None and callee not in seen:
                seen.add(callee)
                pending.append(callee)
            elif isinstance(value, int | float):
                constants.add(f"{name}={value}")
    parts = [signature, str(numba.config.BOUNDSCHECK), *constants, *map(_digest, files)]
    return hashlib.sha1(" ".join(sorted(parts)).encode()).hexdigest()[:10]


@cache
def _digest(file: str) -> str:
    return hashlib.sha1(Path(file).read_bytes()).hexdigest()


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause, once a process, when the cache misses."""

    announced = False

    def on_start(self, _: Any) -> None:
        if not _Announcer.announced:
            _Announcer.announced = True
            print("resample-gym: compiling kernels; later runs reuse them.", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass
