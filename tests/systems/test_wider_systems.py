"""Chance events, dependent draws, hidden state, and what a system may say of itself."""

import copy
import pickle
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from example_systems import ExactServers, Fullest, Guards, Members, MembersAtOnce, Seats, Servers

import resample_gym
from resample_gym import InputError, Picture, check_system, evaluate, option
from resample_gym.engine.games import Games
from resample_gym.envs import ResampleEnv
from resample_gym.settings import make_setting
from resample_gym.settings.custom.model import copier


def episode(env, actions, seed=0):
    obs, info = env.reset(seed=seed)
    steps = [(obs, info), *((step[0], step[4]) for step in map(env.step, actions))]
    return np.array([obs for obs, _ in steps]), [info for _, info in steps]


def column(infos, key):
    return [info[key] for info in infos]


def outcomes_of(env):
    return env._games.game["outcome"][0].tolist()


class Diary(ExactServers):
    """Notes every call. Nature touches object 1 in even steps."""

    def __init__(self):
        super().__init__(requests=4)
        self.calls = []

    def allowed(self, row, verb, outcomes):
        return row != 2

    def move(self, row, verb, outcomes):
        self.calls.append("move")
        return [row, 3]

    def nature(self, t, outcomes, rng):
        self.calls.append(f"nature {t}")
        return [1] if t % 2 == 0 else None

    def draw(self, item, rng, outcomes):
        self.calls.append((item, np.flatnonzero(outcomes == -1).tolist()))
        return rng.integers(8)

    def after_draws(self, t, outcomes):
        self.calls.append(f"end {t}")


class Backwards(resample_gym.Defender):
    def select(self, step):
        return [3, 2, 0] if step.t == 2 else []


def test_the_order_of_a_step():
    env = ResampleEnv(Diary, defender=Backwards, horizon=4)
    _, infos = episode(env, [0, 4, 3, 1])
    assert env._games.host.episodes[0].system.calls == [
        *[(0, [0, 1, 2, 3]), (1, [1, 2, 3]), (2, [2, 3]), (3, [3]), "end 0"],
        *["nature 1", "end 1"],
        *["move", "nature 2", (1, [1, 3]), (3, [3]), (0, [0, 2]), (2, [2]), "end 2"],
        *["nature 3", "end 3"],
        *["move", "nature 4", (0, [0, 1, 3]), (1, [1, 3]), (3, [3]), "end 4"],
    ]
    assert column(infos, "touches") == [0, 0, 2, 2, 5]
    assert column(infos, "resamples") == [0, 0, 2, 2, 2]
    assert column(infos, "refused") == [False, False, False, True, False]


@pytest.mark.parametrize("defender", ["none", "full", "landmark", "greedy", "lease,ttl=3", "epoch"])
def test_dependent_draws_keep_the_seats_distinct(defender):
    env, rng = ResampleEnv(Seats, defender=defender, horizon=40), np.random.default_rng(0)
    env.reset(seed=1)
    for action in rng.integers(env.action_space.n, size=40):
        load = env.step(action)[4]["load"]
        assert len(set(outcomes_of(env))) == 6
        assert load == sum(0 <= seat < 2 for seat in outcomes_of(env))


def test_the_static_load_of_dependent_draws_is_estimated_from_whole_assignments():
    class Both(Seats):
        def load(self, outcomes):
            return {0, 1} <= set(outcomes.tolist())

    static_load = ResampleEnv(Both).reset(seed=0)[1]["static_load"]
    assert static_load == pytest.approx(6 / 8 * 5 / 7, rel=0.02)


def test_nature_has_random_numbers_of_its_own_in_every_step():
    class Coins(ExactServers):
        def nature(self, t, outcomes, rng):
            self.coin = rng.integers(8)
            return [0]

        def after_draws(self, t, outcomes):
            self.agreed = t and self.agreed + (self.coin == outcomes[0])

        def load(self, outcomes):
            return self.agreed

        def static_load(self, t):
            return t / 8

    (result,) = evaluate(Coins, "none", "idle", episodes=64, requests=1, horizon=64)["results"]
    assert result["load"]["mean"] == pytest.approx(8, abs=4 * (7 / 64) ** 0.5)
    assert (result["peak_static_load"], result["static_load_is_estimate"]) == (8, False)
    assert result["touches"] == 64


def test_rows_that_are_not_objects_show_the_time_and_their_own_features_alone():
    env = ResampleEnv(Guards, defender="landmark", horizon=30)
    (first, infos), (second, others) = (episode(env, [0, 5, 0] * 10, seed) for seed in (0, 1))
    assert column(infos, "load") != column(others, "load")
    np.testing.assert_array_equal(first, second)
    shown = np.array(env.feature_names)[first.any(axis=(0, 1))].tolist()
    assert (first.shape[1], shown) == (12, ["time", "time_left", "parity", "knocked"])


def test_a_system_without_a_static_load_has_no_bias_and_takes_no_cap():
    (result,) = evaluate(Guards, attack="random", episodes=4, horizon=9)["results"]
    assert (result["bias"], result["static_load_is_estimate"]) == (None, False)
    assert result["defender"] == "none"
    with pytest.raises(InputError, match="no static load"):
        ResampleEnv(Guards, static_cap=3)


def test_a_cap_refuses_only_the_moves_that_lift_the_static_load():
    class Drifting(Servers):
        lifted = 0

        def move(self, row, verb, outcomes):
            self.lifted += row
            return []

        def static_load(self, t):
            return self.lifted + t

    _, infos = episode(ResampleEnv(Drifting, static_cap=3), [2, 2, 0, 1, 2])
    assert column(infos, "refused") == [False, False, True, False, False, True]
    assert column(infos, "static_load") == [0, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("twin_of", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("system", [Guards, Seats, MembersAtOnce])
def test_a_copy_goes_on_from_the_same_state(system, twin_of):
    env = ResampleEnv(system, defender="landmark")
    episode(env, [1, 2, 5, 0])
    twin = twin_of(env)
    for action in [0, 3, 2, 4, 6, 0, 0] * 3:
        np.testing.assert_equal(twin.step(action), env.step(action))


@pytest.mark.parametrize("cap", [None, 2.0])
def test_hooks_for_all_rows_play_the_episodes_of_those_for_one(cap):
    assert not make_setting(MembersAtOnce).model.hooks & {"chance", "allowed", "features"}
    actions = np.random.default_rng(0).integers(13, size=200)
    envs = (ResampleEnv(system, static_cap=cap) for system in (Members, MembersAtOnce))
    np.testing.assert_equal(*(episode(env, actions) for env in envs))
    unwatched = [Games(make_setting(each), observed=False) for each in (Members, MembersAtOnce)]
    for games in unwatched:
        games.reset()
    for action in actions:
        np.testing.assert_equal(*(games.step(np.array([action]))[2] for games in unwatched))


class OlderNames(ExactServers):
    """It has the later members' names for things of its own."""

    nature, ceiling, rows_are_objects, default_terms = "calm", 3, "yes", {"net": 30}

    def __init__(self):
        super().__init__()
        self.scripts, self.highest_load = ["a.sh"], 4.0

    def static_load(self, servers):
        return self.n_objects / servers

    def all_chances(self):
        return {"each": 1 / 8}

    def chance(self, item):
        return self.all_chances()["each"]

    def picture(self, file):
        return self.static_load(self.servers)

    @property
    def after_draws(self):
        raise AssertionError

    def draw(self, item, rng, servers=8):
        return rng.integers(servers)


def test_an_older_system_may_use_the_later_names_for_other_things():
    ours, plain = (evaluate(each, episodes=4, horizon=9) for each in (OlderNames, ExactServers))
    assert [{**row, "setting": "ExactServers"} for row in ours["results"]] == plain["results"]


def test_a_game_without_estimates_draws_nothing_for_them():
    class Counted(Fullest):
        draws = []  # noqa: RUF012

        def draw(self, item, rng):
            self.draws.append(item)
            return super().draw(item, rng)

    setting = make_setting(Counted, defender="none")
    games = Games(setting.without_estimates(), observed=False)
    assert (len(Counted.draws), games.game["static_load"][0]) == (32, 0)
    assert not games.setting.has_bias
    assert (setting.has_bias, setting.estimated_features) == (True, ("static_load",))
    capped = make_setting(Counted, static_cap=9)
    assert capped.without_estimates() is capped


@pytest.mark.parametrize(
    ("system", "hides", "independent"),
    [(Members, False, True), (Seats, False, False), (Guards, True, False), (Diary, True, False)],
)
def test_traits(system, hides, independent):
    setting = make_setting(system)
    assert (setting.hides_state, setting.draws_independently) == (hides, independent)


class Last(resample_gym.Script):
    def wishes(self, rows):
        yield "retry", np.arange(4) == 3


@dataclass
class Offering(ExactServers):
    n_objects: int = option(4, "the requests", least=1)
    servers: int = option(8, "the servers", least=2, most=64)
    share: float = option(0.5, "a share", most=1)
    mode: str = option("fast", "a mode", choices=("fast", "slow"))

    def scripts(self, horizon):
        return {"last": Last}

    def ceiling(self, terms):
        return terms.horizon / 2 if terms.redraws_nothing else None

    def highest_load(self, horizon):
        return min(self.n_objects, 4 + horizon)

    def proven_risk(self, terms, limit):
        return Decimal(2) ** -int(limit) * terms.horizon if terms.redraws_everything else None

    def picture(self, t, outcomes):
        return Picture(f"At {t}\x1b", {"all": "#" * len(outcomes)}, {"#": "a request"})


def test_a_system_offers_scripts_a_ceiling_and_a_picture():
    results = evaluate(Offering, ["none", "full"], episodes=2, horizon=6)["results"]
    assert [(row["attack"], row["ceiling"]) for row in results][4::5] == [
        ("last", 3),
        ("last", None),
    ]
    assert results[4]["touches"] == 6
    assert evaluate(Offering, "none", "idle", objective="peak")["results"][0]["ceiling"] is None
    env = ResampleEnv(Offering, render_mode="ansi")
    episode(env, [0, 0])
    assert "At 2:" in env.render()
    assert "█ █ █ █" in env.render()


def test_a_proof_needs_no_game_and_is_not_rounded():
    huge = {"n_objects": 10**12, "horizon": 10**10}
    setting = make_setting(Offering, defender="full", **huge)
    assert float(setting.proven_risk(2000) * 2**2000) == pytest.approx(10**10)
    assert (setting.proven_risk(1), setting.highest_load) == (Fraction(1), 4 + 10**10)
    assert make_setting(Offering, **huge).proven_risk(9) is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"servers": 1}, "servers must be at least 2, got 1"),
        ({"servers": 2.5}, "servers must be a whole number"),
        ({"share": float("nan")}, "share must be a number from 0 to 1"),
        ({"mode": "fats"}, "Did you mean 'fast'"),
    ],
)
def test_a_declared_option_is_checked(options, words):
    with pytest.raises(InputError, match=words):
        make_setting(Offering, **options)
    with pytest.raises(InputError, match=words):
        make_setting(Offering(**options))


def test_the_checker_passes_what_a_system_offers():
    assert check_system(Offering, horizon=16) is None


@pytest.mark.parametrize(
    "state",
    [
        {"a": [1], "b": np.zeros(2), "c": {1: (2, 3)}, "d": {4}},
        {"a": [[1]], "b": ([2],)},
        dict.fromkeys("ab", [1]),  # noqa: RUF024
    ],
)
def test_a_quick_copy_is_a_deep_copy(state):
    system = ExactServers()
    vars(system).update(state)
    twin = copier(system)()
    np.testing.assert_equal(vars(twin), vars(system))
    assert all(getattr(twin, name) is not value for name, value in state.items())
    assert (twin.a is twin.b) == (system.a is system.b)
    assert isinstance(twin.a[0], int) or twin.a[0] is not system.a[0]
