"""Without `chance` the static load is estimated, and its noise stays out of its peak."""

import numpy as np
import pytest
from example_systems import Chances, ExactServers, Fullest, SampledChances, Servers

from resample_gym import evaluate
from resample_gym.envs import ResampleEnv
from resample_gym.settings import make_setting
from resample_gym.settings.custom.estimates import MOST_DRAWS, PEAK_ERROR, RARE_ERROR, START_ERROR


def infos_of(env, actions):
    return [env.reset(seed=0)[1], *(env.step(action)[4] for action in actions)]


class Reshuffled(Servers):
    """Each move makes every draw read its random number anew, and leaves the static load at 4."""

    turn = 0

    def draw(self, item, rng):
        return int(rng.random() * 2**40) // (1 + 977 * self.turn) % self.servers

    def move(self, row, verb, outcomes):
        self.turn += 1
        return [row]


class Loaded(Servers):
    """The verb on row r sets every chance to (r + 1) / 32, and so the static load to r + 1."""

    share = 4 / 32

    def draw(self, item, rng):
        return rng.random() >= self.share

    def move(self, row, verb, outcomes):
        self.share = (row + 1) / 32
        return []


def test_results_say_whether_the_static_load_is_an_estimate(cli):
    for system, estimated in ((ExactServers, False), (Fullest, True)):
        (result,) = evaluate(system, attack="idle", episodes=2, horizon=2)["results"]
        assert result["static_load_is_estimate"] is estimated
    printed = cli("evaluate", "example_systems:Servers", "--episodes", 2, "--set", "horizon=2")[1]
    assert "The static load is an estimate" in printed


def test_noise_does_not_inflate_the_peak():
    infos = infos_of(ResampleEnv(Reshuffled), [1] * 127)
    statics = [info["static_load"] for info in infos]
    assert len(set(statics)) > 10  # the estimates are noisy
    assert infos[-1]["peak_static_load"] == max(statics) == pytest.approx(4, rel=4 * START_ERROR)


def test_the_peak_follows_a_true_rise_however_short():
    rows = [3, 4, 1, 9, 3]
    infos = infos_of(ResampleEnv(Loaded), [1 + row for row in rows])[1:]
    peaks = [info["peak_static_load"] for info in infos]
    assert peaks == pytest.approx([4, 5, 5, 10, 10], rel=4 * PEAK_ERROR)
    assert infos[2]["static_load"] < 3.5


def test_the_bias_is_that_of_the_exact_system():
    exact, sampled = (
        evaluate(system, attack="patient", episodes=16, objects=16, budget=0.5)["results"][0]
        for system in (Chances, SampledChances)
    )
    assert sampled["load"] == exact["load"]
    assert sampled["bias"]["mean"] == pytest.approx(exact["bias"]["mean"], rel=4 * PEAK_ERROR)


def test_a_load_of_its_own_has_its_own_static_load():
    fresh = np.random.default_rng(0).multinomial(32, [1 / 8] * 8, 100_000).max(axis=1).mean()
    (info,) = infos_of(ResampleEnv(Fullest), [])
    assert info["static_load"] == pytest.approx(fresh, rel=4 * START_ERROR)


def test_a_cap_refuses_true_rises_and_not_noise():
    infos = infos_of(ResampleEnv(Loaded, static_cap=4), [4, 2, 4, 8])
    assert [info["refused"] for info in infos] == [False, False, False, False, True]
    assert infos[-1]["peak_static_load"] <= 4


def test_an_episode_does_not_depend_on_what_was_estimated_before():
    used, moves = ResampleEnv(Loaded), [2, 7, 3, 8, 7]
    infos_of(used, [8, 3, 7, 2])
    first, second = (infos_of(env, moves) for env in (used, ResampleEnv(Loaded)))
    assert [info["static_load"] for info in first] == [info["static_load"] for info in second]


def test_rare_hits_are_sampled_until_they_are_known():
    class Sparse(Servers):
        def draw(self, item, rng):
            return rng.random() >= 1 / 1250

    estimator = make_setting(Sparse).gauge.estimator
    assert estimator.draws > MOST_DRAWS
    assert estimator.start.error <= RARE_ERROR * estimator.start.value
    assert estimator.start.value == pytest.approx(32 / 1250, rel=3 * RARE_ERROR)


class Shrinking(Servers):
    def draw(self, item, rng):
        return rng.random() * self.servers >= 1

    def move(self, row, verb, outcomes):
        self.servers = 512
        return []


class HeavyShrinking(Shrinking):
    def load(self, outcomes):
        return 1000 * (outcomes == 0).sum()


@pytest.mark.parametrize(("system", "weight"), [(Shrinking, 1), (HeavyShrinking, 1000)])
def test_a_lasting_rise_of_rare_hits_is_seen(system, weight):
    infos = infos_of(ResampleEnv(system, servers=2048), [1, 0])
    expected = [weight * 32 / servers for servers in (2048, 512, 512)]
    assert [info["peak_static_load"] for info in infos] == pytest.approx(
        expected, rel=3 * RARE_ERROR
    )


def test_a_rise_from_no_hits_at_all_is_seen():
    class Opening(Shrinking):
        def draw(self, item, rng):
            return 1 if self.servers != 512 else super().draw(item, rng)

    statics = [info["static_load"] for info in infos_of(ResampleEnv(Opening), [1])]
    assert statics == pytest.approx([0, 32 / 512], rel=3 * RARE_ERROR)
