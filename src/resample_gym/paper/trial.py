"""How claims play the games."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from resample_gym.attacks.base import Attack
from resample_gym.attacks.playing import Episodes, Purpose, episode_seeds, play
from resample_gym.contest.lookup import build_attack
from resample_gym.engine.actions import action_of
from resample_gym.engine.episodes import finish, follow, start
from resample_gym.engine.games import Briefing, Games
from resample_gym.evaluation.evaluating import brief

Size = TypeVar("Size")


def attack_on(setting: str, defender: Any, attack: str, **options: Any) -> Attack:
    return build_attack(attack, brief(setting, defender, options))


class Trial(NamedTuple):
    """The scale and the seed of one run of the claims."""

    quick: bool = False
    seed: int = 0

    def size(self, quick: Size, full: Size) -> Size:
        return quick if self.quick else full

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def play(self, attack: Attack, episodes: int) -> Episodes:
        return play(attack, episode_seeds(self.seed, Purpose.REPORT, episodes))

    def start(self, briefing: Briefing, episodes: int) -> Games:
        return start(briefing, episode_seeds(self.seed, Purpose.REPORT, episodes))

    def follow(self, attack: Attack, episodes: int) -> Iterator[Games]:
        """Play the episodes side by side, and yield their live state at each time 0..T."""
        games = self.start(attack.briefing, episodes)
        return (games for _ in follow(games, attack.choose))

    def finish(self, attack: Attack, episodes: int) -> Games:
        """The state of the episodes at their end."""
        return finish(self.start(attack.briefing, episodes), attack.choose)


def step_blind(games: Games, moves: Any) -> None:
    """Play one move in all games, or one for each, without paying for an observation."""
    games.step(np.full(games.count, moves, np.int64), observe=False)


def action(games: Games | Briefing, row: Any, verb: str) -> Any:
    verbs = games.setting.verbs
    return action_of(row, verbs.index(verb), len(verbs))
