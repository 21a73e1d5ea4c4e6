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

from resample_gym.kernels import pointers, structs

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy"}
_loaded: dict[Callable[..., Any], Any] = {}
_loading = threading.RLock()


def kernel(function: Function) -> Function:
    """Mark a function that other kernels call. It is compiled into each caller."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


def interpreted(function: Function) -> Function:
    """The plain Python form of a kernel, for use on integers or NumPy arrays."""
    return cast(Function, getattr(function, "py_func", function))


@cache
def _entry_point(function: Callable[..., Any]) -> Any:
    def build(source: FunctionType, signature: Any, cached: bool) -> Any:
        return numba.njit(signature, cache=cached, no_cfunc_wrapper=True, **_OPTIONS)(source)

    (compiled,) = _load(function, build).overloads.values()
    return compiled.entry_point


def entry(function: Function) -> Function:
    """Compile a function for calls from Python, with the types of its annotations.

    Pass a table's `address` for a struct, and a C-contiguous array of exactly the right dtype for
    a span. The call skips numba's dispatch, so nothing checks either.
    """
    return cast(Function, _entry_point(function))


def hook_address(function: Callable[..., Any] | None) -> int:
    """Compile a rule for `call_hook` and return where it is, or 0 for no rule."""

    def build(source: FunctionType, signature: Any, cached: bool) -> Any:
        return numba.cfunc(signature, cache=cached, **_OPTIONS)(source)

    return 0 if function is None else int(_load(function, build).address)


def _load(function: Callable[..., Any], build: Callable[[FunctionType, Any, bool], Any]) -> Any:
    with _loading:
        if function not in _loaded:
            plain = cast(FunctionType, interpreted(function))
            hints = {name: structs.numba_type(kind) for name, kind in get_type_hints(plain).items()}
            signature = hints.pop("return")(*hints.values())
            source = FunctionType(plain.__code__, plain.__globals__)
            # Numba names a cache file after the function and watches only that function's file.
            source.__qualname__ = f"{plain.__name__}_{_fingerprint(plain, signature)}"
            with event.install_listener("numba:compile", _Announcer()):
                try:
                    _loaded[function] = build(source, signature, True)
                except (RuntimeError, OSError):  # no folder can hold the cache
                    _loaded[function] = build(source, signature, False)
        return _loaded[function]


def _fingerprint(function: FunctionType, signature: Any) -> str:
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
    parts = [str(signature), str(numba.config.BOUNDSCHECK), *constants, *map(_digest, files)]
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
