"""What every attack is: a function of the observation and the mask, over a batch of games."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.engine.actions import by_row_and_verb
from resample_gym.engine.games import Briefing, Plan
from resample_gym.engine.step import Compiled
from resample_gym.errors import InputError, unknown_name

Observations = NDArray[np.float32]
Masks = NDArray[Any]
Moves = NDArray[np.int64]
Flags = NDArray[np.bool_]
Wishes = Iterator[tuple[str, Flags]]


class Attack(ABC):
    """Call it with an observation and a mask, or with a batch of each, for the action.

    One attack serves any number of games and episodes. A loop remembers each game's earlier steps,
    so it must be shown them all, in order.
    """

    plan: Plan | None = None  # the same moves as `choose`, where they can be fixed in advance
    compiled: Compiled | None = None  # the same moves again, for long games

    def __init__(self, briefing: Briefing) -> None:
        self.briefing = briefing
        self.setting = briefing.setting
        self.rng = np.random.default_rng(0)

    @abstractmethod
    def choose(self, obs: Observations, masks: Masks) -> Moves:
        """A move for each game."""

    def good_moves(self, obs: Observations, masks: Masks) -> Flags:
        """Every action that it likes as much as the one it plays. Imitation uses these."""
        return np.asarray(self.choose(obs, masks)[:, None] == np.arange(self.setting.n_actions))

    def __call__(self, obs: Any, mask: Any) -> Any:
        obs, mask = np.asarray(obs), np.asarray(mask)
        rows = (self.setting.n_rows, len(self.setting.feature_names))
        if obs.shape[-2:] != rows or mask.shape != (*obs.shape[:-2], self.setting.n_actions):
            raise InputError(
                f"This attack was made for observations of shape {rows} and masks of "
                f"{self.setting.n_actions} actions, and got {obs.shape} and {mask.shape}."
            )
        batch = obs.reshape(-1, *rows)
        moves = self.choose(batch, mask.reshape(len(batch), -1))
        if self.setting.box_shape is not None:
            boxes = moves if moves.ndim > 1 else self.setting.as_box(batch, moves)
            return boxes.reshape(*obs.shape[:-2], *self.setting.box_shape)
        return int(moves[0]) if obs.ndim == 2 else moves


AttackFactory = Callable[[Briefing], Attack]


class Rows:
    """A batch of observations, read by name. Arrays have the shape (games, rows)."""

    def __init__(self, briefing: Briefing, obs: Observations, masks: Masks) -> None:
        self.setting, self.obs, self.masks = briefing.setting, obs, masks

    def __getitem__(self, feature: str) -> NDArray[np.float32]:
        if feature not in (names := self.setting.feature_names):
            raise unknown_name("feature", feature, names)
        return self.obs[:, :, names.index(feature)]

    def where(self, feature: str) -> Flags:
        """The rows whose feature is above 0."""
        return self[feature] > 0

    def allowed(self, verb: str) -> Flags:
        """The rows that the mask lets a verb go to."""
        if verb not in (verbs := self.setting.verbs):
            raise unknown_name("verb", verb, verbs)
        allowed: Flags = by_row_and_verb(self.masks, len(verbs))[..., verbs.index(verb)] != 0
        return allowed

    @property
    def t(self) -> NDArray[np.int64]:
        """Each game's time, with the shape (games, 1). The parity settles any rounding."""
        parity = self["parity"][:, :1].astype(np.int64)
        time = self["time"][:, :1].astype(np.float64) * self.setting.horizon
        exact: NDArray[np.int64] = 2 * np.rint((time - parity) / 2).astype(np.int64) + parity
        return exact

    def steps(self, feature: str) -> NDArray[np.int64]:
        """A feature on the logarithmic time scale, in steps."""
        scaled = self[feature].astype(np.float64) * np.log1p(self.setting.horizon)
        steps: NDArray[np.int64] = np.rint(np.expm1(scaled)).astype(np.int64)
        return steps

    def best(self, candidates: Flags, merit: NDArray[Any]) -> Flags:
        """The candidates of highest merit in each game."""
        return best(candidates, merit)


def best(candidates: Flags, merit: NDArray[Any]) -> Flags:
    """The candidates of highest merit in each game."""
    top = np.where(candidates, merit, -np.inf).max(axis=1, keepdims=True)
    return np.asarray(candidates & (merit == top))


class Script(Attack):
    """An attack written as a list of wishes. It plays the first row of the first that is open.

    Subclass it and write `wishes`. One script plays many games at once, so it keeps no memory.
    If it chooses at random, it uses `self.rng`.
    """

    def __init__(self, briefing: Briefing | None = None) -> None:
        """A user's script is made without a briefing, and gets one before it plays."""
        if briefing is not None:
            super().__init__(briefing)

    @abstractmethod
    def wishes(self, rows: Rows) -> Iterator[tuple[str, Flags]]:
        """Yield a verb and the rows that it should go to, the most urgent first.

        `rows[feature]`, `rows.where(feature)` and `rows.allowed(verb)` are arrays of shape
        (games, rows). Where no wish has an allowed row, the script waits.
        """

    def good_moves(self, obs: Observations, masks: Masks) -> Flags:
        rows, verbs = Rows(self.briefing, obs, masks), self.setting.verbs
        good, undecided = np.zeros(masks.shape, bool), np.ones((len(obs), 1), bool)
        for verb, wanted in self.wishes(rows):
            chosen = wanted & rows.allowed(verb) & undecided
            by_row_and_verb(good, len(verbs))[..., verbs.index(verb)] |= chosen
            undecided &= ~chosen.any(axis=1, keepdims=True)
        good[:, :1] = undecided
        return good

    def choose(self, obs: Observations, masks: Masks) -> Moves:
        return np.asarray(self.good_moves(obs, masks).argmax(axis=1), np.int64)
