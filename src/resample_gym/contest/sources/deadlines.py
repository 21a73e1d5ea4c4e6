"""Known attacks, aimed at a deadline of their own. This matters where the peak load counts.

An attack times its moves for the horizon, which may come just after the defender has redrawn
nearly everything. So the best ones are also offered for earlier deadlines, after each of which they
start again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from resample_gym.attacks.cost import SECOND
from resample_gym.attacks.goals import Goal
from resample_gym.attacks.passages import is_compiled, play_until
from resample_gym.attacks.playing import Purpose, episode_seeds
from resample_gym.attacks.race import Race
from resample_gym.contest.matchup import Candidate, Matchup
from resample_gym.contest.sources.base import Source
from resample_gym.engine.games import Briefing

_LONG_GAME = 2**12  # steps, beyond which only the best few of the screening go on
_SHORTEST = 7  # steps; before an earlier deadline no attack gathers anything
_SCREENING_HORIZON = 1023  # attacks rank alike in longer rounds
_MERGES = 3  # tried at the end of the game
_AIMED, _PLAIN = 2, 5  # attacks that are offered with each deadline, and in a long game without
_SCREENING = Race(Goal(), 2 * SECOND, most=64)
_LEAST_SCREENING = 4  # episodes for each attack, however slow the game
_TELLING_EPISODES = 16  # attacks that agree on so many are taken to be the same
_HURRY = 3  # a deadline at one part in so many of the horizon shows who heeds the time
_SLOW_HANDICAP = 0.02  # in a long game, the lead that makes an attack in Python worth its time


@dataclass(eq=False)
class Deadlines(Source):
    """It offers the attacks of other sources, as they are and aimed."""

    name = "deadlines"
    plays_to_offer = True
    sources: Sequence[Source] = ()

    def candidates(self, matchup: Matchup) -> list[Candidate]:
        plain = [each for source in self.sources for each in source.candidates(matchup)]
        horizon = matchup.setting.horizon
        times = deadlines(matchup.home)
        trial = next(time for time in times if time <= _SCREENING_HORIZON or time == min(times))
        short = replace(matchup.cut_at(trial), goal=Goal())
        ranked = _screened(short, plain, is_long=horizon > _LONG_GAME)
        timely = [each for each in ranked[: _AIMED + 1] if _heeds_time(short, each)][:_AIMED]
        aimed = [
            each._replace(source=self.name, deadline=time)
            for time in times
            for each in timely
            if time < horizon
        ]
        # An attack that ignores the clock can still win, by the many chances of a long game.
        plain = ranked[:_PLAIN] if horizon > _LONG_GAME else list(dict.fromkeys(ranked + plain))
        # A short race starts only the first, so both kinds come early.
        return [*plain[:1], *aimed[:2], *plain[1:2], *aimed[2:6], *plain[2:], *aimed[6:]]


def deadlines(briefing: Briefing) -> list[int]:
    """Those worth trying, the horizon among them. The most promising come first."""
    horizon = briefing.setting.horizon
    found = {horizon, *(merge - 1 for merge in _merges(briefing, _MERGES))}
    for level in range(_SHORTEST.bit_length(), horizon.bit_length()):
        found.add(2**level - 1)
        if not briefing.defence.calls_python:  # whose forecast takes long
            found.update(merge - 1 for merge in _merges(briefing.cut_at(2**level), 1))

    def promise(deadline: int) -> tuple[int, int]:
        """An adversary gains once for each time from which an outcome can come."""
        short = briefing.with_deadline(deadline).one_round
        return len(np.unique(short.forecast.last_draw_after)), deadline

    usable = (each for each in found if each >= min(_SHORTEST, horizon - 1) and each > 0)
    return sorted(usable, key=promise, reverse=True)


def _merges(briefing: Briefing, count: int) -> list[int]:
    """The times at which most touches have their last draw together."""
    times, touches = np.unique(briefing.forecast.last_draw_after[1:], return_counts=True)
    order = np.lexsort((times, touches))[::-1][:count]
    return [int(times[index]) for index in order if touches[index] > 1]


def _screened(short: Matchup, candidates: list[Candidate], is_long: bool) -> list[Candidate]:
    """By their mean peak in one round. Of those that play alike, the first stays."""
    seeds = episode_seeds(0, Purpose.REHEARSAL, _SCREENING.most)
    work = max(_SCREENING.work, _LEAST_SCREENING * len(candidates) * short.price)
    places = replace(_SCREENING, work=work).run_by(
        len(candidates), short.price, lambda i, part: short.play(candidates[i], seeds[part])
    )
    tallies = {candidates[place.attack]: place.tally for place in places if place.tally.episodes}
    common = max(min(tally.episodes for tally in tallies.values()), _TELLING_EPISODES)
    distinct: dict[bytes, tuple[tuple[int, float], Candidate]] = {}
    for candidate, tally in sorted(tallies.items(), key=lambda pair: candidates.index(pair[0])):
        is_slow = is_long and not is_compiled(short.build(candidate)[0])
        merit = tally.episodes, float(tally.load.mean()) * (1 - _SLOW_HANDICAP * is_slow)
        distinct.setdefault(tally.load[:common].tobytes(), (merit, candidate))
    ranked = [each for _, each in sorted(distinct.values(), key=lambda p: p[0], reverse=True)]
    if is_long:  # an attack in Python goes on only from ahead of all compiled ones
        quick = [is_compiled(short.build(each)[0]) for each in ranked]
        ranked = [each for at, each in enumerate(ranked) if quick[at] or not any(quick[:at])]
    return ranked


def _heeds_time(short: Matchup, candidate: Candidate) -> bool:
    """Whether an early deadline changes its moves."""
    hurried = candidate._replace(deadline=max(short.setting.horizon // _HURRY, 1))
    seeds = episode_seeds(0, Purpose.REHEARSAL, _LEAST_SCREENING)
    usual, early = (play_until(short.build(c)[0], seeds, math.inf) for c in (candidate, hurried))
    return not np.array_equal(usual, early)
