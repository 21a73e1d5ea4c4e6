"""`check_system` names each usual mistake at the line marked "here", and passes what is right."""

import functools
import inspect
import os
import random
from dataclasses import dataclass
from random import randrange

import numpy as np
import pytest
from example_systems import (
    Chances,
    ExactServers,
    Fullest,
    Groups,
    Guards,
    Members,
    MembersAtOnce,
    SampledChances,
    Seats,
    Servers,
)
from systems.conformance import check_games

import resample_gym
from resample_gym import InputError, check_system
from resample_gym.engine.features import OWN
from resample_gym.engine.games import Games
from resample_gym.engine.record import Game, below, set_hit
from resample_gym.settings import SETTINGS, make_setting
from resample_gym.settings.contract import Hooks
from resample_gym.settings.framework import Framework, rules

MISTAKES = {}
GENERATOR = np.random.default_rng(0)
RETRIES = [0]


def mistake(words):
    def note(system):
        MISTAKES[system] = words
        return system

    return note


@mistake("draw uses randomness that is not rng")
class GlobalRandom(ExactServers):
    def draw(self, item, rng):
        server = random.randrange(self.servers)  # here
        return server


@mistake("draw uses randomness that is not rng")
class RandomInAHelper(ExactServers):
    def pick(self):
        return randrange(self.servers)  # here

    def draw(self, item, rng):
        return self.pick()


@mistake("draw uses randomness that is not rng")
class GlobalNumpy(ExactServers):
    def draw(self, item, rng):
        server = np.random.randint(self.servers)  # noqa: NPY002  # here
        return server


@mistake("draw uses randomness that is not rng")
class ModuleGenerator(ExactServers):
    def draw(self, item, rng):
        server = GENERATOR.integers(self.servers)  # here
        return server


@mistake("draw uses randomness that is not rng")
class OwnGenerator(ExactServers):
    def __init__(self):
        super().__init__()
        self.source = np.random.default_rng(0)

    def draw(self, item, rng):
        server = self.source.integers(self.servers)  # here
        return server


@mistake("move uses randomness that is not rng")
class RandomMove(ExactServers):
    def __init__(self):
        super().__init__()
        self.source = random.Random(0)

    def move(self, row, verb, outcomes):
        other = self.source.randrange(self.n_objects)  # here
        return [row, other]


@mistake("move uses randomness that is not rng")
class EntropyInAMove(ExactServers):
    def move(self, row, verb, outcomes):
        other = os.urandom(1)[0] % self.n_objects  # here
        return [row, other]


@mistake("__init__ uses randomness that is not rng")
class UnseededConstructor(Servers):
    def __init__(self):
        super().__init__()
        self.homes = np.random.default_rng().integers(8, size=32)  # here

    def draw(self, item, rng):
        return self.homes[item]


@mistake("chance disagrees with draw at time 0")
class SlightlyWrongChance(Servers):
    def chance(self, item):
        return 1 / (self.servers - 1)  # here


@mistake("chance disagrees with draw after")
class StaleChance(Chances):
    def chance(self, item):
        return 1 / self.n_objects  # here


@mistake("move returned 32 .* range 0 to 31")
class PastTheEnd(ExactServers):
    def move(self, row, verb, outcomes):
        return [row + 1]  # here


@mistake("move returned -1")
class BeforeTheStart(ExactServers):
    def move(self, row, verb, outcomes):
        return [row - 1]  # here


@mistake("move returned None")
class NoReturn(ExactServers):
    def move(self, row, verb, outcomes):
        self.last = row  # here


@mistake("features returned 'server': .* range 0 to 1")
class LargeFeature(ExactServers):
    def features(self, row, outcomes):
        return {"server": outcomes[row]}  # here


@mistake("features returned 'moves': .* range 0 to 1")
class FeatureThatGrows(ExactServers):
    moves = 0

    def move(self, row, verb, outcomes):
        self.moves += 1
        return [row]

    def features(self, row, outcomes):
        return {"moves": self.moves / 12}  # here


@mistake("features returned the name 'hit'")
class TakenName(ExactServers):
    def features(self, row, outcomes):
        return {"hit": 0.5}  # here


@mistake("chance returned nan")
class NoChance(Servers):
    def chance(self, item):
        return float("nan") if item == 5 else 0.125  # here


@mistake("draw returned 0.")
class FloatOutcome(ExactServers):
    def draw(self, item, rng):
        return rng.random()  # here


@mistake("hit returned None")
class NoAnswer(ExactServers):
    def hit(self, item, outcome):
        return outcome == 0 or None  # here


@mistake("move uses 'focus', which is state shared between episodes")
class StateOnTheClass(Servers):
    focus = [None]  # noqa: RUF012

    def move(self, row, verb, outcomes):
        self.focus[0] = row  # here
        return [row]

    def draw(self, item, rng):
        return 0 if item == self.focus[0] else rng.integers(self.servers)


@mistake("move uses 'RETRIES', which is state shared between episodes")
class StateInTheModule(ExactServers):
    def move(self, row, verb, outcomes):
        RETRIES[0] += 1  # here
        return [row] if RETRIES[0] % 7 else []


@mistake("move uses 'history', which is state shared between episodes")
class RecordOnTheClass(ExactServers):
    history = []  # noqa: RUF012

    def move(self, row, verb, outcomes):
        self.history.append(row)  # here
        return [row]


@mistake("behaves otherwise once copied")
class KeptView(Servers):
    def __init__(self):  # here
        super().__init__()
        self.table = np.zeros((2, 32), int)
        self.homes = self.table[0]

    def move(self, row, verb, outcomes):
        self.table[0, row] = 1
        return [row]

    def draw(self, item, rng):
        return self.homes[item]


@mistake("hit changed for object .* without a draw")
class MovingTarget(ExactServers):
    target = 0

    def move(self, row, verb, outcomes):
        self.target = row % self.servers
        return [row]

    def hit(self, item, outcome):
        return outcome == self.target  # here


@mistake("draw gives other answers without a move, as self.turn changes")
class DrawThatChanges(Servers):
    turn = 0

    def draw(self, item, rng):
        self.turn += 1  # here
        return self.turn % 5


@mistake("move raised ValueError: assignment destination is read-only")
class WritesOutcomes(ExactServers):
    def move(self, row, verb, outcomes):
        outcomes[row] = 0  # here
        return []


@mistake(r"draw has the wrong parameters .* def draw\(self, item, rng\)")
class NoRng(ExactServers):
    def draw(self, item):
        return 0  # here


@mistake("verbs is 'retry'")
class VerbsWithoutAComma(ExactServers):  # here
    verbs = "retry"


@mistake("nature uses randomness that is not rng")
class RandomNature(ExactServers):
    def nature(self, t, outcomes, rng):
        item = random.randrange(32)  # here
        return [item]


@mistake("nature returned .* np.flatnonzero")
class MaskFromNature(ExactServers):
    def nature(self, t, outcomes, rng):
        return rng.random(32) < 0.5  # here


@mistake(r"features changes self.looks .* nature\(self")
class FeatureAsAClock(ExactServers):
    looks = 0

    def features(self, row, outcomes):
        self.looks += 1  # here
        return {"late": self.looks > 10**6}


@mistake("allowed changes self.asked")
class AllowedThatRecords(ExactServers):
    def __init__(self):
        super().__init__()
        self.asked = []

    def allowed(self, row, verb, outcomes):
        self.asked.append(row)  # here
        return len(self.asked) < 10**6


@mistake("all_features gives other answers without a move, as self.most changes")
class FeatureThatRemembers(ExactServers):
    most = 0

    def all_features(self, outcomes):
        self.most |= 1 << int(outcomes.sum()) % 50  # here
        return {"seen": self.most.bit_count() / 50}


@mistake(r"load changes self.total .* after_draws\(self")
class LoadThatAddsUp(ExactServers):
    total = 0

    def load(self, outcomes):
        self.total += 1  # here
        return self.total // 10**6


@mistake("static_load disagrees with draw at time 0")
class WrongStaticLoad(Servers):
    def static_load(self, t):
        return 5  # here


@mistake("static_load returned None at time 0, and 4 at t=1")
class LateStaticLoad(Servers):
    def static_load(self, t):
        return 4 if t else None  # here


@mistake("all_features returned 'server': [2-7] for row .* range 0 to 1")
class LargeFeatures(ExactServers):
    def all_features(self, outcomes):
        return {"server": outcomes}  # here


@mistake("all_allowed returned 'retry': .* each of the 32 rows")
class TooFewRows(ExactServers):
    def all_allowed(self, outcomes):
        return {"retry": [True, False]}  # here


@mistake("highest_load returned 1, and the load is")
class LowLimit(ExactServers):
    def highest_load(self, horizon):
        return 1  # here


@mistake("proven_risk returned -1")
class NegativeRisk(ExactServers):
    def proven_risk(self, terms, limit):
        return -1  # here


@mistake("scripts returned .* by name")
class ListOfScripts(ExactServers):
    def scripts(self, horizon):
        return ["first"]  # here


@mistake("picture returned 'hello'")
class NoPicture(ExactServers):
    def picture(self, t, outcomes):
        return "hello"  # here


@mistake("set rows_are_objects = False")
class MoreRows(ExactServers):
    def __init__(self):  # here
        super().__init__()
        self.n_rows = 60


@pytest.fixture
def few_draws(monkeypatch):
    """Comparing chances with draws is most of the check's time."""
    monkeypatch.setattr("resample_gym.settings.custom.checking._DRAWS", 2**12)


@pytest.mark.parametrize("system", MISTAKES, ids=lambda system: system.__name__)
def test_a_mistake_is_named_with_its_file_and_line(system, request):
    if "disagrees" not in MISTAKES[system]:
        request.getfixturevalue("few_draws")
    lines, first = inspect.getsourcelines(system)
    (marked,) = [first + index for index, line in enumerate(lines) if "# here" in line]
    with pytest.raises(InputError, match=MISTAKES[system]) as raised:
        check_system(system, horizon=16)
    assert f"({__file__}, line {marked})" in str(raised.value)


@functools.cache
def home_of(item):
    return int(np.random.default_rng(item).integers(8))


class Caches(ExactServers):
    """It fills caches, counts its draws and seeds generators, none of which changes an answer."""

    squares = {}  # noqa: RUF012
    draws = 0

    def __init__(self, seed=3):
        super().__init__(8)
        self.source = np.random.default_rng(seed)
        self.shift = self.source.integers(8)

    def draw(self, item, rng):
        self.draws += 1
        return (home_of(item) + self.shift + rng.integers(8)) % 8

    def move(self, row, verb, outcomes):
        self.seen = outcomes
        yield self.squares.setdefault(row, row * row) % self.n_objects

    @functools.cached_property
    def places(self):
        return np.linspace(0, 1, 8)

    def features(self, row, outcomes):
        return {"place": self.places[row]}


class KeptLambda(Chances):
    def __init__(self):
        super().__init__()
        self.chance = self.odds = lambda item: 1.0 * (item == self.focused)


class TouchesWhatItChanges(MovingTarget):
    def move(self, row, verb, outcomes):
        before, self.target = self.target, row % self.servers
        return np.flatnonzero(np.isin(outcomes, [before, self.target]))


@dataclass
class Coins(resample_gym.System):
    n_objects: int = 1
    load: float = 0.001  # data may have the name of a hook that the system goes without
    verbs = ("toss",)

    def draw(self, item, rng):
        return rng.random() < self.load

    def chance(self, item):
        return self.load

    def hit(self, item, outcome):
        return outcome

    def move(self, row, verb, outcomes):
        return {row}


@pytest.mark.parametrize(
    "system",
    [
        *(Groups, SampledChances, Members, MembersAtOnce, Fullest, Guards, Seats),
        *(Caches, KeptLambda, TouchesWhatItChanges, Coins),
    ],
)
def test_a_correct_system_passes(system, few_draws):
    assert check_system(system, horizon=16) is None


@pytest.mark.parametrize("name", SETTINGS)
def test_a_built_in_setting_passes(name):
    assert check_system(name) is None
    check_games(make_setting(name))


def observe_nothing(game: Game, chances: rules.Chances) -> None:
    pass


def observe_and_hit(game: Game, chances: rules.Chances) -> None:
    for row in range(game.n_objects):
        game.obs[row * game.n_features + OWN] = 0
    set_hit(game, game.t % game.n_objects, 1)


def draw_at_even_odds(game: Game, chances: rules.Chances, item: int) -> int:
    return below(game, 2)


def framework_that_observes(observe):
    setting = Framework()
    setting.hooks = Hooks(rules.reset, rules.move, rules.draw, observe)
    return setting


def test_a_feature_that_is_never_written_is_an_error():
    with pytest.raises(RuntimeError, match="leaves unwritten: chance"):
        Games(framework_that_observes(observe_nothing))


def test_compiled_rules_whose_hit_changes_without_a_draw_fail():
    with pytest.raises(InputError, match="changed without a draw"):
        check_games(framework_that_observes(observe_and_hit))


def test_compiled_rules_whose_static_load_disagrees_with_their_draws_fail():
    setting = Framework()
    setting.hooks = Hooks(rules.reset, rules.move, draw_at_even_odds, rules.observe)
    with pytest.raises(InputError, match="fresh draws differ from the static load"):
        check_games(setting)
