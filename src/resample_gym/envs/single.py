"""One game as a Gymnasium environment."""

from array import array
from operator import index
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from resample_gym.engine.games import Frame, Games
from resample_gym.engine.step import FIGURES, INFO
from resample_gym.envs import common
from resample_gym.settings import SettingLike

Observation = NDArray[np.float32]
_REWARD, _OVER = FIGURES.index("reward"), FIGURES.index("over")
_BLANK_INFO: dict[str, Any] = dict.fromkeys((*INFO, "action_mask"))


class ResampleEnv(common.GamesEnv, gym.Env[Observation, Any]):
    """A batch of one game. An instance's `__doc__` is the manual of its setting.

    Attributes:
        feature_names: The columns of an observation.
        verbs: What can be done to a row. Action 0 waits; `1 + row * len(verbs) + verb` moves.
    """

    def __init__(
        self, setting: SettingLike, render_mode: str | None = None, **options: Any
    ) -> None:
        rules, self._option_names = common.read_options(setting, options)
        self.observation_space, self.action_space = self._open(Games(rules), render_mode)
        self._masks, self._discrete = np.ones(rules.n_actions, np.int8), rules.box_shape is None
        self.__doc__ = rules.__doc__
        self._prepare_steps()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._prepare_steps()

    def _prepare_steps(self) -> None:
        # Python and the kernel both reach these faster than NumPy's arrays.
        self._move: Any = array("q", [0])
        self._figures: Any = array("d", [0] * len(FIGURES))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        if seed is None and not self._started:
            seed = int(self.np_random.integers(2**63))
        self._games.seed([seed])
        self._started = True
        obs, *_, info = self._present(self._games.reset(into=self._blank_frame()))
        return obs, info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        moves = self._move
        if self._discrete:
            try:
                moves[0] = index(action)
            except (TypeError, OverflowError):
                raise self._games.bad_action(action) from None
        else:
            moves = common.read_moves(self._games, [action])
        return self._present(self._games.step(moves, False, True, self._blank_frame()))

    def render(self) -> Any:
        return self._viewer.render(0) if self._viewer else None

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        """Gymnasium's vector envs call this for `set_attr`. An option cannot be set."""
        if name in self._option_names:
            raise common.fixed_attribute(name)
        return super().set_wrapper_attr(name, value, force=force)

    def _blank_frame(self) -> Frame:
        """With no batch axis, which would take as long to remove as the step takes."""
        _, rows, features = self._games._obs_shape
        mask = np.empty(len(self._masks), np.int8)
        return np.empty((rows, features), np.float32), mask, self._figures

    def _present(self, frame: Frame) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        obs, self._masks, figures = frame
        if self._viewer:
            self._viewer.record()
        info = _BLANK_INFO.copy()  # filling this is faster than growing a new one
        for key, kind, place in common.INFO_PLACES:
            info[key] = figures[place] if kind is float else kind(figures[place])
        info["action_mask"] = self._masks
        return obs, figures[_REWARD], figures[_OVER] > 0, False, info
