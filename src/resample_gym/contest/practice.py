"""The games that a stint searches on: a whole population plays them as one batch."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from resample_gym.attacks.base import Attack, Masks, Moves, Observations
from resample_gym.attacks.cost import USUAL_BATCH, batch_work, episode_work, price_of
from resample_gym.attacks.generic import Random
from resample_gym.attacks.goals import Goal, Tally
from resample_gym.attacks.playing import games_per_batch
from resample_gym.contest.matchup import combined
from resample_gym.engine.episodes import Chooser, finish, follow
from resample_gym.engine.games import Briefing, Games
from resample_gym.learning.last_draw_noise import SHARE_REMOVED, exact_chance, luck_of_step

_WATCH_SHARE, _LEAST_WATCHED, _MOST_WATCHED = 0.015, 4, 256  # of a stint's work, and episodes
_WATCHED_ROWS = 100_000  # that are kept, which bounds the memory and the time of a fit
_KEPT_BATCHES = 8  # sizes of batch; a stint uses about so many, and making one takes long
_LOWEST_RATE = 0.1  # of random moves; slow games show what a defender does when left alone
_VERB_WEIGHT = 100  # so that the verb is drawn first, and the row only among its own
_LEAST_OVERHEAD = 0.3  # of a usual batch's; in full, it would eat all of a small budget

Streams = NDArray[np.uint64]  # each fixes an episode's random numbers
Population = Callable[[Briefing, slice], Attack]  # an attack that plays some of the members


class Watched(NamedTuple):
    """States of an attack's episodes, and the moves in them that it finds equally good."""

    obs: Observations
    allowed: NDArray[np.bool_]
    good: NDArray[np.bool_]


class Practice:
    """It counts what is played against the stint's `work`."""

    def __init__(
        self, briefings: Sequence[Briefing], goal: Goal, work: float, rng: np.random.Generator
    ) -> None:
        self.briefings, self.home, self.setting = briefings, briefings[0], briefings[0].setting
        self.goal, self.work, self.rng = goal, work, rng
        self.price = sum(map(price_of, briefings))  # of an episode in each game
        self.horizon = sum(briefing.setting.horizon for briefing in briefings)
        self.is_steadied = all(exact_chance(briefing) is not None for briefing in briefings)
        self.spent, self.steps, self.tried = 0.0, 0, 0
        self.attack_work = 0.0  # for each step, if the attacks are slower than a plain rule
        self._batches: dict[tuple[int, int], Games] = {}

    @property
    def episodes_left(self) -> int:
        """At the price of those played so far."""
        price = self.spent * self.horizon / self.steps if self.steps else self.price
        return int((self.work - self.spent) / price)

    def streams(self, count: int) -> Streams:
        return self.rng.integers(2**63, size=count, dtype=np.uint64)

    def guides(self, population: Population, size: int, streams: Streams) -> NDArray[np.float64]:
        """The goal's guide for each member and episode."""
        return self.goal.guide(self.play(population, size, streams))

    def play(self, population: Population, size: int, streams: Streams) -> Tally:
        """All members play the same episodes, so that luck ranks them less."""
        games = range(len(self.briefings))
        return combined([self._play(index, population, size, streams) for index in games])

    def _play(self, index: int, population: Population, size: int, streams: Streams) -> Tally:
        """The episodes of one member may be too many for one batch, and are then split too."""
        briefing, tally = self.briefings[index], Tally(*np.zeros((4, size, len(streams))))
        most = 2 * games_per_batch(briefing.setting)
        share = max(most // len(streams), 1)
        for first, begin in product(range(0, size, share), range(0, len(streams), most)):
            members, episodes = slice(first, min(first + share, size)), slice(begin, begin + most)
            games = self.begin(np.tile(streams[episodes], members.stop - first), index)
            loads = _steadied_loads(games, population(briefing, members).choose)
            self.count(games)
            for column, found in ((tally.load, loads), (tally[1], games.game["peak_static_load"])):
                column[members, episodes] = found.reshape(members.stop - first, -1)
        return tally

    def begin(self, streams: Streams, index: int = 0) -> Games:
        """Games at time 0, in which a defender's own generators are seeded anew."""
        if (index, len(streams)) not in self._batches:
            if len(self._batches) >= _KEPT_BATCHES * len(self.briefings):
                self._batches.clear()
            self._batches[index, len(streams)] = Games(self.briefings[index], len(streams))
        games = self._batches[index, len(streams)]
        games.game["stream"][:] = streams
        games.reset(observe=False)
        games.defence.reseed(games.game)
        return games

    def count(self, games: Games) -> None:
        """Charge games that have been played to their end."""
        draws = float(np.mean(games.game["touches"] + games.game["resamples"]))
        fullness = min(max(games.count / USUAL_BATCH, _LEAST_OVERHEAD), 1)
        overhead = batch_work(games.briefing) * fullness
        self.spent += games.count * episode_work(games.briefing, draws) + overhead
        self.spent += games.count * games.setting.horizon * self.attack_work
        self.steps += games.count * games.setting.horizon

    def watch(self, attack: Attack | None = None, index: int = 0) -> Watched:
        """By default, moves at random."""
        attack = attack or _Restless(self.briefings[index])
        count = int(np.clip(_WATCH_SHARE * self.work / self.price, _LEAST_WATCHED, _MOST_WATCHED))
        share_kept = _WATCHED_ROWS / (count * attack.setting.horizon * attack.setting.n_rows)
        seen: list[tuple[NDArray[Any], ...]] = []

        def note(obs: Observations, masks: Masks) -> Moves:
            if not seen or self.rng.random() < share_kept:
                seen.append((obs, masks != 0, attack.good_moves(obs, masks)))
            return attack.choose(obs, masks)

        self.count(finish(self.begin(self.streams(count), index), note))
        return Watched(*(np.concatenate(column) for column in zip(*seen, strict=True)))


class _Restless(Random):
    """Each game of a batch moves at random, at a rate of its own, and any verb as often as any."""

    def choose(self, obs: Observations, masks: Masks) -> Moves:
        merit = self.rng.random(masks.shape) + 1
        by_verb = _VERB_WEIGHT * self.rng.random((len(obs), len(self.setting.verbs)))
        merit[:, 1:] += np.tile(by_verb, self.setting.n_rows)
        merit[:, 0] = 0.5  # below any move that is allowed
        moving = self.rng.random(len(obs)) < np.linspace(_LOWEST_RATE, 1, len(obs))
        return np.asarray((merit * (masks != 0)).argmax(axis=1) * moving, np.int64)


def _steadied_loads(games: Games, choose: Chooser) -> NDArray[Any]:
    """Play to the end. Where they can, the loads lose most of their luck and keep their mean."""
    if (chance := exact_chance(games.briefing)) is None:
        return finish(games, choose).game["score"]
    luck = sum(luck_of_step(obs, chance) for obs, _, _ in follow(games, choose))
    return np.asarray(games.game["score"] - SHARE_REMOVED * luck)
