"""One defender's contests and episodes, asked for in rounds so that defenders share the workers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resample_gym.adversaries import zoo
from resample_gym.adversaries.storage import adversary_from_text
from resample_gym.attacks.base import Attack
from resample_gym.attacks.cost import SECOND, episode_work
from resample_gym.attacks.goals import Failure
from resample_gym.attacks.passages import play_until
from resample_gym.attacks.playing import Purpose, episode_seeds
from resample_gym.contest.budget import Budget, work_of_steps
from resample_gym.contest.jobs import is_whole as is_a_contests
from resample_gym.contest.lineup import known_sources, searches
from resample_gym.contest.matchup import Candidate, Matchup
from resample_gym.contest.rounds import Round, Rounds
from resample_gym.contest.schedule import Contest
from resample_gym.contest.sources import ppo
from resample_gym.contest.sources.base import Source
from resample_gym.contest.sources.known import Given
from resample_gym.engine.step import NEVER
from resample_gym.errors import InputError
from resample_gym.learning.recipe import Recipe
from resample_gym.risk_assessment.question import Question
from resample_gym.runner.executor import Job
from resample_gym.runner.experiment import digest

# A reported episode goes on after its failure until this step, so that its costs are typical.
COSTED_STEPS = 2**12
_CELL_WORK, _FEWEST_A_CELL, _MOST_A_CELL = SECOND, 16, 2**12
_LEAST_TO_CHOOSE, _MOST_TO_CHOOSE = 64, 4096  # episodes of a known attack; else as in the report
_MOST_OPENING = 25 * SECOND
_WELL_KNOWN_SHARE = 0.3  # of the usual search, in a setting that has shipped adversaries
_PPO_SHARE = 1 / 3  # of the work that `steps` asks for
_NEARBY = 0.25  # a search serves for values of the varied option that differ by up to this share
_TOTALS = ("steps", "touches", "resamples")


def play_cell(attack: Attack, seeds: range, limit: float, least: int) -> dict[str, Any]:
    played = play_until(attack, seeds, limit, least)
    return {
        "times": played.time.tolist(),
        "peaks": played.score.tolist(),
        "burst": int(played.burst.max()),
        **{name: int(getattr(played, name).sum()) for name in _TOTALS},
    }


def is_whole(result: Any) -> bool:
    """Whether a stored result is a cell's or a contest's."""
    kinds = {"times": list, "peaks": list, **dict.fromkeys(("burst", *_TOTALS), int)}
    return is_a_contests(result) or (
        isinstance(result, dict)
        and all(isinstance(result.get(key), kind) for key, kind in kinds.items())
        and len(result["times"]) == len(result["peaks"]) > 0
    )


@dataclass(frozen=True)
class Sample:
    """Episodes of one attack in one game."""

    cells: Sequence[Mapping[str, Any]] = ()

    def __len__(self) -> int:
        return sum(len(cell["times"]) for cell in self.cells)

    def column(self, name: str) -> NDArray[Any]:
        return np.hstack([cell[name] for cell in self.cells])

    @property
    def failure_times(self) -> NDArray[np.int64]:
        times = self.column("times")
        return np.sort(times[times != NEVER])

    @property
    def failures(self) -> int:
        return len(self.failure_times)

    @property
    def median_time(self) -> int | None:
        """When half of the episodes have failed, or None if that is beyond the horizon.

        Only the horizon censors an episode, so this is the Kaplan-Meier median.
        """
        times, half = self.failure_times, (len(self) + 1) // 2
        return int(times[half - 1]) if len(times) >= half else None


class DefenderRisk:
    def __init__(self, question: Question, index: int) -> None:
        self.question, self.index, self.contender = question, index, question.contenders[index]
        self.searched: list[dict[str, Any]] = []  # by each contest
        self._matchups: dict[int, Matchup] = {}
        self._finds: list[Candidate] = []  # the winners so far
        self._searched_at: int | None = None

    def matchup(self, value: int) -> Matchup:
        """With the varied option, if there is one, at `value`."""
        if value not in self._matchups:
            briefing = self.question.game(self.contender, value)
            goal = Failure.at(self.question.limit.to_reach)
            self._matchups[value] = Matchup([briefing], goal, self.question.own_attacks)
        return self._matchups[value]

    def can_play(self, value: int) -> bool:
        """Whether its game can be built, which takes more than that the setting accepts it."""
        try:
            self.matchup(value)
        except InputError:
            return False
        return True

    def strongest(
        self, value: int, holder: Candidate | None = None, is_rough: bool = False
    ) -> Rounds[Candidate]:
        """The `holder` keeps its place unless another is clearly worse for the defender.

        At a value that `is_rough`, and so far from the answer, no well-known setting is searched.
        """
        question, matchup = self.question, self.matchup(value)
        is_well_known = bool(zoo.fitting(matchup.setting))
        last = self._searched_at
        is_due = not (is_rough and is_well_known) and question.steps != 0
        is_due &= last is None or abs(value - last) > _NEARBY * value
        earlier = [each for each in (holder, *self._finds) if each and self._fits(each, matchup)]
        sources: list[Source] = [Given(earlier), Given(question.named)]
        if question.takes_all:
            sources += known_sources(matchup, live=True)
        budget, late = self._budget(matchup, is_due, is_well_known)
        if is_due:
            sources, self._searched_at = [*sources, *searches(), *late], value
        pace = 0.8 if question.vary is None else 0.25
        title, key = self._title(value), [self.index, value]
        contest = Contest(matchup, budget, question.seed, title, key, pace)
        winner = yield from contest.run(sources)
        self.searched.append(contest.standings.searched(winner))
        self._finds += [winner.candidate] * winner.candidate.is_found
        return winner.candidate

    def play(
        self, value: int, attack: Candidate, seeds: range, portion: float, least: int = 0
    ) -> Rounds[Sample]:
        """Its cells follow the game alone, and not the workers."""
        (built,) = self.matchup(value).build(attack)
        price = episode_work(built.briefing)
        size = min(max(int(_CELL_WORK / price), _FEWEST_A_CELL), _MOST_A_CELL)
        about = self.index, value, attack.attack, attack.deadline, attack.live
        title, limit = f"{self._title(value)}, {attack.label}", self.matchup(value).goal.limit
        jobs = [
            Job(digest([*about, part, least]), title, partial(play_cell, built, part, limit, least))
            for part in (seeds[first : first + size] for first in range(0, len(seeds), size))
        ]
        return Sample((yield Round(jobs, price * len(seeds), portion)))

    def report(self, value: int, attack: Candidate, attempt: int = 0) -> Rounds[Sample]:
        """Episodes on seeds that nothing else has used."""
        count = self.question.episodes
        seeds = episode_seeds(self.question.seed, Purpose.REPORT, (attempt + 1) * count)[-count:]
        portion = 1.0 if self.question.vary is None else 0.6
        return (yield from self.play(value, attack, seeds, portion, COSTED_STEPS))

    def _budget(
        self, matchup: Matchup, is_due: bool, is_well_known: bool
    ) -> tuple[Budget, Sequence[Source]]:
        """And PPO, where the steps that were asked for leave room for it."""
        question, budget, late = self.question, Budget(0, 0), []
        if is_due and question.steps is None:
            budget = Budget.to_search(matchup, share=_WELL_KNOWN_SHARE if is_well_known else 1)
        elif is_due:
            work = work_of_steps(matchup, question.steps or 0)
            steps = int(_PPO_SHARE * work / ppo.step_work(matchup))
            if steps >= ppo.LEAST_STEPS and matchup.setting.box_shape is None:
                late.append(ppo.Ppo(Recipe(question.name, steps=steps, seed=question.seed)))
                work *= 1 - _PPO_SHARE * (not ppo.missing_module())
            budget = Budget.to_search(matchup, work)
        episodes = min(max(question.episodes, _LEAST_TO_CHOOSE), _MOST_TO_CHOOSE)
        most = _MOST_OPENING if question.vary is None else _MOST_OPENING / 4
        return replace(budget, episodes=episodes, each=2 * episodes, most_opening=most), late

    def _fits(self, attack: Candidate, matchup: Matchup) -> bool:
        """Another value of an option may give a system other verbs or features."""
        return not attack.is_found or adversary_from_text(attack.attack).fits(matchup.setting)

    def _title(self, value: int) -> str:
        varied = [] if self.question.vary is None else [f"{self.question.vary}={value}"]
        return ", ".join([self.contender.label, *varied])
