"""A user's system as a setting."""

import inspect
from dataclasses import dataclass, fields
from typing import Any

import cloudpickle
import numpy as np

from resample_gym.attacks.base import AttackFactory
from resample_gym.attacks.probing import probe_verbs
from resample_gym.attacks.resampling import Patient, ResampleUntilSuccess
from resample_gym.engine.games import Briefing
from resample_gym.errors import InputError
from resample_gym.kernels.tables import Layout, require_memory
from resample_gym.options import check_keys
from resample_gym.settings.contract import Hooks, Setting
from resample_gym.settings.custom import asking, rules
from resample_gym.settings.custom.estimating import Estimator
from resample_gym.settings.custom.hosting import SystemHost
from resample_gym.settings.custom.interface import System, defines
from resample_gym.settings.custom.mistakes import running
from resample_gym.user_code.loading import create
from resample_gym.user_code.pickling import dumps

_BYTES_PER_OBJECT = 256  # of Python lists, beside what the engine counts
_NAMED = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


@dataclass(kw_only=True, eq=False)
class SystemSetting(Setting):
    """A system of your own, written as a subclass of `resample_gym.System`."""

    hooks = Hooks(rules.reset, rules.move, rules.draw, rules.observe, rules.settle)

    prototype: System  # never played, only copied

    def prepare(self) -> None:
        system = self.prototype = asking.fresh_copy(self.prototype)
        self.name = type(system).__name__  # type: ignore[misc]
        self.__doc__ = type(system).__doc__ or SystemSetting.__doc__
        with running(system):
            self.n_objects, self.n_rows, self.verbs = asking.shape(system)
            require_memory(_BYTES_PER_OBJECT * self.n_objects, f"{self.n_objects:,} objects")
            self.has_chance, self.has_load = defines(system, "chance"), defines(system, "load")
            self.has_allowed = defines(system, "allowed")
            self.given_features = self._feature_names()
            is_exact = self.has_chance and not self.has_load
            self.estimator = None if is_exact else Estimator(system, self.n_objects)
        # A feature of the system's that is called `chance` takes the place of ours.
        self.own_features = (
            *["chance"] * ("chance" not in self.given_features),
            *self.given_features,
        )

    def _feature_names(self) -> tuple[str, ...]:
        if not defines(self.prototype, "features"):
            return ()
        system, rng = asking.fresh_copy(self.prototype), np.random.default_rng(0)
        outcomes = [asking.draw(system, item, rng) for item in range(self.n_objects)]
        return asking.feature_names(system, asking.read_only(outcomes))

    def __copy__(self) -> "SystemSetting":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> "SystemSetting":
        return self  # no game changes it

    def __getstate__(self) -> bytes:
        # By value, since a class from a file or a notebook cannot be imported elsewhere.
        return dumps(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))

    def layout(self) -> Layout:
        return Layout(
            rules.Exchange,
            has_load=self.has_load,
            asks_to_observe=bool(self.given_features or self.has_allowed or self.static_cap),
            request=1,
            stream=0,
            outcomes=self.n_objects,
            touched=self.n_objects,
            loads=2,
            chances=self.n_rows,
            features=self.n_rows * len(self.given_features),
            first_feature=len(self.feature_names) - len(self.given_features),
            allowed=self.n_actions,
        )

    def host(self, count: int) -> SystemHost:
        return SystemHost(self, [None] * count)

    def scripts(self) -> dict[str, AttackFactory]:
        return {"resample-until-success": ResampleUntilSuccess, "patient": Patient}

    def tuning(self, briefing: Briefing) -> dict[str, Any]:
        if probe_verbs(briefing).aiming:
            return {}  # the gain needs a move in most steps, so waiting gets no head start
        if not briefing.forecast.has_clock:
            return super().tuning(briefing)
        # Touching a row that awaits a draw only delays it. A price lets waiting win over that.
        price = round(0.35 * briefing.initial_static_load / self.n_objects, 6)
        return {**super().tuning(briefing), "move_cost": price * self.counts_hits}

    @property
    def step_cost(self) -> float:
        for_each_row = bool(self.given_features or self.has_allowed or self.static_cap)
        return 20 + 80 * for_each_row + 80 * (self.estimator is not None)

    @property
    def counts_hits(self) -> bool:
        return not self.has_load

    @property
    def has_exact_chances(self) -> bool:
        return self.has_chance and "chance" not in self.given_features

    @property
    def estimates_static_load(self) -> bool:
        return self.estimator is not None


def _common_options() -> dict[str, Any]:
    return {field.name: field.default for field in fields(Setting) if field.init}


def _parameters(system: type[System] | System) -> list[inspect.Parameter]:
    """The constructor's. A system that is built already has none."""
    return list(inspect.signature(system).parameters.values()) if inspect.isclass(system) else []


def system_options(system: type[System] | System) -> dict[str, Any]:
    """The options with their defaults. One that must be given has `inspect.Parameter.empty`."""
    own = {each.name: each.default for each in _parameters(system) if each.kind in _NAMED}
    common = _common_options()
    unset = [key for key in common if own.get(key) is None or own[key] is inspect.Parameter.empty]
    return {**common, **own, **{key: common[key] for key in unset}}


def check_system_options(system: type[System] | System, given: dict[str, Any]) -> None:
    if all(each.kind is not each.VAR_KEYWORD for each in _parameters(system)):
        check_keys(f"option of {_name(system)}", given, system_options(system))


def _name(system: type[System] | System) -> str:
    return system.__name__ if inspect.isclass(system) else type(system).__name__


def build_system(system: type[System] | System, options: dict[str, Any]) -> System:
    """A common option, such as `horizon`, also goes to a constructor that names it."""
    check_system_options(system, options)
    values = {**system_options(system), **options}
    for key, value in values.items():
        if value is inspect.Parameter.empty:
            raise InputError(f"{_name(system)} needs the option {key}, which has no default.")
    common, named = _common_options(), {each.name for each in _parameters(system)}
    arguments = {key: value for key, value in options.items() if key not in common}
    built: System = create(system, arguments | {key: values[key] for key in common if key in named})
    return built


def system_setting(system: type[System] | System, options: dict[str, Any]) -> SystemSetting:
    values = {**system_options(system), **options}
    common = {key: values[key] for key in _common_options()}
    return SystemSetting(prototype=build_system(system, options), **common)
