"""Search for the strikes that leave a defender's last draws on the most distinct steps.

Each such step is worth one hit to an adversary who knows which object to focus in it.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from resample_gym.attacks.base import Masks, Moves, Observations, Rows, Script, Wishes
from resample_gym.attacks.cost import PYTHON_DEFENDER_STEP, episode_work
from resample_gym.attacks.patterns import Patterns, count_batches, rehearse
from resample_gym.attacks.playing import Purpose, episode_seeds, rehearsal
from resample_gym.defenders.custom.forecasting import seeded_global_generators
from resample_gym.engine.actions import WAIT, action_of, row_and_verb
from resample_gym.engine.episodes import follow
from resample_gym.engine.games import Briefing, Games, Plan
from resample_gym.settings.framework.dynamics import FOCUS, STRIKE
from resample_gym.settings.framework.rhythms import search_rhythms

# Work is counted in steps of a defender in Python, whichever the defender is.
_SEARCH_WORK, _RHYTHM_WORK = 160_000, 120_000  # for all patterns together, and for all rhythms
_LEAST_RHYTHMS, _MOST_RHYTHMS = 64, 180
_CLEAR_LEAD = 1.2
_LEAST_PATTERNS = 4
_ENCORES = 2  # further episodes for a finalist, where the first two differ
_WATCHED_UP_TO = 2_000  # steps of work; a rehearsal with live sight costs some thirty others
_SPACINGS = (2, 3, 5)
_N_VERBS = 2
_STEERING_SEEDS = episode_seeds(3, Purpose.REHEARSAL, 1)


@dataclass(frozen=True, eq=False)
class Rehearsed:
    """Strikes, and how they ended. Both arrays have a line for each episode."""

    strikes: Plan
    last_draws: NDArray[np.int64]
    hits: NDArray[np.bool_]

    @classmethod
    def of(cls, strikes: Plan, games: Games) -> "Rehearsed":
        return cls(strikes, games.game["sampled_at"].copy(), games.game["hit"] > 0)

    @property
    def catchable(self) -> NDArray[np.bool_]:
        """The last draws that fall in a step with no strike."""
        is_free: NDArray[np.bool_] = self.strikes.actions[self.last_draws - 1] == WAIT
        return is_free & (self.last_draws > 0)

    @property
    def standing(self) -> float:
        """How many strikes are never redrawn. These are hits that need no focus."""
        return float((self.hits & ~self.catchable & (self.last_draws > 0)).sum(axis=1).mean())

    @property
    def with_sight(self) -> float:
        """The hits of an adversary who sees each last draw coming, and gives up a strike for it."""
        return _distinct_steps(self.last_draws, self.last_draws > 0)

    @property
    def with_hindsight(self) -> float:
        """The hits from focusing, in the free steps, by the very same episode's last draws."""
        return self.standing + _distinct_steps(self.last_draws, self.catchable)

    @property
    def without_sight(self) -> float:
        """The hits from focusing by one episode's last draws in the next."""
        same = self.catchable[1:] & (self.last_draws[1:] == self.last_draws[:-1])
        return self.standing + _distinct_steps(self.last_draws[1:], same)

    def with_focus(self) -> Plan:
        """The strikes, and in each other step a focus on the object most often last drawn then."""
        plan = replace(self.strikes, actions=self.strikes.actions.copy())
        items = np.nonzero(self.catchable)[1].tolist()
        seen = Counter(zip(self.last_draws[self.catchable].tolist(), items, strict=True))
        for (time, item), _ in seen.most_common():
            if plan.actions[time - 1] == WAIT:
                plan.actions[time - 1] = action_of(item, FOCUS, _N_VERBS)
        return plan


def _distinct_steps(last_draws: NDArray[np.int64], counted: NDArray[np.bool_]) -> float:
    return float(np.mean([len(np.unique(row[counted[i]])) for i, row in enumerate(last_draws)]))


class Finalists(NamedTuple):
    """The best strikes for an adversary who knows more or less of each episode's last draws."""

    without_sight: Rehearsed
    with_hindsight: Plan
    with_sight: Plan


@lru_cache(maxsize=2)
@seeded_global_generators()
def finalists(briefing: Briefing) -> Finalists:
    tried = _rehearse_patterns(briefing)
    likeliest = max(tried, key=lambda each: each.with_hindsight)
    surest = max(tried, key=lambda each: each.standing)
    blind = _encore(briefing, likeliest, 1)
    if blind.without_sight < blind.with_hindsight - 1:  # luck had a part in it
        rivals = (_encore(briefing, each, _ENCORES) for each in dict.fromkeys((likeliest, surest)))
        blind = max(rivals, key=lambda each: each.without_sight)
    seeing = max(tried, key=lambda each: each.with_sight + each.with_hindsight)
    return Finalists(blind, likeliest.strikes, seeing.strikes)


def _rehearse_patterns(briefing: Briefing) -> list[Rehearsed]:
    patterns, tried, work = Patterns(briefing, "strike"), list[Rehearsed](), 0.0
    peaks: list[tuple[int, int, Plan]] = []
    for plan in patterns.probes():
        batches, games = count_batches(briefing, plan)
        tried.append(Rehearsed.of(plan, games))
        price = episode_work(briefing, games.game["resamples"][0], observed=False, as_python=True)
        work = max(work, price / PYTHON_DEFENDER_STEP)
        if batches.max() > 1.25 * batches[-1]:
            peaks.append((int(batches.max()), int(batches.argmax()), plan))
    stopped, others = list(_stopped_in_time(peaks)), list(_other_patterns(patterns))
    more = [*stopped[:1], *others[:4], *stopped[1:], *others[4:]]
    for plan in islice(_distinct(more, tried), max(int(_SEARCH_WORK / work), _LEAST_PATTERNS)):
        tried.append(Rehearsed.of(plan, rehearse(briefing, plan)))
    late = [_one_strike_for_each_last_draw(patterns, tried, moved) for moved in (False, True)]
    late += [_as_played_with_sight(briefing)] if work <= _WATCHED_UP_TO else []
    if not any(each.catchable.any() for each in tried):  # it redraws only when it is provoked
        late.append(_whittling(briefing))
    tried += [Rehearsed.of(plan, rehearse(briefing, plan)) for plan in _distinct(late, tried)]
    return tried + _rhythms(patterns, tried, int(_RHYTHM_WORK / work))


def _rhythms(patterns: Patterns, tried: list[Rehearsed], affordable: int) -> list[Rehearsed]:
    """Those that clearly beat every pattern. Of so many, some do a little better by luck alone."""
    briefing, found = patterns.briefing, list[Rehearsed]()
    to_beat = _CLEAR_LEAD * max(each.with_hindsight for each in tried)

    def worth(plan: Plan) -> float:
        found.append(Rehearsed.of(plan, rehearse(briefing, plan)))
        return found[-1].with_hindsight

    has_room = to_beat < briefing.setting.n_objects and not briefing.defence.is_clock
    if has_room and affordable >= _LEAST_RHYTHMS:
        search_rhythms(patterns, worth, min(affordable, _MOST_RHYTHMS))
    return [each for each in found if each.with_hindsight > to_beat]


def _encore(briefing: Briefing, first: Rehearsed, count: int) -> Rehearsed:
    games = rehearse(briefing, first.strikes, episode_seeds(1, Purpose.REHEARSAL, count))
    more = Rehearsed.of(first.strikes, games)
    last_draws = np.vstack([first.last_draws, more.last_draws])
    return Rehearsed(first.strikes, last_draws, np.vstack([first.hits, more.hits]))


def _distinct(plans: list[Plan], tried: list[Rehearsed]) -> Iterator[Plan]:
    seen = {each.strikes.actions.tobytes() for each in tried}
    for plan in plans:
        if plan.actions.tobytes() not in seen:
            seen.add(plan.actions.tobytes())
            yield plan


def _stopped_in_time(peaks: list[tuple[int, int, Plan]]) -> Iterator[Plan]:
    """A probe up to its most batches, early and late: against rules that a count sets off."""
    for _, time, plan in sorted(peaks, key=lambda peak: -peak[0])[:2]:
        early = np.arange(len(plan.actions)) < time
        actions, unless_hit = plan.actions * early, plan.unless_hit * early
        yield Plan(np.roll(actions, -time), np.roll(unless_hit, -time))
        yield Plan(actions, unless_hit)


def _other_patterns(patterns: Patterns) -> Iterator[Plan]:
    """The likeliest to work come first, since a large game can afford only a few."""
    horizon, objects = patterns.briefing.setting.horizon, patterns.briefing.setting.n_objects
    yield patterns.ending(objects)
    for count in (objects, min(objects, 4 * horizon.bit_length())):
        back = np.unique(np.geomspace(1, horizon, count).astype(int))
        yield patterns.at(horizon + 1 - back[::-1])
        yield patterns.spread()
    yield patterns.between(horizon // 2 + 1, horizon - horizon // 4)
    yield patterns.between(1, horizon // 2)
    yield patterns.between(1, horizon // 4)
    yield Plan.waiting(horizon)
    # One object is struck until the last steps, to drain a budget or to put off a timer.
    times = np.arange(1, horizon + 1)
    yield patterns.at(times, np.maximum(times - horizon + min(objects - 1, horizon // 2), 0))
    twice = np.arange(min(2 * objects, horizon // 2))
    yield patterns.at(twice + 1, twice // 2)
    yield patterns.at(twice + 1, twice % max(len(twice) // 2, 1) % objects)
    for spacing in _SPACINGS:
        yield patterns.ending(objects, spacing)
        yield patterns.between(1, horizon, spacing)
        yield patterns.between((horizon - spacing * objects) // 2, horizon, spacing)
    yield patterns.at(np.unique(np.geomspace(1, horizon, objects).astype(int)))
    for count in (objects // 2, objects // 4):
        yield patterns.ending(count)


def _one_strike_for_each_last_draw(patterns: Patterns, tried: list[Rehearsed], moved: bool) -> Plan:
    """The best of all patterns together, for rules that give each object a clock of its own.

    A strike may be `moved` to another object, which is right if all the clocks are alike.
    """
    leads_to: dict[int, set[tuple[int, int]]] = {}
    for each in tried:
        (times,) = np.nonzero(each.strikes.actions)
        items = row_and_verb(each.strikes.actions[times], _N_VERBS)[0]
        for item, time in dict(zip(items.tolist(), (times + 1).tolist(), strict=True)).items():
            leads_to.setdefault(int(each.last_draws[0, item]), set()).add((time, item))
    taken, strikes = {0}, dict[int, int]()
    for last in sorted(leads_to, reverse=True):
        # A step that is some other last draw is better kept for the focus.
        ways = sorted(leads_to[last], key=lambda way: (way[0] != last and way[0] in leads_to, way))
        for time, item in ways:
            item = len(strikes) if moved else item
            is_spare = item < patterns.briefing.setting.n_rows and item not in strikes
            if is_spare and last not in taken and time not in taken:
                taken |= {last, time}
                strikes[item] = time
    return patterns.at(np.array(list(strikes.values()), int), np.array(list(strikes), int))


class Patient(Script):
    """Focuses an object as its last draw comes, and otherwise strikes the first settled miss."""

    def wishes(self, rows: Rows) -> Wishes:
        yield "focus", rows.where("imminent")
        yield "strike", ~rows.where("hit") & rows.where("settled")


def _record(games: Games, choose: Callable[[Observations, Masks], Moves]) -> tuple[Plan, int]:
    """The moves that are chosen step by step in one rehearsal, and the time of the highest load.

    A defender that leaves nothing to chance answers them the same way in the real game.
    """
    moves: list[int] = []

    def note(obs: Observations, masks: Masks) -> Moves:
        chosen = choose(obs, masks)
        moves.append(int(chosen[0]))
        return chosen

    loads = [games.game["load"][0] for _ in follow(games, note)]
    return Plan(np.array(moves, np.int32), np.zeros(len(moves), np.int8)), int(np.argmax(loads))


def _as_played_with_sight(briefing: Briefing) -> Plan:
    """What `patient` does when it sees a copy's state."""
    patient = Patient(briefing.with_live_sight())
    return _record(rehearsal(patient.briefing, _STEERING_SEEDS), patient.choose)[0]


def _whittling(briefing: Briefing) -> Plan:
    """Against rules that merge batches of one size: strike objects out of each new batch until it
    has a size that no other has and no merge has made. Stops at the highest load."""
    games = rehearsal(briefing, _STEERING_SEEDS, observed=False)
    size, batch_of, hit = (games.game[name][0] for name in ("batch_size", "batch_of", "hit"))
    slots, newest, made = games.game["n_slots"], games.game["open_slot"], {0, 1}

    def choose(*_: object) -> Moves:
        sizes = size[: slots[0]].tolist()
        made.add(sizes[newest[0]])
        taken = made.union(sizes)
        source = min((each for each in sizes if each and each - 1 not in taken), default=max(sizes))
        spare = (batch_of == sizes.index(source)) & (hit == 0)
        return np.array([action_of(spare.argmax(), STRIKE, _N_VERBS) if spare.any() else WAIT])

    plan, peak = _record(games, choose)
    plan.actions[peak:] = WAIT
    return plan
