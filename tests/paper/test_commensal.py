import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from resample_gym.engine.games import Games
from resample_gym.settings import make_setting


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    participants=st.integers(1, 80),
    groups=st.integers(1, 9),
    k=st.sampled_from([1, 2, 4, 12, 2**31]),
    seed=st.integers(0, 2**32),
)
def test_each_step_follows_the_rule(participants, groups, k, seed):
    sizes = {"participants": participants, "groups": groups, "malicious": participants}
    defender = f"cuckoo-commensal,k={k}"
    games = Games(make_setting("participant-group", defender=defender, horizon=60, **sizes))
    game, rng = games.game, np.random.default_rng(seed)
    games.seed([seed])
    for _ in range(2):
        games.reset()
        received = np.full(groups, k - 1)
        for t in range(1, 61):
            before, action = game["outcome"][0].copy(), rng.integers(participants + 1)
            games.step(np.array([action]))
            after, moved = game["outcome"][0], set(np.flatnonzero(game["sampled_at"][0] == t))
            assert np.array_equal(games.state["members"][0], np.bincount(after, minlength=groups))
            if action == 0:
                assert not moved
                continue
            group, evicted = after[action - 1], moved - {action - 1}
            assert received[group] >= k - 1 or received.max() < k - 1
            others = set(np.flatnonzero(before == group)) - {action - 1}
            due = math.floor((len(others) + 1) * groups / participants * k + 0.5)
            assert evicted <= others
            assert len(evicted) == min(due, len(others))
            received[group] = 0
            received += np.bincount(after[list(evicted)], minlength=groups)
