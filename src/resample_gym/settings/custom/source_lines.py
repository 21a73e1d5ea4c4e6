"""Find the line behind a mistake that a system's behaviour has shown.

What is found here only words a message. It is never the reason for one.
"""

import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from resample_gym.settings.custom.interface import System
from resample_gym.user_code.copying import GENERATORS
from resample_gym.user_code.dependencies import instructions
from resample_gym.user_code.origins import in_package
from resample_gym.user_code.pickling import dumps

_RANDOM_MODULES = ("random", "numpy.random", "secrets", "uuid", "time")


class Mention(NamedTuple):
    """A name in a system's code."""

    name: str
    value: Any  # what it stands for, where that is known without running the code
    hook: str  # that leads to it
    place: str


def _function(value: Any) -> FunctionType | None:
    """The Python function behind a method, a property or a decorated function."""
    value = getattr(value, "__func__", value.fget if isinstance(value, property) else value)
    value = inspect.unwrap(value) if callable(value) else None
    return value if isinstance(value, FunctionType) else None


def _reached(system: System, hook: str) -> Iterator[tuple[FunctionType, list[Mention]]]:
    """A hook with the names in it, and then the user's functions that it calls."""
    definitions = (vars(kind).get(hook) for kind in type(system).__mro__)
    functions = [each for each in map(_function, definitions) if each]
    files = {each.__code__.co_filename for each in functions}
    for function in functions:  # which grows
        if in_package(function.__code__.co_filename):
            continue
        mentions = list(_mentions(system, hook, function))
        yield function, mentions
        for called in (_function(mention.value) for mention in mentions):
            if called and called not in functions and called.__code__.co_filename in files:
                functions.append(called)


def _mentions(system: System, hook: str, function: FunctionType) -> Iterator[Mention]:
    value: Any = None
    for step in instructions(function.__code__):
        name = step.argval
        if step.opname in ("LOAD_GLOBAL", "STORE_GLOBAL"):
            value = function.__globals__.get(name)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR"):
            owner = value if isinstance(value, ModuleType) or value is system else None
            value = inspect.getattr_static(owner, name, None)
        elif step.opname.startswith(("LOAD_FAST", "LOAD_DEREF", "STORE_DEREF")):
            name = name[-1] if isinstance(name, tuple) else name
            value = system if name == "self" else _captured(function).get(name)
        else:
            continue
        line = step.positions and step.positions.lineno
        yield Mention(name, value, hook, f"{function.__code__.co_filename}, line {line}")


def _captured(function: FunctionType) -> dict[str, Any]:
    """A function's closure and its parameters' defaults."""
    parameters = inspect.signature(function).parameters.values()
    found = {each.name: each.default for each in parameters if each.default is not each.empty}
    with suppress(ValueError):  # an empty cell
        cells = (cell.cell_contents for cell in function.__closure__ or ())
        found.update(zip(function.__code__.co_freevars, cells, strict=True))
    return found


def first_mention(
    system: System, hooks: Iterable[str], fits: Callable[[Mention], bool]
) -> Mention | None:
    reached = (found for hook in hooks for _, found in _reached(system, hook))
    return next(filter(fits, chain.from_iterable(reached)), None)


def is_used(system: System, name: str) -> bool:
    """Whether any of the system's methods has the name in its code."""
    methods = ["__init__", *on_class(system)]
    return bool(first_mention(system, methods, lambda each: each.name == name))


def is_random(mention: Mention) -> bool:
    value = mention.value
    if isinstance(value, GENERATORS) or isinstance(getattr(value, "__self__", None), GENERATORS):
        return True
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    from_module = any(f"{home}.".startswith(f"{module}.") for module in _RANDOM_MODULES)
    return from_module or mention.name in ("urandom", "default_rng")


def snapshot(values: dict[str, Any], kinds: Any = object) -> dict[str, bytes]:
    """The content of each value of these kinds that is data and can be read."""
    found = {}
    for name, value in values.items():
        is_asked = isinstance(value, kinds) and not callable(value)
        if is_asked and not isinstance(value, ModuleType | System):
            with suppress(Exception):
                found[name] = dumps(value)
    return found


def changed(before: dict[str, bytes], after: dict[str, bytes]) -> set[str]:
    return {name for name in after if after[name] != before.get(name)}


def on_class(system: System) -> dict[str, Any]:
    members = inspect.getmembers_static(type(system))
    return {name: value for name, value in members if not name.startswith("__")}


def shared_values(system: System, hooks: list[str]) -> dict[str, Any]:
    """What the hooks can reach that a deep copy does not copy."""
    found = on_class(system)
    for function, mentions in (each for hook in hooks for each in _reached(system, hook)):
        scope = {**function.__globals__, **_captured(function)}
        found |= {each.name: scope[each.name] for each in mentions if each.name in scope}
    return found
