"""The random forms of `epoch` and `lease`. The plain models cover the certain ones."""

from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import resample_gym
from resample_gym import InputError, evaluate


def draws(defender, objects, horizon, **options):
    """After each step of an episode with a touch in every third step: (touched, drawn, obs)."""
    sizes = {"participants": objects, "malicious": objects, "horizon": horizon}
    env = gym.make("ResampleGym/ParticipantGroup-v0", defender=defender, **sizes, **options)
    env.reset(seed=0)
    for t in range(1, horizon + 1):
        touched = set() if t % 3 else {t // 3 % objects}
        obs = env.step(1 + min(touched, default=-1))[0]
        features = dict(zip(env.unwrapped.feature_names, obs.T, strict=True))
        yield touched, set(np.flatnonzero(features["age"] == 0).tolist()), features


@pytest.mark.parametrize(
    ("share", "objects", "count"), [(0.07, 100, 7), (0.071, 100, 8), (0.5, 5, 3), (1e-6, 9, 1)]
)
def test_an_epoch_picks_its_share_uniformly(share, objects, count):
    picked, touches_picked = Counter(), 0
    for t, (touched, drawn, _) in enumerate(
        draws(f"epoch,period=2,share={share}", objects, 1800), 1
    ):
        if t % 2:
            assert drawn == touched
        elif touched:
            assert len(drawn) in (count, count + 1)
            touches_picked += len(drawn) == count
        else:
            assert len(drawn) == count
            picked.update(drawn)
    assert stats.chisquare([picked[item] for item in range(objects)]).pvalue > 1e-3
    assert stats.binomtest(touches_picked, 300, count / objects).pvalue > 1e-3


@pytest.mark.parametrize(
    ("ttl", "jitter", "lengths"),
    [(32, 0.1, range(29, 36)), (10, 0.7, range(3, 18)), (2, 1, range(1, 5)), (5000, 0, [5000])],
)
def test_every_draw_gives_a_uniform_lease(ttl, jitter, lengths):
    objects = 2000
    drawn_at, ended = [0] * objects, Counter()
    played = draws(f"lease,ttl={ttl},jitter={jitter}", objects, min(6 * ttl, 5003))
    for t, (touched, drawn, _) in enumerate(played, 1):
        assert t - min(drawn_at) <= max(lengths)
        for item in drawn:
            if item not in touched and drawn_at[item] <= 3 * ttl:  # later ones may be cut short
                ended[t - drawn_at[item]] += 1
            drawn_at[item] = t
    assert sorted(ended) == list(lengths)
    assert len(lengths) == 1 or stats.chisquare(list(ended.values())).pvalue > 1e-3


@pytest.mark.parametrize("deadline", [None, 29])
def test_live_sight_shows_the_running_leases(deadline):
    played = list(draws("lease,ttl=16,jitter=0.5", 60, 59, sight="live", attack_deadline=deadline))
    touched_later, drawn_later = set(), set()
    for t in range(58, 52, -1):  # too late for a second lease to end
        touched, drawn, _ = played[t]
        touched_later, drawn_later = touched_later | touched, drawn_later | drawn
        shown = played[t - 1][2]
        assert set(np.flatnonzero(shown["imminent"])) - touched == drawn - touched
        assert (
            set(np.flatnonzero(shown["settled"] == 0)) - touched_later
            == drawn_later - touched_later
        )


class Lease(resample_gym.Defender):
    ends = None

    def select(self, step):
        if self.ends is None:
            self.ends = step.rng.integers(4, 13, step.n_objects)
        due = np.union1d(np.flatnonzero(self.ends == step.t), step.touched).astype(int)
        self.ends[due] = step.t + step.rng.integers(4, 13, len(due))
        return due


class Epoch(resample_gym.Defender):
    def select(self, step):
        return [] if step.t % 4 else step.rng.choice(step.n_objects, step.n_objects // 2, False)


@pytest.mark.parametrize(
    ("name", "copy"), [("lease,ttl=8,jitter=0.5", Lease), ("epoch,period=4,share=0.5", Epoch)]
)
def test_a_copy_in_python_suffers_as_much(name, copy):
    game = {"episodes": 100, "horizon": 15, "workers": 0}
    results = evaluate("participant-group", [name, copy], "patient", sight="live", **game)[
        "results"
    ]
    original, copied = (result["load"] for result in results)
    error = np.hypot(*(load["high"] - load["mean"] for load in (original, copied))) / 2
    assert abs(original["mean"] - copied["mean"]) < 4 * error


@pytest.mark.parametrize(
    "defender",
    ["epoch,share=0", "epoch,share=1.5", "epoch,period=0", "lease,ttl=0", "lease,jitter=-1"],
)
def test_parameters_out_of_range_are_named(defender):
    with pytest.raises(InputError, match=defender.split(",")[1].split("=")[0]):
        gym.make("ResampleGym/Framework-v0", defender=defender)
