"""A setting: a game for the engine, and what it may give attacks, pictures and learners."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from importlib import import_module
from importlib.util import find_spec
from typing import Any, ClassVar, cast

import numpy as np

from resample_gym.attacks.base import AttackFactory
from resample_gym.defenders import make_defence
from resample_gym.engine.defence import Defence
from resample_gym.engine.games import Briefing, Games
from resample_gym.engine.spec import GameSpec
from resample_gym.engine.spec import Hooks as Hooks
from resample_gym.rendering.batches import batches
from resample_gym.rendering.scene import View
from resample_gym.settings.audit_games import AuditGames
from resample_gym.settings.names import SETTINGS, module_of


@dataclass(kw_only=True, eq=False)
class Setting(GameSpec):
    title: ClassVar[str] = ""  # in words, for pictures; without one they show the name
    audit_games: ClassVar[AuditGames | None] = None  # without any, only `--setting` audits it

    def defence(self) -> Defence:
        return make_defence(self.engine_defender())

    def scripts(self) -> dict[str, AttackFactory]:
        """The scripted attacks that fit these options, by name, beside `idle` and `random`.

        They are what `fitting` returns in the setting's module `scripts`, which is imported on
        first use. The class `LinkFarm`, or a function `link_farm`, is the attack `link-farm`.
        """
        module = f"{module_of(self.name)}.scripts"
        if self.name not in SETTINGS or not find_spec(module):
            return {}
        return {_dashed(each.__name__): each for each in import_module(module).fitting(self)}

    def view(self, games: Games, index: int) -> View:
        """The picture of one game of a batch. By default, the objects by their last draws."""
        return batches(games, index)

    def ceiling(self, briefing: Briefing) -> float | None:
        """A bound on any adversary's mean load against the briefing's defender, if one is known."""
        return None

    def proven_risk(self, limit: float) -> Fraction | None:
        """The setting's own bound on any adversary's chance of reaching a load, if it has one."""
        return None

    @property
    def caps_hits(self) -> bool:
        """Whether the load counts independent hits, whose chances add up to at most the cap."""
        is_exact = self.draws_independently and not self.estimates_static_load
        return bool(self.static_cap) and self.counts_hits and is_exact

    def first_static_load(self) -> float:
        """That of time 0, which no cap has checked until a game is built."""
        brief = self.changed(defender="none", horizon=1, static_cap=None)
        return Games(brief, observed=False).briefing.initial_static_load

    def tuning(self, briefing: Briefing) -> dict[str, Any]:
        """Where learning from scratch departs from the defaults of `learning.recipe.Tuning`."""
        # Waiting starts as likely as all moves together. A learner that moves in every step never
        # lets a row settle, and so never sees what that is worth.
        even = round(math.log(self.n_actions - 1), 2)
        return {"initial_logits": (even, *[0] * len(self.verbs))}


def setting_of(game: Briefing | Games) -> Setting:
    """The engine knows only the part of a setting that it needs."""
    return cast(Setting, game.setting)


def is_boundable(briefing: Briefing) -> bool:
    """Ceilings hold for the final load, where it counts hits and a clock decides every draw."""
    setting = briefing.setting
    return setting.objective == "final" and setting.counts_hits and briefing.defence.is_timer


def capped_ceiling(briefing: Briefing) -> float | None:
    """The draws of each time from which an outcome can come give at most the cap, on average.

    None where those times are too many for that to say anything, and not even logarithmically few.
    """
    setting, forecast = briefing.setting, briefing.forecast
    if setting.static_cap is None or not is_boundable(briefing):
        return None
    times = len(np.union1d(forecast.last_draw_after[1:], [forecast.untouched_last_draw]))
    bound = setting.static_cap * times
    return bound if bound < setting.n_objects or times <= 2 * setting.horizon.bit_length() else None


def _dashed(name: str) -> str:
    return re.sub(r"_|(?<=[a-z])(?=[A-Z])", "-", name).lower()
