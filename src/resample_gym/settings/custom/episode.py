"""One episode of a user's system: its copy, its chances and its static load."""

import copy
import math
from functools import cached_property
from operator import is_not
from typing import Any

from resample_gym.engine.record import CAP_SLACK
from resample_gym.settings.custom import answers
from resample_gym.settings.custom.estimates import SURE, Estimate, Estimator
from resample_gym.settings.custom.interface import Outcomes, System
from resample_gym.settings.custom.model import IMMUTABLE, Model, fresh_copy, has_slots

# Every object's chance, the static load, and the highest estimate so far.
Odds = tuple[list[float], float, Estimate | None]
_UNKNOWN: Odds = [], 0.0, None


class Gauge:
    """Finds the odds in the states of a system. It serves every game of one setting."""

    def __init__(self, model: Model, cap: float | None, estimates: bool) -> None:
        self.model, self.cap, self.estimates = model, cap, estimates and model.needs_estimate

    @cached_property
    def estimator(self) -> Estimator:
        return Estimator(self.model)

    @cached_property
    def at_start(self) -> Odds:
        """Where the system changes by itself, they wait for the draws of time 0."""
        model = self.model
        return _UNKNOWN if model.changes_by_itself else self.odds(model.copy(), 0, _UNKNOWN)

    def odds(self, system: System, t: int, before: Odds) -> Odds:
        model, (chances, static_load, peak) = self.model, before
        if model.chance_hook:
            chances = answers.chances(system, model.chance_hook, model.n_objects, chances)
        if model.gives_static_load:
            static_load = answers.as_load(system, "static_load", system.static_load(t))
        elif self.estimates:
            found = self.estimator.start
            if peak or "after_draws" in model.hooks:
                found = self.estimator.follow(system, peak or found)
            peak = found if found.samples else peak or self.estimator.start
            chances = chances if model.chance_hook else found.chances.tolist()
            static_load, limit = found.value, self.cap or math.inf
            if static_load - SURE * found.error <= limit:  # noise alone must not refuse a move
                static_load = min(static_load, limit)
        elif chances is not before[0] and model.sums_chances:
            static_load = math.fsum(chances)
        return chances, static_load, peak


class Episode:
    """It holds no reference to its gauge, so that it is copied and pickled alone."""

    def __init__(self, gauge: Gauge) -> None:
        self.system, self.odds = gauge.model.copy(), gauge.at_start
        self.plain_state: list[Any] = []  # the attributes, if none of them can change in place
        # Asking the cap about every move would take a copy of the system for each. So the mask
        # shows a refusal once it has happened, and it stands until the system has changed.
        self.over_cap: set[tuple[int, str]] = set()

    def copy(self) -> "Episode":
        twin = copy.copy(self)
        twin.system, twin.over_cap = fresh_copy(self.system), {*self.over_cap}
        return twin

    def capped_move(
        self, gauge: Gauge, cap: float, t: int, move: tuple[int, str], outcomes: Outcomes
    ) -> list[int] | None:
        """The objects that the move touches, or None if it would lift the static load too far."""
        if move not in self.over_cap:
            if gauge.model.changes_by_itself:  # and so may be above the cap already
                cap = max(cap, gauge.odds(self.system, t, self.odds)[1])
            system = fresh_copy(self.system)
            touched = answers.touched(system, system.move(*move, outcomes), len(outcomes), move)
            odds = gauge.odds(system, t, self.odds)
            if odds[1] <= cap + CAP_SLACK:
                self.system = system
                self.odds = self.odds if gauge.model.changes_by_itself else odds
                self.over_cap.clear()
                return touched
        self.over_cap.add(move)
        return None

    def measure(self, gauge: Gauge, t: int) -> None:
        """Many moves only touch. Asking for every chance again would be most of their time."""
        system, before = self.system, self.plain_state
        state = vars(system).values()
        if before and len(before) == len(state) and not any(map(is_not, before, state)):
            if gauge.model.gives_static_load:
                static_load = answers.as_load(system, "static_load", system.static_load(t))
                self.odds = self.odds[0], static_load, None
            return
        self.odds = gauge.odds(system, t, self.odds)
        is_plain = IMMUTABLE.issuperset(map(type, state)) and not has_slots(system)
        self.plain_state = list(state) if is_plain else []
