"""Gymnasium environments in which an adversary bends random assignments.

Importing the package registers the ids `ResampleGym/<Setting>-v0`.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

import gymnasium as _gymnasium

from resample_gym import former_names as _former_names
from resample_gym import settings as _settings
from resample_gym.errors import DefenderError as DefenderError
from resample_gym.errors import InputError as InputError

if _TYPE_CHECKING:
    from resample_gym.applications.scheduler import Scheduler as Scheduler
    from resample_gym.attacks.base import Script as Script
    from resample_gym.auditing import audit as audit
    from resample_gym.contest.lookup import make_attack as make_attack
    from resample_gym.defenders.bounds import bounds as bounds
    from resample_gym.defenders.bounds import choose_k as choose_k
    from resample_gym.defenders.custom.interface import Defender as Defender
    from resample_gym.defenders.custom.interface import Step as Step
    from resample_gym.defenders.custom.timetable import Timetable as Timetable
    from resample_gym.defenders.landmark import landmarks as landmarks
    from resample_gym.evaluation.evaluating import evaluate as evaluate
    from resample_gym.reading import read_graph as read_graph
    from resample_gym.rendering.picture import Picture as Picture
    from resample_gym.risk_assessment import risk as risk
    from resample_gym.settings.custom.checking import check_system as check_system
    from resample_gym.settings.custom.interface import System as System
    from resample_gym.settings.custom.interface import Terms as Terms
    from resample_gym.settings.custom.interface import option as option
    from resample_gym.settings.custom.registry import register as register
    from resample_gym.training import train as train

# Loaded on first use, so that registering the ids costs next to nothing.
_HOMES = {
    "Defender": "defenders.custom.interface",
    "Picture": "rendering.picture",
    "Scheduler": "applications.scheduler",
    "Script": "attacks.base",
    "Step": "defenders.custom.interface",
    "System": "settings.custom.interface",
    "Terms": "settings.custom.interface",
    "Timetable": "defenders.custom.timetable",
    "audit": "auditing",
    "bounds": "defenders.bounds",
    "check_system": "settings.custom.checking",
    "choose_k": "defenders.bounds",
    "evaluate": "evaluation.evaluating",
    "landmarks": "defenders.landmark",
    "make_attack": "contest.lookup",
    "option": "settings.custom.interface",
    "read_graph": "reading",
    "register": "settings.custom.registry",
    "risk": "risk_assessment",
    "train": "training",
}
__all__ = sorted([*_HOMES, "DefenderError", "InputError"])


def __getattr__(name: str) -> _Any:
    if name == "__version__":
        return _import_module("importlib.metadata").version("resample-gym")
    if name in ("applications", "graphs"):
        return _import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "applications"]


_former_names.install()
for _name in _settings.SHIPPED:
    if _settings.env_id(_name) not in _gymnasium.registry:
        _settings.register_env(_settings.env_id(_name), _name, {})
