"""Pickle users' code by value, so that a copy behaves as its original does and knows its file.

cloudpickle alone drops the attributes of an enum's members, parts a module from the globals of
its functions, recurses without end through a package, and overwrites a class's attributes with
copies when its pickle is loaded in the process that it came from.
"""

import copy
import functools
import io
import marshal
import pickle
import random
import sys
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import cloudpickle
import numpy as np
from cloudpickle.cloudpickle import _make_skeleton_class  # every class's pickle names it

from resample_gym.errors import DefenderError, InputError
from resample_gym.user_code.origins import (
    home,
    homes_of_copies,
    is_users,
    modules_outside_libraries,
    reached_by_path,
    source_file,
)

# The global generators go by reference: `from random import choice` must not carry a copy of one.
_PLACES = ((random, "_inst"), (np.random.mtrand, "_rand"))
GLOBAL_GENERATORS = {id(getattr(*place)): place for place in _PLACES}
_LOCKS = {type(threading.Lock()): "Lock", type(threading.RLock()): "RLock"}
_CACHED = type(functools.cache(len))
_DISPATCHER = cast(FunctionType, functools.singledispatch(len)).__code__
_UNFINISHED = "__unfinished__"  # marks a class that still awaits its attributes
_IDENTITY = ("__name__", "__package__", "__path__", "__file__")
_NOT_COPIED = {"__builtins__", "__loader__", "__spec__", "__dict__", "__weakref__", "_abc_impl"}
# While a job is loaded: what sets its classes apart from all others, and its modules so far.
_job: ContextVar[tuple[str, dict[int, ModuleType]] | None] = ContextVar("job", default=None)


class UnsendableError(DefenderError):
    """A job holds something of the user's that no pickle can hold."""


class Call:
    """Is loaded as the result of a call."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self.call


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    @functools.cached_property
    def _modules(self) -> dict[int, Call]:
        return {}

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if isinstance(value, CodeType):  # cloudpickle would blank the file name that errors cite
            return _code, (marshal.dumps(value), sys.version_info[:2])
        if id(value) in GLOBAL_GENERATORS:
            return getattr, GLOBAL_GENERATORS[id(value)]
        if kind in _LOCKS:  # `cached_property` holds one
            return _new_lock, (_LOCKS[kind],)
        if kind is _CACHED and not _importable(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if kind is FunctionType and value.__code__ is _DISPATCHER and not _importable(value):
            return _dispatching, (dict(vars(value)["registry"]),)
        if issubclass(kind, ModuleType) and _goes_by_value(value):
            state = _copied(vars(value))
            return _same, (self._module_of(vars(value)),), state, None, None, _fill_module
        if issubclass(kind, Enum) and super().reducer_override(kind) is not NotImplemented:
            member = kind, value._name_, value._value_, _mixed_in(value)
            return _member, member, vars(value), None, None, _fill_member
        reduced = super().reducer_override(value)
        if reduced is NotImplemented or len(reduced) < 6:
            return reduced
        make, arguments, state, _, _, fill = reduced
        if kind is FunctionType:
            namespace = Call(vars, self._module_of(value.__globals__))
            return make, (arguments[0], namespace, *arguments[2:]), state, None, None, fill
        if issubclass(value, Enum):
            arguments = kind, value.__name__, value.__bases__, {}, *arguments[-2:]
            state, fill = _copied(vars(value)), _fill_enum
        about = home(value), value.__qualname__, issubclass(value, BaseException)
        return _class, (*arguments[:5], *about), (fill, state), None, None, _fill_class

    def _module_of(self, namespace: dict[str, Any]) -> Call:
        identity = _copied({key: namespace[key] for key in _IDENTITY if key in namespace})
        return self._modules.setdefault(id(namespace), Call(_module, id(namespace), identity))


def _goes_by_value(module: ModuleType) -> bool:
    name, registered = module.__name__, cloudpickle.list_registry_pickle_by_value()
    if not source_file(module):  # a folder without an `__init__.py` goes with its files
        return any(each.startswith(f"{name}.") for each in registered)
    if sys.modules.get(name) is not module:
        return is_users(module)
    return any(f"{name}.".startswith(f"{each}.") for each in registered)


def _copied(namespace: Any) -> dict[str, Any]:
    copied = {name: value for name, value in namespace.items() if name not in _NOT_COPIED}
    return copied | ({"__path__": list(copied["__path__"])} if "__path__" in copied else {})


def _mixed_in(member: Any) -> tuple[Any, ...]:
    """What makes a member the integer, string or other value that it also is."""
    base = member._member_type_
    if hasattr(base, "__getnewargs__"):
        return tuple(base.__getnewargs__(member))
    return () if base.__reduce__ is object.__reduce__ else tuple(base.__reduce__(member)[1])


def _importable(function: Any) -> bool:
    name = function.__module__
    by_value = name == "__main__" or name in cloudpickle.list_registry_pickle_by_value()
    return not by_value and name in sys.modules and "<" not in function.__qualname__


def dumps(value: Any) -> bytes:
    """A pickle that holds the code from files run by path, from scripts and from notebooks."""
    buffer = io.BytesIO()
    _Pickler(buffer).dump(value)
    return buffer.getvalue()


def portable(value: Any) -> bytes:
    """A pickle to store, which also holds the modules that a file run by path brought in."""
    with suppress(Exception), _by_value(reached_by_path):
        return dumps(value)
    return dumps(value)


class WithCode:
    """Stands for a value in any pickle, which then holds the user's code in it. It loads, and is
    deep-copied, as the value itself."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return copy.deepcopy(self.value, memo)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (portable(self.value),)


def pack(job: Any) -> bytes:
    """A pickle for a worker, which also holds what the job uses of users' importable modules."""
    try:
        with _by_value([n for n, each in modules_outside_libraries().items() if is_users(each)]):
            return dumps(job)
    except Exception as error:
        raise UnsendableError(
            f"Your code cannot be sent to a worker: {error}. With --workers 0 it stays in "
            "this process."
        ) from error


def unpack(packed: bytes) -> Any:
    """The job, with classes and modules of its own: no other job sees what it changes in them."""
    token = _job.set((uuid.uuid4().hex, {}))  # which the pickles inside this one share
    try:
        return cloudpickle.loads(packed)
    finally:
        _job.reset(token)


@contextmanager
def _by_value(names: Iterable[str]) -> Iterator[None]:
    registered = cloudpickle.list_registry_pickle_by_value()
    found = {name: sys.modules.get(name) for name in names if name not in registered}
    added = [module for name, module in found.items() if module and module.__name__ == name]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


# Pickles name the functions from here on, so they keep their names and arguments.
def _code(compiled: bytes, python: tuple[int, int]) -> Any:
    if python != sys.version_info[:2]:  # its bytecode would crash this interpreter
        raise InputError(
            "This pickle holds code of your own, compiled by Python {}.{}. Open it with that "
            "version of Python.".format(*python)
        )
    return marshal.loads(compiled)


def _new_lock(kind: str) -> Any:
    return getattr(threading, kind)()


def _cached(function: Callable[..., Any], parameters: Mapping[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _dispatching(registry: Mapping[type, Callable[..., Any]]) -> Any:
    dispatcher = functools.singledispatch(registry[object])
    for kind, function in registry.items():
        dispatcher.register(kind, function)
    return dispatcher


def _same(value: Any) -> Any:
    return value


def _module(key: int, identity: dict[str, Any]) -> ModuleType:
    module = ModuleType("")
    vars(module).update(identity)
    return job[1].setdefault(key, module) if (job := _job.get()) else module


def _fill_module(module: ModuleType, state: dict[str, Any]) -> None:
    vars(module).update(state)


def _class(
    meta: type,
    name: str,
    bases: tuple[Any, ...],
    members: dict[str, Any],
    key: str,
    source: str,
    qualified: str,
    is_error: bool,
) -> type:
    """An exception stays the class that its catcher knows."""
    if (job := _job.get()) and not is_error:
        key += job[0]
    members = {**members, "__qualname__": qualified, _UNFINISHED: True}
    kind: type = _make_skeleton_class(meta, name, bases, members, key, None)
    if _UNFINISHED in vars(kind):
        homes_of_copies[kind] = source
    return kind


def _fill_class(kind: type, filling: tuple[Callable[[type, Any], None], Any]) -> None:
    if _UNFINISHED in vars(kind):
        type.__delattr__(kind, _UNFINISHED)
        fill, state = filling
        fill(kind, state)


def _fill_enum(kind: type, state: dict[str, Any]) -> None:
    for name, value in state.items():
        type.__setattr__(kind, name, value)


def _member(kind: Any, name: str | None, value: Any, mixed_in: tuple[Any, ...]) -> Any:
    if _UNFINISHED not in vars(kind):
        return kind[name] if name in kind.__members__ else kind(value)
    member = kind._member_type_.__new__(kind, *mixed_in)
    vars(member).update(_name_=name, _value_=value)  # a member's hash needs them
    return member


def _fill_member(member: Enum, state: dict[str, Any]) -> None:
    vars(member).update({**state, **vars(member)})
