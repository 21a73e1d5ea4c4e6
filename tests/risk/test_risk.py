"""`risk` gives the chances that can be worked out, and finds the values that are safe."""

import gymnasium as gym
import numpy as np
import pytest
from example_systems import ExactServers
from scipy import stats

from resample_gym import InputError, make_attack, risk
from resample_gym.attacks.playing import Purpose, episode_seeds
from resample_gym.risk_assessment.tolerance import failures_allowed

GROUPS = "participant-group"
COMMITTEES = {"participants": 1024, "groups": 16, "measure": "worst-share", "limit": "1/3"}


def one(*arguments, **keywords):
    (result,) = risk(*arguments, workers=0, **keywords)["results"]
    return result


def agrees(result, chance):
    return stats.binomtest(result["failures"], result["episodes"], chance).pvalue > 1e-3


def test_the_chance_with_no_defence():
    result = one(GROUPS, "none", "resample-until-success", limit=16, horizon=63, episodes=20_000)
    assert agrees(result, stats.binom.sf(15, 32 + 63, 1 / 8))
    exact = stats.binomtest(result["failures"], 20_000).proportion_ci(method="exact")
    assert [result["failure"][key] for key in ("low", "high")] == pytest.approx(exact)
    assert (result["median_time"], result["tolerated"], result["burst"]) == (None, None, 0)


def test_the_chance_when_all_are_redrawn():
    result = one(GROUPS, "full", "idle", limit=12, participants=32, episodes=6000)
    assert agrees(result, 1 - stats.binom.cdf(11, 32, 1 / 8) ** 256)
    assert (result["redraws_per_touch"], result["redraws_per_step"]) == (None, 32)


@pytest.mark.parametrize(("setting", "limit"), [("ParticipantGroup", 8), ("JobMachine", 3)])
def test_the_figures_are_those_of_the_env(setting, limit):
    env = gym.make(f"ResampleGym/{setting}-v0", horizon=31)
    attack, times, resamples = make_attack("patient", env), [], []
    for seed in episode_seeds(3, Purpose.REPORT, 21):
        obs, info = env.reset(seed=seed)
        loads, totals = [info["load"]], [0]
        for _ in range(31):
            obs, *_, info = env.step(attack(obs, info["action_mask"]))
            loads.append(info["load"])
            totals.append(info["resamples"])
        times.append(next((t for t, load in enumerate(loads) if load >= limit), np.inf))
        resamples.append(np.diff(totals))
    result = one(setting, "landmark", "patient", limit=limit, horizon=31, episodes=21, seed=3)
    assert 10 < result["failures"] == np.isfinite(times).sum() < 21
    assert result["median_time"] == np.median(times)
    assert (result["burst"], result["redraws_per_step"]) == (np.max(resamples), np.mean(resamples))


def test_a_failure_at_time_0_counts():
    result = one(GROUPS, "epoch", "idle", limit=32, groups=1, episodes=4)
    assert (result["failure"]["mean"], result["median_time"], result["burst"]) == (1, 0, 256)


def test_the_worst_attack_is_reported():
    result = one(
        GROUPS, "landmark", ["idle", "patient", "random"], limit=14, horizon=127, episodes=64
    )
    assert result["attack"] == "patient"


def test_a_committee_is_no_safer_after_a_landmark():
    result = one(GROUPS, "landmark", malicious=80, horizon=4100, episodes=64, steps=0, **COMMITTEES)
    assert result["attack"] == "peak-seeking"
    assert result["failure"]["low"] > 0.75


def test_the_ring_rule_bears_a_few_and_not_three_dozen():
    game = {"horizon": 10_000, "episodes": 16, **COMMITTEES}
    rivals = "cuckoo-ring,k=2", "least-faulty"
    few, many = (one(GROUPS, *rivals, malicious=count, **game) for count in (8, 36))
    assert few["failure"]["high"] < 0.5 < many["failure"]["low"]


@pytest.mark.slow
def test_the_ring_rule_bears_about_a_dozen():
    result = one(
        GROUPS, "cuckoo-ring,k=2", "least-faulty", horizon=100_000, malicious=12,
        vary="malicious", at_most="1/2", episodes=16, **COMMITTEES,
    )  # fmt: skip
    assert 10 <= result["tolerated"] <= 13


@pytest.mark.parametrize("start", [1, pytest.param(40, marks=pytest.mark.slow), 256])
def test_the_search_ends_at_the_exact_answer_from_any_start(start):
    result = one(
        GROUPS, "none", "idle", limit=12, groups=4, horizon=1, malicious=start,
        vary="malicious", at_most=0.2, episodes=4000,
    )  # fmt: skip
    # The chance is 0.17 with 36 malicious, 0.19 with 37 and 0.22 with 38.
    assert result["tolerated"] in (36, 37)
    assert result["failure"]["high"] <= 0.2
    assert agrees(result, stats.binom.sf(11, result["tolerated"], 1 / 4))
    assert all(p["episodes"] < 1000 for p in result["search"] if not 28 < p["value"] < 48)


def test_a_users_system_can_be_varied():
    result = one(
        ExactServers, "none", "resample-until-success", limit=5, servers=2, horizon=40,
        vary="requests", at_most=0.3, episodes=20,
    )  # fmt: skip
    assert result["tolerated"] == 4


def test_the_search_keeps_to_the_values_that_exist():
    game = {"participants": 20, "horizon": 3, "at_most": 0.3, "episodes": 20}
    assert one(GROUPS, "none", "idle", limit=20, vary="malicious", **game)["tolerated"] == 20
    nothing = one(GROUPS, "none", "idle", limit=1, groups=1, vary="malicious", **game)
    assert (nothing["tolerated"], nothing["failure"]["mean"]) == (None, 1)


def test_a_search_that_finds_no_edge_says_so():
    game = {"limit": 30, "horizon": 3, "malicious": 30, "participants": 32, "episodes": 20}
    report = risk(GROUPS, "greedy", "idle", vary="participants", at_most=0.3, workers=0, **game)
    assert "does not raise the risk" in report["warnings"][0]
    assert (failures_allowed(367, 0.01), failures_allowed(368, 0.01)) == (-1, 0)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        *(({"limit": each}, "limit") for each in ("1/0", "a third", "nan", "1e999", 0, -1, True)),
        ({"vary": "malicious"}, "go together"),
        ({"at_most": 0.1}, "go together"),
        ({"vary": "malicious", "at_most": 1}, "below 1"),
        ({"vary": "malicous", "at_most": 0.1}, "Did you mean 'malicious'"),
        ({"vary": "measure", "at_most": 0.1}, "whole-number"),
        ({"vary": "static_cap", "at_most": 0.1}, "whole-number"),
        ({"episodes": 0}, "episodes"),
        ({"attack": "pateint"}, "Did you mean 'patient'"),
    ],
)
def test_bad_input_is_refused_before_a_folder_is_made(keywords, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        risk(GROUPS, **{"limit": 3, **keywords}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
