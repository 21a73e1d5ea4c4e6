"""The search for a loop: breed many, and sift them on ever more episodes."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.adversaries.players import player
from resample_gym.adversaries.storage import (
    INDUCTION,
    LOOP,
    RULE,
    SCRIPT,
    Adversary,
    adversary_from_text,
)
from resample_gym.attacks import loops
from resample_gym.attacks.base import Script
from resample_gym.attacks.goals import standard_error
from resample_gym.attacks.looping import Looping
from resample_gym.attacks.loops import HIT, MISS, PARTS, Loop, Move
from resample_gym.contest.matchup import Candidate, Matchup
from resample_gym.contest.practice import Practice
from resample_gym.contest.sources.base import SHARP_EVERY, Found, Search, Stint
from resample_gym.contest.sources.breeding import Breeder
from resample_gym.contest.sources.harvesting import can_turn, search_turn
from resample_gym.contest.sources.motifs import alphabets, find_motifs
from resample_gym.contest.standings import Entry, Standings

_ELITE = 6  # loops that a search keeps, and breeds from
_BROOD, _SIFT = 128, 4  # a generation's loops; each look keeps one in so many
_LEAST_EPISODES, _MOST_EPISODES = 16, 512  # on which the elite is known
_KEPT_FOR_PRUNING = 6  # times those episodes
_LOOKS_AT_ELITE = 48  # a stint's episodes, over those
# Shares of a fresh start's work: for an alphabet beside another, for one alone, for random loops.
_MOTIF_SHARE, _DEEP_SHARE, _FRESH_SHARE = 0.15, 0.5, 0.2
_SIFT_COST = 2.5  # of a brood, in first looks
_WORTH_A_TURN = 0.7  # of the leader's promise
_FRESH_ODDS = 0.15  # of a loop in a later generation
# Of many loops some lead by luck, so each unit of size costs a part of a standard error. That price
# lies within these shares of the best score.
_WORD_PRICE, _PRICE_RANGE = 0.25, (0.0003, 0.01)
_PARENT_ODDS = 0.6  # of each loop of the elite, beside the next better one
_BROODS_LEFT = 6  # a brood is at most the episodes left over this, so that its sifting can end
_FIRST_LOOK = 64  # of so many episodes a new loop plays one, since most are plainly bad
_SHARP_START_EVERY = 4  # starts; a sure near miss would otherwise hide a rare failure
_TELLING_EPISODES = 8  # loops that agree on so many are taken to be the same


class Loops(Search):
    name = "loops"

    def candidates(self, matchup: Matchup) -> list[Candidate]:
        """Each verb alone, since a search would miss one that pays in few of its episodes."""
        if not matchup.goal.is_rare:
            return []
        aims = (loops.FIRST, (MISS,)), (loops.FIRST, (HIT,)), (loops.NEXT, ())
        plain = (
            Loop((Move(verb, pick, conditions=tests),))
            for pick, tests in aims
            for verb in matchup.setting.verbs
        )
        found = (Adversary.blank(matchup.setting, LOOP, loop=each.as_json()) for each in plain)
        return [Candidate(each.as_text(), self.name) for each in found]

    def start(self, standings: Standings, number: int) -> Stint:
        sharp = number % _SHARP_START_EVERY == 0
        return Stint(f"loop {number}", search_loop, {"start": number}, sharp=sharp)

    def refine(self, standings: Standings, entry: Entry, number: int) -> Stint:
        known = standings.matchup.adversary(entry.candidate)
        elite = entry.notes.get("elite") or [known.loop] if known and known.loop else []
        backing = _backing(standings, entry)
        plan = {"elite": elite, "backing": backing and backing.as_text()}
        stage = f"loop polish {number} from {entry.stage.partition(' from ')[0]}"
        is_far_behind = standings.promise(entry) < standings.promise(standings.by_promise()[0]) / 2
        is_only_failure = is_far_behind and any(standings.goal.scores(entry.tally))
        return Stint(stage, search_loop, plan, entry, is_only_failure or number % SHARP_EVERY == 0)

    def last_stint(self, standings: Standings, leader: Entry) -> Stint | None:
        found = (each for each in standings.by_promise() if each.steps)
        best = next((e for e in found if can_turn(adversary_from_text(e.candidate.attack))), None)
        if best is None or standings.at_ceiling:
            return None
        if standings.promise(best) < _WORTH_A_TURN * standings.promise(leader):
            return None
        return Stint(f"{best.stage}, turned", search_turn, {"start": best.candidate.attack}, best)


def _backing(standings: Standings, entry: Entry) -> Adversary | None:
    """The best attack without memory, for a loop to fall back on."""
    matchup = standings.matchup
    for each in (entry, *standings.by_promise()):
        known = matchup.adversary(each.candidate)
        if known and (known.rule or known.induction):
            return replace(known, acting=RULE if known.rule else INDUCTION, loop=None)
        if (
            known
            and known.script
            and (known.loop or isinstance(matchup.build(each.candidate)[0], Script))
        ):
            return replace(known, acting=SCRIPT, loop=None)
    return None


def search_loop(
    practice: Practice, start: int = 0, elite: list[Any] | None = None, backing: str | None = None
) -> Found:
    """The `start`-th fresh start, or else onwards from an elite and what it may fall back on."""
    behind = adversary_from_text(backing) if backing else None
    pool = _Pool(practice, behind)
    known = [Loop.from_json(each) for each in elite or ()] + [Loop(falls_back=True)] * bool(behind)
    seen = [practice.watch().obs, *(practice.watch(pool.attack([each])).obs for each in known[:1])]
    seed = int(practice.rng.integers(2**63))
    breeder = Breeder(practice.setting, np.concatenate(seen), seed, can_fall_back=bool(behind))
    pool.admit(known)
    if start:
        _explore(practice, pool, breeder, start)
    while not pool.elite or practice.episodes_left > pool.least_left:
        parents, size = pool.elite, min(_BROOD, max(practice.episodes_left // _BROODS_LEFT, _SIFT))
        odds = _PARENT_ODDS ** np.arange(len(parents))
        brood = [
            breeder.mutant(breeder.rng.choices(parents, odds.tolist())[0], parents)
            if parents and breeder.rng.random() > _FRESH_ODDS
            else breeder.fresh()
            for _ in range(size)
        ]
        if not pool.sift(brood):
            break
    best = pool.pruned()
    origin = behind if behind and best.falls_back else Adversary.blank(practice.setting, LOOP)
    notes = {"elite": [each.as_json() for each in pool.elite]}
    return Found(replace(origin, acting=LOOP, loop=best.as_json()), notes)


def _explore(practice: Practice, pool: "_Pool", breeder: Breeder, start: int) -> None:
    """The first alphabet is the likeliest to hold a motif. Every second start is given to it."""
    episodes = practice.episodes_left
    first, *others = alphabets(practice.setting, breeder.misses) or [[]]
    other = others[start // 2 % max(len(others), 1) :][:1]
    plays = (
        [(first, _DEEP_SHARE)] if start % 2 == 0 else [(a, _MOTIF_SHARE) for a in (first, *other)]
    )
    for alphabet, share in plays if first else ():
        breeder.motifs += find_motifs(practice, alphabet, int(share * episodes))
    brood = [
        loop for kind in zip(*map(breeder.around, breeder.motifs), strict=True) for loop in kind
    ]
    room = int(_FRESH_SHARE * episodes / pool.first_look / _SIFT_COST)
    pool.sift([*brood[: 2 * room], *(breeder.fresh() for _ in range(room))])


class _Pool:
    """The best loops so far, each known on all of the stint's episodes."""

    def __init__(self, practice: Practice, backing: Adversary | None) -> None:
        self.practice, affordable = practice, practice.episodes_left
        self.backings = {
            each: player(each, backing) if backing else None for each in practice.briefings
        }
        count = int(np.clip(affordable / _LOOKS_AT_ELITE, _LEAST_EPISODES, _MOST_EPISODES))
        self.streams = practice.streams(count)
        self.first_look, self.least_left = max(count // _FIRST_LOOK, 1), _KEPT_FOR_PRUNING * count
        self.guides: dict[Loop, NDArray[np.float64]] = {}
        self.seen: set[Loop] = set()

    @property
    def elite(self) -> list[Loop]:
        return list(self.guides)

    def attack(self, members: list[Loop]) -> Looping:
        return Looping(self.practice.home, members, self.backings[self.practice.home])

    def admit(self, members: list[Loop]) -> None:
        self.seen.update(members)
        if members:
            self._keep(dict(zip(members, self._play(members, slice(None)), strict=True)))

    def sift(self, brood: list[Loop]) -> int:
        """Returns how many of them were new."""
        members = [each for each in dict.fromkeys(brood) if each not in self.seen]
        self.seen.update(members)
        self.practice.tried += (new := len(members))
        order = self.practice.rng.permutation(len(self.streams))  # so no episode decides too often
        guides, done, total = np.zeros((new, 0)), 0, self.first_look
        while members and done < len(order):
            guides = np.hstack((guides, self._play(members, order[done:total])))
            done, total = total, min(_SIFT * total, len(order))
            if done < len(order):
                kept = self._promising(members, guides, order[:done])
                members, guides = [members[index] for index in kept], guides[kept]
        self._keep(dict(zip(members, guides[:, np.argsort(order)] if members else (), strict=True)))
        return new

    def pruned(self) -> Loop:
        """The best loop, without the moves and conditions that it does as well without."""
        best = self.elite[0]
        self.admit([each for each in _shorter(best) if each.size < best.size])
        is_shorter = self.elite[0].size < best.size
        has_room = self.practice.episodes_left > -self.least_left
        return self.pruned() if is_shorter and has_room else self.elite[0]

    def _promising(self, members: list[Loop], guides: NDArray[Any], episodes: Any) -> list[int]:
        """The best share, less those that only repeat a loop that is no longer."""
        courses = {each[episodes].tobytes(): loop.size for loop, each in self.guides.items()}
        floor = -np.inf
        if len(self.guides) == _ELITE and len(episodes) >= _TELLING_EPISODES:
            floor = min(each[episodes].mean() for each in self.guides.values())
        kept: list[int] = []
        for index in np.argsort(-guides.mean(axis=1), kind="stable").tolist():
            course, size = guides[index].tobytes(), members[index].size
            is_repeat = courses.get(course, np.inf) <= size and len(episodes) >= _TELLING_EPISODES
            if not is_repeat and guides[index].mean() >= floor:
                courses[course] = size
                kept.append(index)
        return kept[: max(-(-len(members) // _SIFT), 1 + (not self.guides))]

    def _keep(self, more: dict[Loop, NDArray[np.float64]]) -> None:
        known = self.guides | more
        best = max(known.values(), key=np.mean, default=np.zeros(2))
        price = np.clip(
            _WORD_PRICE * standard_error(best), *np.multiply(_PRICE_RANGE, abs(best.mean()))
        )

        def worth(pair: tuple[Loop, NDArray[np.float64]]) -> tuple[float, int]:
            return pair[1].mean() - price * pair[0].size, -pair[0].size

        distinct: dict[bytes, tuple[Loop, NDArray[np.float64]]] = {}
        for pair in sorted(known.items(), key=worth, reverse=True):
            distinct.setdefault(pair[1].tobytes(), pair)
        self.guides = dict([*distinct.values()][:_ELITE])

    def _play(self, members: list[Loop], episodes: Any) -> NDArray[np.float64]:
        return self.practice.guides(
            lambda briefing, some: Looping(briefing, members[some], self.backings[briefing]),
            len(members),
            self.streams[episodes],
        )


def _shorter(loop: Loop) -> list[Loop]:
    found = [loop._replace(falls_back=False)] * loop.falls_back
    for part in PARTS:
        moves = getattr(loop, part)
        for at, move in enumerate(moves):
            tests = move.conditions
            plainer = [
                move._replace(conditions=tests[:i] + tests[i + 1 :]) for i in range(len(tests))
            ]
            plainer += [move._replace(gap=0), move._replace(insists=False)]
            plainer += [move._replace(pick=pick, by=None) for pick in (loops.FIRST, loops.SAME)]
            for others in ((), *((each,) for each in plainer if each != move)):
                changed: dict[str, Any] = {part: (*moves[:at], *others, *moves[at + 1 :])}
                found.append(loop._replace(**changed))
    return found
