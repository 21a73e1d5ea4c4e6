"""A user's system as a setting."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, Self, cast

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from resample_gym.attacks.base import Attack, AttackFactory
from resample_gym.attacks.custom import as_attack, is_script
from resample_gym.attacks.probing import probe_verbs
from resample_gym.attacks.resampling import Patient, ResampleUntilSuccess
from resample_gym.engine.games import Briefing, Games
from resample_gym.errors import InputError
from resample_gym.kernels.tables import Layout
from resample_gym.rendering.picture import Picture, as_tiles
from resample_gym.rendering.scene import View
from resample_gym.settings.contract import Hooks, Setting
from resample_gym.settings.custom import answers, dynamics
from resample_gym.settings.custom.episode import Gauge
from resample_gym.settings.custom.host import SystemHost
from resample_gym.settings.custom.interface import System, Terms
from resample_gym.settings.custom.members import bad_answer, running
from resample_gym.settings.custom.model import Model
from resample_gym.settings.custom.registry import (
    COMMON_OPTIONS,
    build_system,
    protocol_name,
    system_options,
)
from resample_gym.user_code.pickling import dumps


@dataclass(kw_only=True, eq=False)
class SystemSetting(Setting):
    """A system of your own, written as a subclass of `resample_gym.System`."""

    hooks = Hooks.of(dynamics)
    draw_work = 5

    prototype: System  # never played, only copied

    def prepare(self) -> None:
        model = self.model = Model(self.prototype)
        self.prototype, self.gauge = model.prototype, Gauge(model, self.static_cap, estimates=True)
        self.name = protocol_name(self.prototype) or type(self.prototype).__name__  # type: ignore[misc]
        self.__doc__ = type(self.prototype).__doc__ or SystemSetting.__doc__
        self.n_objects, self.n_rows, self.verbs = model.n_objects, model.n_rows, model.verbs
        if self.static_cap is not None and not self.has_bias:
            raise InputError(f"{self.name} has no static load, so it takes no static_cap.")

    @property  # type: ignore[misc]
    def own_features(self) -> tuple[str, ...]:  # type: ignore[override]
        """A feature of the system's that is called `chance` takes the place of ours."""
        model, given = self.model, self.model.feature_names
        has_chances = model.rows_are_objects and bool(model.chance_hook or model.needs_estimate)
        shows_ours = "chance" not in given and (has_chances or not given)  # a row needs one
        return ("chance", *given) if shows_ours else given

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # no game changes it

    def __getstate__(self) -> bytes:
        # By value, since a class from a file or a notebook cannot be imported elsewhere.
        return dumps(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))
        if "model" not in vars(self):  # from 0.2.0
            self.prepare()

    def layout(self) -> Layout:
        model, n_given = self.model, len(self.model.feature_names)
        return Layout(
            dynamics.Exchange,
            has_load="load" in model.hooks,
            has_nature="nature" in model.hooks,
            draws_depend=model.draws_depend,
            shows_objects=model.rows_are_objects,
            asks_at_end="load" in model.hooks or model.changes_by_itself,
            asks_to_observe=bool(n_given or model.allowed_hook or self.static_cap),
            request=2,
            stream=0,
            outcomes=self.n_objects,
            waiting=self.n_objects * model.draws_depend,
            touched=self.n_objects,
            loads=2,
            chances=self.n_rows,
            features=self.n_rows * n_given,
            first_feature=len(self.feature_names) - n_given,
            allowed=self.n_rows * len(self.verbs),
        )

    def row_objects(self) -> NDArray[Any]:
        return np.arange(self.n_rows) * self.shows_objects

    def host(self, count: int) -> SystemHost:
        return SystemHost(self.gauge, [None] * count)

    def without_estimates(self) -> Self:
        if not self.estimated_features:
            return self
        gauge = Gauge(self.model, None, estimates=False)
        return self.changed(blank_features=self.estimated_features, gauge=gauge)

    def _ask(self, hook: str, *arguments: Any) -> Any:
        """What the system says before any episode. None without the hook."""
        if hook not in self.model.hooks:
            return None
        with running(self.prototype):
            return getattr(self.model.copy(), hook)(*arguments)

    def _terms(self) -> Terms:
        defence = self.defence()
        return Terms(
            horizon=self.horizon,
            static_cap=self.static_cap,
            redraws_nothing=defence.redraws_nothing,
            redraws_everything=defence.redraws_everything,
        )

    def own_scripts(self) -> Mapping[str, Any]:
        found = self._ask("scripts", self.horizon) or {}
        if not isinstance(found, Mapping) or not all(
            isinstance(name, str) and is_script(script) for name, script in found.items()
        ):
            advice = 'It must return scripts by name, such as {"wrecker": Wrecker}.'
            raise bad_answer(self.prototype, "scripts", found, advice)
        return found

    def scripts(self) -> dict[str, AttackFactory]:
        own: dict[str, AttackFactory] = {
            name: partial(_own_script, name) for name in self.own_scripts()
        }
        if own and not (self.shows_objects and "hit" in self.model.hooks):
            return own  # the general scripts look for misses, and these rows show none
        return {"resample-until-success": ResampleUntilSuccess, "patient": Patient, **own}

    def ceiling(self, briefing: Briefing) -> float | None:
        if self.objective != "final" or "ceiling" not in self.model.hooks:
            return None
        found = self._ask("ceiling", self._terms())
        return None if found is None else answers.as_load(self.prototype, "ceiling", found)

    def proven_risk(self, limit: float) -> Fraction | None:
        if "proven_risk" not in self.model.hooks:
            return None
        found = self._ask("proven_risk", self._terms(), limit)
        return None if found is None else answers.as_bound(self.prototype, found)

    @property
    def caps_hits(self) -> bool:
        """A static load of the system's own need not be the sum of its chances."""
        return super().caps_hits and not self.model.changes_by_itself

    def first_static_load(self) -> float:
        self.model.require_memory()
        with running(self.prototype):
            return self.gauge.at_start[1]

    def view(self, games: Games, index: int) -> View:
        episode = cast(SystemHost, games.host).episodes[index]
        if "picture" not in self.model.hooks or episode is None:
            return super().view(games, index)
        outcomes = answers.read_only(games.state["outcomes"][index].copy())
        with running(self.prototype):
            found = episode.system.picture(int(games.game["t"][index]), outcomes)
        if not isinstance(found, Picture):
            raise bad_answer(
                self.prototype, "picture", found, "It must return a resample_gym.Picture."
            )
        return as_tiles(found)

    def tuning(self, briefing: Briefing) -> dict[str, Any]:
        if probe_verbs(briefing).aiming:
            return {}  # the gain needs a move in most steps, so waiting gets no head start
        if not briefing.forecast.has_clock:
            return super().tuning(briefing)
        # Touching a row that awaits a draw only delays it. A price lets waiting win over that.
        price = round(0.35 * briefing.initial_static_load / self.n_objects, 6)
        return {**super().tuning(briefing), "move_cost": price * self.counts_hits}

    @property
    def highest_load(self) -> float | None:
        if (found := self._ask("highest_load", self.horizon)) is not None:
            return answers.as_load(self.prototype, "highest_load", found)
        return self.n_objects if self.counts_hits else None

    @property
    def load_scale(self) -> float:
        given = self.highest_load if "highest_load" in self.model.hooks else None
        return given or (self.n_rows if self.shows_objects else self.n_objects)

    @property
    def shows_objects(self) -> bool:
        return self.model.rows_are_objects

    @property
    def hides_state(self) -> bool:
        return "nature" in self.model.hooks or not self.shows_objects

    @property
    def draws_independently(self) -> bool:
        return not (self.model.draws_depend or self.model.hooks & {"nature", "after_draws"})

    @property
    def step_work(self) -> float:
        """By the calls of hooks, at what those of small systems were measured to take."""
        model, hooks = self.model, self.model.hooks
        by_row = 4.0 * (model.features_hook == "features")
        by_row += 0.7 * len(self.verbs) * (model.allowed_hook == "allowed")
        observing = 14 * bool(model.features_hook) + 10 * bool(model.allowed_hook)
        others = 8 * len(hooks & {"nature", "after_draws", "static_load", "load"})
        chances = 0.7 * self.n_objects * (model.chance_hook == "chance")
        slow = 80 * (bool(self.static_cap) + self.estimates_static_load)
        return 12 + by_row * self.n_rows + observing + others + chances + slow

    @property
    def counts_hits(self) -> bool:
        return "load" not in self.model.hooks

    @property
    def has_exact_chances(self) -> bool:
        shows_ours = self.shows_objects and "chance" not in self.model.feature_names
        return bool(self.model.chance_hook) and shows_ours and self.draws_independently

    @property
    def estimates_static_load(self) -> bool:
        return self.gauge.estimates

    @property
    def estimated_features(self) -> tuple[str, ...]:
        if not self.estimates_static_load or self.static_cap:  # a cap needs the estimate
            return ()
        return ("static_load",) if self.model.chance_hook else ("static_load", "chance")

    @property
    def has_bias(self) -> bool:
        return self.gauge.estimates or self.model.sums_chances or self.model.gives_static_load


def _own_script(name: str, briefing: Briefing) -> Attack:
    script = cast(SystemSetting, briefing.setting).own_scripts()[name]
    return as_attack(script, {})(briefing)


def system_setting(system: type[System] | System, options: dict[str, Any]) -> SystemSetting:
    values = {**system_options(system), **options}
    common = {key: values[key] for key in COMMON_OPTIONS}
    return SystemSetting(prototype=build_system(system, options), **common)
