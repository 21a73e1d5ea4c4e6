"""How much work each part of a contest may take."""

import math
from dataclasses import dataclass

import numpy as np

from resample_gym.attacks.cost import SECOND
from resample_gym.contest.matchup import Matchup

# Unasked, a search gets enough for so many episodes, within the two limits on its work.
_SEARCH_EPISODES, _LEAST_SEARCH, _MOST_SEARCH = 100_000, 56 * SECOND, 80 * SECOND
# A stint is one job of a search. It is long enough for one run of CMA-ES.
STINT_EPISODES, _USUAL_STINT = 1500, 3.5 * SECOND
# A small budget shortens the stints so that each source has some, and a large one lengthens them.
_LEAST_STINTS, _MOST_STINTS, _SHORT_STINT_EPISODES = 5, 40, STINT_EPISODES / 4
LEAST_EPISODES = 192  # in a stint; with fewer it finds nothing
_LEAST_ROUNDS, _MOST_LANES = 4, 32  # so that later stints can build on earlier ones
# A stint spends so much on the episodes by which it is compared with the others.
_VALIDATION_SHARE, _LEAST_VALIDATION, _MOST_VALIDATION = 0.1, 16, 8192
_OPENING_SHARE, _FINAL_SHARE = 0.03, 0.1  # of the search's work
_FINAL_EPISODES, _MOST_FINAL_SHARE = (
    1800,
    0.45,
)  # a slow game needs more to tell its finalists apart
_LEAST_RACE = SECOND / 4  # nobody would notice the time that less saves
_RACE_EPISODES = 1024  # for each known attack; the final race settles what is closer


@dataclass(frozen=True)
class Budget:
    opening: float  # for the race of the known attacks
    episodes: int  # the most for each attack in that race
    each: int = 0  # episodes that the race can afford for every attack
    most_opening: float = math.inf  # unless that would take more work than this
    price: float | None = None  # of an episode, if the race is to plan with another than the game's
    search: float = 0.0
    stint: float = 0.0
    spends_all: bool = False  # or else the search ends when no source gains any more

    @classmethod
    def to_search(cls, matchup: Matchup, work: float | None = None, share: float = 1) -> "Budget":
        """With that much `work`, or else with a `share` of what suits the game."""
        usual = np.clip(_SEARCH_EPISODES * matchup.price, _LEAST_SEARCH, _MOST_SEARCH)
        search = float(share * usual if work is None else work)
        stint = max(_USUAL_STINT, STINT_EPISODES * matchup.price, search / _MOST_STINTS)
        short = max(search / _LEAST_STINTS, _SHORT_STINT_EPISODES * matchup.price)
        stint = min(stint, short, search)
        opening = max(_OPENING_SHARE * min(search, usual), _LEAST_RACE)
        return cls(opening, _RACE_EPISODES, search=search, stint=stint, spends_all=work is not None)

    def for_opening(self, matchup: Matchup, count: int) -> float:
        """The work for a race of so many known attacks."""
        for_each = count * self.each * (self.price or matchup.price)
        return max(self.opening, min(for_each, self.most_opening))

    @property
    def is_stretched(self) -> bool:
        """Whether the game is so slow that the search takes all that a user should wait for."""
        return self.search >= _MOST_SEARCH

    @property
    def lanes(self) -> int:
        """The stints of a round. It follows the budget and not the workers, as the result must."""
        return int(np.clip(self.search / self.stint / _LEAST_ROUNDS // 2 * 2, 2, _MOST_LANES))

    def final(self, matchup: Matchup) -> float:
        """For the race of the best that were found. Luck would decide one of few episodes."""
        telling = min(_FINAL_EPISODES * matchup.price, _MOST_FINAL_SHARE * self.search)
        telling *= self.is_stretched
        return max(_FINAL_SHARE * self.search, telling, _LEAST_RACE)

    def validation(self, matchup: Matchup) -> int:
        """The episodes on which the results of all stints are compared."""
        affordable = _VALIDATION_SHARE * self.stint / matchup.price
        return int(np.clip(affordable, _LEAST_VALIDATION, _MOST_VALIDATION))


def work_of_steps(matchup: Matchup, steps: int) -> float:
    return steps * matchup.price / sum(each.setting.horizon for each in matchup.briefings)
