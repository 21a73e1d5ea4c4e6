"""Settings hold the distributions, moves, load and features of each game.

A setting is named by its name here, its class's name or its id. A user's system is named by its
class, by "file.py:Class" or "package.module:Class", or by the id that it was registered under.
"""

import dataclasses
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

import gymnasium

from resample_gym.errors import InputError, unknown_name
from resample_gym.options import Option, check_keys, declared_options
from resample_gym.settings.names import PROTOCOLS as PROTOCOLS
from resample_gym.settings.names import SETTINGS as SETTINGS
from resample_gym.settings.names import SHIPPED as SHIPPED
from resample_gym.settings.names import env_id as env_id
from resample_gym.settings.names import module_of, shipped_name
from resample_gym.settings.names import register_env as register_env
from resample_gym.user_code.origins import location

if TYPE_CHECKING:
    from resample_gym.settings.contract import Setting
    from resample_gym.settings.custom.interface import System

SettingLike: TypeAlias = "str | type[System] | System"


def built_in_name(given: SettingLike) -> str | None:
    """The name of a compiled setting, or None for a protocol and what may be a user's system."""
    if not isinstance(given, str):
        return None
    if name := shipped_name(given, SETTINGS):
        return name
    if ":" in given or given in gymnasium.registry or shipped_name(given, PROTOCOLS):
        return None
    if given.endswith(".py"):
        raise InputError(f"Name the system's class too, as in {given}:MySystem.")
    error = unknown_name("setting", given, SHIPPED)
    raise InputError(f"{error} Name a system of your own as FILE.py:Class.")


def setting_name(given: SettingLike) -> str:
    """A built-in setting's name on the command line, or text that says where a system is."""
    if name := built_in_name(given) or shipped_name(given, PROTOCOLS):
        return name
    from resample_gym.settings.custom.registry import find_system

    system, _ = find_system(given)
    return str(given) if isinstance(given, str) else location(system)


def setting_class(name: str) -> "type[Setting]":
    """The class of a built-in setting."""
    name = setting_name(name)
    found: type[Setting] = getattr(import_module(module_of(name)), SETTINGS[name])
    return found


def setting_title(name: str) -> str:
    """A setting in words, for a picture. A user's system keeps its name."""
    return (setting_class(name).title if name in SETTINGS else "") or name


def default_options(given: SettingLike) -> dict[str, Any]:
    if name := built_in_name(given):
        fields = dataclasses.fields(setting_class(name))
        return {field.name: field.default for field in fields if field.init}
    from resample_gym.settings.custom.registry import find_system, system_options

    system, registered = find_system(given)
    return {**system_options(system), **registered}


def described_options(given: SettingLike) -> dict[str, Option]:
    """The options whose values and meaning are declared: of a system, those that use `option`."""
    if name := built_in_name(given):
        return declared_options(setting_class(name))
    from resample_gym.settings.custom.registry import COMMON_OPTIONS, declared_by, find_system

    declared, defaults = COMMON_OPTIONS | declared_by(find_system(given)[0]), default_options(given)
    return {
        key: dataclasses.replace(each, default=defaults[key])
        for key, each in declared.items()
        if key in defaults
    }


def make_setting(given: SettingLike, /, **options: Any) -> "Setting":
    if name := built_in_name(given):
        check_keys(f"option of {name}", options, default_options(name))
        return setting_class(name)(**options)
    from resample_gym.settings.custom.registry import find_system
    from resample_gym.settings.custom.setting import system_setting

    system, registered = find_system(given)
    return system_setting(system, {**registered, **options})
