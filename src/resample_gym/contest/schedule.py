"""The contest: a race of the known attacks, a search that follows the gains, and a final race."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from resample_gym.attacks.cost import SECOND, price_of
from resample_gym.attacks.goals import Tally
from resample_gym.attacks.playing import Purpose, episode_seeds
from resample_gym.attacks.race import Place, Race
from resample_gym.contest import jobs
from resample_gym.contest.budget import LEAST_EPISODES, STINT_EPISODES, Budget
from resample_gym.contest.lanes import Lanes
from resample_gym.contest.matchup import Candidate, Matchup
from resample_gym.contest.rounds import Round, Rounds
from resample_gym.contest.sources.base import Source, Stint
from resample_gym.contest.standings import Entry, Standings
from resample_gym.engine.games import Briefing
from resample_gym.runner.executor import Job
from resample_gym.runner.experiment import digest

_JOB_WORK, _MOST_JOBS, _LEAST_A_JOB = SECOND / 2, 64, 16  # in a heat; the last is episodes
_FINALISTS = 3  # by the goal, and as many by its guide
_FINAL_EPISODES, _FINAL_SEEDS = 2**15, 2**32  # the final race's seeds lie beyond all others
_FAVOUR = 1.0  # standard errors, by which an attack must beat a plainer one
_CLOSING = 0.75  # the share of the budget after which nothing starts afresh
_SHORTEST_PRACTICE = 255  # steps; a long game is cut so that a stint affords its episodes
_MOST_PORTION = 0.5  # of the progress that is left, for one round, since more rounds may follow


@dataclass(eq=False)
class Contest:
    """`run` asks for its work in rounds, and returns the winner. `standings` tell the rest."""

    matchup: Matchup
    budget: Budget
    seed: int = 0
    title: str = ""  # for notes on its progress
    key: Any = None  # tells its jobs from those of other contests in the same folder
    pace: float = 1.0  # its share of the caller's remaining work
    purpose: Purpose = Purpose.SELECTION
    only: str | None = None  # the one source that may win; the others give it a start
    on_change: Callable[["Contest"], None] = field(default=lambda contest: None)

    def __post_init__(self) -> None:
        self.standings, self.spent = Standings(self.matchup), 0.0
        self._seeds = episode_seeds(self.seed, self.purpose, _FINAL_SEEDS + _FINAL_EPISODES)

    def run(self, sources: Sequence[Source], scouts: Sequence[Source] = ()) -> Rounds[Entry]:
        """`scouts` only show which deadline suits the game. Their attacks cannot win."""
        searches = [each for each in sources if each.patience]
        latecomers = [each for each in sources if each.joins_last]
        if scouts:
            yield from self._open(scouts)
            self.standings = Standings(self.matchup, self.standings.view)
        ranked, standings = (yield from self._open(sources)), self.standings
        if not (searches or latecomers):
            return Entry(ranked[0].label, ranked[0], standings.raced[ranked[0]].tally)
        if kept := list({each.source: each for each in reversed(ranked)}.values()):
            kept.sort(key=ranked.index)
            tallies = yield from self._play(kept, self._validation)
            standings.entries += map(Entry, (each.label for each in kept), kept, tallies)
            self.on_change(self)
        yield from self._search(Lanes(standings, searches))
        for source in latecomers:
            entries = yield from self._play_stints({source: source.stints(standings, 1, True)})
            if entries and entries[0] is standings.leader:
                yield from self._search(Lanes(standings, searches), at_least=1)
        return (yield from self._close(sources))

    @property
    def eligible(self) -> list[Entry]:
        """The entries that may win, the best first."""
        entries, goal = self.standings.entries, self.matchup.goal
        own = [each for each in entries if each.candidate.source == self.only]
        return sorted(own or entries, key=lambda entry: -goal.merit(entry.tally))

    @property
    def _validation(self) -> range:
        return self._seeds[: self.budget.validation(self.matchup)]

    def _open(self, sources: Sequence[Source]) -> Rounds[list[Candidate]]:
        """The known attacks that played, the best first."""
        standings, offered = self.standings, list[Candidate]()
        for source in sources:
            if source.plays_to_offer:
                job = source.name, (), partial(jobs.offer, source, self.matchup)
                (result,) = yield from self._ask([job], self.budget.opening)
                offered += result.candidates
            else:
                offered += source.candidates(self.matchup)
        offered = list({each._replace(source=""): each for each in offered}.values())
        places = [Place(0, Tally.empty())] * len(offered)
        if len(offered) > 1:
            work = self.budget.for_opening(self.matchup, len(offered))
            race = Race(self.matchup.goal, work, self.budget.episodes, _FAVOUR)
            places = yield from self._race(race, offered, self._seeds)
        standings.raced = {offered[place.attack]: place for place in places}
        ranked = [each for each, place in standings.raced.items() if place.tally.episodes]
        for each in (ranked := ranked or offered):
            standings.tried[each.source] += 1
        standings.choose_view([each for each in ranked if not each.is_found])
        return ranked

    def _search(self, lanes: Lanes, at_least: int = 0) -> Rounds[None]:
        """`at_least` stints are played even if the budget is spent."""
        budget, standings = self.budget, self.standings
        if not lanes.sources:
            return
        if budget.stint < LEAST_EPISODES * sum(map(price_of, self._practice)):
            why = "since the game is too slow for the budget"
            standings.left_out |= {source.name: why for source in lanes.sources}
            return
        while lanes.awake() or budget.spends_all:
            if standings.at_ceiling and self.only in (None, self.eligible[0].candidate.source):
                return
            count = min(round((budget.search - self.spent) / budget.stint), budget.lanes)
            if (count := max(count, at_least)) < 1:
                standings.still_gaining = standings.has_just_gained(budget.lanes)
                return
            closing, at_least = self.spent > _CLOSING * budget.search, 0
            shares = lanes.share_out(count).items()
            planned = {source: source.stints(standings, n, closing) for source, n in shares}
            yield from self._play_stints(planned, lanes.note)

    def _play_stints(
        self, planned: dict[Source, list[Stint]], note: Callable[[Entry], None] | None = None
    ) -> Rounds[list[Entry]]:
        standings, work, asked = self.standings, self.budget.stint, []
        stints = [(source, stint) for source, own in planned.items() for stint in own]
        for place, (source, stint) in enumerate(stints, len(standings.entries)):
            goal, view = standings.aim(stint.sharp), standings.view._replace(source=source.name)
            games = [] if source.joins_last else self._practice
            given = jobs.Assignment(
                games or self.matchup.views(view), goal, work, [self.seed, place], view,
                self._validation,
            )  # fmt: skip
            job = partial(jobs.run_stint, self.matchup, given, partial(stint.search, **stint.plan))
            asked.append((stint.stage, [stint.plan, *given[1:]], job))
        if all(stint.stays_here for _, stint in stints):
            results = [jobs.Result.from_json(job()) for _, _, job in asked]
        else:
            results = yield from self._ask(asked, work * len(asked))
        for (source, stint), result in zip(stints, results, strict=True):
            (candidate,), (tally,) = result.candidates, result.tallies
            steps, notes = max(result.steps, 1), result.notes or {}
            standings.entries.append(
                Entry(stint.stage, candidate, tally, steps, stint.parent, notes)
            )
            standings.tried[source.name] += result.tried
            standings.steps[source.name] += result.steps + int(tally.steps.sum())
            self.spent += result.work + tally.work.sum()
            if note:
                note(standings.entries[-1])
        self.on_change(self)
        return standings.entries[len(standings.entries) - len(stints) :]

    def _close(self, sources: Sequence[Source]) -> Rounds[Entry]:
        """Choosing among many flatters the leader, so the best few meet again on fresh seeds."""
        standings, eligible = self.standings, self.eligible
        if not any(entry.steps for entry in eligible):
            return eligible[0]
        plain = [entry for entry in eligible if not entry.steps][:1]
        asked = ((source, source.last_stint(standings, eligible[0])) for source in sources)
        last = yield from self._play_stints({source: [stint] for source, stint in asked if stint})
        changed = [each for each in last if each.parent and each.candidate != each.parent.candidate]
        # The leader said more shortly comes first, since it need only be as good.
        plain[:0] = [each for each in changed if each.notes.get("is_plainer")]
        promising = [entry for entry in standings.by_promise() if entry in eligible]
        entries: dict[Candidate, Entry] = {}
        for entry in (*plain, *eligible[:_FINALISTS], *promising[:_FINALISTS], *changed):
            entries.setdefault(entry.candidate, entry)
        finalists = list(entries.values())
        if len(finalists) == 1:
            return finalists[0]
        work = self.budget.final(self.matchup)
        race = Race(self.matchup.goal, work, _FINAL_EPISODES, _FAVOUR * bool(plain))
        places = yield from self._race(race, list(entries), self._seeds[_FINAL_SEEDS:])
        standings.finalists = {finalists[place.attack]: place for place in places}
        return finalists[places[0].attack]

    def _race(self, race: Race, candidates: list[Candidate], seeds: range) -> Rounds[list[Place]]:
        heats = race.heats(len(candidates), self.budget.price or self.matchup.price)
        try:
            heat = next(heats)
            while True:
                running = [candidates[index] for index in heat.attacks]
                heat = heats.send((yield from self._play(running, seeds[heat.episodes])))
        except StopIteration as end:
            places: list[Place] = end.value
            return places

    def _play(self, candidates: list[Candidate], seeds: range) -> Rounds[list[Tally]]:
        """The jobs follow from the game alone, and not from the workers."""
        work = len(candidates) * len(seeds) * self.matchup.price
        n_jobs = min(math.ceil(work / _JOB_WORK), _MOST_JOBS)
        size = max(math.ceil(len(seeds) / math.ceil(n_jobs / len(candidates))), _LEAST_A_JOB)
        parts = [seeds[first : first + size] for first in range(0, len(seeds), size)]
        pieces = [(candidate, part) for candidate in candidates for part in parts]
        lots, asked = [lot for first in range(n_jobs) if (lot := pieces[first::n_jobs])], []
        for lot in lots:
            built = [(self.matchup.build(candidate), part) for candidate, part in lot]
            asked.append(("race", lot, partial(jobs.play_pieces, built, self.matchup.goal.limit)))
        played: dict[tuple[Candidate, range], Tally] = {}
        for lot, result in zip(lots, (yield from self._ask(asked, work)), strict=True):
            played |= zip(lot, result.tallies, strict=True)
        tallies = [Tally.join(*(played[each, part] for part in parts)) for each in candidates]
        for candidate, tally in zip(candidates, tallies, strict=True):
            self.standings.steps[candidate.source] += int(tally.steps.sum())
        return tallies

    def _ask(
        self, asked: Sequence[tuple[str, Any, Callable[[], Any]]], work: float
    ) -> Rounds[list[jobs.Result]]:
        """Each job is a note, the inputs that name it, and its work."""
        budget, best = self.budget, ""
        if self.standings.entries:
            best = f"; best so far {self.matchup.goal.scores(self.eligible[0].tally).mean():.3g}"
        titled = f"{self.title}, " * bool(self.title)
        named = [
            Job(digest([self.key, self.seed, note, inputs]), titled + note + best, job)
            for note, inputs, job in asked
        ]
        left = max(budget.search - self.spent, 0) + budget.opening + budget.final(self.matchup)
        results = yield Round(named, work, self.pace * min(work / left, _MOST_PORTION))
        return [jobs.Result.from_json(each) for each in results]

    @cached_property
    def _practice(self) -> list[Briefing]:
        """One round of each game, or the start of a game that is too long to search on."""
        games = [view.one_round for view in self.matchup.views(self.standings.view)]
        horizon = games[0].setting.horizon
        affordable = int(horizon * self.budget.stint / price_of(games[0]) / STINT_EPISODES)
        shorter = 2 ** (max(affordable, _SHORTEST_PRACTICE) + 1).bit_length() // 2 - 1
        is_long = len(games) == 1 and 2 * shorter < horizon
        return [games[0].cut_at(shorter)] if is_long else games
