"""Warm starts: teach a policy a scripted attack, by DAgger (Ross, Gordon and Bagnell)."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from resample_gym.attacks import network
from resample_gym.attacks.base import Attack
from resample_gym.attacks.cost import USUAL_ROWS, network_size
from resample_gym.attacks.playing import Purpose, episode_seeds
from resample_gym.engine.episodes import finish, start
from resample_gym.learning.policy import MASKED, RowPolicy, logits_of

# A round shows each of its states about six times, and takes a few seconds.
_STATES_A_ROUND, _UPDATES_A_ROUND, _MINIBATCH = 24_000, 1200, 128
_LEAST_EPISODES, _MOST_EPISODES = 4, 256  # so that it sees several starts, in one batch
_RATE = 6e-3  # higher than PPO's, since labels have no noise


def imitate(
    policy: RowPolicy, teacher: Attack, rounds: int, seed: int, on_round: Callable[[int], None]
) -> None:
    """The teacher plays the first round and the pupil the rest; the teacher labels them all.

    The loss is on the summed probability of all the moves that the teacher finds equally good.
    The value head learns the final load meanwhile, so that PPO does not start blind.
    """
    rng, lessons = np.random.default_rng(seed), []
    optimizer = torch.optim.Adam(policy.parameters(), fused=True)
    for index in range(rounds):
        lessons.append(_watch(teacher, policy if index else None, seed * rounds + index, rng))
        obs, masks, good, gains = (
            torch.from_numpy(np.concatenate(c)) for c in zip(*lessons, strict=True)
        )
        for update in range(_UPDATES_A_ROUND):
            optimizer.param_groups[0]["lr"] = _RATE * (1 - update / _UPDATES_A_ROUND)
            chosen = torch.from_numpy(rng.integers(len(obs), size=_MINIBATCH))
            log_odds, values = policy.log_odds_and_values(obs[chosen], masks[chosen])
            loss = -log_odds.masked_fill(~good[chosen], MASKED).logsumexp(1).mean()
            loss = loss + (values[:, 0] / (policy.load_scale or 1) - gains[chosen]).square().mean()
            optimizer.zero_grad()
            torch.autograd.backward(loss)
            torch.nn.utils.clip_grad_norm_(policy.parameters(), 1.0, foreach=True)
            optimizer.step()
        on_round(index + 1)


def _watch(
    teacher: Attack, pupil: RowPolicy | None, seed: int, rng: np.random.Generator
) -> tuple[NDArray[Any], ...]:
    """Observations, masks, the teacher's good moves, and the load still to come, scaled."""
    briefing, setting = teacher.briefing, teacher.setting
    wanted = int(_STATES_A_ROUND / setting.horizon / network_size(setting))
    count = min(max(wanted, _LEAST_EPISODES), _MOST_EPISODES)
    share_kept = _STATES_A_ROUND * USUAL_ROWS / max(count * setting.horizon * setting.n_rows, 1)
    games = start(briefing, episode_seeds(seed, Purpose.IMITATION, count))
    seen: list[tuple[NDArray[Any], ...]] = []

    def note_and_choose(obs: NDArray[np.float32], masks: NDArray[Any]) -> NDArray[Any]:
        good = teacher.good_moves(obs, masks)
        if not seen or rng.random() < share_kept:
            seen.append((obs, masks != 0, good, games.game["load"].copy()))
        if pupil is None:
            return np.asarray((good * (1 + rng.random(good.shape))).argmax(axis=1))
        return network.act(logits_of(pupil, obs), masks, len(setting.verbs), "sample", rng)

    finish(games, note_and_choose)
    *columns, loads = (np.concatenate(column) for column in zip(*seen, strict=True))
    gains = (np.tile(games.game["score"], len(seen)) - loads) / setting.load_scale
    return (*columns, gains.astype(np.float32))
