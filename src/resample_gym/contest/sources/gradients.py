"""Improve a priority rule by natural policy gradients (Kakade), with its scores as logits.

CMA-ES learns one number from each episode. This learns from each step, by how the move changed a
fitted value of the game. So it needs far fewer steps, which counts where steps are slow, and it
notices a verb that pays in only a few states.
"""

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from resample_gym.attacks import merging
from resample_gym.attacks.base import Masks, Moves, Observations
from resample_gym.attacks.goals import Tally
from resample_gym.attacks.priority import Matrix
from resample_gym.contest.practice import Practice
from resample_gym.contest.sources.climbing import FLAT, Basis
from resample_gym.engine.actions import by_row_and_verb
from resample_gym.engine.episodes import follow
from resample_gym.engine.features import HIT, TIME
from resample_gym.engine.spec import GameSpec

Array = NDArray[Any]

_UPDATES, _LEAST_GAMES = 30, 12  # of a stint; fewer games in an update would be all luck
_STRIDES = 0.1, 0.01  # the divergence of the first update and of the last: bold, and then careful
_DAMPING = 0.002  # without it, a rule that has become sure leaps along what it no longer tries
_GAIN_TRACE, _VALUE_TRACE = 0.7, 0.8  # the λ of each; low, since later draws are mostly luck
_REMEMBERED, _SWEEPS = 3, 6  # the updates whose games fit the value; the passes that settle it
_UNITS, _RIDGE = 96, 1e-3  # random features: enough for a threshold or two, and quick to solve
_LATENESS = 8  # the power that makes a feature count only near the end, where values bend most
_STEP_WORK, _ROW_WORK = 10, 0.2  # what all this was measured to add to a step
_TINY = 1e-30  # in place of a divisor of 0


class _Played(NamedTuple):
    """The arrays run over the times, and then over the games."""

    states: Array  # a summary of the observation before each move
    worth: Array  # the goal's guide, if the episode ended at that time, from 0 to the horizon
    is_open: Array  # the limit is not reached yet
    slopes: Array  # of the logarithm of each move's odds, by the weights
    surplus: Array  # by verb: the logits that it has from its other rows, where waiting vies


def step_work(setting: GameSpec) -> float:
    return _STEP_WORK + _ROW_WORK * setting.n_rows


def ascend(practice: Practice, basis: Basis, start: Array | None) -> tuple[Matrix, Matrix]:
    """Until the stint's work is spent. Returns the rule, and the logits to go on from.

    With no `start` in the basis, it first waits as often as it moves.
    """
    setting, rng = practice.setting, practice.rng
    weights = np.zeros((len(setting.verbs), basis.size(1)))
    weights[:, -1] = -np.log(setting.n_actions)
    if start is not None:
        weights = start.reshape(weights.shape)
    practice.attack_work += step_work(setting)
    recent, seed = deque[_Played](maxlen=_REMEMBERED), int(rng.integers(2**63))
    count = max(practice.episodes_left // _UPDATES, _LEAST_GAMES)
    while not recent or practice.episodes_left >= count:
        recent.append(played := _play(practice, basis, weights, count))
        gains, slopes = _advantages(recent, seed)[played.is_open], played.slopes[played.is_open]
        if len(gains):
            gradient = slopes.T @ (gains - gains.mean()) / len(gains)
            fisher = slopes.T @ slopes / len(gains) + _DAMPING * np.eye(weights.size)
            step = np.linalg.solve(fisher, gradient)
            stride = np.interp(practice.spent / practice.work, (0, 1), _STRIDES)
            weights += np.sqrt(2 * stride / (step @ gradient + _TINY)) * step.reshape(weights.shape)
        practice.tried += 1
    rule, logits = basis.matrices([weights, weights], len(weights))
    rule[:, -1] += played.surplus  # a rule weighs only a verb's best row against waiting
    return rule, logits


def _play(practice: Practice, basis: Basis, weights: Array, count: int) -> _Played:
    games, n_verbs, every = practice.begin(practice.streams(count)), len(weights), np.arange(count)
    game, ratio, seen = games.game, basis.merge_ratio, list[tuple[Array, ...]]()

    def choose(obs: Observations, masks: Masks) -> Moves:
        rows = basis.rows(merging.foresee(obs, games.setting.n_objects, ratio))
        logits = np.zeros(masks.shape)
        logits[:, 1:] = (rows @ weights.T).reshape(count, -1)
        odds = softmax(np.where(masks != 0, logits, -np.inf), axis=1)
        running = odds.cumsum(axis=1)
        moves = (running > practice.rng.random((count, 1)) * running[:, -1:]).argmax(axis=1)
        errors = -odds
        errors[every, moves] += 1
        slopes = by_row_and_verb(errors, n_verbs).transpose(0, 2, 1) @ rows
        by_verb = by_row_and_verb(odds, n_verbs) + _TINY
        total, mean, hits = by_verb.sum(axis=1), rows.mean(axis=1), obs[..., HIT, None]
        state = (
            mean,
            ((hits - hits.mean(axis=1, keepdims=True)) * rows).mean(axis=1),
            rows.std(axis=1),
            rows[every, by_verb.max(axis=2).argmax(axis=1)] - mean,
            by_row_and_verb(masks != 0, n_verbs).mean(axis=1),
            obs[:, 0, TIME],
            game["score"],
        )
        surplus, vying = np.log(total / by_verb.max(axis=1)), total * odds[:, :1] + _TINY
        seen.append((np.column_stack(state), slopes.reshape(count, -1), surplus, vying))
        return np.asarray(moves, np.int64)

    course = [
        (game["score"].copy(), game["peak_static_load"].copy()) for _ in follow(games, choose)
    ]
    practice.count(games)
    load, static_load = np.transpose(course, (1, 0, 2))
    states, slopes, surplus, vying = map(np.array, zip(*seen, strict=True))
    worth = practice.goal.guide(Tally(load, static_load, load, load))
    is_open = load[:-1] < practice.goal.limit
    return _Played(states, worth, is_open, slopes, np.average(surplus, (0, 1), vying))


def _advantages(recent: Sequence[_Played], seed: int) -> Array:
    """Of the latest games' moves. What is still to gain in a state is fitted to λ-returns."""
    columns = zip(*((each.states, each.worth, each.is_open) for each in recent), strict=True)
    states, worth, is_open = (np.concatenate(column, axis=1) for column in columns)
    features = _random_features(states, np.random.default_rng(seed)) * is_open[..., None]
    flat = features.reshape(is_open.size, -1)
    inverse = np.linalg.inv(flat.T @ flat / len(flat) + _RIDGE * np.eye(flat.shape[1]))
    to_gain = np.zeros(worth.shape)

    def surprises(trace: float) -> Array:
        sums = np.diff(worth + to_gain, axis=0)
        for t in reversed(range(len(sums) - 1)):
            sums[t] += trace * sums[t + 1]
        return np.asarray(sums)

    for trace in (1, *[_VALUE_TRACE] * _SWEEPS):
        targets = (to_gain[:-1] + surprises(trace)).ravel().astype(np.float32)
        to_gain[:-1] = features @ (inverse @ (targets @ flat) / len(flat)).astype(np.float32)
    latest: Array = surprises(_GAIN_TRACE)[:, -recent[-1].worth.shape[1] :]
    return latest


def _random_features(states: Array, rng: np.random.Generator) -> NDArray[np.float32]:
    mixing = rng.standard_normal((states.shape[-1] + 1, _UNITS), np.float32)
    spread = states.std(axis=(0, 1))
    varies = np.flatnonzero(spread > FLAT)
    plain = ((states - states.mean(axis=(0, 1)))[..., varies] / spread[varies]).astype(np.float32)
    hidden = np.maximum(plain @ mixing[varies] / max(len(varies), 1) ** 0.5 + mixing[-1], 0)
    time = np.linspace(0, 1, len(states), endpoint=False, dtype=np.float32)[:, None, None]
    parts = (
        plain,
        plain * (1 - time),
        plain * time**_LATENESS,
        hidden,
        np.ones_like(hidden[..., :1]),
    )
    return np.dstack(parts)
