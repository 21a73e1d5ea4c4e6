"""Split an audit into searches and jobs for the workers, and gather their results."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from resample_gym.adversaries.players import player
from resample_gym.adversaries.storage import Adversary
from resample_gym.attacks.base import AttackFactory
from resample_gym.attacks.goals import Bias, Goal
from resample_gym.attacks.playing import Purpose, episode_seeds, play
from resample_gym.auditing.attacking import TRAINED, Own, find_worst, screen
from resample_gym.auditing.film import film
from resample_gym.auditing.frontier import binomial, binomial_cell
from resample_gym.auditing.growth import climb
from resample_gym.auditing.proof import prove, witness_cell
from resample_gym.auditing.suite import SEED, SUITE_VERSION, UNDEFENDED, Cell, Suite
from resample_gym.auditing.verdict import Played
from resample_gym.contest.budget import Budget
from resample_gym.contest.lineup import known_sources, searches
from resample_gym.contest.lookup import attack_factory
from resample_gym.contest.matchup import Matchup
from resample_gym.contest.rounds import Rounds
from resample_gym.contest.schedule import Contest
from resample_gym.contest.sources import ppo
from resample_gym.defenders import DEFENDERS, make_defence
from resample_gym.errors import InputError
from resample_gym.files import named_file_digests
from resample_gym.learning.recipe import PORTFOLIO, Recipe
from resample_gym.runner.contenders import Contender, attack_fingerprint, by_label, zoo_fingerprint
from resample_gym.runner.executor import Job
from resample_gym.settings import make_setting
from resample_gym.settings.contract import Setting
from resample_gym.training.packaging import package
from resample_gym.user_code.fingerprints import fingerprint

_SHARE, _QUICK_SHARE = 0.6, 0.4  # of the search that `train` would make


def _setting(cell: Cell) -> Setting:
    return make_setting(cell.source or cell.setting, **cell.options)


def _fingerprint(cell: Cell) -> str:
    """Of a game's options, its system's code, and the files that the options name."""
    files = named_file_digests(cell.options)
    return fingerprint([cell.source or cell.setting, sorted(cell.options.items()), files], "system")


def _rivals(cell: Cell) -> list[str]:
    """The built-in defenders that play a game too."""
    if not cell.compares:
        return [UNDEFENDED]
    setting = _setting(cell)
    fitting = (n for n, rule in DEFENDERS.items() if setting.group_count or not rule.needs_groups)
    return [name for name in fitting if name in (setting.only_defenders or DEFENDERS)]


class Jobs:
    """A job's weight is about the number of steps that it plays."""

    def __init__(self, suite: Suite, contender: Contender, attacks: Sequence[Any]) -> None:
        self.suite, self.contender, self.defender = suite, contender, contender.defender
        games = {cell: _setting(cell) for cell in suite.cells}
        self.cells = [c for c in games if games[c].group_count or not contender.needs_groups]
        settings = {cell.setting for cell in self.cells}
        self.climbs = [each for each in suite.climbs if each.setting in settings]
        self.skipped = [*dict.fromkeys(c.setting for c in games if c.setting not in settings)]
        self.rivals = {cell: _rivals(cell) for cell in self.cells}
        # A clock's bound is for loads that count hits, so it may not cover a user's game alone.
        is_covered = any(games[c].counts_hits and games[c].draws_independently for c in self.cells)
        self.is_clock = make_defence(self.defender).is_clock and is_covered
        homes = [cell for cell in self.cells if cell.compares and not self.is_clock]
        self.binomials = {k: binomial_cell(homes[0], k) for k in suite.ks if homes}
        searched = (c for c in self.cells if c.trains and (suite.training_steps or c.is_users))
        self.trainings = {cell.trained_as: cell for cell in searched}
        self.trained: dict[str, Adversary] = {}
        self.given = by_label(attacks)
        self.own: dict[Cell, dict[str, AttackFactory]] = {cell: {} for cell in self.cells}
        self.misfits = {label: self._admit(label, each) for label, each in self.given.items()}

    def _admit(self, label: str, attack: Any) -> dict[str, str]:
        """Load a user's attack for each game that it fits. Returns why not, by setting."""
        reasons: dict[str, str] = {}
        for cell in sorted(self.cells, key=lambda cell: not cell.is_users):
            try:  # one episode shows whether a script knows the game's verbs and features
                briefing = cell.brief(UNDEFENDED)
                factory = attack_factory(attack, briefing.setting)
                play(factory(briefing), episode_seeds(SEED, Purpose.REHEARSAL, 1))
                self.own[cell][label] = factory
            except InputError as error:
                reasons.setdefault(cell.trained_as, str(error))
        if not any(label in own for own in self.own.values()):
            cause = next(iter(reasons.values()))
            raise InputError(f"The attack {label} fits none of the audit's games. {cause}")
        return reasons

    def identity(self) -> dict[str, Any]:
        """All that the results depend on."""
        return {
            "kind": "audit",
            "defender": self.contender.code or self.contender.fingerprint,
            "suite": [SUITE_VERSION, self.suite.name, self.suite.training_steps],
            "cells": sorted(job.name for job in self.attacks()),
            "zoo": zoo_fingerprint(dict.fromkeys(_setting(cell).name for cell in self.cells)),
            "your game": [_fingerprint(cell) for cell in self.cells if cell.is_users],
            "your attacks": [attack_fingerprint(each) for each in self.given.values()],
        }

    def screening(self) -> Job:
        cell = min(self.cells, key=lambda cell: (cell.is_users, cell.horizon))
        return Job("screening", "a first game", partial(screen, cell, self.defender))

    def search(self, cell: Cell) -> Rounds[Adversary]:
        """With `training_steps`, PPO takes that many, after a search that is no longer."""
        briefing, steps = cell.brief(self.defender, estimates=False), self.suite.training_steps
        # Where the static load would take estimating, the search is for the load.
        matchup = Matchup([briefing], Bias() if briefing.setting.has_bias else Goal())
        budget = Budget.to_search(matchup, share=_SHARE if steps else _QUICK_SHARE)
        named = self.contender.spec or self.defender
        recipe = Recipe(cell.setting, named, cell.options, steps or None, SEED, method=PORTFOLIO)
        sources = [*known_sources(matchup, trusting=True), *searches()]
        if steps:
            if (work := steps * ppo.step_work(matchup)) < budget.search:
                budget = replace(Budget.to_search(matchup, work), spends_all=False)
            sources.append(ppo.Ppo(Recipe(cell.setting, steps=steps, seed=SEED)))
        contest = Contest(matchup, budget, SEED, f"a search in {cell.setting}", cell.trained_as)
        winner = yield from contest.run(sources)
        return replace(package(contest, winner, recipe.describe()), finished=True)

    def attacks(self) -> Iterator[Job]:
        suite = self.suite
        work: Callable[[], Any]
        if self.is_clock:
            work = partial(prove, self.defender, suite)
            yield Job("proof", "the proof", work, weight=2 * suite.effort)
        for k, cell in self.binomials.items():
            work = partial(find_worst, cell, binomial(k), suite)
            yield Job(f"frontier-{k}", binomial(k), work, weight=suite.effort / 4)
        for each in self.climbs:
            work = partial(climb, each, self.defender, suite)
            title = f"{each.setting}, growing the {each.ladder.varies}"
            yield Job(each.name, title, work, weight=8 * suite.effort)
        for cell in self.cells:
            title = f"{cell.setting} with {cell.size:,} {cell.unit}"
            work = partial(find_worst, cell, self.defender, suite, self._own(cell))
            weight = min(cell.horizon * suite.report_episodes * 8, 4 * suite.effort)
            yield Job(cell.name, title, work, weight=weight)
            for name in self.rivals[cell]:
                work = partial(find_worst, cell, name, suite, self.own[cell])
                yield Job(f"{cell.name}-{name}", f"{title} against {name}", work, weight=weight / 4)

    def collect(self, done: Mapping[str, Any]) -> list[Played]:
        """Setting by setting, each one's ladders last."""
        played = [
            Played(cell, done[cell.name], {name: done[f"{cell.name}-{name}"] for name in rivals})
            for cell, rivals in self.rivals.items()
        ]
        for each in self.climbs:
            rungs = [(rung, each) for rung in done[each.name]]
            asides = [(rung["aside"], None) for rung in done[each.name] if rung["aside"]]
            played += [
                Played(each.cell(row["options"]), row, {UNDEFENDED: row["undefended"]}, ladder)
                for row, ladder in (*rungs, *asides)
            ]
        on_ladders = [game.cell.name for game in played if game.climb]
        played = [
            g for g in played if g.climb or g.cell in self.rivals or g.cell.name not in on_ladders
        ]
        if self.is_clock and (row := done["proof"]["witness"]):
            played.append(Played(witness_cell(row), row, {UNDEFENDED: row["undefended"]}))
        order = [cell.setting for cell in self.cells]
        return sorted(played, key=lambda game: order.index(game.cell.setting))

    def film(self, worst: Played) -> Job:
        work = partial(film, worst.cell, self.defender, worst.result, self._own(worst.cell))
        return Job("timeline", "the worst episode", work)

    def _own(self, cell: Cell) -> Own:
        own, found = self.own.get(cell, {}), self.trained.get(cell.trained_as)
        return {**own, TRAINED: partial(player, adversary=found)} if found else own
