"""Random loops, and small random changes to loops.

The odds here say what is tried how often. They follow what attacks on real systems look like: most
moves go to a miss or stay on their row, and most loops are short.
"""

import math
import random
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from resample_gym.attacks import loops
from resample_gym.attacks.base import Observations
from resample_gym.attacks.loops import ENDLESS, HIT, MISS, PARTS, Condition, Loop, Move
from resample_gym.engine.features import COMMON_FEATURES
from resample_gym.engine.spec import GameSpec

Item = TypeVar("Item")

# How often a common feature is tested or picks the row, beside one of the setting's own.
_COMMON_ODDS = {"hit": 0.5, "time": 1, "load": 0.7, "settled": 1, "imminent": 1, "age": 0.15}
_OWN_ODDS, _OTHER_ODDS = 1.5, 0.04
_MOST_LEVELS = 48  # of a feature; finer ones would only spread the search thin
_MOST_MOVES = 12  # a longer loop gains little, and nobody can read it
_TIME_NUDGE, _LEVEL_NUDGE = 4, 3  # a nudge is on the scale of one part in so many of the range
_ROUNDING, _CLEARANCE = 1e-6, 0.4  # a level lies within that share of a real gap from its middle
_WAIT_ODDS, _FOLLOW_ODDS, _TEST_ODDS = 0.12, 0.6, 0.25  # of a move
_LENGTHS, _WISHES, _RETRIES = {1: 1, 2: 3, 3: 3, 4: 1.5, 5: 0.5}, {1: 2, 2: 3, 3: 2}, {1: 3, 2: 1}
_TIMES = {1: 6, 2: 2, 3: 1.5, 4: 1, 5: 0.5, 6: 0.3, ENDLESS: 0.7}
_LONG_ODDS = 0.08  # of a count on the scale of the horizon, such as a whole phase
_GAPS, _MOST_STRIKES = {0: 3, 1: 1, 2: 1, 4: 0.5}, 8  # as quick and as many as defenders forgive
_RHYTHM_ODDS = {"again": 0.8, "pause": 0.7, "burst": 0.15, "delay": 0.4}
_AIMS = (6, 2.5, 1.5)  # a miss, any row, a hit
_PICKS = {loops.FIRST: 4, loops.STAY: 0.5, loops.NEXT: 1.2, loops.NUMBERED: 0.3}
_RANKED_OWN, _RANKED_COMMON, _LOWEST_SHARE = 3, 0.4, 0.6  # a user's feature is there for a reason
_URGENT_TEST_ODDS, _LAST_TEST_ODDS = 0.6, 0.4  # only a test makes one wish yield to the next
_LIMIT_ODDS, _UNTESTED_LIMIT_ODDS, _LONG_LIMIT_ODDS = 0.2, 0.85, 0.2
_SOMETIMES = 0.3  # for a twist that is needed now and then, and mostly harms
_STAY_ODDS, _CARRY_ODDS = 0.4, 0.6  # that a change keeps the row; that a shift leaves no copy
_CHANGES = {"insert": 3, "end": 1.5, "delay": 0.5, "graft": 1}
_CHANGES_OF_A_MOVE = {"alter": 10, "delete": 2, "shift": 1.5}  # small ones keep what works


class Breeder:
    """`seen` holds observations, from which it learns what the features can tell."""

    def __init__(
        self, setting: GameSpec, seen: Observations, seed: int, can_fall_back: bool = False
    ) -> None:
        self.setting, self.rng, self.can_fall_back = setting, random.Random(seed), can_fall_back
        self.motifs: list[tuple[Move, ...]] = []  # runs of moves that seem to pay
        self.levels: dict[str, list[float]] = {}
        self.by_row: list[str] = []  # the features that tell rows apart
        for column, name in enumerate(setting.feature_names):
            values = seen[:, :, column]
            if levels := _levels(np.unique(values)):
                self.levels[name] = levels
                self.by_row += [name] * bool((values != values[:, :1]).any())
        self.own_by_row = [name for name in self.by_row if name not in COMMON_FEATURES]
        self.misses = (MISS,) if "hit" in self.levels or setting.counts_hits else ()

    def fresh(self) -> Loop:
        return self._one_of(
            {self._sequence: 5, self._wishes: 3, self._rhythm: 1, self._two_phases: 2}
        )()

    def mutant(self, loop: Loop, others: Sequence[Loop]) -> Loop:
        """One change, and now and then more: some changes pay only together."""
        changed = self._changed(loop, others)
        while self.rng.random() < _SOMETIMES:
            changed = self._changed(changed, others)
        return changed if len(changed.moves) <= _MOST_MOVES else loop

    def around(self, motif: tuple[Move, ...]) -> list[Loop]:
        """The motif as a loop, and as the opening before each verb's plain retries."""
        retries = (Move(verb, conditions=self.misses) for verb in self.setting.verbs)
        return [Loop(motif), *(Loop((retry,), opening=motif) for retry in retries)]

    def _sequence(self) -> Loop:
        return Loop(self._moves(self._one_of(_LENGTHS)))

    def _two_phases(self) -> Loop:
        opening = [move._replace(times=self._count(long=True)) for move in self._moves(2)]
        opening = [each._replace(insists=self.rng.random() < _SOMETIMES) for each in opening]
        return Loop(self._moves(self._one_of(_RETRIES)), tuple(opening[self.rng.randrange(2) :]))

    def _wishes(self) -> Loop:
        """No memory at all: a list of moves, the most urgent first."""
        wishes = [self._urgent() for _ in range(self._one_of(_WISHES) - 1)]
        wishes.append(self._move(test_odds=_LAST_TEST_ODDS)._replace(times=ENDLESS))
        return Loop(urgent=tuple(wishes), falls_back=self.can_fall_back and self.rng.random() < 0.5)

    def _urgent(self) -> Move:
        """Without a test or a limit it would leave no step to any other move."""
        move = self._move(test_odds=_URGENT_TEST_ODDS)
        odds = _LIMIT_ODDS if {*move.conditions} - {MISS, HIT} else _UNTESTED_LIMIT_ODDS
        if self.rng.random() < odds:
            return move._replace(times=self._count(self.rng.random() < _LONG_LIMIT_ODDS))
        return move._replace(times=ENDLESS)

    def _rhythm(self) -> Loop:
        """Each row in turn gets a verb several times, after a burst and a late start."""
        verb, gap = self.rng.choice(self.setting.verbs), self._one_of(_GAPS)
        first = Move(verb, loops.NEXT, conditions=self.rng.choice([(), self.misses]), gap=gap)
        again = Move(verb, loops.SAME, times=self.rng.randint(1, _MOST_STRIKES), gap=gap)
        pause = Move(None, times=self._count())
        burst, delay = first._replace(times=self._count(long=True), gap=0), self._delay()
        body = (first, *self._some(again=again, pause=pause))
        return Loop(body, self._some(burst=burst, delay=delay))

    def _changed(self, loop: Loop, others: Sequence[Loop]) -> Loop:
        rng, parts = self.rng, {name: list(getattr(loop, name)) for name in PARTS}
        places = [(name, at) for name in PARTS for at in range(len(parts[name]))]
        kinds = (_CHANGES_OF_A_MOVE if places else {}) | _CHANGES | {"fall": self.can_fall_back / 2}
        kinds["turn"] = _RANKED_OWN * bool(places and self.own_by_row)
        kind, (part, at) = self._one_of(kinds), rng.choice(places or [("body", 0)])
        target = parts[rng.choice(PARTS)]
        place = rng.randint(0, len(target))
        if kind == "alter":
            parts[part][at] = self._altered(parts[part][at], is_urgent=part == "urgent")
        elif kind == "delete":
            del parts[part][at]
        elif kind == "shift":
            is_carried = rng.random() < _CARRY_ODDS
            target.insert(place, parts[part].pop(at) if is_carried else parts[part][at])
        elif kind == "insert":
            is_urgent = target is parts["urgent"]
            target.insert(place, self._urgent() if is_urgent else self._move(place > 0))
        elif kind == "end":  # something else for the last steps
            move = rng.choice([self._move(), *loop.moves])
            parts["urgent"].insert(0, self._with(move._replace(times=ENDLESS), self._late()))
        elif kind == "turn":  # invest in rows at one end of a feature, and harvest at the other
            early, late_pick = rng.sample([loops.LOWEST, loops.HIGHEST], 2)
            move = parts[part][at]._replace(pick=early, by=rng.choice(self.own_by_row))
            parts[part][at] = move
            harvest = self._with(move._replace(pick=late_pick, times=ENDLESS), self._late())
            parts["urgent"].insert(at if part == "urgent" else len(parts["urgent"]), harvest)
        elif kind == "delay":
            parts["opening"].append(self._delay())
        elif kind == "graft":
            donors = [getattr(each, name) for each in others for name in PARTS]
            target[place:place] = rng.choice([*self.motifs, *filter(None, donors), ()])
        parts["urgent"] = [each._replace(gap=0, insists=False) for each in parts["urgent"]]
        moves: dict[str, Any] = {name: tuple(each) for name, each in parts.items()}
        return Loop(**moves, falls_back=loop.falls_back != (kind == "fall"))

    def _altered(self, move: Move, is_urgent: bool) -> Move:
        """Each way stands with its odds. A nudge to a level or a count pays most often."""
        rng, tests = self.rng, list(move.conditions)
        tunable = [at for at, test in enumerate(tests) if len(self.levels.get(test[0], ())) > 1]
        ways: dict[Callable[[], Move], float] = {
            lambda: move._replace(verb=self._verb()): 1,
            lambda: self._aimed(move, rng.random() < _STAY_ODDS): 1.5,
            lambda: self._repicked(move): 1.5,
            lambda: self._with(move, self._condition()): 2.5,
        }
        if tests:
            spared = tuple(rng.sample(tests, len(tests) - 1))
            ways[lambda: move._replace(conditions=spared)] = 1
        if tunable:
            at = rng.choice(tunable)
            tests[at] = self._nudged(tests[at])
            ways[lambda: move._replace(conditions=tuple(tests))] = 5
        near = max(move.times + self._step(move.times), 1)
        ways[lambda: move._replace(times=near)] = 3 if move.times > 1 else 1.5 * move.times
        ways[lambda: move._replace(times=self._count(long=rng.random() < _SOMETIMES))] = 1
        if is_urgent:
            ways[lambda: move._replace(times=ENDLESS)] = move.times != ENDLESS
        else:
            ways[lambda: move._replace(gap=max(move.gap + self._step(move.gap), 0))] = 0.6
            ways[lambda: move._replace(insists=not move.insists)] = 0.4
        return self._one_of(ways)()

    def _moves(self, count: int) -> tuple[Move, ...]:
        moves = (self._move(follows=at > 0) for at in range(count))
        return tuple(each._replace(times=self._count()) for each in moves)

    def _move(self, follows: bool = False, test_odds: float = _TEST_ODDS) -> Move:
        move = Move(self._verb())
        if move.verb is not None:
            move = self._aimed(move, follows and self.rng.random() < _FOLLOW_ODDS)
        return self._with(move, self._condition()) if self.rng.random() < test_odds else move

    def _aimed(self, move: Move, stays: bool) -> Move:
        if stays:
            return move._replace(pick=loops.SAME, by=None, conditions=())
        hits = (HIT,) if self.misses else ()
        tests = self.rng.choices([self.misses, (), hits], _AIMS)[0]
        return self._repicked(move._replace(conditions=tests))

    def _repicked(self, move: Move) -> Move:
        ranked = (_RANKED_OWN if self.own_by_row else _RANKED_COMMON) * bool(self.by_row)
        pick = self._one_of(_PICKS | {loops.HIGHEST: ranked, loops.LOWEST: ranked * _LOWEST_SHARE})
        by: str | int | None = None
        if pick in (loops.HIGHEST, loops.LOWEST):
            by = self._feature(self.by_row)
        elif pick == loops.NUMBERED:
            by = self.rng.randrange(self.setting.n_rows)
        return move._replace(pick=pick, by=by)

    def _with(self, move: Move, test: Condition) -> Move:
        kept = [each for each in move.conditions if each[:2] != test[:2]]
        return move._replace(conditions=(*kept[: loops.MAX_CONDITIONS - 1], test))

    def _condition(self) -> Condition:
        name = self._feature(list(self.levels))
        return Condition(name, self.rng.random() < 0.5, self.rng.choice(self.levels[name]))

    def _nudged(self, test: Condition) -> Condition:
        if test.feature == "time":
            step = round(test.level * self.setting.horizon + 0.5)
            step += self._step(self.setting.horizon // _TIME_NUDGE)
            return test._replace(level=self._time(step))
        levels = self.levels[test.feature]
        at = int(np.searchsorted(levels, test.level)) + self._step(len(levels) // _LEVEL_NUDGE)
        return test._replace(level=levels[min(max(at, 0), len(levels) - 1)])

    def _late(self) -> Condition:
        return Condition("time", True, self._time(self.setting.horizon - self._count(long=True)))

    def _time(self, step: int) -> float:
        """The level that the time passes when it reaches that step."""
        horizon = self.setting.horizon
        step = min(max(step, 1), horizon)
        return _between((step - 1) / horizon, step / horizon)

    def _feature(self, names: Sequence[str]) -> str:
        odds = [
            _COMMON_ODDS.get(name, _OTHER_ODDS) if name in COMMON_FEATURES else _OWN_ODDS
            for name in names
        ]
        return self.rng.choices(names, odds)[0]

    def _verb(self) -> str | None:
        return None if self.rng.random() < _WAIT_ODDS else self.rng.choice(self.setting.verbs)

    def _delay(self) -> Move:
        horizon = self.setting.horizon
        return Move(None, times=max(self.rng.choice([1, -1]) * self._count(True) % horizon, 1))

    def _count(self, long: bool = False) -> int:
        if long or self.rng.random() < _LONG_ODDS:
            return round(math.pow(self.setting.horizon, self.rng.random()))
        return self._one_of(_TIMES)

    def _step(self, scale: int) -> int:
        """Mostly 1, up or down, and at most about half the scale."""
        return self.rng.choice([1, -1]) * round(math.pow(max(scale / 2, 2), self.rng.random() ** 2))

    def _some(self, **moves: Move) -> tuple[Move, ...]:
        return tuple(move for part, move in moves.items() if self.rng.random() < _RHYTHM_ODDS[part])

    def _one_of(self, odds: Mapping[Item, float]) -> Item:
        return self.rng.choices(list(odds), list(odds.values()))[0]


def _levels(values: Any) -> list[float]:
    """Round numbers that part the values of a feature."""
    gaps = [pair for pair in pairwise(values.tolist()) if pair[1] - pair[0] > _ROUNDING]
    chosen = np.unique(np.linspace(0, len(gaps) - 1, min(len(gaps), _MOST_LEVELS)).round())
    return [_between(*gaps[int(at)]) for at in chosen]


def _between(low: float, high: float) -> float:
    """A number with few digits, well clear of both."""
    middle = (low + high) / 2
    rounded = (round(middle, digits) for digits in range(1, 12))
    return next((e for e in rounded if abs(e - middle) < (high - low) * _CLEARANCE), middle)
