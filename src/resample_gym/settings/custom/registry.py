"""From any of a system's names, registered with Gymnasium or not, and its options to an object."""

import inspect
from collections.abc import Mapping
from importlib import import_module
from typing import Any, Self

import cloudpickle
import gymnasium

from resample_gym.errors import InputError
from resample_gym.options import Option, check_keys, declared_options
from resample_gym.settings.contract import Setting
from resample_gym.settings.custom.interface import System
from resample_gym.settings.names import PROTOCOLS, SHIPPED, env_id, register_env, shipped_name
from resample_gym.user_code.loading import create, load_class, load_module
from resample_gym.user_code.origins import class_of, location
from resample_gym.user_code.pickling import portable

Given = type[System] | System
_NAMED = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
COMMON_OPTIONS = declared_options(Setting)


class _Registered(str):
    """A system in an env's spec. JSON sees its location, and a pickle holds its code."""

    system: Given

    def __new__(cls, system: Given) -> Self:
        name = super().__new__(cls, location(system))
        name.system = system
        return name

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (portable(self.system),)


def _unpickled(system: bytes) -> _Registered:
    return _Registered(cloudpickle.loads(system))


def _is_system(candidate: Any) -> bool:
    return issubclass(class_of(candidate), System)


def _module_of(protocol: str) -> str:
    return f"resample_gym.protocols.{protocol.replace('-', '_')}"


def protocol_name(system: System) -> str | None:
    """The name of a shipped protocol. A user's copy or subclass of one has none."""
    return next((name for name in PROTOCOLS if _module_of(name) == type(system).__module__), None)


def find_system(given: Any) -> tuple[Given, dict[str, Any]]:
    """The system, and the options that it was registered with."""
    found = given
    if isinstance(given, _Registered):
        found = given.system
    elif protocol := shipped_name(given, PROTOCOLS):
        found = getattr(import_module(_module_of(protocol)), PROTOCOLS[protocol])
    elif isinstance(given, str):
        source, _, name = given.rpartition(":")
        if source and not name.isidentifier():  # as in Gymnasium, the module registers the id
            load_module(source, "system")
        if name in gymnasium.registry and not (source and name.isidentifier()):
            options = dict(gymnasium.registry[name].kwargs)
            if isinstance(registered := options.pop("setting", None), _Registered):
                return registered.system, options
        elif source:
            found = load_class(given, "system", _is_system)
    if not _is_system(found):
        raise InputError(
            f"{given!r:.80} is not a setting. Give a setting's name, a subclass of "
            "resample_gym.System, 'file.py:Class', or an id from resample_gym.register."
        )
    return found, {}


def register(id: str, system: type[System] | str, **options: Any) -> None:
    """Make a system available to `gym.make` and `gym.make_vec`, and wherever a setting is named.

    Args:
        id: Such as "MyLab/Servers-v0".
        system: A subclass of `System`, or "file.py:Class".
        **options: Defaults for its options under this id.
    """
    if not isinstance(id, str) or ":" in id or id in map(env_id, SHIPPED):
        raise InputError(f"A system needs an id of its own, like 'MyLab/Servers-v0', got {id!r}.")
    found, earlier = find_system(system)
    _check_names(found, options)
    try:
        register_env(id, _Registered(found), {**earlier, **options})
    except gymnasium.error.Error as error:
        raise InputError(str(error)) from error


def _parameters(system: Given) -> list[inspect.Parameter]:
    """The constructor's. A system that is built already has none."""
    return list(inspect.signature(system).parameters.values()) if inspect.isclass(system) else []


def _default_terms(system: Given) -> dict[str, Any]:
    """What names none of the common options is an older system's own data."""
    found = getattr(system, "default_terms", None)
    if not isinstance(found, Mapping) or COMMON_OPTIONS.keys().isdisjoint(found):
        return {}
    check_keys(f"key of {class_of(system).__name__}.default_terms", found, COMMON_OPTIONS)
    return dict(found)


def system_options(system: Given) -> dict[str, Any]:
    """The options with their defaults. One that must be given has `inspect.Parameter.empty`."""
    own = {each.name: each.default for each in _parameters(system) if each.kind in _NAMED}
    common = {key: each.default for key, each in COMMON_OPTIONS.items()} | _default_terms(system)
    unset = [key for key in common if own.get(key) is None or own[key] is inspect.Parameter.empty]
    return {**common, **own, **{key: common[key] for key in unset}}


def declared_by(system: Given) -> dict[str, Option]:
    """The options that the system declares with `option`."""
    kind = class_of(system)
    if not hasattr(kind, "__dataclass_fields__"):
        return {}
    return {key: each for key, each in declared_options(kind).items() if each.help}


def _check_names(system: Given, given: dict[str, Any]) -> None:
    if all(each.kind is not each.VAR_KEYWORD for each in _parameters(system)):
        check_keys(f"option of {class_of(system).__name__}", given, system_options(system))


def build_system(system: Given, options: dict[str, Any]) -> System:
    """A common option, such as `horizon`, also goes to a constructor that names it."""
    _check_names(system, options)
    values = {**system_options(system), **options}
    for key, value in values.items():
        if value is inspect.Parameter.empty:
            name = class_of(system).__name__
            raise InputError(f"{name} needs the option {key}, which has no default.")
    named = {each.name for each in _parameters(system)}
    arguments = {key: value for key, value in options.items() if key not in COMMON_OPTIONS}
    arguments |= {key: values[key] for key in COMMON_OPTIONS if key in named}
    for key, declared in declared_by(system).items():
        if key in arguments:
            arguments[key] = declared.check(key, arguments[key])
        elif not inspect.isclass(system):
            declared.check(key, getattr(system, key))
    try:
        built: System = create(system, arguments)
    except InputError as error:
        if type(error.__cause__) is InputError:  # the constructor's own refusal of its options
            raise error.__cause__ from None
        raise
    return built
