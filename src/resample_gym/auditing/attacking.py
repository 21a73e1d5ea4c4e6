"""Find the worst attack on a defender in one game, and measure it. Results are JSON values."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from resample_gym.attacks.base import Attack, AttackFactory
from resample_gym.attacks.cost import PYTHON_DEFENDER_STEP, episode_work
from resample_gym.attacks.generic import Random
from resample_gym.attacks.goals import Bias, Tally
from resample_gym.attacks.playing import Purpose, episode_seeds
from resample_gym.auditing.suite import SEED, Cell, Row, Suite
from resample_gym.contest.budget import Budget
from resample_gym.contest.lineup import known_sources
from resample_gym.contest.matchup import Candidate, Matchup
from resample_gym.contest.rounds import run_here
from resample_gym.contest.schedule import Contest
from resample_gym.contest.sources.known import Given
from resample_gym.defenders.custom.lookout import HiddenStateWarning
from resample_gym.engine.episodes import finish, start
from resample_gym.engine.games import Briefing
from resample_gym.errors import InputError
from resample_gym.evaluation.evaluating import summarize
from resample_gym.evaluation.spreading import play_spread
from resample_gym.evaluation.statistics import Interval, ratio_interval

TRAINED, RANDOM = "trained", "random"
_LEAST_TO_SELECT, _LEAST_TO_REPORT, _LEAST_TO_BREAK = 2, 4, 12  # episodes
_SELECTION_SHARE = 0.2  # of a suite's effort, for each attack
_STATE_MUST_ADD = 1.02  # to the bias, for an attack that reads the state to be reported too

Own = Mapping[str, AttackFactory]  # the user's attacks and the trained one, by label


def _bias(tally: Tally, name: str = "The game") -> Interval:
    if (found := ratio_interval(tally.load, tally.static_load)) is None:
        raise InputError(f"{name} has no static load, and so no bias.")
    return found


class Attacks:
    """The attacks on one defender in one game.

    Every defender is priced as one in Python, so a user's copy of a rule meets the same effort.
    """

    def __init__(
        self, cell: Cell, briefing: Briefing, suite: Suite, own: Own | None = None
    ) -> None:
        self.cell, self.suite, self.matchup = cell, suite, Matchup([briefing], Bias(), own or {})
        self.effort = suite.effort * PYTHON_DEFENDER_STEP
        self.selection: dict[str, Interval] = {}
        self.winners: dict[Candidate, Tally] = {}
        self.undecided: list[str] = []

    def enter(self, *candidates: Candidate) -> float:
        """Race them on the selection seeds, and return the winner's bias there."""
        episodes = self._selection_episodes(price := self._price(candidates[0]))
        contest = Contest(self.matchup, Budget(0, episodes, each=2 * episodes, price=price), SEED)
        winner = run_here(contest.run([Given(candidates)]))
        raced = {each: place.tally for each, place in contest.standings.raced.items()}
        if len(candidates) == 1:
            seeds = episode_seeds(SEED, Purpose.SELECTION, episodes)
            raced[winner.candidate] = self.matchup.play(winner.candidate, seeds)
        self.selection |= {c.label: _bias(t, self.cell.setting) for c, t in raced.items()}
        self.winners[winner.candidate] = raced[winner.candidate]
        self.undecided += contest.standings.searched(winner)["not_ruled_out"]
        return self.selection[winner.candidate.label]["mean"]

    def result(self) -> Row:
        """The worst attack's figures on the report's seeds. Where it reads the defender's state,
        those of the worst that does not are given too."""
        tallies = self.winners
        by_bias = sorted(tallies, key=lambda each: -_bias(tallies[each])["mean"])
        seeing = next(filter(self.reads_state, by_bias), None)
        blind = next(each for each in by_bias if not self.reads_state(each))
        result = {**self._report(blind), "without_state": None}
        if seeing:
            level = _bias(tallies[blind].first(tallies[seeing].episodes))["mean"]
            if _bias(tallies[seeing])["mean"] > _STATE_MUST_ADD * level:
                rival = {**self._report(seeing), "without_state": result}
                result = max(result, rival, key=lambda each: each["bias"]["low"])
        found = {"selection": self.selection, "not_ruled_out": self.undecided}
        return {**result, **found, "cost": self._cost()}

    def reads_state(self, candidate: Candidate) -> bool:
        attack = self._built(candidate)
        return attack.setting.sight == "live" and attack.briefing.defence.keeps_secrets

    def _built(self, candidate: Candidate) -> Attack:
        return self.matchup.build(candidate)[0]

    def _price(self, candidate: Candidate) -> float:
        built = self._built(candidate)
        return episode_work(built.briefing, observed=built.plan is None, as_python=True)

    def _selection_episodes(self, price: float) -> int:
        affordable = int(_SELECTION_SHARE * self.effort / price)
        return min(max(affordable, _LEAST_TO_SELECT), self.suite.selection_episodes)

    def _report(self, candidate: Candidate) -> Row:
        """A verdict never rests on a few episodes, and a close call gets more of them."""
        most, threshold = self.suite.report_episodes, self.cell.threshold
        tally, attack = self.winners[candidate], self._built(candidate)
        least = _LEAST_TO_BREAK if _bias(tally)["mean"] > threshold else _LEAST_TO_REPORT
        price = max(self._price(candidate), float(tally.work.mean()))
        count = min(max(int(self.effort / price), least), most)
        while True:
            played = play_spread(attack, episode_seeds(SEED, Purpose.REPORT, count))
            row = summarize(attack.briefing, candidate.attack, played)
            low, high = row["bias"]["low"], row["bias"]["high"]
            settled = high <= threshold or (low > threshold and count >= _LEAST_TO_BREAK)
            if settled or count == most:
                break
            count = min(max(3 * count, _LEAST_TO_BREAK), most)
        worst = int(played.load.argmax())
        return {
            **row,
            "sight": "live" if self.reads_state(candidate) else "forecast",
            "worst_episode": worst,
            "worst_figures": [float(column[worst]) for column in played],
            "work": price / PYTHON_DEFENDER_STEP,
        }

    def _cost(self) -> Row | None:
        """Under random moves, which are the same for every defender, as worst attacks are not."""
        if RANDOM not in self.selection:
            return None
        count = self._selection_episodes(2 * self._price(Candidate(RANDOM)))
        attack = self._built(Candidate(RANDOM))
        played = play_spread(attack, episode_seeds(SEED, Purpose.SELECTION, count))
        row = summarize(attack.briefing, RANDOM, played)
        per_step = {"redraws_per_step": row["resamples"] / self.cell.horizon}
        return {key: row[key] for key in ("redraws_per_touch", "burst")} | per_step


def find_worst(cell: Cell, defender: Any, suite: Suite, own: Own | None = None) -> Row:
    """Race every known attack, and the scripts again with sight of the defender's state.

    Those that read the state race apart, since the report tells of both.
    """
    attacks = Attacks(cell, cell.brief(defender), suite, own)
    sources = [*known_sources(attacks.matchup, live=True), Given([*map(Candidate, own or ())])]
    known = [each for source in sources for each in source.candidates(attacks.matchup)]
    for reads in (False, True):
        if group := [each for each in known if attacks.reads_state(each) == reads]:
            attacks.enter(*group)
    return attacks.result()


def breaks(result: Row, threshold: float) -> bool:
    return bool(result["bias"]["low"] > threshold)


def screen(cell: Cell, defender: Any) -> dict[str, bool]:
    """Play the same episodes twice, and once more with sight of the defender's state.

    A faulty defender so shows before the audit proper.
    It is `repeatable` if the seed fixes what it does, and `visible` if its state can be copied.
    """
    briefing = cell.brief(defender).without_forecast()

    def draws(live: bool) -> Any:
        attack = Random(briefing.with_live_sight() if live else briefing)
        seeds = episode_seeds(SEED, Purpose.SELECTION, _LEAST_TO_SELECT)
        game = finish(start(attack.briefing, seeds), attack.choose).game
        return np.column_stack([game["sampled_at"], game["resamples"]])

    first = draws(live=False)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        repeatable = np.array_equal(first, draws(live=False))
        repeatable &= np.array_equal(first, draws(live=True))
    visible = not any(each.category is HiddenStateWarning for each in caught)
    return {"repeatable": repeatable, "visible": visible}
