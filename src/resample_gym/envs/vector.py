"""A batch of games as a native Gymnasium vector environment."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from resample_gym.engine.games import Briefing, Frame, GameOver, Games
from resample_gym.engine.step import INFO
from resample_gym.envs import common
from resample_gym.errors import InputError, unknown_name
from resample_gym.options import flag, whole
from resample_gym.settings import SettingLike

Array = NDArray[Any]
_OWN_OPTIONS = {"num_envs", "autoreset_mode", "max_episode_steps", "num_threads", "copy"}
_MARKS = tuple(f"_{key}" for key in (*INFO, "action_mask"))


class ResampleVectorEnv(common.GamesEnv, VectorEnv[Array, Array, Array]):
    """`num_envs` games stepped by one compiled call. `gym.make_vec` returns this.

    With `reset(seed=s)`, game i plays exactly as a single env does with `reset(seed=s + i)`.
    `max_episode_steps` truncates each episode, as Gymnasium's `TimeLimit` does.
    `num_threads` threads share the games, with the same results as one. With `copy=False`, each
    call writes the observations and the action masks into the same two arrays.
    """

    metadata = {**common.GamesEnv.metadata, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012
    _reused: Frame | None = None

    def __init__(
        self,
        setting: "SettingLike | Briefing",
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        *,
        max_episode_steps: int | None = None,
        num_threads: int = 1,
        copy: bool = True,
        **options: Any,
    ) -> None:
        if isinstance(setting, Briefing):
            rules, self._option_names = setting.setting, set()
        else:
            rules, self._option_names = common.read_options(setting, options)
        if clash := sorted(self._option_names & _OWN_OPTIONS):
            raise InputError(
                f"{rules.name} has an option {clash[0]}, which a vector env would take as its own. "
                "Rename that argument of the system's constructor."
            )
        # As in `gym.make`, -1 stands for no limit.
        limit = None if max_episode_steps == -1 else max_episode_steps
        self.max_episode_steps = None if limit is None else whole("max_episode_steps", limit)
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            modes = (mode.value for mode in AutoresetMode)
            raise unknown_name("autoreset_mode", autoreset_mode, modes) from None
        self.num_envs = whole("num_envs", num_envs)
        self.num_threads, self.copy = whole("num_threads", num_threads), flag("copy", copy)
        source = setting if isinstance(setting, Briefing) else rules
        games = Games(source, self.num_envs, threads=self.num_threads)
        self.single_observation_space, self.single_action_space = self._open(games, render_mode)
        self.metadata["autoreset_mode"] = self.autoreset_mode
        self._masks = np.ones((self.num_envs, rules.n_actions), np.int8)
        self._everyone = np.ones(self.num_envs, bool)
        self._labels: dict[str, list[Any]] = {}
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Array, dict[str, Any]]:
        """`options={"reset_mask": flags}` resets only the flagged games."""
        chosen = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if chosen.shape != (self.num_envs,) or chosen.dtype != bool:
            raise InputError(f"reset_mask must be {self.num_envs} booleans, one for each game.")
        if not self._started and not chosen.all():
            raise InputError("The first reset must include every game.")
        seeds = self._spread(seed)
        self._games.seed([each if anew else None for each, anew in zip(seeds, chosen, strict=True)])
        self._started = True
        frame = self._games.reset(chosen, into=self._frame())
        return frame[0], self._describe(frame, chosen)

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        if not self._started:
            raise GameOver("Call reset() before step().")
        restart = self.autoreset_mode is AutoresetMode.NEXT_STEP
        moves = common.read_moves(self._games, actions)
        frame = self._games.step(moves, restart, into=self._frame())
        obs, rewards, terminated = frame[0], frame[2][0], frame[2][1].astype(bool)
        info = self._describe(frame, self._everyone)
        if self.max_episode_steps is None:
            truncated, over = np.zeros(self.num_envs, bool), terminated
        else:
            truncated = self._games.game["t"] >= self.max_episode_steps
            over = self._games.game["over"][:] = terminated | truncated
        if self.autoreset_mode is AutoresetMode.SAME_STEP and over.any():
            if not self.copy:  # the reset writes over both
                obs, info["action_mask"] = obs.copy(), self._masks.copy()
            final_obs = np.full(self.num_envs, None, object)
            for game in np.flatnonzero(over):
                final_obs[game] = obs[game]
            final = {"final_obs": final_obs, "final_info": info | _marks(_MARKS, over)}
            frame = self._games.reset(over, into=self._frame())
            obs, info = frame[0], self._describe(frame, self._everyone)
            info |= final | _marks(("_final_obs", "_final_info"), over)
        return obs, rewards, terminated, truncated, info

    def close_extras(self, **_: Any) -> None:
        if hasattr(self, "_games"):  # old Gymnasiums also close an env that could not be made
            self._games.players.close()

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_reused": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        later = {"num_threads": 1, "copy": True, "max_episode_steps": None}  # 0.1.0 had none
        super().__setstate__({**later, "_labels": {}, **state})

    def render(self) -> tuple[Any, ...] | None:
        return self.call("render") if self._viewer else None

    def call(self, name: str, *args: Any, **keywords: Any) -> tuple[Any, ...]:
        """Each game's attribute, or its method's result, as in Gymnasium's own vector envs."""
        members = self._of_each_game(name, range(self.num_envs))
        return tuple(each(*args, **keywords) if callable(each) else each for each in members)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """For each game, an option or what a single env would have under that name."""
        if name in self._option_names:  # a defender's class is a value, not a method
            return tuple(self._of_each_game(name, range(self.num_envs)))
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Label the games, with one value or a list of them. Nothing else can be set."""
        if not isinstance(values, list | tuple):
            values = [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(f"Expected {self.num_envs} values for {name}, got {len(values)}.")
        if name in self._option_names or hasattr(self, name):
            raise common.fixed_attribute(name)
        self._labels[name] = list(values)

    def _of_each_game(self, name: str, games: Iterable[int]) -> list[Any]:
        if name in self._labels:
            return [self._labels[name][game] for game in games]
        if name in ("action_masks", "render"):
            return [partial(getattr(self, f"_{name}_of"), game) for game in games]
        if name in ("observation_space", "action_space"):
            name = f"single_{name}"
        is_option = name in self._option_names and not hasattr(self, name)
        value = getattr(self._games.setting if is_option else self, name)
        if getattr(value, "__self__", None) is self:
            value = partial(_refuse_call, name)
        return [value for _ in games]

    def _action_masks_of(self, game: int) -> Array:
        return np.array(self._masks[game], bool)

    def _render_of(self, game: int) -> Any:
        return self._viewer.render(game) if self._viewer else None

    def _spread(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        seeds: Sequence[int | None] = [None] * self.num_envs
        if isinstance(seed, int | np.integer):
            super().reset(seed=(first := common.checked_seed(seed)))
            seeds = range(first, first + self.num_envs)
        elif isinstance(seed, Iterable):
            seeds = [each if each is None else common.checked_seed(each) for each in seed]
            if len(seeds) != self.num_envs:
                raise InputError(f"Expected {self.num_envs} seeds, got {len(seeds)}.")
        elif seed is not None:
            raise InputError(f"seed must be a whole number or a list of them, got {seed!r}.")
        if self._started:
            return seeds
        return [int(self.np_random.integers(2**63)) if each is None else each for each in seeds]

    def _frame(self) -> Frame | None:
        """The arrays to write into, if not new ones. Rewards and figures are always new."""
        if self.copy:
            return None
        self._reused = obs, masks, figures = self._reused or self._games.blank_frame()
        return obs, masks, np.empty_like(figures)

    def _describe(self, frame: Frame, concerned: NDArray[np.bool_]) -> dict[str, Any]:
        _, self._masks, figures = frame
        if self._viewer:
            self._viewer.record()
        info: dict[str, Any] = {}
        for key, kind, place in common.INFO_PLACES:
            info[key] = figures[place] if kind is float else figures[place].astype(kind)
        info["action_mask"] = self._masks
        info.update(_marks(_MARKS, concerned))
        return info


def _marks(keys: Sequence[str], games: NDArray[np.bool_]) -> dict[str, Any]:
    """An info's masks of the games that have each value. Wrappers write into them."""
    return {key: games.copy() for key in keys}


def _refuse_call(name: str, *_: Any, **__: Any) -> None:
    raise InputError(f"The games share one env, which has no {name}() for each.")
