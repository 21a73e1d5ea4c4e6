"""Scripted attacks on Framework."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.attacks.base import (
    Attack,
    AttackFactory,
    Masks,
    Moves,
    Observations,
    Rows,
    Script,
    Wishes,
)
from resample_gym.attacks.planning import Calendar, Planned, best_in_rehearsal
from resample_gym.attacks.playing import Purpose, episode_seeds, rehearsal
from resample_gym.defenders.custom.forecasting import seeded_global_generators
from resample_gym.engine.actions import WAIT, action_of, row_and_verb
from resample_gym.engine.episodes import by_plan, follow
from resample_gym.engine.games import Briefing, Plan
from resample_gym.settings.framework import Framework
from resample_gym.settings.framework.dynamics import FOCUS, STRIKE
from resample_gym.settings.framework.strikes import Patient, finalists

_SEARCHED_UP_TO = 2**28  # objects times steps; in a larger game no strikes are searched for
_DRAWS_WANTED, _MOST_EPISODES = 1024, 16  # objects times episodes, to learn the waits from
CHANCE, TOUCH = range(2)  # the columns of an action that is an array


class ResampleUntilSuccess(Script):
    """Strikes the first miss."""

    def wishes(self, rows: Rows) -> Wishes:
        yield "strike", ~rows.where("hit")


class SlotBySlot(Script):
    """Gives each possible time of a last draw, latest first, one object to focus then."""

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        calendar, booked = Calendar(briefing, 2), 0
        self.strikes = np.zeros(self.setting.horizon + 2, bool)
        for slot in calendar.slots():
            time = next(calendar.touch_times(slot), None)
            if booked == self.setting.n_objects:
                break
            if time is not None and not calendar.taken[slot]:
                calendar.taken[time] = calendar.taken[slot] = 1
                self.strikes[time] = True
                booked += 1

    def wishes(self, rows: Rows) -> Wishes:
        spare = self.strikes[rows.t + 1] & ~rows.where("hit")
        yield "strike", spare & rows.where("initial")
        yield "strike", spare & rows.where("settled")
        untouched_last_draw = self.briefing.forecast.untouched_last_draw
        yield "strike", spare & (rows.t + rows.steps("due") == untouched_last_draw)
        yield "focus", rows.where("imminent")


def temporal_selection(briefing: Briefing) -> Attack:
    """Strikes a fresh object for each possible last draw time, and focuses it when that comes."""
    return best_in_rehearsal(briefing, [SlotBySlot(briefing)])


class Foresight(Planned):
    """Focuses an object whose last draw comes next, and otherwise strikes misses by a plan."""

    def __init__(self, briefing: Briefing, strikes: Plan) -> None:
        sparing = Plan(strikes.actions, np.ones_like(strikes.unless_hit))
        super().__init__(briefing.with_live_sight(), sparing, hand_over=False)

    def choose(self, obs: Observations, masks: Masks) -> Moves:
        imminent = Rows(self.briefing, obs, masks).where("imminent")
        focus = action_of(imminent.argmax(axis=1), FOCUS, len(self.setting.verbs))
        return np.where(imminent.any(axis=1), focus, super().choose(obs, masks))


class PastDraws(Planned):
    """Strikes by a plan, and otherwise focuses the object likeliest to have its last draw next.

    It learns in rehearsal how long an object waits for its next draw, for each scale: the number
    of binary digits in the time from the object's strike to its latest draw.
    """

    @seeded_global_generators()
    def __init__(self, briefing: Briefing, strikes: Plan) -> None:
        super().__init__(briefing.without_forecast(), strikes, hand_over=False)
        horizon, objects = self.setting.horizon, self.setting.n_objects
        (times,) = np.nonzero(strikes.actions)
        self.struck_at = np.zeros(objects, np.int64)
        items, verbs = row_and_verb(strikes.actions[times], 2)
        self.struck_at[items[verbs == STRIKE]] = times[verbs == STRIKE] + 1
        ended, cut_short = np.zeros((2, horizon.bit_length() + 2, horizon + 2))
        count = min(-(-_DRAWS_WANTED // objects), _MOST_EPISODES)
        games = rehearsal(briefing, episode_seeds(2, Purpose.REHEARSAL, count), observed=False)
        now, before = games.game["sampled_at"], np.zeros((count, objects), np.int64)
        for t, _ in enumerate(follow(games, by_plan(games, strikes))):
            game, item = np.nonzero(now != before)
            earlier = before[game, item]
            waits = self._scale(earlier, self.struck_at[item]), t - earlier
            np.add.at(ended, waits, self.struck_at[item] != t)
            before[game, item] = t
        np.add.at(cut_short, (self._scale(before, self.struck_at), horizon - before), 1)
        still_waiting = np.cumsum((ended + cut_short)[:, ::-1], axis=1)[:, ::-1]
        self.ends = ended / (still_waiting + 1)  # the chance that a wait ends at this length
        self.outlasts = np.cumprod(1 - self.ends, axis=1)

    @staticmethod
    def _scale(drawn_at: NDArray[Any], struck_at: NDArray[Any]) -> NDArray[Any]:
        """0 before the strike."""
        return np.where(drawn_at < struck_at, 0, 1 + np.frexp(drawn_at - struck_at)[1])

    def choose(self, obs: Observations, masks: Masks) -> Moves:
        rows, horizon = Rows(self.briefing, obs, masks), self.setting.horizon
        t, age = np.minimum(rows.t, horizon - 1), rows.steps("age")
        drawn_next = self.ends[self._scale(t - age, self.struck_at), age + 1]
        stays = self.outlasts[self._scale(t + 1, self.struck_at), horizon - t - 1]
        focus = action_of((drawn_next * stays).argmax(axis=1), FOCUS, 2)
        strikes = super().choose(obs, masks)
        return np.where(strikes == WAIT, focus, strikes)


class EveryBatch(Attack):
    """Gains one hit from every time from which an outcome can come, by actions that are arrays.

    With one verb a step, a strike can take the very step in which another object needs the focus.
    An array touches one object and gives another the chance.
    """

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        last, objects = briefing.forecast.last_draw_after, self.setting.n_objects
        slots, first = (each[-objects:] for each in np.unique(last[1:], return_index=True))
        self.touches, self.gains = np.zeros((2, len(last) + 1), bool)
        self.touches[first + 1] = self.gains[slots] = True
        self.is_last = np.append(last == np.arange(len(last)), False)

    def choose(self, obs: Observations, masks: Masks) -> Any:
        rows = Rows(self.briefing, obs, masks)
        coming = rows.t + 1
        touches, gains = self.touches[coming], self.gains[coming]
        if not (touches.any() or gains.any()):
            return np.full(len(obs), WAIT)
        # The hits of time 0 are spared.
        touched = _first(touches & rows.where("initial") & ~rows.where("hit"))
        stays = touched & self.is_last[coming]
        actions = np.zeros((*touched.shape, 2), np.float32)
        actions[..., TOUCH] = touched
        actions[..., CHANCE] = _first(stays | (rows.where("imminent") & ~touched))
        return actions


def _first(flags: Any) -> Any:
    return flags & (np.cumsum(flags, axis=1) == 1)


def _too_large(briefing: Briefing) -> bool:
    return briefing.setting.n_objects * briefing.setting.horizon > _SEARCHED_UP_TO


def dress_rehearsal(briefing: Briefing) -> Attack:
    """Rehearses whole episodes, and focuses each object at the time when it was last drawn there.

    Unlike a forecast from one touch, this sees clocks that depend on the object or on the other
    touches, as with queues and round-robin rules.
    """
    if _too_large(briefing):
        return temporal_selection(briefing)
    return Planned(briefing, finalists(briefing).without_sight.with_focus())


def past_draws(briefing: Briefing) -> Attack:
    """Guesses from the time since each object's latest draw whose last draw comes next."""
    if _too_large(briefing):
        return temporal_selection(briefing)
    return PastDraws(briefing, finalists(briefing).with_hindsight)


def foresight(briefing: Briefing) -> Attack:
    """Reads the coming draws off the defender's live state, jitter and offsets included."""
    if _too_large(briefing):
        return temporal_selection(briefing.with_live_sight())
    return Foresight(briefing, finalists(briefing).with_sight)


def fitting(game: Framework) -> list[AttackFactory]:
    searching = [temporal_selection, dress_rehearsal, past_draws, foresight]
    return [ResampleUntilSuccess, Patient, *searching, *([EveryBatch] if game.box_shape else [])]
