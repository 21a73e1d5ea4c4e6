"""How far an option can go while the measured chance of failure stays within a bound.

Strides grow from the option's own value and then close the gap. A value's episodes double until its
side is clear. Values on the safe side are then tried too, and the answer is confirmed on new seeds.
"""

import itertools
from bisect import bisect_right
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from resample_gym.attacks.goals import standard_error
from resample_gym.attacks.playing import Purpose, episode_seeds
from resample_gym.contest.matchup import Candidate
from resample_gym.contest.rounds import Rounds
from resample_gym.evaluation.statistics import chance_interval
from resample_gym.risk_assessment.defender_risk import COSTED_STEPS, DefenderRisk, Sample
from resample_gym.risk_assessment.proof import Proof
from resample_gym.risk_assessment.question import REACH

_RESOLUTION = 256  # the search ends with neighbours, or with values so near each other
_FIRST_LOOK, _MOST_CHANGES, _FAR = 16, 3, 6.0
_NEIGHBOURS, _SPREAD = 3, 5  # values on the safe side of an answer that are checked
_EVERY_HORIZON = 128  # up to here all are checked


class Finding(NamedTuple):
    """`sample` was played at `value`, which is the safest one tried if none is tolerated."""

    value: int
    attack: Candidate
    sample: Sample
    searched: list[dict[str, Any]]  # by each contest
    is_tolerated: bool = False
    probes: dict[int, Sample] = {}  # noqa: RUF012
    sign: int = 1  # -1 where the option lowers the risk
    is_uneven: bool = False  # a value failed on the safe side of one that passed


Findings = Mapping[Proof, Finding | None]  # by defender; None where nothing was played


def failures_allowed(episodes: int, chance: float) -> int:
    """The most at which the upper 95% limit stays within the chance; -1 if even 0 is too many."""
    return bisect_right(range(episodes), chance, key=lambda k: chance_interval(k, episodes)[1]) - 1


class Tolerance:
    def __init__(self, risk: DefenderRisk, sign: int | None) -> None:
        """`sign` says whether the option raises the risk or lowers it, if that is known."""
        self.risk, self.question, self.values = risk, risk.question, risk.question.values
        self.chance = float(self.question.at_most)
        self.allowed = failures_allowed(self.question.episodes, self.chance)
        self.probes: dict[Candidate, dict[int, Sample]] = {}
        self.hasty = True  # a value whose peaks stay far below the limit passes on a few episodes
        self.sign, self.is_uneven = 1 if self.question.varies_horizon else sign or 0, False
        self.top = REACH * self.question.start + 1

    def run(self) -> Rounds[Finding]:
        """The worst attack depends on the value, so it is chosen again next to the answer."""
        risk, start = self.risk, self.question.start
        attack = yield from risk.strongest(start, is_rough=True)
        self.sign = self.sign or (yield from self._slope(attack))
        good, bad = yield from self._search(attack, start, start, self._ends[1])
        for _ in range(_MOST_CHANGES):
            if good is None:  # a stronger attack could not change the answer
                break
            near = bad if self._exists(bad) else good
            holder, attack = attack, (yield from risk.strongest(near, attack))
            if attack._replace(source="") == holder._replace(source=""):
                break
            good, bad = yield from self._search(attack, good, good // 16, bad)
        for attempt in itertools.count():
            value = good or self._safest(attack)
            sample = yield from risk.report(value, attack, attempt)
            passed = good is not None and sample.failures <= self.allowed
            self.hasty, stride = False, max(value // _RESOLUTION, 1) << attempt
            safer = self.values.between(self._ends[0], value, value - self.sign * stride)
            if passed or good is None or safer is None:
                break
            good, bad = yield from self._search(attack, safer, stride, safer + self.sign)
        earlier = {at: each for tried in self.probes.values() for at, each in tried.items()}
        probes = earlier | self.probes[attack]
        return Finding(
            value, attack, sample, risk.searched, passed, probes, self.sign, self.is_uneven
        )

    @property
    def _ends(self) -> tuple[int, int]:
        """The safe end and the risky one, each just outside the values that are tried."""
        return (0, self.top) if self.sign > 0 else (self.top, 0)

    def _safest(self, attack: Candidate) -> int:
        return min(self.probes[attack], key=lambda value: self.sign * value)

    def _slope(self, attack: Candidate) -> Rounds[int]:
        """-1 if the peaks are clearly lower at a higher value."""
        start, peaks = self.question.start, []
        seeds = episode_seeds(self.question.seed, Purpose.SCORE, 2 * _FIRST_LOOK)
        for sign in (-1, 1):
            further = itertools.islice(self.values.beyond(start, sign, doubling=True), 2)
            value = [start, *filter(self._exists, further)][-1]
            sample = yield from self.risk.play(value, attack, seeds, 0.015, COSTED_STEPS)
            peaks.append(sample.column("peaks"))
        fall = peaks[0] - peaks[1]
        return -1 if fall.mean() > 3 * standard_error(fall) else 1

    def _search(
        self, attack: Candidate, value: int, stride: int, bad: int
    ) -> Rounds[tuple[int | None, int]]:
        """A value that passes, with no failing one found on its safe side; and the next to fail."""
        if self.question.varies_horizon:  # doubling meets only round ones, where clocks are safest
            for horizon in (2**power - 1 for power in range(1, bad.bit_length())):
                if self._exists(horizon) and not (yield from self._passes(attack, horizon)):
                    value, bad = self.values.between(0, horizon, value) or horizon, horizon
                    break
        while True:
            good, bad = yield from self._bracket(attack, value, stride, bad)
            for suspect in filter(self._exists, self._suspects(good) if good else []):
                if not (yield from self._passes(attack, suspect, on_doubt=True)):
                    break
            else:
                return good, bad
            self.is_uneven, bad = True, suspect
            if not (safer := self.values.between(self._ends[0], bad, bad - self.sign)):
                return None, bad
            value, stride = safer, safer // 16

    def _suspects(self, good: int) -> list[int]:
        """Values on the safe side of one that passed, the safest first."""
        is_horizon, safe_end = self.question.varies_horizon, self._ends[0]
        far = 0 if self.sign > 0 else min(2 * good, self.top)
        spread = np.linspace(far, good, _SPREAD * (1 + 3 * is_horizon) + 2).astype(int)[1:-1]
        aims = [aim + place % 2 for place, aim in enumerate(spread.tolist())]
        aims += range(1, min(good, _EVERY_HORIZON)) if is_horizon else []
        found = {self.values.between(safe_end, good, aim) or good for aim in aims}
        found |= {*itertools.islice(self.values.beyond(good, -self.sign), _NEIGHBOURS)}
        return sorted((v for v in found - {good} if v <= 2 * good), reverse=self.sign < 0)

    def _bracket(
        self, attack: Candidate, first: int, stride: int, bad: int
    ) -> Rounds[tuple[int | None, int]]:
        """A value short of `bad` that passes, and the next. Strides grow, and then halve."""
        value: int | None = first
        good, stride = self._ends[0], max(stride, 1)
        while value:
            if (yield from self._passes(attack, value)):
                good, way = value, self.sign
            else:
                bad, way = value, -self.sign
            gap = abs(bad - good)
            if gap <= min(good, bad) // _RESOLUTION:
                break
            value = self.values.between(good, bad, value + way * min(stride, (gap + 1) // 2))
            stride *= 2
        return None if good == self._ends[0] else good, bad

    def _passes(self, attack: Candidate, value: int, on_doubt: bool = False) -> Rounds[bool]:
        """Doubles the episodes until it is clear how all of them would come out.

        `on_doubt`, it passes unless the share of failures is itself above the chance.
        """
        if not self._exists(value):
            return False
        total, probes = self.question.episodes, self.probes.setdefault(attack, {})
        seeds = episode_seeds(self.question.seed, Purpose.SCORE, total)
        edge = self.chance * total if on_doubt else self.allowed + 0.5
        while True:
            if sample := probes.get(value, Sample()):
                low, high = chance_interval(sample.failures, len(sample), 0.99)
                if sample.failures > edge or low * total > edge:
                    return False
                peaks = sample.column("peaks")
                is_far = peaks.mean() + _FAR * peaks.std() < self.question.limit.to_reach
                if len(sample) == total or high * total < edge or (self.hasty and is_far):
                    return True
            more = seeds[len(sample) : max(2 * len(sample), _FIRST_LOOK)]
            played = yield from self.risk.play(value, attack, more, 0.015 / (1 + 9 * on_doubt))
            probes[value] = Sample([*sample.cells, *played.cells])

    def _exists(self, value: int) -> bool:
        return 0 < value < self.top and self.risk.can_play(value)
