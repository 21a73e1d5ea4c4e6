"""What is proven of one defender: its bound at each value of an option, and the safe values."""

from bisect import bisect_left
from fractions import Fraction
from functools import cached_property
from itertools import count, filterfalse, islice

from resample_gym.defenders import make_defence
from resample_gym.engine.games import check_defence, check_start
from resample_gym.engine.record import CAP_SLACK
from resample_gym.errors import InputError
from resample_gym.proofs.batches import capped_risk
from resample_gym.proofs.chances import log2
from resample_gym.risk_assessment.question import REACH, Question
from resample_gym.settings.contract import Setting

_AMPLY = 2**64  # a bound that has fallen so far below the chance is taken not to come back
# Bounds rise in teeth where a limit is rounded to whole members. So many further values are tried.
_PATIENCE, _SLOW_PATIENCE, _SLOW_FROM = 64, 4, 2048  # a clock's bound is slow from that horizon
_HOPELESS = 8  # bounds of 1 in a row


def proven_risk(setting: Setting, limit: float) -> Fraction | None:
    """The least of the bounds that hold in this game, or None if none is known."""
    found = [setting.proven_risk(limit)]
    if setting.caps_hits and (cap := setting.static_cap):
        capped = capped_risk(setting.defence(), setting.horizon, cap + CAP_SLACK, limit)
        if capped is not None and setting.first_static_load() <= cap + CAP_SLACK:
            found.append(capped if limit <= setting.n_objects else Fraction(0))
    return min((each for each in found if each is not None), default=None)


class Proof:
    """Nothing is worked out before it is asked for. Without a varied option, the value is 0."""

    def __init__(self, question: Question, index: int) -> None:
        self.question, self.values, self.index = question, question.values, index
        self.bounds: dict[int, Fraction | None] = {}  # all that have been worked out
        self.contender, given = question.contenders[index], question.contenders[index].defender
        # One object for all values, so that a timetable is tabulated once.
        self._defender = given if given is None or isinstance(given, str) else make_defence(given)

    def at(self, value: int) -> Fraction | None:
        if value not in self.bounds:
            self.bounds[value] = proven_risk(self.setting(value), self.question.limit.to_prove)
        return self.bounds[value]

    def setting(self, value: int) -> Setting:
        return self.question.setting(value, defender=self._defender)

    @property
    def is_known(self) -> bool:
        return self.at(self.question.start) is not None

    @cached_property
    def tolerated(self) -> int | None:
        """The safe value furthest to the risky side. Nothing is assumed of the values between."""
        if self.question.vary is None or not self.is_known or self.sign is None:
            return None
        good = self._edge(self.question.at_most)
        if good is not None:
            while (seam := self._next_seam(good)) and self._is_safe(seam):
                good = self._edge(self.question.at_most) or good
            good = self._look_beyond(good, self.sign) or good
            for value in islice(self.values.beyond(good, -self.sign), self._patience(good) // 8):
                if value > 2 * good:
                    break
                self.at(value)  # for `exceptions`
        return good

    @property
    def value(self) -> int:
        """The tolerated value, or else the one with the least bound."""
        if self.question.vary is None or not self.is_known:
            return self.question.start
        return self.tolerated or min(self._rungs, key=self._chance)

    @property
    def exceptions(self) -> list[int]:
        """Values on the safe side of the tolerated one that are not proven safe, nearest first."""
        if (edge := self.tolerated) is None:
            return []
        inside = (each for each in self.bounds if (edge - each) * (self.sign or 1) > 0)
        return sorted(filterfalse(self._is_safe, inside), key=lambda value: abs(value - edge))

    @cached_property
    def sign(self) -> int | None:
        """1 if the option raises the risk, -1 if it lowers it, and None if no value is safe."""
        rungs = self._rungs
        best = min(rungs, key=self._chance)
        if not (self._is_safe(best) or self._look_beyond(best, 1) or self._look_beyond(best, -1)):
            return None
        has_fallen = self._chance(rungs[-1]) < self._chance(rungs[0]) * Fraction(999, 1000)
        return -1 if has_fallen and self._is_safe(rungs[-1]) else 1

    def reach(self, chance: Fraction) -> int | None:
        """How far beyond the tolerated value the bound stays within a larger chance."""
        if self.tolerated is None or self.is_cut_short:
            return None
        for value in islice(self.values.beyond(self.tolerated, self.sign or 1, doubling=True), 6):
            if self._chance(value) > chance:
                break
        return self._edge(chance)

    def _edge(self, chance: Fraction) -> int | None:
        """Closes the gap from the furthest value known to be within the chance to the next."""
        sign = self.sign or 1
        known = sorted(self.bounds, key=lambda value: sign * value)
        if not (within := [value for value in known if self._chance(value) <= chance]):
            return None
        good, bad = within[-1], [*known, within[-1]][known.index(within[-1]) + 1]
        for turn in count():
            aim, ends = (good + bad) // 2, (self._chance(good), self._chance(bad))
            if turn % 3 and 0 < ends[0] < ends[1] < 1:  # the logarithm is nearly straight
                share = (log2(chance / ends[0]) + 1e-12) / (log2(ends[1] / ends[0]) + 2e-12)
                aim = good + int(share * (bad - good)) + sign * (turn % 3 - 1)
            if (value := self.values.between(good, bad, aim)) is None:
                break
            good, bad = (value, bad) if self._chance(value) <= chance else (good, value)
        return good

    @property
    def is_cut_short(self) -> bool:
        """Whether the search ended while values were still safe and there were more."""
        return (self.tolerated or 0) >= self._rungs[-1] >= REACH * self.question.start

    @property
    def fails_at_once(self) -> bool:
        """Whether the bound is 1 at the safest value, even in a game of one step."""
        if self.at(self.value) != 1:
            return False
        try:
            brief = self.question.setting(self.value, defender=self._defender, horizon=1)
        except InputError:  # a system may need more steps
            return False
        return proven_risk(brief, self.question.limit.to_prove) == 1

    @cached_property
    def _rungs(self) -> list[int]:
        """Values a factor of two apart, from the least up to where the bound's course is clear."""
        start = self.question.start
        rungs = sorted([start, *self.values.beyond(start, -1, doubling=True)])
        for value in self.values.beyond(start, 1, doubling=True):
            if len(rungs) > 1 and self._is_clear(rungs):
                break
            rungs.append(value)
        return rungs

    def _is_clear(self, rungs: list[int]) -> bool:
        question, chances = self.question, [self._chance(value) for value in rungs]
        *_, before, last = chances
        is_far = rungs[-1] >= REACH * question.start
        if last <= question.at_most:
            if question.varies_horizon:
                return False
            return last < min(chances[0], question.at_most / _AMPLY) or (
                is_far and 0 < last == before
            )
        if min(chances) <= question.at_most or question.varies_horizon:
            return last == 1 or question.at_most < before <= last
        return is_far and last >= before

    def _look_beyond(self, value: int, sign: int) -> int | None:
        """The furthest safe value that follows this one after a few unsafe ones."""
        found, misses, hopeless, patience = None, 0, 0, self._patience(value)
        for each in islice(self.values.beyond(value, sign), 16 * patience):
            found, misses = (each, 0) if self._is_safe(each) else (found, misses + 1)
            hopeless = hopeless + 1 if self._chance(each) == 1 else 0
            is_flat = found == each and self.at(each) == self.at(value)
            if is_flat or misses == patience or hopeless == _HOPELESS:
                return None if is_flat and each - value == sign else found
        return found

    def _next_seam(self, value: int) -> int | None:
        """The next horizon at which the defender changes its rule, so that the bound may fall."""
        if not self.question.varies_horizon:
            return None
        rule, later = self.setting(value).defence().at_horizon, range(value, 5 * value)
        place = bisect_left(later, True, key=lambda horizon: rule(horizon) != rule(value))
        return later[place] if place < len(later) and self.values.takes(later[place]) else None

    def _patience(self, value: int) -> int:
        setting = self.setting(value)
        defence = setting.defence()
        is_slow = defence.is_clock and not defence.redraws_nothing and setting.horizon > _SLOW_FROM
        return _SLOW_PATIENCE if is_slow else _PATIENCE

    def _chance(self, value: int) -> Fraction:
        return Fraction(1) if (bound := self.at(value)) is None else bound

    def _is_safe(self, value: int) -> bool:
        return self._chance(value) <= self.question.at_most

    def check(self) -> None:
        """What building the game would refuse, where none is built."""
        setting = self.setting(self.question.start)
        check_defence(setting, setting.defence())
        if setting.caps_hits:
            check_start(setting, setting.first_static_load())
