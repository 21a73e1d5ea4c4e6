"""Play episodes of an attack until they fail, in the kernel where the attack allows it."""

import copy

import numpy as np

from resample_gym.attacks.base import Attack
from resample_gym.attacks.cost import batch_work, episode_work
from resample_gym.attacks.goals import Tally
from resample_gym.attacks.playing import begin, games_per_batch, seed_global_generators
from resample_gym.engine.episodes import Passages, first_passages


def is_compiled(attack: Attack) -> bool:
    if attack.plan is not None:
        return True
    is_watched = attack.setting.sight == "live" and attack.briefing.defence.needs_watching
    return attack.compiled is not None and not is_watched


def play_until(attack: Attack, seeds: range, limit: float, least: int = 0) -> Passages:
    """One episode for each seed. It ends when it has reached the limit and is `least` steps old."""
    size, parts = games_per_batch(attack.setting), []
    for first in range(0, len(seeds), size):
        batch, player = seeds[first : first + size], copy.copy(attack)
        player.rng = np.random.default_rng([batch[0], 1])
        seed_global_generators(batch)
        moves = player.compiled if is_compiled(player) else None
        games = begin(attack.briefing, batch, player.plan is None)
        parts.append(first_passages(games, moves or player.plan or player.choose, limit, least))
    return Passages(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def tally_of(attack: Attack, seeds: range, limit: float) -> Tally:
    """In a batch that Python plays, a game that has reached the limit goes on with the others."""
    played = play_until(attack, seeds, limit)
    batches = -(-len(seeds) // games_per_batch(attack.setting))
    briefing, in_kernel = attack.briefing, is_compiled(attack)
    shares = np.maximum(played.steps, 1) / briefing.setting.horizon
    draws = float((played.touches + played.resamples).sum() / shares.sum())
    work = episode_work(briefing, draws, observed=not in_kernel) * shares
    if not in_kernel:
        work[:] = work.max() + batches * batch_work(briefing) * shares.max() / len(work)
    return Tally(played.score, played.peak_static_load, played.steps.astype(np.float64), work)
