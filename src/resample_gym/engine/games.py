"""The Python face of the engine."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from resample_gym.engine import batch, step
from resample_gym.engine.defence import UNBOUNDED, Arena, Defence, Forecast
from resample_gym.engine.features import prepare_features
from resample_gym.engine.record import CAP_SLACK, FAILED
from resample_gym.engine.sizes import check_size, game_layout
from resample_gym.engine.spec import GameSpec
from resample_gym.engine.step import Compiled
from resample_gym.engine.threads import Threads
from resample_gym.errors import InputError
from resample_gym.kernels.compiling import entry, hook_address
from resample_gym.kernels.tables import Table, aligned_floats

_ALIGN_FROM = 64  # games; for fewer, aligning the observations costs more than it saves
_RELEASE_FROM = 1024  # rows in a batch; a shorter call keeps the GIL, see `entry`
_NOTHING: Any = b""  # an empty span, which a kernel takes faster than an empty array
_NO_OBS, _NO_MASKS = np.zeros(0, np.float32), np.zeros(0, np.int8)

# Observations (games, rows, features), masks (games, actions) and figures (`FIGURES`, games).
Frame = tuple[NDArray[np.float32], NDArray[np.int8], NDArray[np.float64]]


class GameOver(InputError, RuntimeError):
    """A game was stepped before its first reset or after its end."""


@dataclass(frozen=True)
class Plan:
    """A fixed run of moves: `actions[t]` is played at time t + 1.

    Where `unless_hit` is set, the move gives way to a wait if its row's object is a hit.
    """

    actions: NDArray[np.int32]
    unless_hit: NDArray[np.int8]

    @classmethod
    def waiting(cls, horizon: int) -> "Plan":
        return cls(np.zeros(horizon, np.int32), np.zeros(horizon, np.int8))


@dataclass(frozen=True, eq=False)
class Briefing:
    """What an adversary may know before a game: its options and the defender's rule."""

    setting: GameSpec
    defence: Defence
    initial_static_load: float

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "rule" in state:  # its name up to 0.2.0
            state["defence"] = state.pop("rule")
        vars(self).update(state)

    @cached_property
    def forecast(self) -> Forecast:
        """Made on first use, since for a defender in Python it can take seconds."""
        return self.defence.forecast(_arena(self.setting), lambda: self.fresh_outcomes)

    @cached_property
    def fresh_outcomes(self) -> NDArray[Any]:
        """A few rows of outcomes as they might be at time 0."""
        games, rows = Games(self, observed=False), []
        for _ in range(9):
            games.reset()
            rows.append(games.game["outcome"][0].copy())
        return np.stack(rows[1:])

    def without_forecast(self) -> "Briefing":
        """The same game, for attacks that read nothing of the draws to come."""
        blank = copy.copy(self)
        vars(blank)["forecast"] = Forecast.without_clock(self.setting.horizon)
        return blank

    def with_live_sight(self) -> "Briefing":
        """The same game, in which the observation follows the defender's state."""
        if self.setting.sight == "live":
            return self
        return replace(self, setting=self.setting.changed(sight="live"))

    def with_deadline(self, deadline: int | None) -> "Briefing":
        """The same game, in which the observation shows rounds of this horizon."""
        if self.setting.attack_deadline == deadline:
            return self
        return replace(self, setting=self.setting.changed(attack_deadline=deadline))

    def cut_at(self, horizon: int) -> "Briefing":
        """The first steps of this game, as a game of their own."""
        setting = self.setting.changed(horizon=horizon, attack_deadline=None)
        defence = self.defence.at_horizon(self.setting.horizon).fitted(_arena(setting))
        return Briefing(setting, defence, self.initial_static_load)

    @property
    def one_round(self) -> "Briefing":
        """The game that the observation shows: this one, unless it has an earlier deadline."""
        deadline = self.setting.attack_deadline
        if deadline is None or deadline >= self.setting.horizon:
            return self
        if "_one_round" not in vars(self):
            vars(self)["_one_round"] = self.cut_at(deadline)
        return cast(Briefing, vars(self)["_one_round"])

    @property
    def static_scale(self) -> float:
        """The static load at which the `static_load` feature is 1."""
        return self.setting.static_cap or 2 * self.initial_static_load or 1.0


def check_defence(setting: GameSpec, defence: Defence) -> None:
    if defence.needs_groups and setting.group_count is None:
        raise InputError(
            f"The {defence.name} defender works only on groups, in participant-group; "
            f"{setting.name} has none."
        )


def check_start(setting: GameSpec, static_load: float) -> None:
    if (cap := setting.static_cap) is not None and static_load > cap + CAP_SLACK:
        raise InputError(
            f"The game starts with a static load of {static_load:.6g}, above static_cap="
            f"{cap:g}. Raise the cap, or lift it with static_cap=None."
        )


def _arena(setting: GameSpec) -> Arena:
    return Arena(setting.n_objects, setting.horizon, setting.group_count, setting.sight == "live")


class Games:
    """`count` independent games. `game`, `state` and `defence_state` hold their structs.

    A setting whose horizon is `UNBOUNDED` is a data structure: it is stepped without observing.
    """

    observed, _watched, threads = True, False, 1  # for pickles from before these were kept

    def __init__(
        self, source: GameSpec | Briefing, count: int = 1, observed: bool = True, threads: int = 1
    ) -> None:
        """Given another batch's `briefing`, the defender is not loaded and forecast again.

        Games that are not `observed` report their figures alone, and need no forecast. Up to
        `threads` threads share each step and reset, unless the rules call Python.
        """
        setting = source.setting if isinstance(source, Briefing) else source
        self.setting, self.count, self.threads = setting, count, threads
        self.arena = _arena(setting)
        defence = source.defence.fresh() if isinstance(source, Briefing) else setting.defence()
        self.defence: Defence = defence.fitted(self.arena)
        self.observed = observed
        self._watched = observed and self.arena.live and self.defence.needs_watching
        check_defence(setting, self.defence)
        self._obs_shape = (count, setting.n_rows, len(setting.feature_names))
        self._mask_shape = (count, setting.n_actions)
        self._figures_shape = (len(step.FIGURES), count)
        layouts = (
            game_layout(setting, self.arena),
            setting.layout(),
            self.defence.layout(self.arena),
        )
        check_size(setting, count, layouts)
        self.game, self.state, self.defence_state = (Table(layout, count) for layout in layouts)
        self.game["index"][:] = np.arange(count)
        self.host = setting.host(count)
        self._attach()
        if setting.horizon != UNBOUNDED:
            self.briefing = source if isinstance(source, Briefing) else self._brief()
            self.game.share("row_object", setting.row_objects())
            if observed:
                self._prepare_features()
            if observed and not isinstance(source, Briefing):
                self.reset(np.arange(count) == 0, observe=False)  # now that the forecast is there
                self.check_features()
        self.game["over"][:] = True

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "players"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "rule" in state:  # the names up to 0.2.0
            state["defence_state"], state["defence"] = state["defence"], state.pop("rule")
        vars(self).update({"host": None, **state})
        self._attach()

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Restart each game's stream of episodes; None leaves a game's as it is."""
        for index, seed in enumerate(seeds):
            if seed is not None:
                self.defence.seed()
                sequence = np.random.SeedSequence(seed)
                self.game["stream"][index] = sequence.generate_state(1, np.uint64)[0]

    def reseed(self, seeds: Sequence[int]) -> None:
        """Give each game other coming random numbers, in this episode and in later ones."""
        self.seed(seeds)
        for index, seed in enumerate(seeds):
            sequence = np.random.SeedSequence(seed)
            self.game["episode_key"][index] = sequence.generate_state(2, np.uint64)[1]
        self.defence.reseed(self.game)

    def reset(
        self,
        chosen: NDArray[np.bool_] | None = None,
        observe: bool = True,
        into: Frame | None = None,
    ) -> Frame:
        """Start a new episode in the chosen games, by default all, and report on every game."""
        flags = np.ones(self.count, np.int8) if chosen is None else chosen.astype(np.int8)
        if flags.shape != (self.count,):
            raise InputError(f"Expected one reset flag for each of {self.count} games.")
        if self._watched and observe:
            self.reset(chosen, observe=False)
            self.defence.watch(self.game, self.briefing.fresh_outcomes)
            flags = np.zeros_like(flags)
        frame = into or self.blank_frame(observe)
        if alarm := self.players.play(_NOTHING, flags, False, *frame):
            self._handle_alarm(alarm)
        return frame

    def look(self, observe: bool = True, into: Frame | None = None) -> Frame:
        """Report on every game as it stands."""
        return self.reset(np.zeros(self.count, bool), observe, into)

    def check_features(self) -> None:
        """Observe game 0. A feature that is never written would show old memory."""
        obs = np.full(self._obs_shape[1:], np.nan, np.float32)
        mask, figures = np.empty(self._mask_shape[1], np.int8), np.empty(len(step.FIGURES))
        if alarm := self.players.play(_NOTHING, np.zeros(1, np.int8), False, obs, mask, figures):
            self._handle_alarm(alarm)
        if unwritten := np.array(self.setting.feature_names)[np.isnan(obs).any(axis=0)].tolist():
            raise RuntimeError(f"{self.setting.name} leaves unwritten: {', '.join(unwritten)}.")

    def moves(self, actions: Any) -> NDArray[np.int64]:
        """One action a game, from a user, in the form that `step` takes."""
        shape = self.setting.box_shape
        given = np.asarray(actions)
        if shape is None:
            if given.dtype.kind not in "iu" or given.shape != (self.count,):
                raise self.bad_action(actions)
            return np.ascontiguousarray(given, np.int64)
        fits = given.dtype.kind in "fiub" and given.shape == (self.count, *shape)
        if not fits or not np.all((given >= 0) & (given <= 1)):
            raise InputError(f"An action must be an array of shape {shape} with values in [0, 1].")
        return self.setting.submit(self.state, given.astype(np.float64))

    def step(
        self,
        moves: NDArray[np.int64],
        restart: bool = False,
        observe: bool = True,
        into: Frame | None = None,
    ) -> Frame:
        """Play one step in each game. `moves` is a contiguous int64 array, one move a game.

        `into` is written in place of a new frame. Its arrays are as large as a `blank_frame`'s.
        """
        if self._watched and observe:
            self.step(moves, restart, observe=False)
            return self.look(into=into)
        obs, masks, figures = frame = into or self.blank_frame(observe)
        if result := self.players.play(moves, _NOTHING, restart, obs, masks, figures):
            if result == batch.BAD_ACTION:
                moves = np.asarray(moves)
                raise self.bad_action(moves[(moves < 0) | (moves >= self._mask_shape[1])][0].item())
            if result == batch.ALREADY_OVER:
                raise GameOver("The episode is over or has not begun: call reset() before step().")
            self._handle_alarm(result)
        return frame

    def play(
        self, attack: Plan | Compiled, limit: float = math.inf, least: int = 0
    ) -> NDArray[np.int64]:
        """Play the rest of the episode, and return when each load reached the limit, or `NEVER`.

        A game that has reached it ends, once it is `least` steps old.
        """
        if isinstance(attack, Plan):
            moves = (*self._checked(attack), 0, 0)
        else:
            own = Table(attack.layout, 1)
            moves = (_NOTHING, _NOTHING, hook_address(attack.choose), own.address)
        loop: Any = entry(step.play_on)
        times = np.where(self.game["load"] >= limit, 0, step.NEVER)
        while alarm := loop(self.game.address, *moves, limit, least, times):
            if alarm != step.PAUSED:
                self._handle_alarm(alarm)
        return times

    def blank_frame(self, observe: bool = True) -> Frame:
        figures = np.empty(self._figures_shape)
        if not (observe and self.observed):
            return _NO_OBS, _NO_MASKS, figures
        if self.count < _ALIGN_FROM:
            obs = np.empty(self._obs_shape, np.float32)
        else:
            obs = aligned_floats(math.prod(self._obs_shape)).reshape(self._obs_shape)
        return obs, np.empty(self._mask_shape, np.int8), figures

    def bad_action(self, action: object) -> InputError:
        each = f", one for each of {self.count} games" if self.count > 1 else ""
        return InputError(
            f"The action {action!r:.80} is outside the action space: "
            f"expected an integer from 0 to {self.setting.n_actions - 1}{each}."
        )

    def _checked(self, plan: Plan) -> tuple[Any, Any]:
        horizon, actions = self.setting.horizon, np.ascontiguousarray(plan.actions, np.int32)
        if actions.shape != (horizon,) or actions.min() < 0 or actions.max() >= self._mask_shape[1]:
            raise InputError(f"A plan needs {horizon} actions from the action space.")
        return actions, ((plan.unless_hit != 0) & (actions > 0)).astype(np.int8)

    def _handle_alarm(self, alarm: int) -> None:
        if alarm == batch.IN_USE:
            raise InputError("The env is in the middle of another call. Give each thread its own.")
        self.game["alarm"][:] = 0
        if alarm & FAILED:
            self.game["over"][:] = True
            if self.host:
                self.host.raise_failure()
        self.defence.handle_alarm(alarm, self.defence_state)

    def _attach(self) -> None:
        """Fill in every address. They hold for one process and one copy of the tables."""
        game = self.game
        game["setting"][:] = self.state.addresses()
        game["defender"][:] = self.defence_state.addresses()
        for name, hook in vars(self.setting.hooks).items():
            game[f"setting_{name}"][:] = hook_address(hook)
        if self.host:
            self.host.attach(game, self.state)
        game["defender_reset"][:], game["defender_select"][:] = self.defence.attach(
            game, self.defence_state
        )
        in_python = bool(self.host) or self.defence.calls_python
        rows = self.setting.n_objects if self.defence.redraws_everything else self._obs_shape[1]
        brief = self.setting.horizon == UNBOUNDED or self.count * rows < _RELEASE_FROM
        obs_size, threads = math.prod(self._obs_shape[1:]), 1 if in_python else self.threads
        self.players = Threads(game, obs_size, threads, keep_gil=brief or in_python)

    def _prepare_features(self) -> None:
        shown = self.briefing.one_round
        horizon, in_rounds = shown.setting.horizon, shown is not self.briefing
        self.game["deadline"][:] = horizon * in_rounds
        self.game["static_scale"][:] = self.briefing.static_scale
        prepare_features(self.game, shown.forecast, horizon, self.setting.n_objects)

    def _brief(self) -> Briefing:
        self.reset(np.arange(self.count) == 0, observe=False)
        static_load = float(self.game["static_load"][0])
        check_start(self.setting, static_load)
        return Briefing(self.setting, self.defence.fresh(), static_load)
