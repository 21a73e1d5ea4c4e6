"""The race, which picks the strongest of some attacks by playing them on the same seeds.

It goes in heats, each of which doubles the episodes. An attack is *ruled out* when its interval
shows that it cannot beat the leader. One that the budget stops first is said not to be ruled out.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from resample_gym.attacks.base import Attack
from resample_gym.attacks.cost import episode_work
from resample_gym.attacks.goals import Goal, Tally, standard_error
from resample_gym.attacks.passages import tally_of
from resample_gym.defenders.custom.forecasting import seeded_global_generators

_LEAST_EPISODES, _FIRST_EPISODES = 2, 16  # two give an interval, and sixteen drop the hopeless
_LEAST_GROWTH = 1.25  # a heat that adds fewer episodes would change nothing
_FIRST_SHARE = 0.3  # of the budget, for the first heat


class Heat(NamedTuple):
    """These attacks are to play these episodes, by their place in the race's seeds."""

    attacks: list[int]
    episodes: slice


class Place(NamedTuple):
    attack: int
    tally: Tally  # of no episodes, if the budget did not reach it
    ruled_out: bool = False


@dataclass(frozen=True)
class Race:
    goal: Goal
    work: float  # its budget
    most: int  # episodes for each attack
    favour: float = 0.0  # the standard errors by which the first attack may trail and still win

    def heats(self, count: int, price: float) -> Generator[Heat, list[Tally], list[Place]]:
        """Yield heats, take their results, and return the places with the winner's first.

        Where the budget cannot start all `count` attacks, at about `price` an episode, it starts
        the first ones.
        """
        starters = min(count, max(int(self.work / price / _LEAST_EPISODES), 2))
        places = [Place(index, Tally.empty()) for index in range(starters, count)]
        running, tallies = list(range(starters)), dict[int, Tally]()
        affordable = int(_FIRST_SHARE * self.work / price / starters)
        done, total = 0, min(max(affordable, _LEAST_EPISODES), _FIRST_EPISODES, self.most)
        while total > done:
            played = yield Heat(running, slice(done, total))
            for index, new in zip(running, played, strict=True):
                tallies[index] = Tally.join(tallies[index], new) if done else new
            ranked = self._ranked(running, tallies)
            beaten = [i for i in ranked[1:] if self.goal.rules_out(tallies[i], tallies[ranked[0]])]
            left = self.work - sum(each.work.sum() for each in tallies.values())
            done, contenders = total, [index for index in ranked if index not in beaten]
            kept, total = self._next_heat([tallies[index] for index in contenders], left)
            running = sorted(contenders[:kept])
            out = (index for index in ranked if index not in running or total == done)
            places = [Place(index, tallies[index], index in beaten) for index in out] + places
        return places

    @seeded_global_generators()
    def run(self, attacks: Sequence[Attack], seeds: range, price: float = 0) -> list[Place]:
        """The whole race in this process."""
        price = price or episode_work(attacks[0].briefing)
        return self.run_by(
            len(attacks), price, lambda i, part: tally_of(attacks[i], seeds[part], self.goal.limit)
        )

    def run_by(self, count: int, price: float, play: Callable[[int, slice], Tally]) -> list[Place]:
        heats = self.heats(count, price)
        heat = next(heats)
        try:
            while True:
                heat = heats.send([play(index, heat.episodes) for index in heat.attacks])
        except StopIteration as end:
            places: list[Place] = end.value
            return places

    def _ranked(self, running: list[int], tallies: dict[int, Tally]) -> list[int]:
        ranked = sorted(running, key=lambda index: -self.goal.merit(tallies[index]))
        if self.favour and 0 in ranked[1:]:
            gap = self.goal.scores(tallies[ranked[0]]) - self.goal.scores(tallies[0])
            if gap.mean() < self.favour * standard_error(gap):
                return [0, *(index for index in ranked if index)]
        return ranked

    def _next_heat(self, contenders: list[Tally], left: float) -> tuple[int, int]:
        """How many of the contenders go on, and to how many episodes in all.

        When the work runs short the weakest wait, unless the goal is a rare event: the attack
        that looks weakest may then be the only one that ever reaches it.
        """
        done, prices = contenders[0].episodes, [each.work.mean() for each in contenders]
        kept, total = len(contenders), min(2 * done, self.most)
        if not self.goal.is_rare and sum(prices) * (self.most - done) > left:
            while kept > 2 and sum(prices[:kept]) * (total - done) > left / 2:
                kept -= 1
        total = min(total, done + int(left / sum(prices[:kept])))
        return kept, total if kept > 1 and total >= min(_LEAST_GROWTH * done, self.most) else done
