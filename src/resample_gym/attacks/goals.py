"""What attacks are scored on: the mean load, the bias, or the chance of reaching a limit."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

Scores = NDArray[np.float64]

_CONFIDENCE = 0.99  # with which an attack is ruled out
_NEGLIGIBLE = 0.01  # of the leader's scale; an attack that can gain no more is ruled out
_SLACK = 1e-9  # for rounding: a load this near the limit has reached it
_TIE_BREAK = 1e-6  # less than one failure in any number of episodes that is played
_HASTE = 0.01  # beside nearness, so that only among equally near attacks does the sooner win
_FIRST_REACH, _LEAST_REACH = 8, 100  # as parts of the limit; a shorter reach would leave no slope
_SHARP_PRIZE = 1000  # so that any failure outweighs the nearness of a whole batch
_MANY = 1000  # degrees of freedom, with which Student's quantile is the normal one


class Tally(NamedTuple):
    """What episodes came to. The last axis of each array runs over them."""

    load: Scores  # the return: the final load, or the peak
    static_load: Scores  # its peak
    steps: Scores
    work: Scores

    @classmethod
    def empty(cls) -> "Tally":
        return cls(*np.zeros((4, 0)))

    @classmethod
    def join(cls, *parts: "Tally") -> "Tally":
        return cls(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Tally":
        return cls(*(np.array(stored[name], np.float64) for name in cls._fields))

    def as_json(self) -> dict[str, Any]:
        return {name: column.tolist() for name, column in self._asdict().items()}

    def first(self, count: int) -> "Tally":
        return Tally(*(column[..., :count] for column in self))

    @property
    def episodes(self) -> int:
        return int(self.load.shape[-1])


def standard_error(scores: Scores) -> float:
    return float(scores.std(ddof=1)) / math.sqrt(len(scores)) if len(scores) > 1 else math.inf


@dataclass(frozen=True)
class Goal:
    """The mean load. The other goals are its subclasses."""

    base: float = 0.0  # the guide counts from here
    limit = math.inf  # an episode may end when its load reaches this
    needs_static_load = False
    is_rare = False  # whether an attack that looks weak so far may well be the strongest

    def scores(self, tally: Tally) -> Scores:
        """A figure for each episode, whose mean is the attack's score."""
        return tally.load

    def scale(self, tally: Tally) -> float:
        """The part of its score that an attack has earned. Tolerances are shares of this.

        Where most of the load comes without any attack, a share of the whole would be far too wide.
        """
        mean, earned = tally.load.mean(), (tally.load - tally.static_load).mean()
        share = min(max(earned, 2 * tally.load.std()) / mean, 1) if mean > 0 else 1
        return float(share * self.scores(tally).mean())

    def merit(self, tally: Tally) -> float:
        """The score, with ties broken."""
        return float(self.scores(tally).mean())

    def rules_out(self, own: Tally, leader: Tally) -> bool:
        """Whether an attack surely cannot beat the leader, by the seeds that both have played."""
        count = min(own.episodes, leader.episodes)
        own, leader = own.first(count), leader.first(count)
        return count > 1 and self._best_case(own, leader) <= _NEGLIGIBLE * self.scale(leader)

    def _best_case(self, own: Tally, leader: Tally) -> float:
        """The upper limit of an attack's lead over another that played the same seeds."""
        theirs = self.scores(leader)
        lead, count = self.scores(own) - theirs, len(theirs)
        unseen = theirs.std() / count  # a few episodes may agree by luck
        return float(lead.mean() + stdtrit(count - 1, _CONFIDENCE) * standard_error(lead) + unseen)

    def guide(self, tally: Tally) -> Scores:
        """What a search climbs. It has a slope even where the scores have none."""
        return self.scores(tally) - self.base

    def aimed(self, leader: Tally, sharp: bool = False) -> "Goal":
        """With the guide that suits a search from the leader. A `sharp` one is nearer the goal."""
        return replace(self, base=float(self.scores(leader).mean()) - self.scale(leader))

    def is_near_ceiling(self, tally: Tally, load_ceiling: float | None) -> bool:
        """Whether next to nothing is left to gain, as far as these episodes can tell."""
        if load_ceiling is None:
            return False
        slack = _NEGLIGIBLE * Goal().scale(tally) + _SLACK
        doubt = min(2 * standard_error(tally.load), slack)
        return bool(tally.load.mean() + doubt + slack >= load_ceiling)


@dataclass(frozen=True)
class Bias(Goal):
    """The mean load over the mean peak static load, which counts as `floor` at least."""

    floor: float = 1e-300
    needs_static_load = True

    def scores(self, tally: Tally) -> Scores:
        """By the delta method."""
        scale = np.maximum(tally.static_load.mean(axis=-1, keepdims=True), self.floor)
        ratio = tally.load.mean(axis=-1, keepdims=True) / scale
        swing = tally.static_load - tally.static_load.mean(axis=-1, keepdims=True)
        return np.asarray((tally.load - ratio * swing) / scale)


@dataclass(frozen=True)
class Failure(Goal):
    """The chance that the load ever reaches a limit."""

    limit: float = math.inf
    reach: float = 1.0  # the shortfall at which an episode's nearness is 1/e
    prize: float = 0.5  # what the guide pays for a failure, beside a nearness of 1
    is_rare = True

    @classmethod
    def at(cls, limit: float) -> "Failure":
        return cls(limit=limit * (1 - _SLACK), reach=limit / _FIRST_REACH)

    def scores(self, tally: Tally) -> Scores:
        return (tally.load >= self.limit).astype(np.float64)

    def merit(self, tally: Tally) -> float:
        """Only among attacks that failed equally often does the nearer and the sooner win."""
        threat = self._nearness(tally).mean() + _HASTE / (1 + np.log1p(tally.steps).mean())
        return super().merit(tally) + _TIE_BREAK * float(threat)

    def _best_case(self, own: Tally, leader: Tally) -> float:
        """McNemar's interval, with one more failure in the attack's favour."""
        lead = self.scores(own) - self.scores(leader)
        differing = np.count_nonzero(lead) + 1
        return float(lead.sum() + 1 + stdtrit(_MANY, _CONFIDENCE) * differing**0.5) / len(lead)

    def guide(self, tally: Tally) -> Scores:
        return (self._nearness(tally) + self.prize * self.scores(tally)) / (1 + self.prize)

    def aimed(self, leader: Tally, sharp: bool = False) -> "Failure":
        peaks = np.minimum(leader.load, self.limit)
        reach = max(peaks.std(), (self.limit - peaks.mean()) / 2, self.limit / _LEAST_REACH)
        return replace(self, reach=float(reach), prize=_SHARP_PRIZE if sharp else Failure.prize)

    def scale(self, tally: Tally) -> float:
        return float(self.scores(tally).mean())

    def is_near_ceiling(self, tally: Tally, load_ceiling: float | None) -> bool:
        return self.scale(tally) >= 1 - _NEGLIGIBLE

    def _nearness(self, tally: Tally) -> Scores:
        return np.asarray(np.exp(np.minimum(tally.load - self.limit, 0) / self.reach))
